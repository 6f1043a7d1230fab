"""A summary, of bounded size, of how a run fared against its constraints."""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Mask
from pymoo_ext.core.points import Points
from pymoo_ext.core.violation import FAILED, violations

MOST_PAIRED = 64
"""Pairs are followed only up to this many constraints, which keeps the cost linear."""

_ROWS_READ_TOGETHER = 128
_FIRST_POINTS = 40


@dataclass
class ConstraintsMet:
    """Which constraints the valid points met, while none of them was feasible.

    Attributes:
        ever: For each constraint, whether any point met it.
        together: The same for each pair, or None if there are too many constraints.
        most: The most constraints that one point met.
    """

    ever: Mask
    together: Mask | None
    most: int = 0


class Tally:
    """Counts points and failures and, until a point is feasible, the constraints met.

    Attributes:
        first_points: A few early points, which lie further apart than a final population does.
    """

    def __init__(self, n_constraints: int, eq_tol: float) -> None:
        self.eq_tol = eq_tol
        self.n_points = 0
        self.n_failed = 0
        self.found_feasible = False
        pairs = np.zeros((n_constraints,) * 2, bool) if n_constraints <= MOST_PAIRED else None
        self._met = ConstraintsMet(np.zeros(n_constraints, bool), pairs)
        self._unread: list[Points] = []
        self._n_read = 0
        self.first_points: list[Points] = []

    def add(self, points: Points) -> None:
        if self.n_points < _FIRST_POINTS:
            self.first_points.append(points.take(slice(_FIRST_POINTS)))
        cv = points.cv.tolist()
        self.n_points += len(cv)
        self.n_failed += cv.count(FAILED)
        self.found_feasible = self.found_feasible or 0.0 in cv
        if not self.found_feasible:
            self._unread.append(points)
            if self.n_points - self._n_read >= _ROWS_READ_TOGETHER:
                self.constraints_met()

    def constraints_met(self) -> ConstraintsMet:
        unread, self._unread, self._n_read = self._unread, [], self.n_points
        if unread:
            G, H, cv = (np.concatenate([getattr(p, k) for p in unread]) for k in ("G", "H", "cv"))
            met = (violations(G, H, self.eq_tol) == 0)[cv < FAILED]
            self._met.ever |= met.any(axis=0)
            self._met.most = max(self._met.most, int(met.sum(axis=1).max(initial=0)))
            if self._met.together is not None:
                self._met.together |= met.T @ met
        return self._met
