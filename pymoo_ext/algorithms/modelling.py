"""What `expensive=True` and `noisy=True` mean to both EDGE and MOEDGE."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from pymoo.core.termination import Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pymoo_ext.algorithms.habits import HabitualAlgorithm
from pymoo_ext.answer.estimates import Estimates
from pymoo_ext.answer.facts import Facts
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.options import check_flag
from pymoo_ext.core.points import Points, Proposal, stacked
from pymoo_ext.search.context import Context
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.noise.estimates import estimated
from pymoo_ext.search.noise.pool import Pool
from pymoo_ext.search.noise.watch import NoiseWatch
from pymoo_ext.search.record import Record
from pymoo_ext.search.rules import Rules
from pymoo_ext.search.scheduler import Scheduler
from pymoo_ext.search.surrogate.descents import Descents
from pymoo_ext.search.surrogate.infill import Infill
from pymoo_ext.search.surrogate.suggestion import Suggestion

_DEAR_BUDGET, _NOISY_BUDGET = 50, 500  # for each variable, and one more


class ModellingAlgorithm(HabitualAlgorithm):
    """A solver whose own searches give way to one on models if values are dear or noisy.

    Args:
        expensive: Evaluations cost seconds or more, so models of every output choose each point.
        noisy: Values scatter from call to call, so steps and the result rest on estimates.

    Attributes:
        advisor: The search on models, once a run with either option has started.
    """

    def __init__(self, *, expensive: bool = False, noisy: bool = False, **kwargs: Any) -> None:
        self.expensive = expensive
        self.noisy = noisy
        self.advisor: Descents | None = None
        self._estimates: tuple[int, Estimates] | None = None  # with the evaluations behind them
        self.noise_watch = NoiseWatch()
        self._is_repeating = False
        super().__init__(**kwargs)

    @property
    def uses_models(self) -> bool:
        return self.expensive or self.noisy

    def _check_options(self) -> None:
        super()._check_options()
        check_flag("expensive", self.expensive)
        check_flag("noisy", self.noisy)

    def _termination_with_models(self) -> Termination:
        for_each = _DEAR_BUDGET if self.expensive else _NOISY_BUDGET
        return MaximumFunctionCallTermination(for_each * (self.space.n_var + 1))

    def _start_models(self, points: Points) -> None:
        domain = Domain(self.problem, self.space, self.eq_tol)
        record = Pool(points, self.eq_tol) if self.noisy else Record(points)
        if self.advisor is not None and self.noisy:  # the box has widened, and the counts hold
            record = self.context.record
        self.context = Context(domain, Rules(self), self.random_state, record, noisy=self.noisy)
        self.advisor = (Descents if self.problem.n_obj == 1 else Infill)(self.context, self.workers)
        if self._is_asynchronous:
            self._schedule([Suggestion(self.advisor)], horizon=1)
        else:  # the models choose a whole batch at once
            self.scheduler = Scheduler(self.context, [self.advisor], horizon=1)

    @property
    def estimates(self) -> Estimates | None:
        """With `noisy=True`, the answer so far and its standard errors."""
        if self.advisor is None or (pool := self.advisor.pool) is None:
            return None
        if self._estimates is None or self._estimates[0] != pool.n_seen:
            self._estimates = (
                pool.n_seen,
                self._offered(estimated(pool, *self.advisor.focus()).best()),
            )
        return self._estimates[1]

    def _offered(self, answer: Estimates) -> Estimates:
        return answer

    @property
    def best(self) -> Points | None:
        estimates = self.estimates
        return self._best if estimates is None else estimates.points

    def facts(self) -> Facts:
        facts, repeats = super().facts(), self.noise_watch.pool
        seen = [facts.seen, self.context.record.points if self._has_started else None]
        return replace(
            facts,
            seen=facts.seen and stacked([points for points in seen if points is not None]),
            estimates=self.estimates,
            scatter=None if repeats is None else repeats.scatter_shown(),
            runaways=self.runaways(),
            is_unbounded=self.is_unbounded,
            is_constant=self.has_nothing_to_gain,
        )

    # The watch's repeats count as evaluations, but no search asks for them or is told of them.

    def _record(self, points: Points) -> None:
        super()._record(points)
        if self._has_started and not self.noisy:
            self.noise_watch.see(points)

    def _row_to_repeat(self) -> Floats | None:
        if self.noisy or not self._has_started:
            return None
        watch, context = self.noise_watch, self.context
        x = watch.row_to_repeat(context, context.descends and not self.expensive)
        if x is not None and (expect := getattr(self.problem, "expect_repeat", None)) is not None:
            expect(self.space.decode(x[None]), watch.n_asked)  # a `Journal` would serve the first
        return x

    def _next_batch(self) -> Proposal:
        if self._waiting is None and (x := self._row_to_repeat()) is not None:
            self._waiting, self._is_repeating = Proposal(x[None]), True
        return super()._next_batch()

    def _receive(self, points: Points) -> None:
        if not self._is_repeating:
            super()._receive(points)
            return
        self._record(points)
        self._waiting, self._asked, self._is_repeating = None, None, False

    def _draw(self, n: int) -> Sequence[tuple[int | None, Floats]]:
        if (x := self._row_to_repeat()) is None:
            return super()._draw(n)
        return [(None, x), *(super()._draw(n - 1) if n > 1 else [])]
