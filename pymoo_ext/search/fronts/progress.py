"""Whether a front is still moving."""

from collections import deque

from pymoo_ext.core.arrays import Floats
from pymoo_ext.operators.spread import leads, normalised, objective_scales

_SPACING, _KEPT = 1.25, 3  # so the oldest front is from half to two thirds of the way
_SETTLED, _MOVING = 0.003, 0.01  # of the front's ranges


class FrontProgress:
    """Keeps the objectives of a few earlier fronts."""

    def __init__(self, first_look: int) -> None:
        self.next_look = float(first_look)
        self._fronts: deque[Floats] = deque(maxlen=_KEPT)

    def look(self, F: Floats, n_points: int) -> None:
        self._fronts.append(F)
        self.next_look = _SPACING * n_points

    def has_converged(self, F: Floats) -> bool | None:
        """By the mean margin by which these points lead the oldest front. None if it is unclear."""
        if len(self._fronts) < _KEPT:
            return False
        scales = objective_scales(F)
        margins = leads(normalised(F, scales), normalised(self._fronts[0], scales)).min(axis=1)
        advance = margins.clip(0).mean()
        return True if advance < _SETTLED else False if advance > _MOVING else None
