"""Telling a kink from a sharp but smooth bend, by zooming in on it."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.symptoms import Sign
from pymoo_ext.search.routine import Routine

_STRETCH = np.array([-0.3, 1.1])  # in steps: the kink may be at either end
_CLEAR_OF_BOUNDS = 0.1  # in steps: slopes may be infinite on a bound
_HALVINGS = 8
_SAME_KINK = 0.2, 5.0  # the change in slope, as a multiple of the steepest or the first


class KinkTest(Routine):
    """Halves, again and again, the stretch of a step in which a value's slope changes most.

    Each halving halves that change for a smooth value and doubles it for noise or a jump. For a
    kink it stays.

    Attributes:
        is_kink, is_noise: The verdict. Neither holds for a smooth value.
    """

    _open: slice

    def __init__(self, frame: Frame, sign: Sign) -> None:
        self.frame, self.sign = frame, sign
        self.is_kink = self.is_noise = False
        reach = _STRETCH[:, None] + [[-_CLEAR_OF_BOUNDS], [_CLEAR_OF_BOUNDS]]
        self._step = sign.step * (np.abs(sign.origin + reach * sign.step - 0.5) < 0.5).all(axis=0)
        self._places, self._values = np.linspace(0, 1, 5), np.empty(5)
        self._changes: list[float] = []
        if self._step.any():
            self._ask(slice(None))

    def _ask(self, which: slice) -> None:
        self._open = which
        steps = _STRETCH[0] + np.ptp(_STRETCH) * self._places[which, None]
        self._evaluate(self.frame.rows(self.sign.origin + steps * self._step), self._on_values)

    def _on_values(self, points: Points) -> None:
        self._values[self._open] = self.frame.values(points)[:, self.sign.output]
        changes: Floats = np.abs(np.diff(self._values, 2)) / (self._places[1] - self._places[0])
        first = int(changes.argmax())
        self._changes.append(change := float(changes[first]))
        if not change > _SAME_KINK[0] * max(self._changes):
            return
        self.is_noise = change > _SAME_KINK[1] * self._changes[0]
        if self.is_noise or len(self._changes) > _HALVINGS:
            self.is_kink = not self.is_noise
            return
        self._places = np.linspace(self._places[first], self._places[first + 2], 5)
        self._values[::2] = self._values[first : first + 3].copy()
        self._ask(slice(1, None, 2))
