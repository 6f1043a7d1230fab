"""Signs, in the steps that a descent takes anyway, that a value has a kink or a jump."""

from typing import NamedTuple

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.search.local.quadratic_model import Model

_FIRST_SIGNS_NEEDED = 2
_MANY_SWINGS = 3
_TINY_STEP, _SWING = 1e-3, 0.2  # of the steepest slope seen
_SHORT_STEPS = 1e-5, 5e-3  # long enough for estimated slopes, too short for a ripple
_TRAPEZOID_DEFECT = 0.15  # of the change in slope
_CLEAR_BEND = 0.02  # of the slope
_CLEAR_SLOPE_ERROR = 1e-4  # of the steepest slope seen
_SHORTER = 0.51
_UNSHRUNK = 0.7
_SAME_JUMP = 0.2
_JUMP_OVER_SLOPE = 3.0


class Sign(NamedTuple):
    """A step along which one value bent as no gently curved one does."""

    origin: Floats
    step: Floats
    output: int


class Symptoms:
    """Compares what happened along each step with what a smooth function would have done."""

    def __init__(self, n_values: int) -> None:
        self._signs: list[Sign] = []
        self._signs_needed = _FIRST_SIGNS_NEEDED
        self._steepest = np.zeros(n_values)
        self._rejected: tuple[float, Floats] | None = None
        self._is_same_point = False
        self._swings = 0

    def suspicion(self) -> Sign | None:
        """The latest sign of a kink, once there are enough. The next suspicion needs more."""
        if len(self._signs) < self._signs_needed:
            return None
        sign, self._signs = self._signs[-1], []
        self._signs_needed += 1
        return sign

    @property
    def is_on_a_ridge(self) -> bool:
        """Whether the objective's slope swings on every tiny step: no line meets a cone's tip."""
        return self._swings >= _MANY_SWINGS

    def _note(self, origin: Floats, step: Floats, is_bent: Mask) -> None:
        if is_bent.any():
            self._signs.append(Sign(origin, step, int(np.flatnonzero(is_bent)[-1])))

    def see_step(self, model: Model, step: Floats, values: Floats, jacobian: Floats) -> None:
        """A step from `values` and `jacobian` to the model's, which the trapezoid rule must fit."""
        norms = np.sqrt((jacobian * jacobian).sum(axis=1))
        steeper = np.maximum(norms, model.norms)
        self._steepest, self._is_same_point = np.maximum(self._steepest, steeper), False
        matters = np.append(True, (model.multipliers != 0) | (model.frame.excess(model.values) > 0))
        swing = np.linalg.norm(model.jacobian[0] - jacobian[0])
        is_swing = np.abs(step).max() < _TINY_STEP and swing > _SWING * self._steepest[0]
        self._swings = self._swings + 1 if is_swing else 0
        was_clipped = (norms == 0) & (values == 0) & (model.values > 0)
        is_bent = was_clipped & matters
        if _SHORT_STEPS[0] < np.abs(step).max() < _SHORT_STEPS[1]:
            before, after = jacobian @ step, model.jacobian @ step
            bend, defect = np.abs(after - before), model.values - values - (before + after) / 2
            is_clear = bend > _CLEAR_BEND * steeper * np.abs(step).max()
            is_bent |= matters & is_clear & (np.abs(defect) > _TRAPEZOID_DEFECT * bend)
        self._note(model.u - step, step, is_bent)

    def see_rejection(self, model: Model, step: Floats, values: Floats) -> Floats | None:
        """A step that ended at `values`. Returns the height of each value's jump, if there is one.

        As steps shorten, a smooth function's surprise falls with the square of their length, a
        kink's with the length, and a jump's not at all. A failure is a jump of infinite height.
        """
        length = float(np.abs(step).max())
        surprise = np.abs(values - model.values - model.jacobian @ step)
        surprise = np.where(np.isnan(values) & ~np.isnan(model.values), np.inf, surprise)
        last, self._rejected = self._rejected, (length, surprise)
        was_same_point, self._is_same_point = self._is_same_point, True
        if last is None or not 0 < length < _SHORTER * last[0]:
            return None
        is_same = np.isclose(surprise, last[1], rtol=_SAME_JUMP, atol=0)
        jumps = is_same & (surprise > _JUMP_OVER_SLOPE * model.norms * length) & (model.norms > 0)
        if jumps.any():
            return np.where(jumps, surprise, np.nan)
        matters = np.append(True, model.frame.excess(values) > 0) & np.isfinite(surprise)
        is_clear = surprise > _CLEAR_SLOPE_ERROR * np.maximum(self._steepest, model.norms) * length
        is_unshrunk = surprise / length > _UNSHRUNK * last[1] / last[0]
        self._note(model.u, step, matters & is_clear & is_unshrunk & was_same_point)
        return None
