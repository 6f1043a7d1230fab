"""Telling a problem that only asks for a feasible point."""

from pymoo_ext.answer.tally import Tally
from pymoo_ext.core.points import Points


class Constancy:
    """Whether the objectives have had one value at `patience` points, and some are feasible."""

    def __init__(self, patience: float) -> None:
        self.patience = patience
        self._values: set[tuple[float, ...]] = set()

    def see(self, points: Points) -> None:
        if len(self._values) < 2:
            self._values.update(map(tuple, points.F[points.has_objectives].tolist()))

    def is_constant(self, tally: Tally) -> bool:
        return len(self._values) < 2 and tally.found_feasible and tally.n_points >= self.patience
