"""How wide a difference step must be to see past noise and plateaus.

As in Moré and Wild (2011), noise is read from differences along a line. Here the line is sampled
at several scales, since rounding shows only below its own.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.local.differences import Probes
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.routine import Routine
from pymoo_ext.search.smoothness import SMOOTH_STEP

_STEPS = SMOOTH_STEP * 10.0 ** np.arange(7)
_FALLBACK_LEVEL = 5
_LEAST_COMPONENT = 0.3
_FURTHER = 2.3
_ASIDE = 1e-3
_STRAIGHT = 0.05
_CURVED_GROWTH = 1e3  # a parabola's bend grows 1e4 times over two decades, and noise's not at all


class NoiseEstimate(Routine):
    """Takes two points at each of seven scales along a random line from `u`.

    Args:
        steps_aside: Whether to start from a point nearby. A descent stops beside a kink, or on a
            bound where a root has an infinite slope, and both look like noise from there.

    Attributes:
        step: See `Smoothness`. Values that never change have no say.
        noise: For each value, its departure from a straight line at the narrower steps.
    """

    step: float
    noise: Floats
    _aside: Floats

    def __init__(
        self,
        frame: Frame,
        u: Floats,
        values: Floats,
        random_state: np.random.Generator,
        steps_aside: bool = False,
    ) -> None:
        self.frame, self.u, self.values = frame, u, values
        inward = np.where(u > 0.5, -1, 1)
        self._direction = inward * random_state.uniform(_LEAST_COMPONENT, 1, frame.n)
        self._distances = np.concatenate([_STEPS, _FURTHER * _STEPS])
        if steps_aside:
            self._aside = u + inward * random_state.uniform(0, _ASIDE, frame.n)
            self._evaluate(frame.rows(self._aside[None]), self._on_aside)
        else:
            self._probe()

    def _on_aside(self, points: Points) -> None:
        values = self.frame.values(points)[0]
        if not np.isnan(values).any():
            self.u, self.values = self._aside, values
        self._probe()

    def _probe(self) -> None:
        offsets = self._distances[:, None] * self._direction
        self._run(Probes(self.frame, self.u, self.values, offsets), self._on_probes)

    def _on_probes(self, probes: Probes) -> None:
        near, far = np.split(self._distances * probes.factors, 2)
        near_change, far_change = np.split(probes.changes, 2)
        bend = np.abs(near_change - far_change * (near / far)[:, None])
        is_known = ~np.isnan(bend)
        is_straight = ~is_known | (bend < _STRAIGHT * np.abs(near_change))
        # One straight scale may be luck, so it takes two in a row.
        holds = is_straight[:-1] & is_straight[1:]
        levels = np.where(holds.any(axis=0), holds.argmax(axis=0), _FALLBACK_LEVEL)
        # A value that bends at every scale, but ever less at the narrow ones, is at its minimum.
        bend = np.where(is_known, bend, 0.0)
        is_curved = (bend[1] > 0) & (bend[3] > _CURVED_GROWTH * np.maximum(bend[0], bend[1]))
        levels[is_curved | ~np.nan_to_num(probes.changes).any(axis=0)] = 0
        self.step = float(_STEPS[levels.max()])
        self.noise = (bend * (np.arange(len(_STEPS))[:, None] < levels)).max(axis=0) / 2
