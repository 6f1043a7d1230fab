"""Newton repair: moving many infeasible points onto their constraints at once.

It is the gradient-based mutation of Takahama and Sakai (2006), with one Jacobian for all the points
and Broyden's (1965) update in place of a fresh Jacobian for every step.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.local.differences import Differences
from pymoo_ext.search.local.frame import Frame, Scalarisation
from pymoo_ext.search.routine import Routine
from pymoo_ext.search.smoothness import Smoothness

_MOST_STEPS = 6
_MOST_NUMBERS = 4_000_000  # in all the points' Jacobians
_OVERSHOOT = 1.05
_RANK_TOLERANCE = 1e-9
_CONTRACTION = 0.7  # a point goes on while each step leaves at most this share of its violation


class NewtonRepair(Routine):
    """Broyden steps on the violated constraints, each costing one evaluation a point.

    One Jacobian is measured, at the first chosen point. A point stops when it is feasible
    or its violation no longer falls.

    Attributes:
        points: The given points, each of the `chosen` rows replaced by its best repair.
    """

    # A row for each point that is still being repaired.
    _open: Indices
    _jacobians: Floats
    _norms: Floats
    _moves: Floats
    _before: Floats

    def __init__(
        self, domain: Domain, points: Points, chosen: Indices, smoothness: Smoothness
    ) -> None:
        self.points = points
        self.frame = frame = Frame(domain, points.X[0], Scalarisation(np.zeros(points.F.shape[1])))
        values = frame.values(points)
        can_be_repaired = ~points.feasible & ~np.isnan(values[:, 1:]).any(axis=1)
        most = max(_MOST_NUMBERS // max(len(frame.low) * frame.n, 1), 1)
        self._open = chosen[can_be_repaired[chosen]][:most]
        self._steps = 0
        if frame.n and len(self._open):
            first = self._open[0]
            frame.anchor = points.X[first]
            u, step = frame.unit(points.X)[first], smoothness.step
            self._run(
                Differences(frame, u, values[first], step, False, np.arange(frame.n)),
                self._on_jacobian,
            )

    def _on_jacobian(self, differences: Differences) -> None:
        self._jacobians = np.tile(differences.jacobian[1:], (len(self._open), 1, 1))
        self._step()

    def _step(self) -> None:
        frame, current = self.frame, self.points.take(self._open)
        U, constraints = frame.unit(current.X), frame.values(current)[:, 1:]
        is_equality = np.isfinite(frame.low)
        norms = np.maximum(np.linalg.norm(self._jacobians, axis=2), 1e-150)
        residuals = np.where(is_equality, constraints, _OVERSHOOT * np.maximum(constraints, 0))
        is_held = is_equality | (constraints > 0)
        used = is_held.any(axis=0)
        rows = (self._jacobians * (is_held / norms)[:, :, None])[:, used]
        residuals = (residuals / norms)[:, used, None]
        moves = -(np.linalg.pinv(rows, rcond=_RANK_TOLERANCE) @ residuals)[:, :, 0]
        is_blocked = ((U <= 0) & (moves < 0)) | ((U >= 1) & (moves > 0))
        if is_blocked.any():
            moves = -(
                np.linalg.pinv(rows * ~is_blocked[:, None], rcond=_RANK_TOLERANCE) @ residuals
            )[:, :, 0]
        self._moves = np.clip(U + moves, 0, 1) - U
        self._before, self._norms = constraints, norms
        X = current.X.copy()
        X[:, frame.columns] = frame.rows(U + self._moves)[:, frame.columns]
        self._evaluate(X, self._on_values)

    def _on_values(self, moved: Points) -> None:
        frame, moves = self.frame, self._moves
        values = frame.values(moved)
        before = (frame.excess(np.insert(self._before, 0, 0, axis=1)) / self._norms).sum(axis=1)
        after = (frame.excess(values) / self._norms).sum(axis=1)
        is_better = (after < before) & ~moved.failed
        rows = np.arange(len(self.points))
        rows[self._open[is_better]] = len(rows) + np.flatnonzero(is_better)
        self.points = self.points.join(moved).take(rows)
        goes_on = is_better & (after > 0) & (after < _CONTRACTION * before)
        self._open, self._steps = self._open[goes_on], self._steps + 1
        if len(self._open) and self._steps < _MOST_STEPS:
            jacobians, moves = self._jacobians[goes_on], moves[goes_on, :, None]
            surprise = (values[:, 1:] - self._before)[goes_on, :, None] - jacobians @ moves
            lengths = np.maximum(np.square(moves).sum(axis=1, keepdims=True), 1e-300)
            self._jacobians = jacobians + surprise * (moves / lengths).swapaxes(1, 2)
            self._step()
