"""A global search along the axes through the best point, for problems with many local optima."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.local.descent import DescendingSearch
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.population.additive import ELSEWHERE, AdditiveModel
from pymoo_ext.search.population.repair import NewtonRepair
from pymoo_ext.search.population.scan import Scan

_DELAY = 40  # in Jacobians
# A descent takes many rounds to judge one basin, and the lines judge dozens in a round.
_DELAY_WITH_WORKERS, _SHARE_WITH_WORKERS = 5, 3.0
_SHARE_BESIDE_DISCRETE = 0.1
_EARNED_BY_THE_RECORD = 0.5  # the last gains take longest, so a bonus must outlast them
_N_CANDIDATES = 7
_KICKS_FOR_EACH_VARIABLE = 2
_ALIKE = 0.1  # of the box


class CoordinateSearch(DescendingSearch):
    """A turn samples every line further, tries points that combine their valleys, and descends.

    Once the lines are full it only tries such points, and then rests until the best point moves.
    """

    name, share = "coordinates", 0.6
    first_radius = 0.03

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        self.delay = _DELAY * context.jacobian_cost
        if len(self.domain.discrete):
            self.share = _SHARE_BESIDE_DISCRETE
        elif context.workers > 1 and not self.domain.has_equalities:  # repairs take rounds
            self.share = _SHARE_WITH_WORKERS
            self.delay = _DELAY_WITH_WORKERS * context.jacobian_cost
        self.scan = Scan(context)
        # Which of the incumbent's clear gains the lines go through, and which it last polished.
        self._centre_gain = self._polished_gain = -1
        self._kicks_left = self._n_repaired = 0
        self._keys: list[bytes] = []  # of the candidates that are being evaluated
        self._tried: set[bytes] = set()

    @classmethod
    def suits(cls, context: Context) -> bool:
        return context.descends and context.evolution and Scan.fits(context)

    @property
    def _holds_the_record(self) -> bool:
        return self._own_gain == self.incumbent.n_clear_gains

    def take_turn(self) -> None:
        best = self.incumbent.point
        if best.failed[0] or np.isnan(Frame(self.domain, best.X[0]).values(best)).any():
            return
        self.earned = _EARNED_BY_THE_RECORD * self._holds_the_record
        if self._centre_gain != self.incumbent.n_clear_gains:
            self._centre_gain, self._tried = self.incumbent.n_clear_gains, set()
            self.scan.follow(best)
            self._run(self.scan, self._on_scan)
        elif self.scan.can_deepen:
            self.scan.deepen()
            self._run(self.scan, self._on_scan)
        elif self._kicks_left:
            self._kicks_left -= 1
            self._try_candidates(1)

    def _on_scan(self, scan: Scan) -> None:
        self._kicks_left = _KICKS_FOR_EACH_VARIABLE * scan.frame.n
        self._try_candidates(_N_CANDIDATES)

    def _try_candidates(self, most: int) -> None:
        """Two count as the same if they move the same variables to about the same places."""
        scan = self.scan
        model = AdditiveModel(scan.lines, np.isfinite(scan.frame.low), scan.weights)
        scan.weights = model.weights
        new: dict[bytes, Floats] = {}
        for u in model.candidates(self.random_state):
            moves = u - scan.lines.centre
            key = np.where(np.abs(moves) > ELSEWHERE, 1 + u // _ALIKE, 0).tobytes()
            if moves.any() and key not in self._tried and len(new) < most:
                new.setdefault(key, u)
        if new:
            self._keys, self._n_repaired = list(new), 0
            self._evaluate(scan.frame.rows(np.array([*new.values()])), self._repair_next)

    def _repair_next(self, candidates: Points) -> None:
        """They lie far apart, so each needs a Jacobian of its own."""
        if self._n_repaired < len(candidates):
            chosen, self._n_repaired = np.array([self._n_repaired]), self._n_repaired + 1
            repair = NewtonRepair(self.domain, candidates, chosen, self.context.smoothness)
            self._run(repair, self._on_repair)
        else:
            self._tried.add(self._keys[candidates.order()[0]])
            self._finish(candidates)

    def _on_repair(self, repair: NewtonRepair) -> None:
        self._repair_next(repair.points)

    def _finish(self, candidates: Points) -> None:
        """A descent costs as much as many turns, so it waits while the lines alone get on."""
        scan, best = self.scan, self.incumbent.point
        if self._holds_the_record and self._own_gain != self._polished_gain:
            has_jumped = np.abs(scan.frame.unit(best.X) - scan.lines.centre).max() > ELSEWHERE
            if scan.is_additive is False or not has_jumped:
                self._descend(best)
        elif len(scan.frame.low) or not scan.is_additive:  # otherwise the lines tell all
            self._descend(candidates)

    def _on_descent(self, search: LocalSearch) -> None:
        super()._on_descent(search)
        self._polished_gain = self._own_gain
