"""Large sizing problems. Both are convex, and their optima follow from the KKT conditions."""

from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.problems.matrix import Blocks, MatrixBenchmark, fixed_draws, mapped
from pymoo_ext.support.options import check_integer

_RELATIVE_TOLERANCE = 1e-3


class Cantilever(MatrixBenchmark):
    """The lightest beam of hollow square segments whose tip deflection is within a limit.

    A segment's mass grows with its width and its stiffness with the cube, so the best widths go
    as the fourth root of each segment's part in the deflection. A uniform width of 1 just meets
    the limit, and has the mass 1.
    """

    def __init__(self, segments: int = 300, **kwargs: Any) -> None:
        check_integer("segments", segments, 1)
        self._parts = np.diff(np.linspace(0, 1, segments + 1) ** 3)
        roots = self._parts**0.25
        widths = roots * np.cbrt(roots.sum())
        self.bounds_of = ((widths[0] / 2, 2),) * segments
        self.best_point, self.best_known = tuple(widths.tolist()), float(widths.mean())
        self.success_tolerance = _RELATIVE_TOLERANCE * self.best_known
        super().__init__(**kwargs)

    def blocks(self, X: Floats) -> Blocks:
        return X.mean(axis=1), (self._parts / (X * X * X)).sum(axis=1, keepdims=True) - 1, None


class SheetSizing(MatrixBenchmark):
    """The mass of 120 sheets under 70 limits on compliance, of which 40 are active.

    Each compliance sums a membrane term in 1 / t and a bending term in 1 / t^3 over all sheets,
    a few of which dominate. The best thicknesses and the multipliers are drawn, and the sheets'
    areas are those that make them a KKT point. The start is a uniform thickness with 5% to spare.
    """

    bounds_of = ((0.5, 3),) * 120
    best_known = 100.0
    success_tolerance = _RELATIVE_TOLERANCE * best_known

    def __init__(self, **kwargs: Any) -> None:
        draws, n_sheets, n_limits, n_active = fixed_draws(1), len(self.bounds_of), 70, 40
        best = draws.uniform(0.8, 2, n_sheets)
        is_active = draws.permutation(n_limits) < n_active
        usage = np.where(is_active, 1, draws.uniform(0.7, 0.98, n_limits))
        shares = draws.lognormal(0, 2, (2, n_limits, n_sheets))
        membrane, bending = shares * (usage / shares.sum(axis=(0, 2)))[:, None]
        self._membrane, self._bending = membrane * best, bending * best**3
        areas = (is_active * draws.uniform(0.5, 2, n_limits)) @ (membrane + 3 * bending) / best
        self._areas = areas * self.best_known / (areas @ best)
        self.best_point = tuple(best.tolist())
        uniform = np.linspace(*self.bounds_of[0], 51)[:, None] * np.ones(n_sheets)
        self.feasible_start = uniform[self._compliances(uniform).max(axis=1) <= 0.95][0]
        super().__init__(**kwargs)

    def _compliances(self, X: Floats) -> Floats:
        return mapped(self._membrane, 1 / X) + mapped(self._bending, 1 / (X * X * X))

    def blocks(self, X: Floats) -> Blocks:
        return (self._areas * X).sum(axis=1), self._compliances(X) - 1, None
