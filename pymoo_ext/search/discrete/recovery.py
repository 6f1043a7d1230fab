"""Ways out of a failed evaluation, which no model can be built on."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.structure import Structure
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.routine import Routine

_MOST_HALVINGS = 8
_REDRAWN_SHARE = 0.1
_REDRAWS = 20, 10  # that fail: at least, and for each variable once one has succeeded


class Redrawing(Routine):
    """Draws a few variables afresh at a time, and keeps what leaves no more outputs undefined.

    Attributes:
        point: The last point kept, which may still have failed.
    """

    def __init__(self, context: Context, point: Points) -> None:
        self.context, self.point = context, point
        self._tries_left = _REDRAWS[0]
        self._redraw()

    def _undefined(self, point: Points) -> Mask:
        return np.asarray(np.isnan(Frame(self.context.domain, point.X[0]).values(point)[0]))

    def _redraw(self) -> None:
        undefined, random_state = self._undefined(self.point), self.context.random_state
        if self.point.failed[0] and self._tries_left:
            self._tries_left -= 1
            space = self.context.domain.space
            lots = random_state.random(space.n_var)
            share = 1.0 if undefined.all() else _REDRAWN_SHARE
            is_redrawn = (lots < share) | (lots == lots.min())
            X = np.where(is_redrawn, space.sample(1, random_state), self.point.X)
            self._evaluate(space.snap(X), self._on_point)

    def _on_point(self, point: Points) -> None:
        n_repaired = int(self._undefined(self.point).sum() - self._undefined(point).sum())
        if n_repaired >= 0 or not point.failed[0]:
            self.point = point
        if n_repaired > 0:
            self._tries_left = self.context.domain.scaled(*_REDRAWS)
        self._redraw()


class Backtracking(Routine):
    """Halves the move of those reals that may be to blame, until the point is valid.

    Attributes:
        point: The last point tried, which may still have failed.
    """

    def __init__(self, context: Context, point: Points, centre: Floats) -> None:
        self.context, self.centre = context, centre
        self._tries_left = _MOST_HALVINGS
        self._on_point(point)

    def _on_point(self, point: Points) -> None:
        self.point, x, domain = point, point.X[0], self.context.domain
        if not (point.failed[0] and self._tries_left):
            return
        self._tries_left -= 1
        undefined = np.isnan(Frame(domain, x).values(point)[0])
        is_blamed = (
            self.context.shared(Structure).touches[undefined].any(axis=0) & ~domain.space.discrete
        )
        if (is_blamed & (x != self.centre)).any():
            self._evaluate(np.where(is_blamed, (x + self.centre) / 2, x)[None], self._on_point)
