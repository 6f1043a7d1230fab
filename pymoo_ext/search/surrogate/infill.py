"""MOEDGE's search for expensive or noisy values: each point is to add the most hypervolume.

The criterion is that of SAMO-COBRA (de Winter et al. 2021). Here it is maximised gap by gap.
"""

from dataclasses import dataclass, replace

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.surrogate.advisor import Suggestion
from pymoo_ext.search.surrogate.descents import Descents
from pymoo_ext.search.surrogate.front import Forecast, Front
from pymoo_ext.search.surrogate.gaps import Filling, Gap, added_volume, gaps_of
from pymoo_ext.search.surrogate.modeller import Modeller
from pymoo_ext.search.surrogate.response_surface import Model
from pymoo_ext.search.surrogate.sites import Sites
from pymoo_ext.search.surrogate.step import cautious, sure_margins
from pymoo_ext.search.surrogate.subproblem import NEARLY_MET, Solution, Subproblem

_MOST_GAPS_TRIED = 3
_GOOD_ENOUGH = 0.5  # of the next gap's promise
_REACH = 0.2  # beyond an end, as a share of the front
_LEAST_CREDIT = 0.03
_RECOVERY = 1.05  # of a gap's credit, at each step
_RADII = 0.05, 1.0
_GROWTH, _SHRINKING = 1.5, 0.8
_SUCCESS = 0.1  # of the predicted volume
_MOST_SACRIFICED = 0.2  # of the volume, for margins
_MOST_CORRECTIONS = 3
_NEGLIGIBLE = 1e-9
_FEWER_REPEATS = 3
_EXACT = 0.01  # of an output's spread, at a point that is left out


def _name(front: Front, gap: Gap) -> bytes:
    """The same for as long as the gap is open, whatever the scales."""
    if gap.end is not None:
        return bytes([gap.end])
    return front.X[np.sort(gap.between)].tobytes()


def _gain(front: Front, f: Floats) -> float:
    return added_volume(front.Z, front.scaled(f))


@dataclass(frozen=True)
class _Attempt(Forecast):
    """A point for a gap, with its predicted objectives and the volume that they would add."""

    front: Front
    gap: Gap
    gain: float
    corrections: int = 0


