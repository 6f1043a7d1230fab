"""The search space as a unit box."""

from functools import cached_property

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.search.projection import Projection
from pymoo_ext.search.residual_store import ResidualStore
from pymoo_ext.search.restorer import Restorer

# The searches keep several dense matrices of these sizes, which then take 1 to 2 GB together.
_MOST_VARIABLES = 4000
_MOST_SLOPES = 20_000_000
_ROUNDING = 1e-14
_REDRAWS = 6
# The rows of a discrete space that are listed to count the admitted ones; with a function, fewer.
_MOST_COUNTED, _MOST_COUNTED_BY_CALLS = 100_000, 10_000


class Domain:
    """The search space scaled to the unit box, and the band that each constraint must lie in.

    Args:
        known: The constraints that need no evaluation.
        limits: The lower and upper limits to which a descent may leave the box.
        projection: Into those of the known constraints that are kept.

    Attributes:
        linear_rows: The linear ones among the known constraints.
        open_sides: The lower and the upper sides of the box that are no limits.
        free: The columns that are not fixed. They make up the unit box.
        reals, discrete: The free columns of each kind.
        integers: The discrete columns that are not part of a permutation.
        low, high: The band of each constraint, inequalities first.
        residuals: Of the latest points, if the problem is a fit.
    """

    residuals: ResidualStore | None = None

    def __init__(
        self,
        problem: Problem,
        space: SearchSpace,
        eq_tol: float,
        known: KnownConstraints | None = None,
        limits: Floats | None = None,
        projection: Projection | None = None,
    ) -> None:
        box = np.array([space.lower, space.upper])
        self.limits = box if limits is None else limits
        self.open_sides: Mask = self.limits != box
        self.space, self.eq_tol, self.known, self.projection = space, eq_tol, known, projection
        self._problem = problem
        self.is_restricted = projection is not None or bool(space.conditions.rules)
        is_free = space.upper > space.lower
        self.free = np.flatnonzero(is_free)
        self.reals = np.flatnonzero(is_free & ~space.discrete)
        self.discrete = np.flatnonzero(is_free & space.discrete)
        in_order = [i for order in space.orders for i in range(order.start, order.stop)]
        self.integers = self.discrete[~np.isin(self.discrete, in_order)]
        self.span = space.outer_upper - space.outer_lower
        self._origin = space.scale.forward(space.outer_lower)
        self._extent = space.scale.forward(space.outer_upper) - self._origin
        self.linear_rows = self._restorer = None
        if known is not None and known.is_linear.any():
            self.linear_rows = known.take(known.is_linear)
            self._restorer = Restorer(self.linear_rows, space) if len(self.reals) else None
        self.has_equalities = problem.n_eq_constr > 0
        counts = [problem.n_ieq_constr, problem.n_eq_constr]
        self.low, self.high = (
            np.repeat([-np.inf, -eq_tol], counts),
            np.repeat([0.0, eq_tol], counts),
        )
        if known is not None:
            x = space.snap(space.lower) if projection is None else projection.anchor
            equalities = known.take(known.is_equality)
            self._narrow_known_equalities(equalities.linearised(x, space, self.reals))

    def _narrow_known_equalities(self, rows: KnownConstraints) -> None:
        """They can be met to rounding, so no search need drift within their tolerance."""
        largest = np.maximum(np.abs(self.space.lower), np.abs(self.space.upper))
        sizes = np.abs(rows.matrix) @ largest + np.abs(rows.constants)
        self.high[rows.places] = np.minimum(_ROUNDING * sizes, self.eq_tol)
        self.low[rows.places] = -self.high[rows.places]

    @cached_property
    def n_points(self) -> float:
        """How many rows are admitted. It is only an upper bound if they are too many to list."""
        n, is_called = (
            self.space.n_points,
            self.known is not None and not self.known.is_linear.all(),
        )
        if not self.is_restricted or n > (_MOST_COUNTED_BY_CALLS if is_called else _MOST_COUNTED):
            return n
        return float(np.count_nonzero(self.admits(self.space.numbered(np.arange(int(n))))))

    def within(self, box: SearchSpace) -> "Domain":
        """A part of it. Sides that have not moved stay as open as they were."""
        own, new = (np.array([space.lower, space.upper]) for space in (self.space, box))
        limits = np.where((own == new) & (box.upper > box.lower), self.limits, new)
        return Domain(self._problem, box, self.eq_tol, self.known, limits, self.projection)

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
        """Admitted rows. Those outside a curved limit are drawn again, or they would line it."""
        X, outside = np.empty((n, self.space.n_var)), np.arange(n)
        kept = None if self.projection is None else self.projection.known
        curved = None if kept is None else kept.take(~kept.is_linear & ~kept.is_equality)
        for _ in range(_REDRAWS):
            X[outside] = self.projected(self.space.sample(len(outside), random_state))
            if curved is None or curved.function is None:
                break
            outside = outside[~(curved.values(X[outside]) <= 0).all(axis=1)]
        return self.admitted(X)

    def projected(self, X: Floats) -> Floats:
        """The rows with their reals moved into the linear constraints, which is quick for many."""
        return X if self._restorer is None else self._restorer.project(X)

    def admitted(self, X: Floats) -> Floats:
        """What is evaluated for these rows: inside the kept constraints, with defaults in place."""
        X = self.space.conditions.canonical(X)
        return X if self.projection is None else self.projection(X)

    def admits(self, X: Floats) -> Mask:
        """Whether each row may be evaluated as it is."""
        is_admitted = np.asarray((self.space.conditions.canonical(X) == X).all(axis=1))
        if self.projection is not None:
            is_admitted[is_admitted] = self.projection.reals.holds(X[is_admitted])
        return is_admitted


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
