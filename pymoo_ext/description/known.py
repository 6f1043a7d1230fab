"""Constraints whose values are known without an evaluation: linear ones and cheap functions."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.space import SearchSpace

ROUNDING = 1e-13
"""Of the size of a row's terms: an equality that is missed by less is met."""

_STEP = 2e-8  # of a variable's range or size


@dataclass(frozen=True, eq=False)
class KnownConstraints:
    """Some of a problem's G and H are `matrix @ x + constants`, plus a cheap function's values.

    x is a row of `SearchSpace(problem)`.

    Attributes:
        places: Which they are, counting through G and then H.
        is_kept: For each, whether no point outside it may be evaluated.
        function: From one row to several values. NaN counts as outside.
        sources: For each, which of the function's values is added, or -1 if it is linear.
    """

    matrix: Floats
    constants: Floats
    places: Indices
    is_equality: Mask
    is_kept: Mask
    function: Callable[[Floats], Floats] | None = None
    sources: Indices | None = None

    @classmethod
    def cheap(
        cls, function: Callable[[Floats], Floats], places: Indices, n_ieq_constr: int, n_var: int
    ) -> "KnownConstraints":
        """Kept constraints, for a function that gives the values of G and H in these places."""
        n, is_equality = len(places), places >= n_ieq_constr
        linear = np.zeros((n, n_var)), np.zeros(n)
        return cls(*linear, places, is_equality, np.ones(n, bool), function, np.arange(n))

    @property
    def is_linear(self) -> Mask:
        return np.ones(len(self.places), bool) if self.sources is None else self.sources < 0

    def values(self, X: Floats) -> Floats:
        """For one row, or for each."""
        values = np.asarray(X @ self.matrix.T + self.constants)
        if self.function is not None and self.sources is not None and X.size:
            own = np.array([self.function(x) for x in np.atleast_2d(X)])[:, self.sources]
            values += np.where(self.sources < 0, 0.0, own).reshape(values.shape)
        return values

    def sizes(self, X: Floats) -> Floats:
        """The summed sizes of the linear terms, to which a rounding error is in proportion."""
        return np.asarray(np.abs(X) @ np.abs(self.matrix.T) + np.abs(self.constants))

    def snapped(self, values: Floats, X: Floats) -> Floats:
        """With zero for a linear equality that is met to rounding, which may exceed any eq_tol."""
        is_met = self.is_equality & self.is_linear & (np.abs(values) <= ROUNDING * self.sizes(X))
        return np.where(is_met, 0.0, values)

    def linearised(self, x: Floats, space: SearchSpace, columns: Indices) -> "KnownConstraints":
        """Linear rows that agree with these at `x`, and whose slopes do in these columns.

        Args:
            space: A finite box, which sets the steps. An integer's step is one.
        """
        if self.function is None:
            return self
        ends = space.scale.forward(np.array([space.lower, space.upper]))
        sizes = np.maximum((ends[1] - ends[0]) * space.scale.stretch(x), np.abs(x))
        steps = np.where(space.discrete, 1.0, np.minimum(_STEP * sizes, space.upper - space.lower))
        columns = columns[space.conditions.active(x)[columns]]
        moved = np.where(x + steps > space.upper, np.maximum(x - steps, space.lower), x + steps)
        columns = columns[moved[columns] != x[columns]]
        X = np.tile(x, (len(columns) + 1, 1))
        X[np.arange(1, len(X)), columns] = moved[columns]
        values, slopes = self.values(X), np.zeros(self.matrix.shape)
        with np.errstate(invalid="ignore", over="ignore"):
            slopes[:, columns] = (values[1:] - values[0]).T / (moved - x)[columns]
        is_linear, slopes = self.is_linear, np.where(np.isfinite(slopes), slopes, 0.0)
        matrix = np.where(is_linear[:, None], self.matrix, slopes)
        constants = np.where(is_linear, self.constants, values[0] - slopes @ x)
        return replace(self, matrix=matrix, constants=constants, function=None, sources=None)

    def take(self, rows: Mask) -> "KnownConstraints":
        taken = KnownConstraints(
            self.matrix[rows], self.constants[rows], self.places[rows], self.is_equality[rows],
            self.is_kept[rows],
        )  # fmt: skip
        if self.sources is None or self.is_linear[rows].all():
            return taken
        return replace(taken, function=self.function, sources=self.sources[rows])
