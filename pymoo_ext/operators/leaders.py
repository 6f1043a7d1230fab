"""The choice of parents in differential evolution."""

import numpy as np

from pymoo_ext.core.arrays import Indices
from pymoo_ext.core.points import Points
from pymoo_ext.operators.base import ArraySelection
from pymoo_ext.support.options import check_number


class LeaderSelection(ArraySelection):
    """Picks a first parent among the leaders, and further parents from everybody.

    It takes the population to be in order, best first, as pymoo's survivals leave it.

    Args:
        share: The part of the population that leads: the p of current-to-pbest.
    """

    def __init__(self, *, share: float = 0.2) -> None:
        super().__init__()
        check_number("share", share, 0, 1, open_low=True)
        self.share = share

    def parents(
        self,
        points: Points,
        n_select: int,
        n_parents: int,
        eq_tol: float,
        random_state: np.random.Generator,
    ) -> Indices:
        ranges = np.full(n_parents, len(points))
        ranges[0] = min(max(round(self.share * len(points)), 2), len(points))
        return np.asarray((random_state.random((n_select, n_parents)) * ranges).astype(np.intp))
