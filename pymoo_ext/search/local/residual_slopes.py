"""Slopes of residuals that are rounded, noisy or sharply curved.

Many residuals show their noise far better than one value does. So each parameter can have its own
difference step, which balances noise against curvature as in Gill, Murray, Saunders and Wright
(1983). A fit needs that: the position of a narrow peak and its height share no good step.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.local.differences import Differences, Probes
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.noise import NoiseEstimate
from pymoo_ext.search.routine import Routine

_CURVED_GROWTH = 20.0  # over a decade, in which a parabola's bend grows 100 times
_BEND_OF_NOISE, _SAME_NOISE = 1.23, 4.0  # a bend is made of three values
_SMOOTH, _CLEAR = 1e-4, 0.05  # noise, as a share of the change over a step
_STRAIGHT = 0.2  # a bend, as a share of the change: a few rounded digits that flip make more
_FROZEN, _ABRUPT = 0.25, 1e-4
_WIDEST, _MOST_CHANGE, _CLEAR_CHANGE = 0.2, 10.0, 3.0
_GAP_OF_NOISE = 24.0  # twice what noise alone gives on average
_USEFUL = 0.005  # a slope's error, as a share of it
_MOST_ROUNDS, _TINY = 4, 1e-75


def looks_rounded(slopes: Floats) -> bool:
    """Whether many residuals have not moved at all, and none only a little."""
    moves = np.abs(slopes).max(axis=1)
    is_frozen = moves == 0
    least = moves[~is_frozen].min(initial=np.inf)
    return bool(is_frozen.mean() >= _FROZEN and least > _ABRUPT * moves.max())


class ResidualNoise(NoiseEstimate):
    """Judges all the residuals as one value. Their noise is a typical one's standard deviation."""

    def _on_probes(self, probes: Probes) -> None:
        assert probes.frame.residuals is not None
        own = slice(-probes.frame.residuals.size, None)
        near, far = np.split(self._distances * probes.factors, 2)
        near_change, far_change = np.split(probes.changes[:, own].copy(), 2)
        probes.changes[:, 0] = probes.changes[:, own] = 0.0
        super()._on_probes(probes)  # which judges the constraints
        bends = _typical(near_change - far_change * (near / far)[:, None]) / _BEND_OF_NOISE
        levels = np.flatnonzero(np.isfinite(bends))
        if len(levels) < 2:
            return
        changes = _typical(near_change[levels])
        self.noise[own] = noise = _plateau(bends[levels], near[levels], near_change[levels])
        if noise > _SMOOTH * changes[0]:
            is_clear = np.append(noise < _CLEAR * changes[1:-1], True)
            self.step = max(self.step, float(self._distances[levels[1 + is_clear.argmax()]]))


def _plateau(bends: Floats, steps: Floats, changes: Floats) -> float:
    """The bend at steps that are wide enough to show rounding, and too narrow for curvature."""
    has_moved, is_straight = changes != 0, (bends > 0) & (bends < _STRAIGHT * _typical(changes))
    is_curved = (bends[1:] > _CURVED_GROWTH * bends[:-1]) & is_straight[:-1]
    if is_curved[0]:
        return float(abs(bends[0] - bends[1] * (steps[0] / steps[1]) ** 2))
    end = int(np.append(is_curved, True).argmax()) + 1
    shown = bends[:end][2 * has_moved[:end].sum(axis=1) > has_moved.any(axis=0).sum()]
    if len(shown) == 0:
        return float(bends[:end].max())
    return float(_typical(shown[None, shown <= _SAME_NOISE * shown.min()])[0])


class BalancedDifferences(Routine):
    """Central differences along the axes. A column with a poor step is measured again.

    Args:
        noise: Of a typical residual.

    Attributes:
        used, steps: For each column, the step of these slopes and the best one for the next.
        errors: About the length of each column's error, over the residuals.
    """

    def __init__(
        self, frame: Frame, u: Floats, values: Floats, steps: Floats, noise: float
    ) -> None:
        self.frame, self.u, self.values, self.noise = frame, u, values, noise
        self.steps, self.used = steps.copy(), steps.copy()
        self.jacobian, self.errors = np.zeros((len(values), frame.n)), np.zeros(frame.n)
        self._n_rounds = 0
        if frame.is_active.any():
            self._measure(np.flatnonzero(frame.is_active))

    def _measure(self, columns: Indices) -> None:
        self._n_rounds += 1
        differences = Differences(
            self.frame, self.u, self.values, self.steps[columns], True, columns
        )
        self._run(differences, self._on_differences)

    def _on_differences(self, differences: Differences) -> None:
        assert self.frame.residuals is not None
        columns, size = differences.columns, self.frame.residuals.size
        steps, self.jacobian[:, columns] = self.steps[columns], differences.jacobian
        slopes = np.maximum(_typical(differences.jacobian[-size:].T), _TINY)
        by_noise = max(self.noise, _TINY) / steps / np.sqrt(2)
        gaps = _typical(np.nan_to_num(differences.disagreement[-size:].T))
        # The third derivative is taken to follow from the first two, as for an exponential.
        bending = (
            np.maximum(gaps**2 - _GAP_OF_NOISE * by_noise**2, 0) / np.maximum(slopes, by_noise) / 6
        )
        self.used[columns], self.errors[columns] = steps, np.hypot(by_noise, bending) * size**0.5
        hidden = by_noise**2 / np.maximum(slopes, by_noise)  # what the noise could hide
        factors = np.cbrt(by_noise / 2 / np.maximum(bending, hidden))
        factors[(bending < hidden) & (slopes < 2 * by_noise)] = _MOST_CHANGE  # it saw only noise
        factors = factors.clip(1 / _MOST_CHANGE, _MOST_CHANGE)
        self.steps[columns] = np.minimum(steps * factors, _WIDEST)
        is_poor = np.hypot(by_noise, bending) > _USEFUL * slopes
        is_poor &= np.abs(np.log(self.steps[columns] / steps)) > np.log(_CLEAR_CHANGE)
        if is_poor.any() and self._n_rounds < _MOST_ROUNDS:
            self._measure(columns[is_poor])


def _typical(rows: Floats) -> Floats:
    return np.asarray(np.sqrt((rows * rows).mean(axis=1)))
