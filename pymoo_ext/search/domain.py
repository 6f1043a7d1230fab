"""The search space as a unit box."""

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.linear import LinearRows
from pymoo_ext.search.polytope import Polytope

# The searches keep several dense matrices of these sizes, which then take 1 to 2 GB together.
_MOST_VARIABLES = 4000
_MOST_SLOPES = 20_000_000
_ROUNDING = 1e-14


class Domain:
    """The search space scaled to the unit box, and the band that each constraint must lie in.

    Args:
        linear_rows: Known constraints, into which `rows` and `sample` move their real variables.
        limits: The lower and upper limits to which a descent may leave the box.

    Attributes:
        open_sides: The lower and the upper sides of the box that are no limits.
        free: The columns that are not fixed. They make up the unit box.
        reals, discrete: The free columns of each kind.
        integers: The discrete columns that are not part of a permutation.
        low, high: The band of each constraint, inequalities first.
    """

    def __init__(
        self,
        problem: Problem,
        space: SearchSpace,
        eq_tol: float,
        linear_rows: LinearRows | None = None,
        limits: Floats | None = None,
    ) -> None:
        box = np.array([space.lower, space.upper])
        self.limits = box if limits is None else limits
        self.open_sides: Mask = self.limits != box
        self.n_points = space.n_points
        self.space, self.eq_tol, self.linear_rows = space, eq_tol, linear_rows
        is_free = space.upper > space.lower
        self.free = np.flatnonzero(is_free)
        self.reals = np.flatnonzero(is_free & ~space.discrete)
        self.discrete = np.flatnonzero(is_free & space.discrete)
        in_order = [i for order in space.orders for i in range(order.start, order.stop)]
        self.integers = self.discrete[~np.isin(self.discrete, in_order)]
        self.span = space.outer_upper - space.outer_lower
        self._origin = space.scale.forward(space.outer_lower)
        self._extent = space.scale.forward(space.outer_upper) - self._origin
        self._polytope = None
        if linear_rows is not None and len(self.reals):
            units = np.where(space.discrete, 0, self.span)
            self._polytope = Polytope(linear_rows, space.lower, space.upper, units)
        self.has_equalities = problem.n_eq_constr > 0
        counts = [problem.n_ieq_constr, problem.n_eq_constr]
        self.low, self.high = (
            np.repeat([-np.inf, -eq_tol], counts),
            np.repeat([0.0, eq_tol], counts),
        )
        if linear_rows is not None:
            self._narrow_known_equalities(linear_rows.take(linear_rows.is_equality))

    def _narrow_known_equalities(self, rows: LinearRows) -> None:
        """They can be met to rounding, so no search need drift within their tolerance."""
        largest = np.maximum(np.abs(self.space.lower), np.abs(self.space.upper))
        sizes = np.abs(rows.matrix) @ largest + np.abs(rows.constants)
        self.high[rows.places] = np.minimum(_ROUNDING * sizes, self.eq_tol)
        self.low[rows.places] = -self.high[rows.places]

    def scaled(self, least: int, for_each_variable: int) -> int:
        """A count that grows with the free variables."""
        return least + for_each_variable * len(self.free)

    def unit(self, X: Floats) -> Floats:
        T = self.space.scale.forward(X)
        return np.asarray((T - self._origin)[:, self.free] / self._extent[self.free])

    def rows(self, U: Floats) -> Floats:
        X = np.empty((len(U), self.space.n_var))
        X[:] = self._origin
        X[:, self.free] += U * self._extent[self.free]
        return self.projected(self.space.snap(self.space.scale.backward(X)))

    def sample(self, n: int, random_state: np.random.Generator) -> Floats:
        return self.projected(self.space.sample(n, random_state))

    def projected(self, X: Floats) -> Floats:
        """The rows, moved into the known constraints."""
        return X if self._polytope is None else self._polytope.project(X)


def check_size(problem: Problem, space: SearchSpace) -> None:
    n, m = int(np.count_nonzero(space.upper > space.lower)), problem.n_constr
    advice = "Their linear algebra is dense, so use a sparse nonlinear programming solver."
    if n > _MOST_VARIABLES:
        raise ValueError(
            f"EDGE and MOEDGE take at most {_MOST_VARIABLES:,} free variables, but the problem "
            f"has {n:,}. {advice}"
        )
    if n * m > _MOST_SLOPES:
        raise ValueError(
            f"EDGE and MOEDGE take at most {_MOST_SLOPES:,} variables times constraints, but "
            f"the problem has {n:,} times {m:,}. {advice}"
        )
