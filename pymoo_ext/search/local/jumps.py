"""Finding the threshold in one variable at which a value jumps, as at a step in a tariff."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.local.quadratic_model import Model
from pymoo_ext.search.routine import Routine

_RESOLUTION = 1e-10  # in the unit box
_PART_WAY = 0.2, 0.7


class JumpLocation(Routine):
    """Bisects a step that crossed a jump: first among its variables, then along the one to blame.

    Args:
        heights: Of each value's jump; NaN for those without one.

    Attributes:
        column: The variable to blame, or None if no single one is.
        edge: The last point before the jump, if there is such a variable.
    """

    _move: Floats

    def __init__(self, model: Model, step: Floats, heights: Floats) -> None:
        self.model, self.step, self.heights = model, step, heights
        self.column: int | None = None
        self.edge: Points | None = None
        self._suspects = np.flatnonzero(step)
        self._short, self._far = 0.0, 1.0  # shares of the step
        self._try_suspects()

    def _try_suspects(self) -> None:
        tried = self._suspects[: max(len(self._suspects) // 2, 1)]
        self._move = np.zeros(len(self.step))
        self._move[tried] = self.step[tried]
        self._evaluate(self._rows(), self._on_suspects)

    def _rows(self) -> Floats:
        return self.model.frame.rows((self.model.u + self._move)[None])

    def _climbed(self, points: Points) -> float:
        """The share of the jump that a point has made. A failure has made all of it."""
        model, has_jump = self.model, ~np.isnan(self.heights)
        surprise = model.frame.values(points)[0] - model.values - model.jacobian @ self._move
        return float(np.nan_to_num(np.abs(surprise) / self.heights, nan=1.0)[has_jump].max())

    def _on_suspects(self, points: Points) -> None:
        is_beyond, n_tried = self._climbed(points) > 0.5, np.count_nonzero(self._move)
        self._suspects = self._suspects[:n_tried] if is_beyond else self._suspects[n_tried:]
        if is_beyond and n_tried == 1:
            self.column = int(self._suspects[0])
            self._halve()
        elif len(self._suspects):
            self._try_suspects()

    def _halve(self) -> None:
        column = self.column
        if (self._far - self._short) * abs(self.step[column]) > _RESOLUTION:
            self._move[column] = (self._short + self._far) / 2 * self.step[column]
            self._evaluate(self._rows(), self._on_middle)

    def guesses(self, workers: int) -> Floats | None:
        """Every place that the next few halvings could ask for."""
        if self.column is None:
            return None
        shares = np.linspace(self._short, self._far, 2 ** (workers.bit_length() - 1) + 1)[1:-1]
        moves = np.zeros((len(shares), len(self.step)))
        moves[:, self.column] = shares * self.step[self.column]
        return self.model.frame.rows(self.model.u + moves)

    def _on_middle(self, points: Points) -> None:
        middle = (self._short + self._far) / 2
        climbed = self._climbed(points)
        if _PART_WAY[0] < climbed < _PART_WAY[1]:  # a steep slope, and no jump
            self.column = self.edge = None
            return
        if climbed > 0.5:
            self._far = middle
        else:
            self._short, self.edge = middle, points
        self._halve()
