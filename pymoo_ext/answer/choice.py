"""Which of many points are the answer, and which one stands for a front."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.dominance import pareto_ranks
from pymoo_ext.core.points import Points


def best_rows(points: Points) -> Indices:
    """The feasible front along its first objective, or else the best or closest point."""
    feasible = np.flatnonzero(points.feasible)
    if points.F.shape[1] == 1 or len(feasible) == 0:
        return points.order()[:1]
    front = feasible[pareto_ranks(points.F[feasible]) == 0]
    return np.asarray(front[points.F[front, 0].argsort(kind="stable")])


def most_balanced(F: Floats) -> int:
    """The row of a front whose worst objective, scaled to its range, is least."""
    if len(F) == 1:
        return 0
    shortfall = (F - F.min(axis=0)) / np.maximum(np.ptp(F, axis=0), 1e-300)
    return int(shortfall.max(axis=1).argmin())
