"""Ill-conditioned, ridged, multimodal and kinked functions, rotated and moved off centre."""

import zlib
from typing import Any, ClassVar

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.problems.matrix import Blocks, MatrixBenchmark, fixed_draws, mapped, rotation

N_VAR = 10
_BALL_RADIUS = 8.0
_MULTIPLIER = 3.0


class Landscape(MatrixBenchmark):
    """f = 1 + height(z) - 3 * sum(g), where z is the rotated offset from the best point.

    A height is zero at z = 0 and nowhere negative. Each g keeps x in a ball whose surface passes
    through the best point. So no feasible point is below 1, and every ball is active there.
    """

    bounds_of = ((-5, 5),) * N_VAR
    best_known = 1.0
    n_balls: ClassVar[int] = 0
    is_rotated: ClassVar[bool] = True

    def __init__(self, **kwargs: Any) -> None:
        draws = fixed_draws(zlib.crc32(type(self).__name__.encode()))
        self._centre = draws.choice([-1, 1], N_VAR) * draws.uniform(1, 3.5, N_VAR)
        self._rotation = rotation(draws, N_VAR) if self.is_rotated else np.eye(N_VAR)
        self._normals = rotation(draws, N_VAR)[: self.n_balls]
        self.best_point = tuple(self._centre.tolist())
        super().__init__(**kwargs)

    def height(self, Z: Floats) -> Floats:
        raise NotImplementedError

    def blocks(self, X: Floats) -> Blocks:
        Z = mapped(self._rotation, X - self._centre)
        if not self.n_balls:
            return 1 + self.height(Z), None, None
        G = mapped(self._normals, Z) + row_sums(Z * Z)[:, None] / (2 * _BALL_RADIUS)
        return 1 + self.height(Z) - _MULTIPLIER * row_sums(G), G, None


def row_sums(terms: Floats) -> Floats:
    return np.asarray(terms.sum(axis=1))


class RotatedEllipsoid(Landscape):
    """A quadratic with the condition number 1e6."""

    _weights = np.logspace(0, 6, N_VAR)

    def height(self, Z: Floats) -> Floats:
        return row_sums(self._weights * Z * Z)


class RotatedRosenbrock(Landscape):
    """A narrow valley that bends."""

    def height(self, Z: Floats) -> Floats:
        here, following = Z[:, :-1], Z[:, 1:]
        return row_sums(100 * (here * (here + 2) - following) ** 2 + here * here)


class SharpRidge(Landscape):
    """A parabola along one line, and a steep cone across it."""

    def height(self, Z: Floats) -> Floats:
        return np.asarray(Z[:, 0] ** 2 + 100 * np.sqrt(row_sums(Z[:, 1:] ** 2)))


class RotatedRastrigin(Landscape):
    """A bowl with a deep local optimum near every integer z."""

    def height(self, Z: Floats) -> Floats:
        return row_sums(Z * Z + 10 * (1 - np.cos(2 * np.pi * Z)))


class RotatedAckley(Landscape):
    """A funnel in a rippled plain. The box is as wide as the customary one of -30 to 30."""

    def height(self, Z: Floats) -> Floats:
        Y = 6 * Z
        funnel = 20 * (1 - np.exp(-0.2 * np.sqrt(row_sums(Y * Y) / N_VAR)))
        return np.asarray(funnel + np.e - np.exp(row_sums(np.cos(2 * np.pi * Y)) / N_VAR))


class Minimax(Landscape):
    """The largest of six convex quadratics, which all meet at the optimum.

    Their slopes there sum to zero, so the largest is never negative.
    """

    _slopes = 10 * (np.eye(6, N_VAR) - np.eye(6, N_VAR).mean(axis=0))
    _curvatures = np.array([np.roll(np.logspace(0, 1, N_VAR), 3 * piece) for piece in range(6)])

    def height(self, Z: Floats) -> Floats:
        return np.asarray((mapped(self._slopes, Z) + mapped(self._curvatures, Z * Z)).max(axis=1))


class AbsoluteSum(Landscape):
    """Absolute values with weights from 1 to 100, as in a fit of least absolute deviations."""

    _weights = np.logspace(0, 2, N_VAR)

    def height(self, Z: Floats) -> Floats:
        return row_sums(self._weights * np.abs(Z))


class ConstrainedEllipsoid(RotatedEllipsoid):
    """The ellipsoid under three active curved constraints."""

    n_balls = 3


class ConstrainedMinimax(Minimax):
    """The largest of six quadratics under three active curved constraints."""

    n_balls = 3


class ConstrainedGriewank(Landscape):
    """A bowl with shallow ripples, under two active curved constraints."""

    n_balls = 2
    _frequencies = 10 / np.sqrt(np.arange(1, N_VAR + 1))

    def height(self, Z: Floats) -> Floats:
        return np.asarray(row_sums(Z * Z) + 10 * (1 - np.cos(self._frequencies * Z).prod(axis=1)))
