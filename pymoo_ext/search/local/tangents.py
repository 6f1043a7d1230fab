"""Derivatives from probes that keep to known linear constraints."""

import numpy as np
from scipy.linalg import qr

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.description.linear import LinearRows
from pymoo_ext.search.local.differences import Differences, Probes, slopes_from
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.quadratic import UNLIMITED, Limits, solve_quadratic

_ROOM = 2.0  # steps: a parabola may need two on one side
_WORTH_SAVING = 0.25  # equalities for each variable: with fewer, skipping linear axes saves more
_INDEPENDENT = 1e-3
_TOLERANCE = 1e-10


def differences_at(
    frame: Frame, u: Floats, values: Floats, step: float, central: bool, columns: Indices
) -> Differences:
    """Along the axes, unless that would leave a kept row, or learn only what an equality says.

    Central differences do leave an equality that is not kept, which shows its multiplier.
    """
    if (rows := frame.domain.linear_rows) is not None and len(columns):
        x = frame.rows(u[None])[0]
        slopes = rows.matrix[:, frame.columns] * frame.stretch(x)
        norms = np.linalg.norm(slopes, axis=1)
        room = np.maximum(-rows.values(x), 0) / np.where(norms > 0, norms * step, 1)
        saves = not central and np.count_nonzero(rows.is_equality) >= _WORTH_SAVING * frame.n
        binds = rows.is_kept | (rows.is_equality & saves)
        binds &= (norms > 0) & (rows.is_equality | (room < _ROOM))
        if binds.any():
            is_equality = rows.is_equality[binds]
            limits = Limits(
                slopes[binds] / norms[binds, None],
                np.append(-u / step, np.where(is_equality, 0, -UNLIMITED)),
                np.append((1 - u) / step, np.where(is_equality, 0, room[binds])),
            )
            return Tangents(frame, u, values, step, central, columns, limits, rows, slopes)
    return Differences(frame, u, values, step, central, columns)


class Tangents(Differences):
    """Slopes along as many independent directions as the limits leave open.

    Across the others the slopes are taken as zero, but for those of the known rows.

    Args:
        limits: On a probe's offset, in steps.
    """

    def __init__(
        self,
        frame: Frame,
        u: Floats,
        values: Floats,
        step: float,
        central: bool,
        columns: Indices,
        limits: Limits,
        rows: LinearRows,
        known_slopes: Floats,
    ) -> None:
        self.columns, self._known = columns, (1 + rows.places, known_slopes)
        self._directions = directions = _open_directions(limits)
        self._steps = np.full(len(directions), step)
        if central:
            both = np.hstack([-directions, -directions @ limits.rows.T])
            is_open = (limits.low - _TOLERANCE <= both) & (both <= limits.high + _TOLERANCE)
            self._steps = np.append(self._steps, np.where(is_open.all(axis=1), -step, _ROOM * step))
            directions = np.vstack([directions, directions])
        if len(directions):
            self._run(Probes(frame, u, values, directions * self._steps[:, None]), self._on_probes)
        else:
            self._finish(np.zeros((len(values), 0)))

    def _on_probes(self, probes: Probes) -> None:
        self._finish(slopes_from(probes, self._steps, len(self._directions)))

    def _finish(self, slopes: Floats) -> None:
        jacobian = slopes @ np.linalg.pinv(self._directions.T)
        jacobian[self._known[0]] = self._known[1]
        self.jacobian = jacobian[:, self.columns]


def _open_directions(limits: Limits) -> Floats:
    """Independent rows from among each axis's nearest allowed offsets, forwards and backwards."""
    n = limits.rows.shape[1]
    near = Limits(limits.rows, limits.low.clip(-UNLIMITED, 0) / _ROOM, limits.high.clip(0) / _ROOM)
    solutions = [
        solve_quadratic(np.eye(n), axis, near, tolerance=_TOLERANCE)
        for axis in np.vstack([np.eye(n), -np.eye(n)])
    ]
    offsets = np.array([np.zeros(n) if found is None else found[0] for found in solutions])
    triangle, order = qr(offsets.T, mode="r", pivoting=True)
    return np.asarray(
        offsets[order[: np.count_nonzero(np.abs(triangle.diagonal()) > _INDEPENDENT)]]
    )
