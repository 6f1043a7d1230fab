"""A quadratic problem as a linear integer program, with a column for each product."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.highs import IntegerProgram, ProgramBuilder
from pymoo_ext.search.discrete.master import typical_sizes
from pymoo_ext.search.discrete.polynomial import Polynomial

_NEGLIGIBLE = 1e-10  # of the largest entry in a row


class Lifting:
    """One factor of each product is written in binary digits.

    A digit times the other factor is bounded by three planes (McCormick 1976), which leave it no
    room. So products with an integer are exact. A real has `n_digits` and a remainder, whose
    product the planes only enclose (Castro 2016): the program is then a relaxation.

    Attributes:
        n_parts: The products of a digit or a remainder, which measure the program's size.
        is_exact: Whether no product is of two reals.
    """

    def __init__(self, polynomial: Polynomial, n_digits: int) -> None:
        self.polynomial, self._n_digits = polynomial, n_digits
        self.features = features = polynomial.features
        self._units = np.maximum(features.steps, 1.0)  # an integer's column counts its steps
        self._is_real = features.steps == 0
        self._counts = np.where(self._is_real, n_digits + 1, np.ceil(np.log2(features.steps + 1)))
        self._products = np.flatnonzero(polynomial.pairs[:, 0])
        self._pairs = self._ordered(polynomial.pairs[self._products])
        self.n_parts = int(self._counts[self._pairs[:, 0]].sum())
        self.is_exact = not self._is_real[self._pairs[:, 0]].any()
        self.is_factor = np.isin(np.arange(len(self._units)), self._pairs)

    def _ordered(self, pairs: Indices) -> Indices:
        """The factor in digits comes first: an integer, with few digits for its many products."""
        uses = np.bincount(pairs.ravel(), minlength=len(self._counts)) + 1
        ranks = np.lexsort((self._counts / uses, self._is_real)).argsort()
        return np.take_along_axis(pairs, ranks[pairs].argsort(axis=1), axis=1)

    def program(self, goal: Goal) -> tuple[IntegerProgram, float]:
        """The program, and the objective's change for a unit of its cost."""
        units, n = self._units, len(self._units)
        builder = ProgramBuilder(np.append(1.0, np.zeros(n - 1)), units, ~self._is_real)
        variables, counts = np.unique(self.features.variables, return_counts=True)
        for variable in variables[counts > 1]:
            builder.add_row(np.flatnonzero(self.features.variables == variable), 1.0, high=1.0)
        digits = {one: self._digits(builder, one) for one in np.unique(self._pairs[:, 0]).tolist()}
        weights, blocks = self.polynomial.weights, [self.polynomial.weights[:n] / units[:, None]]
        blocks.append(np.zeros((len(builder.lower) - n, weights.shape[1])))
        for product, (one, other) in zip(self._products, self._pairs.tolist(), strict=True):
            for digit, size in digits[one]:
                part, unit = builder.add_column(1.0, is_integer=False), 1 / units[other]
                builder.add_row([part, digit], [1.0, -1.0], high=0.0)
                builder.add_row([part, other], [1.0, -unit], high=0.0)
                builder.add_row([part, digit, other], [1.0, -1.0, -unit], low=-1.0)
                blocks.append(size * weights[[product]])
        rows = np.concatenate(blocks).T
        rows[np.abs(rows) < _NEGLIGIBLE * np.abs(rows).max(axis=1, keepdims=True)] = 0.0
        scales = typical_sizes(rows[:, 1:])
        scales[scales == 0] = 1.0
        rows /= scales[:, None]
        for row, is_equality in zip(rows[1:], np.isfinite(goal.low[1:]), strict=True):
            builder.add_row(
                np.flatnonzero(row), row[row != 0], 0.0 if is_equality else -np.inf, 0.0
            )
        program = builder.program()
        program.costs = rows[0]
        return program, float(scales[0])

    def _digits(self, builder: ProgramBuilder, feature: int) -> list[tuple[int, float]]:
        """Columns from 0 to 1, with the sizes at which they add up to the feature."""
        if self.features.steps[feature] == 1:
            return [(feature, 1.0)]
        sizes, unit = 2.0 ** np.arange(self._counts[feature] - self._is_real[feature]), 1.0
        columns = [builder.add_column(1.0) for _ in sizes]
        if self._is_real[feature]:
            columns.append(builder.add_column(1.0, is_integer=False))
            sizes, unit = np.append(sizes, 1.0), 2.0**self._n_digits
        builder.add_row([feature, *columns], [-unit, *sizes], 0.0, 0.0)
        return list(zip(columns, sizes / (unit * self._units[feature]), strict=True))

    def columns(self, x: Floats) -> Floats:
        """A row as the program's first columns."""
        z = self.features.of(x[None])[0] * self._units
        return np.asarray(np.where(self._is_real, z, np.rint(z)))

    def row(self, z: Floats) -> Floats:
        z = z[: len(self._units)]
        return self.features.rows((np.where(self._is_real, z, np.rint(z)) / self._units)[None])
