"""Keeps one evaluated point for each place where a descent has settled."""

import numpy as np

from pymoo_ext.answer.optima import Optima
from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.points import Points, stacked
from pymoo_ext.search.context import Context
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.endings import Ending

MOST_OPTIMA = 20

# Two rows are in one place if each variable differs by less than both of these.
_OF_THE_BOX, _OF_ITS_SIZE = 0.01, 0.1
# What a settled descent may have left to gain.
_OF_THE_VALUE, _OF_THE_FALL = 1e-4, 1e-9


class OptimaArchive:
    """The best `MOST_OPTIMA`. It only watches: no search reads it, and it evaluates nothing.

    A descent moves only real variables and believes its values. So it shows no optimum if others
    are discrete, or under noise.
    """

    def __init__(self) -> None:
        self._points: list[Points] = []
        self._resolution = 0.0

    def see(self, ending: Ending, context: Context) -> None:
        domain = context.domain
        is_optimum = (ending.has_settled or ending.is_stationary) and not ending.is_flat
        if not (is_optimum and ending.f < np.inf) or context.noisy or len(domain.discrete):
            return
        if len(self._points) == MOST_OPTIMA and ending.f >= self._points[-1].F[0, 0]:
            return
        self._resolution = self._resolution or _OF_THE_FALL * ending.fall
        # The descent's own last row may miss a constraint by a rounding error.
        point = _best_near(ending.x, stacked([context.record.points, *self._points]), domain)
        if point is None or abs(point.F[0, 0] - ending.f) > self._tolerance(ending.f):
            return
        others = [one for one in self._points if not _is_near(point.X[0], one.X, domain)[0]]
        self._points = sorted([*others, point], key=Points.standing)[:MOST_OPTIMA]

    def optima(self, best: Points, context: Context) -> Optima | None:
        """Each by the best point that is now known in its place, unless that disproves it."""
        if not self._points:
            return None
        known, found = stacked([best, context.record.points, *self._points]), list[Points]()
        for one in self._points:
            point, f = _best_near(one.X[0], known, context.domain), one.F[0, 0]
            if point is not None and point.F[0, 0] >= f - self._tolerance(f):
                found.append(point)
        distinct: list[Points] = []
        for point in sorted(found, key=lambda p: (p.standing(), (p.X != best.X).any())):
            if not any(_is_near(point.X[0], one.X, context.domain)[0] for one in distinct):
                distinct.append(point)
        return Optima(stacked(distinct), self._resolution) if distinct else None

    def _tolerance(self, f: float) -> float:
        return _OF_THE_VALUE * abs(f) + self._resolution


def _best_near(x: Floats, points: Points, domain: Domain) -> Points | None:
    rows = np.flatnonzero(points.feasible & _is_near(x, points.X, domain))
    return points.take(rows[[points.F[rows, 0].argmin()]]) if len(rows) else None


def _is_near(x: Floats, X: Floats, domain: Domain) -> Mask:
    """The box alone would not do: it may be far wider than the part that matters."""
    reach = _OF_ITS_SIZE * np.maximum(np.abs(x), 1)
    is_near = np.asarray((np.abs(X - x) <= reach).all(axis=1))
    gaps = np.abs(domain.unit(X[is_near]) - domain.unit(x[None]))
    is_near[is_near] = (gaps <= _OF_THE_BOX).all(axis=1)
    return is_near
