"""Where differences probe: along the axes, or along what known constraints leave open."""

import numpy as np
from scipy.linalg import qr

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.quadratic import UNLIMITED, Limits, solve_quadratic

_ROOM = 2.0  # steps: a parabola may need two on one side
_WORTH_SAVING = 0.25  # equalities for each variable: with fewer, skipping linear axes saves more
_INDEPENDENT = 1e-3
_TOLERANCE = 1e-10


def stencil_at(
    frame: Frame, u: Floats, step: float, is_central: bool, columns: Indices
) -> "Axes | Tangents":
    """Along the axes, unless that would leave a kept row, or learn only what an equality says.

    Central differences do leave an equality that is not kept, which shows its multiplier.
    """
    space, is_active = frame.domain.space, frame.is_active
    if (known := frame.domain.known) is not None and len(columns):
        x = frame.rows(u[None])[0]
        rows, stretch = known.linearised(x, space, frame.columns), frame.stretch(x)
        slopes = rows.matrix[:, frame.columns] * stretch * is_active
        norms = np.linalg.norm(slopes, axis=1)
        room = np.maximum(-rows.values(x), 0) / np.where(norms > 0, norms * step, 1)
        saves = not is_central and np.count_nonzero(rows.is_equality) >= _WORTH_SAVING * frame.n
        binds = rows.is_kept | (rows.is_equality & saves)
        binds &= (norms > 0) & (rows.is_equality | (room < _ROOM))
        if binds.any():
            is_equality = rows.is_equality[binds]
            limits = Limits(
                slopes[binds] / norms[binds, None],
                np.append(-u / step * is_active, np.where(is_equality, 0, -UNLIMITED)),
                np.append((1 - u) / step * is_active, np.where(is_equality, 0, room[binds])),
            )
            return Tangents(step, is_central, columns, limits, rows, slopes)
    return Axes(u, step, is_central, columns, is_active[columns])


class Axes:
    """One probe for each active column or, if central, two. All are within the box.

    Attributes:
        offsets, steps: Each probe's move, and its signed length along its direction.
    """

    def __init__(
        self, u: Floats, step: float | Floats, is_central: bool, columns: Indices, is_active: Mask
    ) -> None:
        self._is_active, columns = is_active, columns[is_active]
        steps = np.where(u[columns] > 0.5, -step, step)
        if is_central:
            has_room = np.abs(u[columns] - steps - 0.5) <= 0.5
            steps = np.append(steps, np.where(has_room, -steps, _ROOM * steps))
        self.steps, self.offsets = steps, np.zeros((len(steps), len(u)))
        self.offsets[np.arange(len(steps)), np.resize(columns, len(steps))] = steps

    def jacobian(self, slopes: Floats) -> Floats:
        jacobian = np.zeros((len(slopes), len(self._is_active)))
        jacobian[:, self._is_active] = slopes
        return jacobian


class Tangents:
    """As many independent directions as the limits leave open.

    Args:
        limits: On a probe's offset, in steps.
    """

    def __init__(
        self,
        step: float,
        is_central: bool,
        columns: Indices,
        limits: Limits,
        rows: KnownConstraints,
        known_slopes: Floats,
    ) -> None:
        self._columns, self._known = columns, (1 + rows.places, known_slopes)
        self._directions = directions = _open_directions(limits)
        self.steps = np.full(len(directions), step)
        if is_central:
            both = np.hstack([-directions, -directions @ limits.rows.T])
            is_open = (limits.low - _TOLERANCE <= both) & (both <= limits.high + _TOLERANCE)
            self.steps = np.append(self.steps, np.where(is_open.all(axis=1), -step, _ROOM * step))
            directions = np.vstack([directions, directions])
        self.offsets = directions * self.steps[:, None]

    def jacobian(self, slopes: Floats) -> Floats:
        """From the slopes along the directions. Across them, only the known rows have any."""
        jacobian: Floats = slopes @ np.linalg.pinv(self._directions.T)
        jacobian[self._known[0]] = self._known[1]
        return jacobian[:, self._columns]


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
