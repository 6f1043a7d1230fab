"""Derivatives from nearby points, some of which may fail."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.stencil import Axes, stencil_at
from pymoo_ext.search.routine import Routine

_RETRY_FACTORS = (-0.9, 0.8, -0.7, 0.6)


class Probes(Routine):
    """Evaluates `u + offsets`. A failed probe is tried again on the other side, and nearer.

    Attributes:
        factors: The multiple of each offset that was last tried.
        changes: The values there less the values at `u`; NaN where every try failed.
    """

    def __init__(self, frame: Frame, u: Floats, values: Floats, offsets: Floats) -> None:
        self.frame, self.u, self.values, self.offsets = frame, u, values, offsets
        self.factors = np.ones(len(offsets))
        self.changes = np.empty((len(offsets), len(values)))
        self._open = np.arange(len(offsets))
        self._tries = 0
        self._evaluate(frame.rows(u + offsets), self._on_values)

    def _on_values(self, points: Points) -> None:
        changes = self.frame.values(points) - self.values
        self.changes[self._open] = changes
        self._open = self._open[(np.isnan(changes) & ~np.isnan(self.values)).any(axis=1)]
        if len(self._open) and self._tries < len(_RETRY_FACTORS):
            factor, offsets = _RETRY_FACTORS[self._tries], self.offsets[self._open]
            is_inside = (np.abs(self.u + factor * offsets - 0.5) <= 0.5).all(axis=1)
            self.factors[self._open] = np.where(is_inside, factor, abs(factor))
            self._tries += 1
            U = self.u + self.factors[self._open, None] * offsets
            self._evaluate(self.frame.rows(U), self._on_values)


class Differences(Routine):
    """Columns of the Jacobian, by forward differences or, if `central`, from a parabola.

    Args:
        step: With one for each column, the probes follow the axes, which must be active.

    Attributes:
        jacobian: A row for each value and a column for each of `columns`; zero where unknown.
        disagreement: If central, how far the slopes on the two sides of each direction differ.
    """

    jacobian: Floats
    disagreement: Floats

    def __init__(
        self,
        frame: Frame,
        u: Floats,
        values: Floats,
        step: float | Floats,
        central: bool,
        columns: Indices,
    ) -> None:
        self.columns, self._is_central = columns, central
        self._stencil = stencil = (
            Axes(u, step, central, columns, np.ones(len(columns), dtype=bool))
            if isinstance(step, np.ndarray)
            else stencil_at(frame, u, step, central, columns)
        )
        if len(stencil.offsets):
            self._run(Probes(frame, u, values, stencil.offsets), self._on_probes)
        else:
            self.jacobian = stencil.jacobian(np.zeros((len(values), 0)))

    def _on_probes(self, probes: Probes) -> None:
        steps = self._stencil.steps * probes.factors
        slopes = probes.changes.T / steps
        if self._is_central:
            n = len(steps) // 2
            a, b, slope_a, slope_b = steps[:n], steps[n:], slopes[:, :n], slopes[:, n:]
            self.disagreement = (slope_a - slope_b) * 2 * a / (a - b)
            slopes = (slope_a * b - slope_b * a) / (b - a)
            slopes = np.where(np.isnan(slopes), np.fmax(slope_a, slope_b), slopes)
        self.jacobian = self._stencil.jacobian(np.where(np.isnan(slopes), 0.0, slopes))
