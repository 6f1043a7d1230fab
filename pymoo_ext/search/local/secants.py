"""The constraints' slopes away from the point where they were measured, at no evaluation's cost."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.search.local.quadratic_model import Model, Program

_LEAST_WEIGHT = 0.01  # of a row's mean: a slope of zero may be that of a parabola at its vertex


class Secants:
    """Follows a chain of points from the model's, and makes each constraint's row fit each move.

    Broyden's update would spread a surprise over all the variables that moved. Here each takes a
    part in proportion to its measured slope. So a constraint's curvature stays in the variables
    that it depends on, as in Schubert (1970), and is largest where it is steepest, as with the
    moving asymptotes of Svanberg (1987).

    Attributes:
        u, values, jacobian: At the latest point.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.u, self.values = model, model.u, model.values
        self.jacobian, self._is_measured = model.jacobian, True

    def surprise(self, move: Floats, values: Floats) -> Floats:
        """How far the constraints are, after a move, from what the slopes predicted."""
        return np.asarray((values - self.values - self.jacobian @ move)[1:])

    def follow(self, move: Floats, values: Floats) -> None:
        sizes = np.abs(self.model.jacobian[1:])
        pulls = (sizes + _LEAST_WEIGHT * sizes.mean(axis=1, keepdims=True)) * move
        squares = pulls @ move
        # Along the first move the slope is known at its start, so a parabola gives its end.
        bends = self.surprise(move, values) * (2 if self._is_measured else 1)
        self.jacobian, self._is_measured = self.jacobian.copy(), False
        self.jacobian[1:] += pulls * (bends / np.where(squares > 0, squares, np.inf))[:, None]
        self.u, self.values = np.clip(self.u + move, 0, 1), values

    def linearised(self, radius: float, margins: Floats) -> Program:
        return self.model.linearised(self.u, self.values, self.jacobian, radius, margins)
