"""The problem as the searches see it: a unit box, and one vector of values for each point."""

from dataclasses import dataclass

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.core.space import SearchSpace

_LARGEST_VALUE = 1e100


class Domain:
    """The search space scaled to the unit box, and the band that each constraint must lie in.

    Attributes:
        free: The columns that are not fixed. They make up the unit box.
        reals, discrete: The free columns of each kind.
        low, high: The band of each constraint, inequalities first.
    """

    def __init__(self, problem: Problem, space: SearchSpace, eq_tol: float) -> None:
        self.space, self.eq_tol = space, eq_tol
        is_free = space.upper > space.lower
        self.free = np.flatnonzero(is_free)
        self.reals = np.flatnonzero(is_free & ~space.discrete)
        self.discrete = np.flatnonzero(is_free & space.discrete)
        self.span = space.outer_upper - space.outer_lower
        self.has_equalities = problem.n_eq_constr > 0
        counts = [problem.n_ieq_constr, problem.n_eq_constr]
        self.low, self.high = (
            np.repeat([-np.inf, -eq_tol], counts),
            np.repeat([0.0, eq_tol], counts),
        )

    def unit(self, X: Floats) -> Floats:
        return np.asarray((X - self.space.outer_lower)[:, self.free] / self.span[self.free])

    def rows(self, U: Floats) -> Floats:
        X = np.empty((len(U), self.space.n_var))
        X[:] = self.space.outer_lower
        X[:, self.free] += U * self.span[self.free]
        return self.space.snap(X)


@dataclass(frozen=True)
class Goal:
    """One objective out of several: minimise `F @ weights`, with F at most `caps` if given."""

    weights: Floats
    caps: Floats | None = None
    is_constrained: bool = True


class Frame:
    """The real variables around an anchor point, whose discrete variables stay as they are.

    A point's values are its objective and then its constraints, whose bands are `low` and `high`.
    """

    def __init__(self, domain: Domain, anchor: Floats, goal: Goal | None = None) -> None:
        self.anchor, self.goal, self.columns = anchor, goal, domain.reals
        self.n = len(self.columns)
        self._lower, self._upper = (
            domain.space.lower[self.columns],
            domain.space.upper[self.columns],
        )
        self._span = self._upper - self._lower
        self.low, self.high = domain.low, domain.high
        if goal is not None and not goal.is_constrained:
            self.low, self.high = np.full(len(self.low), -np.inf), np.full(len(self.low), np.inf)
        if goal is not None and goal.caps is not None:
            self.low = np.append(self.low, np.full(len(goal.caps), -np.inf))
            self.high = np.append(self.high, goal.caps)

    def unit(self, X: Floats) -> Floats:
        return np.asarray((X[:, self.columns] - self._lower) / self._span)

    def rows(self, U: Floats) -> Floats:
        X = np.minimum(np.maximum(self._lower + U * self._span, self._lower), self._upper)
        if self.n == len(self.anchor):
            return np.asarray(X)
        whole = np.tile(self.anchor, (len(U), 1))
        whole[:, self.columns] = X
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
