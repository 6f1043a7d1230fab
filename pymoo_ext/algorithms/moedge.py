"""MOEDGE: EDGE's parts, for constrained Pareto fronts."""

from typing import Any

from pymoo.core.selection import Selection
from pymoo.core.survival import Survival
from pymoo.core.termination import Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pymoo_ext.algorithms.solver import Solver
from pymoo_ext.core.duplicates import claim_new_rows
from pymoo_ext.core.points import Points
from pymoo_ext.operators.spread import NeighbourSelection, SpreadSurvival
from pymoo_ext.search.context import Context
from pymoo_ext.search.fronts.archive import FrontArchive, evenly_spread
from pymoo_ext.search.fronts.breeding import Breeding
from pymoo_ext.search.fronts.coevolution import FIRST_SIZE, Coevolution
from pymoo_ext.search.fronts.pareto_walk import ParetoWalk
from pymoo_ext.search.fronts.polishing import EARNINGS_HORIZON, Polishing
from pymoo_ext.search.fronts.programming import FrontProgramming
from pymoo_ext.search.fronts.progress import FrontProgress
from pymoo_ext.search.fronts.restarts import FrontRestarts
from pymoo_ext.search.search import Search
from pymoo_ext.search.surrogate.front import Intake
from pymoo_ext.search.surrogate.infill import Infill
from pymoo_ext.search.surrogate.screening import Screening
from pymoo_ext.search.surrogate.search import ModelSearch
from pymoo_ext.support.options import check_instance, check_integer

# Beside the models: each search's share, and its delay in Jacobians. Under noise, the searches
# that trust single values have none.
_WHEN_EXPENSIVE = {
    "programs": (0.5, 0),
    "models": (0.5, 0),
    "screening": (0.3, 1),
    "breeding": (0.05, 30),
    "polishing": (0.05, 30),
    "walking": (0.05, 30),
}
_WHEN_NOISY = {"models": (1.0, 0), "screening": (0.1, 2)}
_ARCHIVE_PER_RESULT = 15
_DEFAULT_GENERATIONS = 200, 25  # at least, and for each variable


class MOEDGE(Solver):
    """The solver for a constrained problem with two to five objectives.

    >>> from pymoo.optimize import minimize
    >>> from pymoo_ext.problems import Truss
    >>> res = minimize(Truss(), MOEDGE(pop_size=20), ("n_eval", 2000), seed=1)
    >>> print(res.F.shape, res.F.min(axis=0).round(3))
    (20, 2) [4.00000e-03 8.43274e+03]

    A main population and three helpers share their children, Newton repair moves children onto
    equalities and into thin regions, and EDGE's local search polishes the front. The result is
    drawn from every feasible point that was seen. With discrete variables no point is evaluated
    twice, and a space that is used up ends the run. Without a termination it spends `pop_size`
    times (200 + 25 for each variable) evaluations.

    Args:
        pop_size: The size that the main population grows to, and the most points in the result.
        selection: Picks three parents for each child of the four populations. By default
            `NeighbourSelection`.
        survival: Keeps the main population, and the helper that sees every CV as zero. By
            default `SpreadSurvival`.
        **kwargs: The keywords of every solver. See `Solver` and `ConstrainedAlgorithm`.

            - `expensive=False`: models of the outputs choose most points.
            - `noisy=False`: the same point gives other values on each call.
            - `seeded=False`: with `noisy`, the problem gets a scenario's seed as `seed=k`.
            - `workers=1`: the number of evaluations that run at once.
            - `x0=None`, `sampling=None`: a guess, and the first points.
            - `eq_tol=1e-4`: an equality is met where `abs(h) <= eq_tol`.
            - `repair=None`: a pymoo `Repair`, applied to each point before it is evaluated.
            - As in pymoo: `termination`, `seed`, `callback`, `verbose`, `output`, `display`,
              `save_history`, `archive`, `evaluator` and `return_least_infeasible`.
    """

    handles_one_objective = False
    handles_many_objectives = True

    pop_size: int
    populations: Coevolution | None = None
    front_archive: FrontArchive

    def __init__(
        self,
        *,
        pop_size: int = 100,
        selection: Selection | None = None,
        survival: Survival | None = None,
        **kwargs: Any,
    ) -> None:
        self.pop_size = pop_size
        self.selection = NeighbourSelection() if selection is None else selection
        self.survival = SpreadSurvival() if survival is None else survival
        self._result: Points | None = None
        super().__init__(**kwargs)

    def _check_options(self) -> None:
        super()._check_options()
        check_integer("pop_size", self.pop_size, 4)
        check_instance("selection", self.selection, Selection)
        check_instance("survival", self.survival, Survival)

    def _termination_without_models(self) -> Termination:
        least, for_each_variable = _DEFAULT_GENERATIONS
        budget = self.pop_size * (least + for_each_variable * self.space.n_var)
        return MaximumFunctionCallTermination(budget)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        self.front_archive = FrontArchive(_ARCHIVE_PER_RESULT * self.pop_size)
        self.front_progress = FrontProgress(first_look=FIRST_SIZE)
        self.earnings_horizon = 1 if self.expensive or self.noisy else EARNINGS_HORIZON

    def _start_size(self) -> int:
        if self.expensive or self.noisy:
            return 1
        return int(min(FIRST_SIZE, self.pop_size, self.space.n_points))

    def _keep_best(self, points: Points) -> None:
        super()._keep_best(points)
        if self.front_archive.add(points):
            self._result = None
        is_due = self.tally.n_points >= self.front_progress.next_look
        if is_due and (front := self.front_archive.front()):
            self.front_progress.look(front.F, self.tally.n_points)

    @property
    def best(self) -> Points | None:
        if self.estimates is not None:
            return self.estimates.points
        if self._result is None and self._best is not None and self.tally.found_feasible:
            front = self.front_archive.front()
            self._result = front and front.take(evenly_spread(front.F, self.pop_size))
        return self._result or self._best

    @property
    def converged(self) -> bool | None:
        if self.is_exhausted:
            return True
        if self.noisy or (best := self.best) is None or not best.feasible.all():
            return None
        return self.front_progress.has_converged(best.F)

    def _leaders(self) -> Points | None:
        return self.front_archive.front() or self._best

    def _searches(self, context: Context) -> list[Search]:
        first = context.points_inside()
        if context.record.n_seen > len(first) and (front := self.front_archive.front()):
            first = first.join(front.take(self.space.holds(front.X)))  # the record has thinned it
            first = first.take(claim_new_rows(first.X, set(), len(first)))
        self.populations = populations = Coevolution(context, first, self.pop_size)
        searches: list[Search] = [
            Breeding(populations, context),
            Polishing(populations, context)
            if len(context.domain.reals)
            else ParetoWalk(populations, context),
        ]
        if FrontRestarts.suits(context):
            searches.append(FrontRestarts(populations, context))
        if len(context.domain.integers):
            searches.insert(0, FrontProgramming(populations, context))
        if not context.uses_models:
            return searches
        infill, intake = Infill(context), Intake(populations)
        self.estimator.advisor, self.estimator.most = infill, self.pop_size
        for advisor in infill, Screening(populations, infill, context):
            searches.append(ModelSearch(advisor, intake))
            searches[-1].is_preemptible = True  # so that a turn that it declines costs little
        shares = _WHEN_NOISY if context.noisy else _WHEN_EXPENSIVE
        searches = [search for search in searches if search.name in shares]
        for search in searches:
            search.share, delay = shares[search.name]
            search.delay = delay * context.jacobian_cost
        return searches

    def _population(self) -> Points:
        return self.context.record.points if self.populations is None else self.populations.main