class Infill(Descents):
    """Descends until a point is feasible, and from then on fills the most promising gap.

    A gap's promise is its volume times a credit, which falls when the models or an evaluation
    find less there. So the holes of a broken front and its true ends are soon left alone.

    Attributes:
        is_exact: Whether its latest models predicted every output all but exactly.
    """

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.is_exact = False
        self._radius = _RADII[1] / 2
        self._credits: dict[bytes, float] = {}
        self._near_misses: list[_Attempt] = []

    def focus(self) -> tuple[Modeller, Points]:
        return self.modeller, self.context.record.points.best()

    def _choose(self, sites: Sites, n: int) -> list[Suggestion]:
        if not sites.points.feasible.any():
            return super()._choose(sites, n)
        front = Front.of(sites.points, self.pending)
        if self._near_misses:
            miss = self._near_misses.pop(0)
            model = self.modeller.fit(sites, self.coordinates.of(miss.x[None])[0])
            found = self._solved(model, sites, miss.front, miss.gap, miss.x, self._radius)
            if found[0].gain > 0:
                return [replace(self._made_safe(*found), corrections=miss.corrections + 1)]
        self._credits = {k: c * _RECOVERY for k, c in self._credits.items() if c * _RECOVERY < 1}
        reaches = [_REACH * self._credits.get(bytes([k]), 1.0) for k in range(len(front.low))]
        gaps = gaps_of(front.Z, np.array(reaches), self.random_state)
        gaps = list({gap.corner.tobytes(): gap for gap in gaps}.values())
        gaps.sort(key=lambda gap: -self._promise(front, gap))
        best = self._best_of(gaps, front, sites) if gaps else None
        if best is not None and best[0].gain > _NEGLIGIBLE:
            return [self._made_safe(*best)]
        return [] if self.pool else super()._choose(sites, 1)

    def _promise(self, front: Front, gap: Gap) -> float:
        credit = self._credits.get(_name(front, gap), 1.0) if gap.end is None else 1.0
        return gap.volume * credit

    def _discredit(self, front: Front, gap: Gap, gain: float) -> None:
        name, share = _name(front, gap), gain / (self._promise(front, gap) + 1e-300)
        credit = self._credits.get(name, 1.0) * max(share, _LEAST_CREDIT)
        self._credits[name] = float(np.clip(credit, _NEGLIGIBLE, 1.0))

    def _best_of(
        self, gaps: list[Gap], front: Front, sites: Sites
    ) -> tuple[_Attempt, Subproblem, Filling, Solution]:
        """Of the first few gaps from their members, and of any gap from anywhere."""
        random_state, space = self.random_state, self.domain.space
        model = self.modeller.fit(sites, self.coordinates.of(front.X[gaps[0].between])[0])
        self.is_exact = all(fit.unexplained() < _EXACT for fit in model.processes.values())
        anywhere, gap = space.sample(1, random_state)[0], gaps[random_state.integers(len(gaps))]
        best = self._solved(model, sites, front, gap, anywhere, 1.0)
        if best[0].gain:
            doubted = best[3].values + model.errors(best[3].u[None])[0]
            gain = _gain(front, model.unwarped(doubted[: model.n_obj]))
            best = (replace(best[0], gain=gain), *best[1:])
        for gap in gaps[:_MOST_GAPS_TRIED]:
            if gap is not gaps[0] and best[0].gain > _GOOD_ENOUGH * self._promise(front, gap):
                break
            one, other = front.X[random_state.permutation(gap.between)]
            start = np.where(space.discrete, one, (one + other) / 2)
            found = self._solved(model, sites, front, gap, start, self._radius)
            self._discredit(front, gap, found[0].gain)
            best = found if found[0].gain > best[0].gain else best
        return best

    def _solved(
        self, model: Model, sites: Sites, front: Front, gap: Gap, x: Floats, radius: float
    ) -> tuple[_Attempt, Subproblem, Filling, Solution]:
        u = self.coordinates.of(x[None])[0]
        box = Subproblem(model, sites, u, radius, self.random_state)
        widths = (gap.corner - gap.target) * front.span
        goal = Filling(front.low + gap.corner * front.span, widths, model.warps[: model.n_obj])
        box.tighten(sure_margins(box, model.centre, self.doubt))
        solution = box.solve(goal, x)
        f = model.unwarped(solution.values[: model.n_obj])
        is_open = solution.violation < NEARLY_MET and self._gaps(sites, solution.u[None])[0] > 1e-9
        repeats = 1 + self._full_repeats() // _FEWER_REPEATS
        attempt = _Attempt(solution.x, repeats, f, front, gap, _gain(front, f) if is_open else 0.0)
        return attempt, box, goal, solution

    def _made_safe(
        self, attempt: _Attempt, box: Subproblem, goal: Filling, solution: Solution
    ) -> _Attempt:
        sure = sure_margins(box, box.model.centre, self.doubt)
        prices = np.abs(box.multipliers(goal, solution))
        safe = cautious(box, goal, solution, sure, prices, _MOST_SACRIFICED)
        return replace(attempt, x=safe.x) if self._gaps(box.sites, safe.u[None])[0] else attempt

    def _learn(self, suggestion: Suggestion, point: Points) -> None:
        if not isinstance(suggestion, _Attempt):
            super()._learn(suggestion, point)
            return
        gain = _gain(suggestion.front, point.F[0]) if point.has_objectives[0] else 0.0
        is_wanted = gain > _SUCCESS * suggestion.gain
        factor = _GROWTH if is_wanted and point.feasible[0] else _SHRINKING
        self._radius = float(np.clip(self._radius * factor, *_RADII))
        if is_wanted and not point.feasible[0] and suggestion.corrections < _MOST_CORRECTIONS:
            self._near_misses.append(replace(suggestion, x=point.X[0]))
        else:
            self._discredit(suggestion.front, suggestion.gap, gain * point.feasible[0])
