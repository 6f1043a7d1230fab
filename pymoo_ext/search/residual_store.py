"""The residuals of a fit's latest points, which are too long for the record and the cache."""

import copy
from typing import Any

import numpy as np

from pymoo_ext.answer.uncertainty import Sensitivity
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.points import Points
from pymoo_ext.description.residuals import Residuals, residuals_at

_MOST_NUMBERS, _MOST_POINTS = 1_000_000, 5000
_NEARBY, _TIE = 1e-2, 1e-10  # shares of each parameter, and of the objective
_SAME_COST = 1e-5  # single precision passes


class ResidualStore:
    """Holds those of the latest points, and the best point with the slopes measured nearest to it.

    Args:
        least_capacity: The points that searches may be waiting for at one time.
        is_noisy: Whether each point's residuals are the mean of its samples.

    Attributes:
        size: How many residuals count. Zero until a point has had any.
        best: A point elsewhere replaces it only by more than rounding. Models often have twin
            solutions, such as two peaks in exchanged places, and the first is the guess's own.
        settled: The key of the point that a noisy fit has chosen as its answer.
    """

    def __init__(self, residuals: Residuals, least_capacity: int, is_noisy: bool) -> None:
        self._is_noisy, self.settled = is_noisy, b""
        self.residuals, self._least_capacity, self.size = residuals, least_capacity, 0
        self._held: dict[bytes, tuple[int, Floats]] = {}  # with the count of samples
        self.best: Points | None = None
        self._measured: list[Sensitivity] = []
        self._settled_slopes: Sensitivity | None = None

    def add(self, points: Points) -> None:
        keys = row_keys(points.X)
        for row in np.flatnonzero(points.has_objectives).tolist():
            if (found := residuals_at(points, row)) is None:
                continue
            self._check(found, float(points.F[row, 0]))
            n, mean = self._held.pop(keys[row], (0, found))
            is_repeat = self._is_noisy and n > 0
            self._held[keys[row]] = n + 1, mean + (found - mean) / (n + 1) if is_repeat else found
        for row in range(len(points)):
            if self._is_better(points, row):
                self.best = points.take(np.array([row]))
        capacity = min(_MOST_NUMBERS // max(self.size, 1), _MOST_POINTS)
        while len(self._held) > max(capacity, self._least_capacity, len(points)):
            del self._held[next(key for key in self._held if key != self.settled)]

    def settle_at(self, x: Floats) -> None:
        self.settled, self._settled_slopes = row_keys(x[None])[0], self.slopes_near(x)

    def _is_better(self, points: Points, row: int) -> bool:
        if self.best is None:
            return True
        (cv, f), (old_cv, old_f), x = points.standing(row), self.best.standing(), self.best.X[0]
        if old_cv > 0 or cv > 0 or f >= old_f or np.allclose(points.X[row], x, _NEARBY, 0):
            return (cv, f) < (old_cv, old_f)
        slopes = self.slopes_near(x)
        is_known = slopes is not None and slopes.distance_to(x) < _NEARBY
        return old_f - f > _TIE * old_f + (slopes.noise if slopes and is_known else 0.0)

    def _check(self, found: Floats, f: float) -> None:
        weighted = self.residuals.weighted(found)
        if self.size not in (0, len(weighted)):
            raise ValueError(f'out["R"] had {self.size} residual(s), but now {len(weighted)}.')
        self.size, cost = len(weighted), float(self.residuals.total(weighted))
        if not abs(cost - f) <= _SAME_COST * abs(cost):
            raise ValueError(
                f'The problem gives out["F"] = {f:.6g}, but its residuals out["R"] make '
                f'{cost:.6g}. Set out["F"] to knowledge.residuals.cost(out["R"]).'
            )

    def at(self, x: Floats) -> Floats | None:
        """As the problem gave them, unless they are forgotten or never came."""
        if (held := self._held.get(row_keys(x[None])[0])) is not None:
            return held[1]
        is_best = self.best is not None and np.array_equal(self.best.X[0], x)
        return residuals_at(self.best, 0) if self.best and is_best else None

    def weighted(self, X: Floats) -> Floats:
        """A row for each of X, which is NaN if they are not known."""
        rows = np.full((len(X), self.size), np.nan)
        for row, x in enumerate(X):
            if (found := self.at(x)) is not None:
                rows[row] = self.residuals.weighted(found)
        return rows

    def see_slopes(self, measured: Sensitivity) -> None:
        """Keep these, and the earlier ones that are nearest to the best point."""
        earlier = None if self.best is None else self.slopes_near(self.best.X[0])
        self._measured = [measured, *filter(None, [earlier])]

    def slopes_near(self, x: Floats) -> Sensitivity | None:
        kept = [*self._measured, *filter(None, [self._settled_slopes])]
        return min(kept, key=lambda one: one.distance_to(x), default=None)

    def __deepcopy__(self, memo: dict[int, Any]) -> "ResidualStore":
        # `save_history` copies the algorithm at every step, and nobody writes to the arrays.
        twin = copy.copy(self)
        twin._held = dict(self._held)
        return twin
