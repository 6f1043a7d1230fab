"""MOEDGE: EDGE's parts, for constrained Pareto fronts."""

from typing import Any

from pymoo.core.selection import Selection
from pymoo.core.survival import Survival
from pymoo.core.termination import Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pymoo_ext.algorithms.modelling import ModellingAlgorithm
from pymoo_ext.answer.estimates import Estimates
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.duplicates import claim_new_rows
from pymoo_ext.core.options import check_instance, check_integer
from pymoo_ext.core.points import Points, Proposal
from pymoo_ext.operators.spread import NeighbourSelection, SpreadSurvival
from pymoo_ext.search.context import Context
from pymoo_ext.search.fronts.archive import FrontArchive, evenly_spread
from pymoo_ext.search.fronts.breeding import Breeding
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.fronts.pareto_walk import ParetoWalk
from pymoo_ext.search.fronts.polishing import EARNINGS_HORIZON, Polishing
from pymoo_ext.search.fronts.programming import FrontProgramming
from pymoo_ext.search.record import Record
from pymoo_ext.search.rules import Rules
from pymoo_ext.search.scheduler import Search

# The population grows by one for every so many points: quickly to a middling size, then slowly.
_FIRST_SIZE, _MIDDLING_SIZE = 8, 32
_QUICK_GROWTH, _SLOW_GROWTH = 20, 300
_ARCHIVE_PER_RESULT = 15
# A long run means a cheap model, on which a batch of one takes as long as several bred points.
_LONG_RUN = 3000
_LEAST_CHARGE = 10
_DEFAULT_GENERATIONS = 200, 25  # at least, and for each variable


class MOEDGE(ModellingAlgorithm):
    """The solver to reach for on a constrained problem with two to five objectives.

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
        selection: Picks three parents for each child. By default `NeighbourSelection`.
        survival: Keeps the main population, and the helper that sees every CV as zero. By
            default `SpreadSurvival`.
        **kwargs: `expensive=True` for dear evaluations and `noisy=True` for values that scatter:
            see `ModellingAlgorithm`, whose search uses only `pop_size` of those above.
            `workers=N` for N evaluations at once: see `ParallelAlgorithm`.
            For the rest, see `ConstrainedAlgorithm`.
    """

    handles_one_objective = False
    handles_many_objectives = True
    handles_permutations = True

    pop_size: int
    populations: Coevolution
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

    def _default_termination(self) -> Termination:
        if self.uses_models:
            return self._termination_with_models()
        least, for_each_variable = _DEFAULT_GENERATIONS
        budget = self.pop_size * (least + for_each_variable * self.space.n_var)
        return MaximumFunctionCallTermination(budget)

    def _setup(self, problem: Any, **kwargs: Any) -> None:
        super()._setup(problem, **kwargs)
        self.front_archive = FrontArchive(_ARCHIVE_PER_RESULT * self.pop_size)

    def _start_size(self) -> int:
        return 1 if self.uses_models else int(min(_FIRST_SIZE, self.pop_size, self.space.n_points))

    def _random_rows(self, n: int) -> Floats:
        X = super()._random_rows(n)
        return X[claim_new_rows(X, set(), n)]

    def _keep_best(self, points: Points) -> None:
        super()._keep_best(points)
        if self.front_archive.add(points):
            self._result = None

    @property
    def best(self) -> Points | None:
        if self.estimates is not None:
            return self.estimates.points
        if self._result is None and self._best is not None and self.tally.found_feasible:
            front = self.front_archive.front()
            self._result = front and front.take(evenly_spread(front.F, self.pop_size))
        return self._result or self._best

    def _leaders(self) -> Points | None:
        return self.front_archive.front() or self._best

    def _offered(self, answer: Estimates) -> Estimates:
        return answer.take(evenly_spread(answer.points.F, self.pop_size))

    def _start(self, points: Points) -> None:
        if self.uses_models and len(self.domain.free):
            self._start_models(points)
            return
        rules = Rules(self)
        self.context = context = Context(self.domain, rules, self.random_state, Record(points))
        self.populations = populations = Coevolution(
            self.domain, points, self._present_size(), rules, self.random_state
        )
        searches: list[Search] = [
            Breeding(populations, context),
            Polishing(populations, context.smoothness)
            if len(self.domain.reals)
            else ParetoWalk(populations, context),
        ]
        if len(self.domain.wholes):
            searches.insert(0, FrontProgramming(populations, context))
        self._schedule(searches, EARNINGS_HORIZON * context.jacobian_cost)

    def _present_size(self) -> int:
        """A small population gets on sooner, so it grows with the run."""
        early = min(max(_FIRST_SIZE, self.tally.n_points // _QUICK_GROWTH), _MIDDLING_SIZE)
        return min(max(early, self.tally.n_points // _SLOW_GROWTH), self.pop_size)

    def _propose(self) -> Proposal:
        if len(self.domain.free) == 0 and self.context.ledger is None:
            return Proposal(self.populations.main.X[:1])
        return Proposal(self.scheduler.ask())

    def _learn(self, points: Points) -> None:
        if self.tally.n_points > _LONG_RUN:
            self.scheduler.least_charge = _LEAST_CHARGE
        if self.advisor is None:
            self.populations.size = self._present_size()
        self.scheduler.tell(points)

    def _population(self) -> Points:
        return self.populations.main if self.advisor is None else self.context.record.points
