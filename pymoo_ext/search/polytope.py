"""Moving points into known linear constraints, which costs no evaluation."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.description.known import ROUNDING, KnownConstraints
from pymoo_ext.search.quadratic import UNLIMITED, Limits, least_violation, solve_quadratic

REACHED = 1e-12
"""Of the size of a row's terms: a move that ends this near has arrived."""

_MARGIN = 2e-15  # any more, and a move would show in a difference quotient
# Rows that follow from others, or that leave no room between them, agree only to rounding. So a
# move aims just inside them, then at them, and then lets each be missed by its rounding.
_MARGINS = (_MARGIN, 0.0, -_MARGIN, -ROUNDING / 2)
_TOLERANCE = 1e-11  # of the move's length
_PASSES = 3


class Polytope:
    """The points of a box that meet linear rows.

    Args:
        units: The move of each variable that counts as one. With zero it stays as it is.
    """

    def __init__(self, rows: KnownConstraints, lower: Floats, upper: Floats, units: Floats) -> None:
        self.rows, self.lower, self.upper = rows, lower, upper
        self._columns = np.flatnonzero(units > 0)
        self._units = units[self._columns]
        normals = rows.matrix[:, self._columns] * self._units
        norms = np.linalg.norm(normals, axis=1)
        self._movable = norms > 0
        self._norms = norms[self._movable]
        self._normals = normals[self._movable] / self._norms[:, None]

    def holds(self, X: Floats, rounding: float = 0.0) -> Mask:
        """For each row of X. Equalities are always allowed their rounding."""
        values, sizes = self.rows.values(X), self.rows.sizes(X)
        excess = np.where(self.rows.is_equality, np.abs(values) - ROUNDING * sizes, values)
        return np.asarray((excess <= rounding * sizes).all(axis=-1))

    def nearest(self, x: Floats) -> Floats | None:
        """The nearest point inside, or None if these variables cannot reach one."""
        for _ in range(_PASSES):  # a long move leaves an error that a short one removes
            if self.holds(x):
                return x
            moves = (self._moved(x, margin) for margin in _MARGINS)
            if (moved := next((one for one in moves if one is not None), None)) is None:
                break
            x = moved
        return x if self.holds(x, REACHED) else None

    def towards(self, x: Floats) -> Floats:
        """One move to the nearest point inside or, if there is none, to the least violation."""
        moved = self._moved(x, _MARGIN, is_soft=True)
        return x if moved is None else moved

    def _moved(self, x: Floats, margin: float, is_soft: bool = False) -> Floats | None:
        rows, columns, n = self.rows, self._columns, len(self._columns)
        wanted, inset = -rows.values(x), margin * rows.sizes(x)
        inset = np.where(rows.is_equality, np.minimum(inset, 0), inset)
        high = (wanted - inset)[self._movable] / self._norms
        low = np.where(rows.is_equality, wanted + inset, -np.inf)[self._movable] / self._norms
        if not (length := np.maximum(low, -high).max(initial=0)) > 0:
            return None
        ends = [(bound - x)[columns] / self._units for bound in (self.lower, self.upper)]
        far = UNLIMITED * length
        low, high = (
            np.append(*pair).clip(-far, far) / length
            for pair in zip(ends, (low, high), strict=True)
        )
        limits = Limits(self._normals, low, high)
        solution = solve_quadratic(np.eye(n), np.zeros(n), limits, tolerance=_TOLERANCE)
        if solution is None and not is_soft:
            return None
        x = x.copy()
        x[columns] += (
            (least_violation(limits) if solution is None else solution[0]) * length * self._units
        )
        return np.clip(x, self.lower, self.upper)
