"""The problem as a local search sees it: real variables, and one vector of values a point."""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.residual_store import ResidualStore

_LARGEST_VALUE = 1e100
_ON_BOUND = 1e-15
_NEAR_SIDE, _AT_SIDE = 0.25, 1e-3  # in the unit box
_GROWTH = 4.0
_SIZES_WIDE = 4.0


@dataclass(frozen=True)
class Scalarisation:
    """One objective out of several: minimise `F @ weights`, with F at most `caps` if given."""

    weights: Floats
    caps: Floats | None = None
    is_constrained: bool = True


class Frame:
    """The real variables around an anchor point, whose discrete variables stay as they are.

    A point's values are its objective and then its constraints, whose bands are `low` and `high`.
    """

    residuals: ResidualStore | None = None

    def __init__(self, domain: Domain, anchor: Floats, goal: Scalarisation | None = None) -> None:
        self.anchor, self.goal, self.columns = anchor, goal, domain.reals
        self.domain = domain
        self.n = len(self.columns)
        self._lower, self._upper = (
            domain.space.lower[self.columns],
            domain.space.upper[self.columns],
        )
        self._limits = domain.limits[:, self.columns]
        self._is_open = bool(domain.open_sides[:, self.columns].any())
        self._scale = domain.space.scale.of(self.columns)
        self._origin = self._scale.forward(self._lower)
        self._span = self._scale.forward(self._upper) - self._origin
        self.low, self.high = domain.low, domain.high
        if goal is not None and not goal.is_constrained:
            self.low, self.high = np.full(len(self.low), -np.inf), np.full(len(self.low), np.inf)
        if goal is not None and goal.caps is not None:
            self.low = np.append(self.low, np.full(len(goal.caps), -np.inf))
            self.high = np.append(self.high, goal.caps)

    @property
    def is_active(self) -> Mask:
        """For each real variable, whether its conditions hold at the anchor."""
        return np.asarray(self.domain.space.conditions.active(self.anchor)[self.columns])

    def include(self, residuals: ResidualStore) -> None:
        """End the values with a fit's weighted residuals, as constraints that have no limits."""
        self.residuals, unlimited = residuals, np.full(residuals.size, np.inf)
        self.low, self.high = np.append(self.low, -unlimited), np.append(self.high, unlimited)

    def limit(self, column: int, x: Floats, is_upper: bool) -> None:
        """Move one bound to where the row has that variable. The unit box changes with it."""
        bounds = self._upper if is_upper else self._lower
        bounds[column] = self._limits[int(is_upper), column] = x[self.columns[column]]
        self._measure()

    def follow(self, x: Floats) -> Floats | None:
        """Centre the box on a row that nears a side which is no limit, and enlarge it at one.

        Returns:
            By what factor each variable's unit has grown, or None if the box is as it was.
        """
        if not self._is_open:
            return None
        u, reals, old_span = self.unit(x[None])[0], x[self.columns], self._span
        is_open = self._limits != [self._lower, self._upper]
        room = np.where(is_open, [u, 1 - u], np.inf).min(axis=0)
        if not (is_near := room < _NEAR_SIDE).any():
            return None
        sizes = np.abs(reals) / self._scale.stretch(reals)
        span = np.maximum(np.where(room < _AT_SIDE, _GROWTH, 1) * old_span, _SIZES_WIDE * sizes)
        ends = self._scale.backward(self._scale.forward(reals) + np.outer([-0.5, 0.5], span))
        box = np.where(is_near, ends.clip(*self._limits), [self._lower, self._upper])
        self._lower, self._upper = box
        self._measure()
        return self._span / old_span

    def _measure(self) -> None:
        self._origin, end = self._scale.forward(self._lower), self._scale.forward(self._upper)
        self._span = np.where(end > self._origin, end - self._origin, self._span)

    def unit(self, X: Floats) -> Floats:
        return np.asarray((self._scale.forward(X[:, self.columns]) - self._origin) / self._span)

    def stretch(self, x: Floats) -> Floats:
        """How quickly each real variable of a row changes with its place in the unit box."""
        return np.asarray(self._span * self._scale.stretch(x[self.columns]))

    def rows(self, U: Floats) -> Floats:
        return self._whole(self._scale.backward(self._origin + U * self._span), U)

    def moved(self, X: Floats, move: Floats) -> Floats:
        """Rows after a move in the unit box. Unlike `rows`, it rounds no variable that stays."""
        reals, scale = X[:, self.columns], self._scale
        moved = np.where(move == 0, reals, scale.backward(scale.forward(reals) + move * self._span))
        return self._whole(moved, self.unit(X) + move)

    def _whole(self, reals: Floats, U: Floats) -> Floats:
        """A variable within rounding of a bound is put on it: a constraint may pinch it there."""
        reals = np.minimum(np.maximum(reals, self._lower), self._upper)
        reals = np.where(U < _ON_BOUND, self._lower, reals)
        reals = np.where(U > 1 - _ON_BOUND, self._upper, reals)
        if self.n == len(self.anchor):
            return reals
        whole = np.tile(self.anchor, (len(U), 1))
        whole[:, self.columns] = reals
        return whole

    def values(self, points: Points) -> Floats:
        """NaN stands for every value that is of no use to a model."""
        if self.goal is None:
            blocks = [points.F, points.G, points.H]
        else:
            F = np.where(np.isfinite(points.F), points.F, np.nan)
            with np.errstate(over="ignore", invalid="ignore"):
                blocks = [F @ self.goal.weights[:, None], points.G, points.H]
            blocks += [] if self.goal.caps is None else [F]
        if self.residuals is not None:
            blocks.append(self.residuals.weighted(points.X))
        values = np.concatenate(blocks, axis=1)
        if not np.abs(values).max() < _LARGEST_VALUE:
            inequalities = values[:, 1 : 1 + points.G.shape[1]]
            np.maximum(inequalities, -_LARGEST_VALUE, out=inequalities)
            values[~(np.abs(values) <= _LARGEST_VALUE)] = np.nan
        return values

    def excess(self, values: Floats) -> Floats:
        """How far each constraint is outside its band."""
        constraints = values[..., 1:]
        return np.asarray(
            np.maximum(np.maximum(constraints - self.high, self.low - constraints), 0.0)
        )
