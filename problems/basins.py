"""Problems with several basins or ripples, on which optimisers for few evaluations are compared.

The formulas are those collected by Surjanovic and Bingham (Virtual Library of Simulation
Experiments), unless a class names another source.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.problems.landscapes import row_sums
from pymoo_ext.problems.matrix import Blocks, MatrixBenchmark


class Hartmann(MatrixBenchmark):
    """Four Gaussian wells in six variables. The second best is nearly as deep, and wider."""

    bounds_of: tuple[tuple[float, float], ...] = ((0, 1),) * 6
    best_known = -3.3223680114155147
    best_point: tuple[float, ...] = (
        0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053,
    )  # fmt: skip
    _depths = np.array([1, 1.2, 3, 3.2])
    _steepness = np.array([
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ])  # fmt: skip
    _centres = np.array([
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ])  # fmt: skip

    def blocks(self, X: Floats) -> Blocks:
        distances = (self._steepness * (X[:, None, :6] - self._centres) ** 2).sum(axis=2)
        return -row_sums(self._depths * np.exp(-distances)), None, None


class HiddenHartmann(Hartmann):
    """The same among 24 further variables that have no effect."""

    bounds_of = ((0, 1),) * 30
    best_point = Hartmann.best_point + (0.5,) * 24


class OffsetAckley(MatrixBenchmark):
    """A rippled funnel in five variables, away from the middle of its box."""

    bounds_of: tuple[tuple[float, float], ...] = ((-22.768, 42.768),) * 5
    best_known = 0.0
    best_point: tuple[float, ...] = (0.0,) * 5

    def blocks(self, X: Floats) -> Blocks:
        n = X.shape[1]
        funnel = -20 * np.expm1(-0.2 * np.sqrt(row_sums(X * X) / n))
        return funnel + np.e - np.exp(row_sums(np.cos(2 * np.pi * X)) / n), None, None


class ConstrainedAckley(OffsetAckley):
    """In ten variables, within half a ball (Eriksson and Poloczek 2021)."""

    bounds_of = ((-5, 10),) * 10
    best_point = (0.0,) * 10

    def blocks(self, X: Floats) -> Blocks:
        limits = np.column_stack([row_sums(X), np.sqrt(row_sums(X * X)) - 5])
        return super().blocks(X)[0], limits, None


class Levy(MatrixBenchmark):
    """A bowl in ten variables, with ripples that grow outwards."""

    bounds_of = ((-10, 10),) * 10
    best_known, best_point = 0.0, (1.0,) * 10

    def blocks(self, X: Floats) -> Blocks:
        Z = (X - 1) / 4
        heights = 10 * np.sin(np.pi * Z + 1) ** 2
        heights[:, -1] = np.sin(2 * np.pi * Z[:, -1]) ** 2
        return np.sin(np.pi * Z[:, 0]) ** 2 + row_sums(Z * Z * (1 + heights)), None, None


class Gramacy(MatrixBenchmark):
    """A plane over a wavy limit, with three local optima (Gramacy et al. 2016)."""

    bounds_of = ((0, 1),) * 2
    best_known, best_point = 0.5997880520100676, (0.19512268843, 0.40466536358)

    def blocks(self, X: Floats) -> Blocks:
        a, b = X.T
        wavy = 1.5 - a - 2 * b - np.sin(2 * np.pi * (a * a - 2 * b)) / 2
        return a + b, np.column_stack([wavy, a * a + b * b - 1.5]), None


class StyblinskiTang(MatrixBenchmark):
    """Each of five variables has two valleys."""

    bounds_of = ((-5, 5),) * 5
    best_known, best_point = -39.16616570377142 * 5, (-2.903534027771177,) * 5

    def blocks(self, X: Floats) -> Blocks:
        return row_sums(X * (X * (X * X - 16) + 5)) / 2, None, None
