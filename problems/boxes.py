"""Boxes in ten variables with very many local optima, most of them separable or nearly so."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.problems.landscapes import (
    N_VAR,
    Landscape,
    RotatedEllipsoid,
    RotatedRastrigin,
    row_sums,
)
from pymoo_ext.problems.matrix import Blocks, MatrixBenchmark, mapped

_TOLERANCE = 0.01
_NUMBERS = np.arange(1, N_VAR + 1)


def _wiggled(Z: Floats) -> Floats:
    """An increasing map that wiggles at every scale around zero: T_osz of Hansen et al. (2009)."""
    logs = np.log(np.where(Z == 0, 1, np.abs(Z)))
    waves = np.sin(np.where(Z > 0, 10, 5.5) * logs) + np.sin(np.where(Z > 0, 7.9, 3.1) * logs)
    return np.asarray(Z * np.exp(0.049 * waves))


class ShiftedRastrigin(RotatedRastrigin):
    """Rastrigin's ripples run along the axes."""

    is_rotated, success_tolerance = False, _TOLERANCE


class SkewedRastrigin(ShiftedRastrigin):
    """Büche's form: every second variable is ten times as steep on its positive side."""

    _scales = np.logspace(0, 0.5, N_VAR)

    def height(self, Z: Floats) -> Floats:
        steepness = np.where((Z > 0) & (_NUMBERS % 2 == 1), 10, 1)
        return super().height(self._scales * steepness * _wiggled(Z))


class ConstrainedRastrigin(ShiftedRastrigin):
    """Rastrigin's function under two active curved constraints."""

    n_balls = 2


class ShiftedGriewank(Landscape):
    """A wide bowl with coupled ripples. The box is as wide as the customary one of -600 to 600."""

    is_rotated, success_tolerance = False, _TOLERANCE

    def height(self, Z: Floats) -> Floats:
        Y = 120 * Z
        return np.asarray(1 + row_sums(Y * Y) / 4000 - np.cos(Y / np.sqrt(_NUMBERS)).prod(axis=1))


class RippledCone(Landscape):
    """Absolute values, with four of Weierstrass's ever finer ripples."""

    is_rotated, success_tolerance = False, _TOLERANCE

    def height(self, Z: Floats) -> Floats:
        ripples = sum(0.5**k * (1 - np.cos(2 * np.pi * 3**k * Z)) for k in range(4))
        return row_sums(np.abs(Z) + ripples)


class WigglyEllipsoid(RotatedEllipsoid):
    """The ellipsoid with wiggles along each of its axes, under three active curved constraints."""

    n_balls, success_tolerance = 3, _TOLERANCE

    def height(self, Z: Floats) -> Floats:
        return super().height(_wiggled(Z))


class WigglyConstraints(Landscape):
    """An ill-conditioned bowl, pressed hard against six constraints that wiggle with it."""

    n_balls, is_rotated, success_tolerance = 6, False, _TOLERANCE
    _weights, _multiplier = np.logspace(-3, 3, N_VAR), 300

    def blocks(self, X: Floats) -> Blocks:
        Z = _wiggled(X - self._centre)
        G = mapped(self._normals, Z)
        return 1 + row_sums(self._weights * Z * Z) - self._multiplier * row_sums(G), G, None


class DeceptiveSchwefel(MatrixBenchmark):
    """Schwefel's sine of a root. A variable's second-best valley is far from its best."""

    bounds_of = ((-500, 500),) * N_VAR
    best_known, success_tolerance = -418.98288727243374 * N_VAR, _TOLERANCE
    best_point: tuple[float, ...] = (420.968746359982,) * N_VAR

    def blocks(self, X: Floats) -> Blocks:
        return -row_sums(X * np.sin(np.sqrt(np.abs(X)))), None, None


class BalancedSchwefel(DeceptiveSchwefel):
    """The variables must sum to zero, so most of them have to give up their best valley."""

    best_known = -3274.244515436942
    best_point = (416.29235165524767,) * 4 + (-307.15834235967435,) * 5 + (-129.37769482261905,)

    def blocks(self, X: Floats) -> Blocks:
        return super().blocks(X)[0], None, row_sums(X)[:, None]


class Michalewicz(MatrixBenchmark):
    """A plain with narrow valleys, of which variable i has i."""

    bounds_of = ((0, np.pi),) * N_VAR
    best_known, success_tolerance = -9.660151715641348, _TOLERANCE
    best_point = (
        2.20290552, 1.57079633, 1.28499157, 1.92305847, 1.72046977,
        1.57079633, 1.45441397, 1.75608652, 1.65571742, 1.57079633,
    )  # fmt: skip

    def blocks(self, X: Floats) -> Blocks:
        return -row_sums(np.sin(X) * np.sin(_NUMBERS * X * X / np.pi) ** 20), None, None
