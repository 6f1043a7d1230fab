"""When the box must grow after the best points, and when they have run away."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.box import Box

_PRESSING_SHARE = 0.1  # of a front
_LOOKS_AT_A_FRONT = 20  # each time that the evaluations double, at most
_CLEAR_GAIN = 1e-6


class Widening:
    """Widens a box only for a real gain, as a variable that makes no difference takes any value.

    Attributes:
        is_unbounded: Whether the best points were still gaining as far out as they may ever go.
    """

    def __init__(self, box: Box) -> None:
        self.box, self.is_unbounded = box, False
        self._next_look = 0.0
        self._level: Floats | None = None  # when it was last widened

    def is_due(self, n_points: int) -> bool:
        return self.box.has_window and n_points >= self._next_look

    def follow(self, leaders: Points, n_points: int) -> bool:
        """Take the best point or the front. Returns whether the box has changed."""
        box, X, before = self.box, leaders.X, self._level
        if leaders.F.shape[1] > 1:
            self._next_look = n_points * (1 + 1 / _LOOKS_AT_A_FRONT)
        F = leaders.F if leaders.feasible.all() else np.full_like(leaders.F, np.inf)
        level = np.append(leaders.cv.min(), F.min(axis=0))
        has_gained = before is None or (level < before * (1 - _CLEAR_GAIN * np.sign(before))).any()
        if has_gained and box.runaways(X, is_final=True).any():
            self.is_unbounded = True
            return False
        pressing = box.pressing(X)
        is_pressed = len(X) > 1 and (pressing.mean(axis=1) >= _PRESSING_SHARE).any()
        is_pressed |= has_gained and pressing[:, F.argmin(axis=0)].any()
        is_widened = bool(is_pressed or not box.view().holds(X).all())
        if is_widened:
            box.widen(X)
        if is_widened or before is None:
            self._level = level
        return is_widened
