"""Moving a row's real variables into the known constraints, which costs no evaluation."""

from dataclasses import replace

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.search.polytope import REACHED, Polytope

_MOST_STEPS = 30
_FRACTIONS = 1.0, 0.5, 0.2, 0.05  # of a Newton step
_PROGRESS = 0.999
_CLOSE = 1e-9  # of a constraint's size: from here on only rounding is left to beat
_NO_SLOPE = 1e-5  # of a constraint's steepest
_FIRST_MARGIN, _MARGIN_GROWTH = 1e-15, 10.0


class Restorer:
    """One quadratic program for linear constraints, and Newton's method for curved ones.

    Args:
        view: The finite box by whose ranges a move is measured.
        limits: The lower and the upper bounds of a move, if they are not the box's.
    """

    def __init__(
        self, known: KnownConstraints, view: SearchSpace, limits: Floats | None = None
    ) -> None:
        self.known, self.view = known, view
        self.lower, self.upper = np.array([view.lower, view.upper]) if limits is None else limits
        self._units = np.where(view.discrete, 0, view.upper - view.lower)
        self._reals = np.flatnonzero(self._units)
        self._linear = Polytope(known.take(known.is_linear), self.lower, self.upper, self._units)
        self._curved = known.take(~known.is_linear)

    def holds(self, X: Floats, rounding: float = REACHED) -> Mask:
        """For each row. A curved inequality is allowed no rounding."""
        is_inside, curved = self._linear.holds(X, rounding), self._curved
        for row in np.flatnonzero(is_inside) if curved.function is not None else ():
            values = curved.values(X[row])
            is_met = np.where(curved.is_equality, values == 0, values <= 0)
            if not is_met.all() and is_met[~curved.is_equality].all():
                sizes = curved.linearised(X[row], self.view, self._reals).sizes(X[row])
                is_met |= np.isfinite(values) & (np.abs(values) <= REACHED * sizes)
            is_inside[row] = is_met.all()
        return is_inside

    def nearest(self, x: Floats) -> Floats | None:
        """A row inside that is near `x`, or None if its active real variables reach none."""
        units = self._units * self.view.conditions.active(x)
        linear = self._linear
        if self.view.conditions.rules:
            linear = Polytope(linear.rows, self.lower, self.upper, units)
        inside = linear.nearest(x)
        if inside is None or self._curved.function is None or self.holds(inside[None])[0]:
            return inside
        return self._by_newton(inside, units) if units.any() else None

    def project(self, X: Floats) -> Floats:
        """Each row's `nearest`, or the row itself if it has none."""
        X = X.copy()
        for row in np.flatnonzero(~self.holds(X, 0.0)):
            if (inside := self.nearest(X[row])) is not None:
                X[row] = inside
        return X

    def excess(self, X: Floats) -> Floats:
        """How far each constraint is from being met: infinitely far where it has no value."""
        values = self.known.values(X)
        excess = np.where(self.known.is_equality, np.abs(values), np.maximum(values, 0))
        return np.where(np.isnan(excess), np.inf, excess)

    def _by_newton(self, x: Floats, units: Floats) -> Floats | None:
        known, margin, excess = self.known, _FIRST_MARGIN, self.excess(x)
        is_inset = ~known.is_linear & ~known.is_equality
        for _ in range(_MOST_STEPS):
            rows = known.linearised(x, self.view, self._reals)
            if not (np.isfinite(excess).all() and np.isfinite(rows.constants[excess > 0]).all()):
                return None
            rows = _cleaned(rows, x, units, ~known.is_linear)
            sizes, norms = rows.sizes(x), np.linalg.norm(rows.matrix * units, axis=1)
            is_close = (excess <= _CLOSE * sizes).all()
            rows = replace(rows, constants=rows.constants + margin * sizes * is_inset)
            target = Polytope(rows, self.lower, self.upper, units).towards(x)
            weights = 1 / np.where(norms > 0, norms, 1.0)
            for fraction in _FRACTIONS:
                moved = target if fraction == 1 else x + fraction * (target - x)
                left = self.excess(moved)
                if is_close or left @ weights < _PROGRESS * (excess @ weights):
                    break
            else:
                return None
            x, excess, margin = moved, left, margin * (_MARGIN_GROWTH if is_close else 1)
            may_hold = not excess[is_inset].any() and (excess <= _CLOSE * sizes).all()
            if may_hold and self.holds(x[None])[0]:
                return x
        return None


def _cleaned(rows: KnownConstraints, x: Floats, units: Floats, is_curved: Mask) -> KnownConstraints:
    """Without the slopes that are only the error of differences.

    They would turn a guess of zero into a tiny number, which the box then takes for its scale.
    """
    slopes = np.abs(rows.matrix) * units
    errors = rows.matrix * (slopes < _NO_SLOPE * slopes.max(axis=1, keepdims=True))
    errors[~is_curved] = 0.0
    constants = np.nan_to_num(rows.constants + errors @ x, neginf=-1e100)
    return replace(rows, matrix=rows.matrix - errors, constants=constants)
