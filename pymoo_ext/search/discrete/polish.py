"""The reals of one design, polished only as far as is needed to judge it."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.slopes import SparseDifferences
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.routine import Routine

_SETTLED = 1e-7


class Polish(Routine):
    """A local search that stops at its first convergence, without refining it.

    Attributes:
        best: The best point that it saw.
        last: Its last iterate, which shows more of the design even if it is not quite feasible.
    """

    last: Points

    def __init__(
        self,
        context: Context,
        start: Points,
        goal: Goal,
        scales: Floats,
        rival: float,
        most_steps: int | None,
    ) -> None:
        self.context, self.goal, self.scales, self.best = context, goal, scales, start
        self._frame = Frame(context.domain, start.X[0])
        self._standing = goal.standings(self._frame.values(start), scales)[0]
        self._search = LocalSearch(
            context.domain,
            start,
            context.smoothness,
            context.random_state,
            goal=goal.scalarisation,
            rival=rival,
            most_steps=most_steps,
        )
        self._steps_left = most_steps or np.inf
        self._go_on()

    @property
    def is_complete(self) -> bool:
        """Whether more steps would have gained nothing."""
        return self._search.has_converged or self._steps_left > 0

    def _go_on(self) -> None:
        search, (violation, value) = self._search, self._standing
        reached = search.model.values[0]
        is_settled = violation == 0 and value <= reached + _SETTLED * abs(reached)
        if search.request is None or (search.has_converged and is_settled):
            self._evaluate(search.frame.rows(search.model.u[None]), self._on_last)
        else:
            self._run(SparseDifferences(self.context, search.request), self._on_answer)

    def _on_answer(self, answer: SparseDifferences) -> None:
        points = answer.points
        standings = self.goal.standings(self._frame.values(points), self.scales)
        if min(standings) < self._standing and not answer.is_inferred:
            self._standing = min(standings)
            self.best = points.take(np.array([standings.index(self._standing)]))
        u = self._search.model.u
        self._search.tell(points)
        self._steps_left -= self._search.model.u is not u
        self._go_on()

    def _on_last(self, points: Points) -> None:
        self.last = points
