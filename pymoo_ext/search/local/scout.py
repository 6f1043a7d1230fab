"""Searches that look further out, or on another scale, in case the first view is wrong."""

from collections.abc import Callable

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.local.descent import DescendingSearch
from pymoo_ext.search.local.multistart import hop

_HOPS = 0.3  # of its turns
_GROWTH = 10.0
_TINY = 1e-6  # of the widest variable's box


class Scout(DescendingSearch):
    """Local searches in a domain of its own, from random points and from hops."""

    name, share = "scout", 0.4

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        assert context.second_view is not None
        super().__init__(context.within(context.second_view), incumbent)

    @classmethod
    def suits(cls, context: Context) -> bool:
        return context.second_view is not None

    def take_turn(self) -> None:
        if self.random_state.random() < _HOPS:
            X = hop(self.domain, self.incumbent.point.X[0], self.random_state)
        else:
            X = self.domain.sample(1, self.random_state)
        self._evaluate(X, self._descend)


class SideProbes(DescendingSearch):
    """Moves the best point to each open side of the box, and on beyond those where it gains.

    A variable whose box is far too small has so slight a slope that no descent would reach a side.
    So a guess such as 1e-10, which may stand for zero, is probed before the first descent.
    """

    name, share = "sides", 0.02
    _origin: Points
    _moves: Floats  # a row for each probe, on the box's scale

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        spans = self.domain.span
        is_tiny = (spans < _TINY * min(spans.max(), 1.0)) & self.domain.open_sides.any(axis=0)
        self._is_wanted = is_tiny | ~is_tiny.any()
        self.delay = -1.0 if is_tiny.any() else context.jacobian_cost

    @classmethod
    def suits(cls, context: Context) -> bool:
        return bool(context.domain.open_sides.any())

    def take_turn(self) -> None:
        space = self.domain.space
        sides, columns = (self.domain.open_sides & self._is_wanted).nonzero()
        self._origin, self._is_wanted[:] = self.incumbent.point, True
        ends = space.scale.forward(np.array([space.lower, space.upper]))
        moves = (ends - space.scale.forward(self._origin.X))[sides, columns]
        self._probe(np.eye(space.n_var)[columns] * moves[:, None], self._on_sides)

    def _probe(self, moves: Floats, then: Callable[[Points], None]) -> None:
        domain, origin, scale = self.domain, self._origin.X, self.domain.space.scale
        X = np.where(moves == 0, origin, scale.backward(scale.forward(origin) + moves))
        X = np.where(domain.space.discrete, np.rint(X), X).clip(*domain.limits)
        is_open = (origin != X).any(axis=1)
        if (rows := domain.linear_rows) is not None:  # what breaks a known constraint cannot win
            excess = np.where(rows.is_equality, np.abs(rows.values(X)), rows.values(X))
            is_open &= (excess <= domain.eq_tol).all(axis=1)
        if is_open.any():
            self._moves = moves[is_open]
            self._evaluate(X[is_open], then)

    def _on_sides(self, points: Points) -> None:
        gains = [points.standing(row) < self._origin.standing() for row in range(len(points))]
        if any(gains):
            self._origin = points.best()
            self._probe(_GROWTH * self._moves[gains].sum(axis=0, keepdims=True), self._on_sides)
