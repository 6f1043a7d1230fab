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
_SAME_COST = 1e-5  # single precision passes


class ResidualStore:
    """Holds those of the latest points and of the best, and the slopes measured nearest to that.

    Args:
        least_capacity: The points that searches may be waiting for at one time.

    Attributes:
        size: How many residuals count. Zero until a point has had any.
    """

    def __init__(self, residuals: Residuals, least_capacity: int) -> None:
        self.residuals, self._least_capacity, self.size = residuals, least_capacity, 0
        self._held: dict[bytes, Floats] = {}
        self._best: tuple[tuple[float, float], Floats, Floats] | None = None
        self._measured: list[Sensitivity] = []

    def add(self, points: Points) -> None:
        keys = row_keys(points.X)
        for row in np.flatnonzero(points.has_objectives).tolist():
            if (found := residuals_at(points, row)) is None:
                continue
            self._check(found, float(points.F[row, 0]))
            self._held.pop(keys[row], None)
            self._held[keys[row]] = found
            if self._best is None or points.standing(row) < self._best[0]:
                self._best = points.standing(row), points.X[row], found
        capacity = min(_MOST_NUMBERS // max(self.size, 1), _MOST_POINTS)
        while len(self._held) > max(capacity, self._least_capacity, len(points)):
            del self._held[next(iter(self._held))]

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
        found = self._held.get(row_keys(x[None])[0])
        if found is None and self._best is not None and np.array_equal(self._best[1], x):
            return self._best[2]
        return found

    def weighted(self, X: Floats) -> Floats:
        """A row for each of X, which is NaN if they are not known."""
        rows = np.full((len(X), self.size), np.nan)
        for row, x in enumerate(X):
            if (found := self.at(x)) is not None:
                rows[row] = self.residuals.weighted(found)
        return rows

    def see_slopes(self, measured: Sensitivity) -> None:
        """Keep these, and the earlier ones that are nearest to the best point."""
        earlier = self._best and self.slopes_near(self._best[1])
        self._measured = [measured, *filter(None, [earlier])]

    def slopes_near(self, x: Floats) -> Sensitivity | None:
        return min(self._measured, key=lambda one: one.distance_to(x), default=None)

    def __deepcopy__(self, memo: dict[int, Any]) -> "ResidualStore":
        # `save_history` copies the algorithm at every step, and nobody writes to the arrays.
        twin = copy.copy(self)
        twin._held = dict(self._held)
        return twin
