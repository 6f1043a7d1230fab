"""Descents on the models, from starts that they choose."""

from collections import deque

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.surrogate.advisor import Advisor, Suggestion
from pymoo_ext.search.surrogate.modeller import Modeller
from pymoo_ext.search.surrogate.precedence import Precedence
from pymoo_ext.search.surrogate.region import FIRST_RADIUS, Region, Ticket
from pymoo_ext.search.surrogate.sites import Sites
from pymoo_ext.search.surrogate.subproblem import NEARLY_MET, Nearness, Objective, Subproblem

_COARSE, _FINE = 1e-4, 1e-11  # of the objective: the gain at which a descent ends
_STARTS = 4
_SAME_BASIN = 0.02
_BASINS_REMEMBERED = 50
_RESTART_RADIUS = 0.1
# The evaluations in new regions for each one that refines the leader.
_REFINING_PRICE, _NOISY_REFINING_PRICE = 3.0, 0.4
_GUESS_STEP = 0.05
_SEEN_THROUGH, _LOOK_SPACING = 0.1, 1.15  # what the models leave unexplained, and how often to ask
_FEWER_REPEATS = 6  # times, for steps whose gain stands out from the noise


class Descents(Advisor):
    """One region at a time descends, or several if a batch has room for them.

    Between new regions, the best one resumes with a finer tolerance.

    Attributes:
        leader: The region that stands best.
    """

    def __init__(self, context: Context, precedence: Precedence | None = None) -> None:
        super().__init__(context)
        self.precedence = precedence or Precedence(context)
        self._guess = None if len(self.domain.discrete) else self.precedence.guess
        if self._guess is not None:
            self._design = list(self._around(self._guess.X))
        self.leader: Region | None = None
        self._active: list[Region] = []
        self._basins: deque[Floats] = deque(maxlen=_BASINS_REMEMBERED)
        self._refined: Region | None = None
        self._resumed_at = np.inf
        self._followed = np.inf, np.inf  # the best standing that a region has been at
        self._refining_debt = self._next_look = 0.0
        self._refining_price = _REFINING_PRICE if self.pool is None else _NOISY_REFINING_PRICE

    def is_ready(self) -> bool:
        """Beside a wide exploration, only once the models have seen through the objective."""
        precedence, n_seen = self.precedence, self.context.record.n_seen
        if precedence.is_local_search_s_turn:
            return False
        if precedence.is_local_first or self.leader or not precedence.is_exploring_widely:
            return True
        is_valid = self.context.record.points.has_objectives
        if n_seen < self._next_look or np.count_nonzero(is_valid) < self.design_size + 2:
            return False
        sites, self._next_look = self.sites(), _LOOK_SPACING * n_seen
        model = self.modeller.fit(sites, self.coordinates.of(sites.points.best().X)[0], True)
        return model.processes[0].unexplained() < _SEEN_THROUGH

    def earning(self, gain: float) -> float:
        return self.precedence.earning_of_descents(gain)

    def _choose(self, sites: Sites, n: int) -> list[Suggestion]:
        if self.leader is None:
            radius = FIRST_RADIUS if self._guess is None else _RESTART_RADIUS
            self.leader = self._opened(radius, self._guess or sites.points.best())
        elif self.pool is None and (self._guess is None or self.precedence.is_first_over):
            self._follow(sites.points.best(), self.leader)
        for region in list(self._active):
            if tickets := self._advance(region, self.leader, sites, n):
                return tickets
        leader = self.leader
        if leader not in self._active and self._refining_debt < 0:
            self._refined, self._resumed_at = leader, leader.standing[1]
            leader.resume()
            self._active.insert(0, leader)
            if tickets := self._advance(leader, leader, sites, n):
                return tickets
        if (x := self._start(sites, leader)) is None:
            return []
        return [
            Ticket(x, 1 + self._full_repeats() // _FEWER_REPEATS, self._opened(_RESTART_RADIUS))
        ]

    def focus(self) -> tuple[Modeller, Points]:
        """Where the answer is most likely to be, and the modeller that knows that place."""
        if self.leader is None or self.leader.centre is None:
            return self.modeller, self.context.record.points.best()
        return self.leader.modeller, self.leader.centre

    def _opened(self, radius: float, centre: Points | None = None) -> Region:
        self._active.append(Region(self.modeller.copy(), self.doubt, radius, centre))
        return self._active[-1]

    def _around(self, x: Floats) -> Floats:
        """A first design beside a guess: a step in each variable, towards the middle of the box."""
        u = self.domain.unit(x)
        return self.domain.rows(u + np.diag(np.where(u[0] > 0.5, -_GUESS_STEP, _GUESS_STEP)))

    def _follow(self, best: Points, leader: Region) -> None:
        """Go on from a point that no region has reached: another search's, or a probe."""
        is_ahead = best.feasible[0] and best.standing() < min(self._followed, leader.standing)
        if leader.centre is None or not is_ahead:
            return
        u, centre = self.coordinates.of(np.vstack([best.X, leader.centre.X]))
        self._followed, distance = best.standing(), float(np.abs(u - centre).max())
        if distance > _RESTART_RADIUS:
            self.leader = leader = Region(leader.modeller, self.doubt, _RESTART_RADIUS)
        leader.centre, leader.radius = best, min(max(leader.radius, distance), FIRST_RADIUS)
        leader.resume()
        self._active = [leader]

    def _advance(self, region: Region, leader: Region, sites: Sites, n: int) -> list[Suggestion]:
        """The region's next points. It is closed if it has none, unless it waits for some."""
        own = [
            suggestion.x
            for suggestion in self.pending
            if isinstance(suggestion, Ticket) and suggestion.region is region
        ]
        room = self.domain.scaled(3, 1) - len(own)
        if region.centre is None or room <= 0:
            return []
        values = sites.values[:, 0][np.isfinite(sites.values[:, 0])]
        f = float(np.nan_to_num(region.centre.F[0, 0], posinf=0, neginf=0))
        rises = np.abs(np.append(values, f) - f)
        size = min(abs(f) + _FINE * np.median(rises), rises.max())
        region.tolerance = size * (_FINE if region is self._refined else _COARSE)
        region.rival = np.inf if region is leader else leader.standing[1]
        feasible_f = sites.points.F[sites.points.feasible, 0]
        region.lag = float(feasible_f.min() - f) if len(feasible_f) and self.pool is None else 0.0
        region.repeats = self._full_repeats()
        if not (region is leader and region.is_noise_limited):
            region.repeats = 1 + region.repeats // _FEWER_REPEATS
        tickets = region.suggest(sites, own, min(n, room), self.random_state)
        if region.standing < leader.standing:
            self.leader = region
        step = tickets[0].step if tickets else None
        is_trailing = region is not self.leader and region.is_trusted
        if step is not None and not (is_trailing and self._is_known(step.u)):
            return list(tickets)
        self._close(region)
        return []

    def _close(self, region: Region) -> None:
        if region not in self._active:  # it was given up while its points were pending
            return
        self._active.remove(region)
        self.precedence.see_end(region, self._may_hand_over(region))
        if region is self._refined and self.pool is None:
            has_gained = region.standing[1] < self._resumed_at - region.tolerance
            self._refining_price = _REFINING_PRICE if has_gained else 2 * self._refining_price
        if region.centre is not None:
            u = self.coordinates.of(region.centre.X)[0]
            self._basins.extend([] if self._is_known(u) else [u])

    def _may_hand_over(self, region: Region) -> bool:
        is_coarse_leader = region is self.leader and region is not self._refined
        return is_coarse_leader and self.precedence.has_local_search

    def _is_known(self, u: Floats) -> bool:
        return any(np.abs(u - basin).max() < _SAME_BASIN for basin in self._basins)

    def _learn(self, suggestion: Suggestion, point: Points) -> None:
        if isinstance(suggestion, Ticket):
            region = suggestion.region
            region.learn(suggestion, point)
            if region.centre is point:
                self._followed = min(self._followed, point.standing())
            if suggestion.step is not None and not suggestion.is_probe:
                self.precedence.see_step(region)
            price = self._refining_price if region is self._refined else -1
            self._refining_debt += price * suggestion.repeats
            if region.centre is None or (
                self._may_hand_over(region) and self.precedence.has_stalled(region)
            ):
                self._close(region)

    def _start(self, sites: Sites, leader: Region) -> Floats | None:
        """A row where the models beat the leader, or else one that is feasible and remote."""
        assert leader.centre is not None
        model = self.modeller.fit(sites, self.coordinates.of(leader.centre.X)[0], is_wide=True)
        unexplained = max(process.unexplained() for process in model.processes.values())
        self.precedence.is_seen_through = unexplained < _SEEN_THROUGH
        box = Subproblem(model, sites, model.centre, 1.0, self.random_state)
        starts = self.domain.space.sample(_STARTS, self.random_state)
        found = [box.solve(Objective(box.scales[0]), x) for x in starts]
        U = np.array([solution.u for solution in found])
        hopes = np.array([s.values[0] for s in found])
        is_open = [s.violation < NEARLY_MET and not self._is_known(s.u) for s in found]
        hopes = np.where(is_open & (self._gaps(sites, U) > _SAME_BASIN), hopes, np.inf)
        if hopes.min() < (np.inf if leader.standing[0] else -leader.tolerance):
            return found[hopes.argmin()].x
        targets = self.coordinates.of(starts)
        found = [box.solve(Nearness(u), x) for u, x in zip(targets, starts, strict=True)]
        gaps = self._gaps(sites, np.array([solution.u for solution in found]))
        gaps *= np.where([solution.violation < NEARLY_MET for solution in found], 1, 0.1)
        return found[gaps.argmax()].x if gaps.max() > 1e-6 else None
