"""The base class that gives every algorithm the same contract."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.callback import Callback
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.result import Result
from pymoo.core.sampling import Sampling
from pymoo.core.termination import Termination

from pymoo_ext.answer.facts import Facts
from pymoo_ext.answer.origin import Provenance
from pymoo_ext.answer.tally import Tally
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points, Proposal, judged
from pymoo_ext.core.populations import Translator
from pymoo_ext.core.variables import restoring
from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.description.outputs import VALUES, outputs_of
from pymoo_ext.description.residuals import residuals_at
from pymoo_ext.description.seeds import with_seeds
from pymoo_ext.description.shapes import ShapeWatch
from pymoo_ext.stepping.budget import evaluation_budget
from pymoo_ext.stepping.display import PicklableDisplay, StatusOutput
from pymoo_ext.stepping.individuals import (
    PopulationView,
    evaluate_individuals,
    in_asked_order,
    needs_individuals,
    repaired,
    with_known_values,
)
from pymoo_ext.stepping.reconfigure import Reconfigurable
from pymoo_ext.stepping.refusals import checked_space
from pymoo_ext.stepping.result import common_facts, with_answer
from pymoo_ext.stepping.start import check_start, first_points
from pymoo_ext.support.options import check_instance, check_number, keywords_of, refuse_unknown

_POPULATION_HOOKS = ("ask", "tell", "infill", "advance", "_infill", "_advance")


class ConstrainedAlgorithm(Reconfigurable, Algorithm):
    """A pymoo algorithm whose state is arrays.

    A subclass says how many points start a run (`_start_size`), takes them (`_start`), and then
    in turn offers a batch (`_propose`) and receives it evaluated, whole and in order (`_learn`).
    This class does the rest: variables, budgets, failed evaluations, the best point, the result.
    Every constructor option may also be given to `minimize` or `setup`, which then prevails.

    Args:
        eq_tol: An equality is met where `abs(h) <= eq_tol`.
        sampling: The first points: a pymoo `Sampling`, an array, a list of dicts, a DataFrame or
            a `Population`. Rows and members that have values keep them. Too few are filled up with
            random points.
        x0: A guess, which is evaluated first: its values in order, or a dict.
        repair: A pymoo `Repair`, applied to every point before it is evaluated.
        **kwargs: Any argument of pymoo's `Algorithm`, such as `termination` or `seed`.
    """

    handles_one_objective: ClassVar[bool] = True
    handles_many_objectives: ClassVar[bool] = False
    handles_permutations: ClassVar[bool] = False
    handles_open_bounds: ClassVar[bool] = False
    handles_kept_constraints: ClassVar[bool] = False

    noisy = False  # whether asking for a point again means a further sample of it
    seeded = False  # whether each evaluation has a seed

    termination: Any
    callback: Any
    evaluator: Any
    output: Any
    display: Any
    start_time: float | None

    pop = PopulationView("_shown_population")
    opt = PopulationView("best")
    off = PopulationView("latest")

    def __init__(
        self,
        *,
        eq_tol: float = EQ_TOL,
        sampling: Sampling | Population | Sequence[Any] | Mapping[str, Any] | None = None,
        repair: Repair | None = None,
        x0: Any = None,
        **kwargs: Any,
    ) -> None:
        refuse_unknown(type(self).__name__, kwargs, keywords_of(type(self)))
        self._views: dict[str, tuple[Points | None, Population]] = {}
        self._best: Points | None = None
        self._best_standing = (math.inf, math.inf)
        self.latest: Points | None = None
        self._has_started = False
        self._waiting: Proposal | None = None
        self._received: Points | None = None
        self._asked: Population | None = None
        super().__init__(**kwargs)
        self.eq_tol = eq_tol
        self.sampling = sampling
        self.repair = repair
        self.x0 = x0
        self._check_options()

    # What a subclass provides.

    def _default_termination(self) -> Termination:
        raise NotImplementedError

    def _start_size(self) -> int:
        raise NotImplementedError

    def _start(self, points: Points) -> None:
        """Take the first points: at least `_start_size()`, more if the user gave more."""
        raise NotImplementedError

    def _propose(self) -> Proposal:
        """At least one row to evaluate, valid in `self.space`."""
        raise NotImplementedError

    def _learn(self, points: Points) -> None:
        raise NotImplementedError

    def _population(self) -> Points:
        """What `algorithm.pop` shows."""
        raise NotImplementedError

    # What a subclass may extend.

    def _check_options(self) -> None:
        check_number("eq_tol", self.eq_tol, 0)
        if self.repair is not None:
            check_instance("repair", self.repair, Repair)
        check_start(self.sampling, self.x0)

    def _random_rows(self, n: int) -> Floats:
        """The first points, where the user gives none."""
        return self.space.sample(n, self.random_state)

    def _repaired(self, proposal: Proposal) -> Proposal:
        return repaired(proposal, self)

    def _keep_best(self, points: Points) -> None:
        """See every evaluated point, also those of a batch that the budget cuts short."""
        if len(points.cv) > 1:
            keys = zip(points.cv.tolist(), points.F[:, 0].tolist(), strict=True)
            if min(keys) > self._best_standing and self._best_standing[0] == 0:
                return  # most batches hold no record, and this is the cheap way to see it
        leader = points.best()
        standing = leader.standing()
        if standing < self._best_standing:
            self._best, self._best_standing = leader, standing

    @property
    def best(self) -> Points | None:
        """The best point so far, or the front: `opt` as arrays."""
        return self._best

    @property
    def best_residuals(self) -> Floats | None:
        """The best point's `out["R"]`, if the problem is a fit."""
        return None if (best := self.best) is None else residuals_at(best, 0)

    @property
    def is_exhausted(self) -> bool:
        """Whether every point of the space has been tried, which ends the run."""
        return False

    @property
    def converged(self) -> bool | None:
        """Whether the search has settled at its best points. None if that is not known."""
        return None

    @property
    def budget(self) -> float:
        """The count of evaluations at which the run is sure to end, or infinity."""
        return evaluation_budget(self.termination)

    def status(self) -> dict[str, float | str | None]:
        """The columns that `verbose=True` prints after n_gen and n_eval."""
        best = self.best
        if best is None:
            return {}
        cv, f = best.standing()
        if self.problem.n_obj > 1:
            return {"cv_min": cv, "n_nds": len(best) if cv == 0 else 0}
        return {"cv_min": cv, "f_min": f if cv == 0 else None}

    def facts(self) -> Facts:
        """What the answer rests on. A subclass adds what only its search knows."""
        return common_facts(self, self._shown_population)

    def remedies(self) -> list[str]:
        """What to try, if a feasible answer shows signs of a slip in the problem."""
        return self.facts().remedies

    # pymoo's interface.

    def setup(
        self, problem: Problem, verbose: bool | None = None, progress: bool = False, **kwargs: Any
    ) -> Self:
        name = type(self).__name__
        refuse_unknown(f"minimize() with {name}", kwargs, {*keywords_of(type(self)), "progress"})
        self._reconfigure(kwargs if verbose is None else kwargs | {"verbose": verbose})
        self._check_options()
        self.space = checked_space(self, problem)
        self.translator = Translator(self.space, self.eq_tol)
        self.tally = Tally(problem.n_constr, self.eq_tol)
        self.provenance = Provenance()
        self._shapes = ShapeWatch(problem)
        if self.termination is None:
            self.termination = self._default_termination()
        if self.callback is None:
            self.callback = Callback()
        if self.evaluator is None:
            self.evaluator = Evaluator()
        self.output = StatusOutput() if self.output is None else self.output
        has_display = self.display is not None
        super().setup(problem)
        check_instance("termination", self.termination, Termination)
        if not evaluation_budget(self.termination) >= 1:
            raise ValueError("The n_eval budget must be at least 1.")
        if not has_display:
            self.display = PicklableDisplay(self.output, progress, self.verbose)
        self._is_customised = any(
            getattr(type(self), hook) is not getattr(ConstrainedAlgorithm, hook)
            for hook in _POPULATION_HOOKS
        )
        return self

    def next(self) -> None:
        if self._is_customised or needs_individuals(self):
            if (infills := self.infill()) is not None:
                with self._shapes.watching(), restoring(infills.get("X"), self.space.variables):
                    evaluate_individuals(infills, self)
            self.advance(infills=infills)
            return
        # Nobody would see this batch's individuals, and they cost more than the rest of a step.
        batch = self._next_batch()
        X, kwargs = batch.X, with_seeds({"algorithm": self}, batch.seeds)
        if self._shapes.learns_from(len(X)):
            with self._shapes.watching():
                out = outputs_of(self.problem, self.space.decode(X), **kwargs)
        else:
            out = outputs_of(self.problem, self.space.decode(X), **kwargs)
        self.evaluator.n_eval += len(X)
        points = judged(X, out["F"], out["G"], out["H"], self.eq_tol, batch.genes)
        if len(out) > len(VALUES):
            extras = {key: out[key] for key in out if key not in VALUES and out[key] is not None}
            points.members = np.array(self.translator.evaluated(points, extras), dtype=object)
        self._receive(points)
        self._post_advance()
        if self.termination.has_terminated():
            self.finalize()

    def result(self) -> Result:
        self.start_time = self.start_time or time.time()
        return with_answer(super().result(), self)

    def _infill(self) -> Population:
        self._count_when_asked = self.evaluator.n_eval
        batch = self._next_batch()
        self._asked = self.translator.unevaluated(batch.X)
        if batch.seeds is not None:
            self._asked.set("seed", batch.seeds.tolist())
        self._asked.set("batch_row", np.arange(len(self._asked)))
        return self._asked

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if self._asked is None or self._waiting is None:
            raise ValueError("tell() must follow ask().")
        told = with_known_values(in_asked_order(self._asked, infills), self)
        genes = self._waiting.take(slice(len(told))).genes
        points = self.translator.read(told, self.problem, genes)
        if self.evaluator.n_eval == self._count_when_asked:
            self.evaluator.n_eval += len(told)  # evaluated elsewhere, but it still counts
        self._receive(points)

    def _initialize_infill(self) -> Population:
        return self._infill()

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        # pymoo has just made these the population, but after a known start they are only children.
        self._views.pop("_shown_population", None)
        self._advance(infills)

    def _set_optimum(self) -> None:
        """`opt` follows `best` by itself."""

    # The two halves of a step.

    def _next_batch(self) -> Proposal:
        """The waiting points that the budget still allows."""
        if self._waiting is None:
            proposal = self._propose() if self._has_started else self._first_proposal()
            self._waiting = self._repaired(proposal)
        if len(self._waiting.X) > 1:
            left = self.budget - self.evaluator.n_eval
            if 0 < left < len(self._waiting.X):
                return self._waiting.take(slice(math.ceil(left)))
        return self._waiting

    def _receive(self, points: Points) -> None:
        """Record evaluated points, and hand the batch on once it is whole."""
        self._record(points)
        waiting, self._waiting, self._asked = self._waiting, None, None
        if waiting is not None and len(points.X) < len(waiting.X):
            self._waiting = waiting.take(slice(len(points.X), None))
        if self._received is not None:
            points, self._received = self._received.join(points), None
        if self._waiting is not None:
            self._received = points
        elif self._has_started:
            self._learn(points)
        else:
            self._begin(points)
        if self.is_exhausted:
            self.termination.terminate()

    def _record(self, points: Points) -> None:
        self.latest = points
        self.tally.add(points)
        self._keep_best(points)

    def _begin(self, points: Points) -> None:
        self._start(points)
        self._has_started = True

    def _first_proposal(self) -> Proposal:
        known, X = self._first_points()
        if known is not None and len(X) == 0:
            self._begin(known)
            return self._propose()
        self._received = known
        return Proposal(X)

    def _first_points(self) -> tuple[Points | None, Floats]:
        """The user's points that come with values, now recorded, and the rows to evaluate."""
        known, X = first_points(self, self._start_size(), self._random_rows)
        if known is not None:
            self._record(known)
        return known, X

    @property
    def _shown_population(self) -> Points | None:
        return self._population() if self._has_started else self._received
