"""EDGE's local search on single points of a front: its ends and its gaps."""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.operators.spread import across, leads, normalised, objective_scales
from pymoo_ext.search.context import Context
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.local.frame import Scalarisation
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.search import Search
from pymoo_ext.search.shares import Shares

EARNINGS_HORIZON = 50
"""In Jacobians: the evaluations over which what a turn has earned wears off."""

_SHARES = {"helper": 0.2, "gap": 1.0, "end": 0.3}
_DELAY = 1.5  # for each member: three generations of breeding
_STEPS = 4, 20
_POINTS_A_STEP = 100  # early on, a front gains more from many rough searches than from one fine
# The other objectives' weight at an end. The lesser one follows a long, flat tail to its tip.
_SIDE_WEIGHTS = 1e-3, 1e-9
_GAP_CANDIDATES = 200
_GAPS_REMEMBERED = 20
_FINDS_REMEMBERED = 5
_LEAST_LEAD = 0.003
_LEADS_FOR_FULL_PAY = 5
_NEGLIGIBLE = 1e-4
# A long run means a cheap model, on which a batch of one takes as long as several bred points.
_LONG_RUN, _LEAST_CHARGE = 3000, 10


class _Task(NamedTuple):
    """Where a search starts, the weights of the scaled objectives, and limits on the raw ones."""

    start: Points
    weights: Floats
    caps: Floats | None = None
    is_constrained: bool = True


class Polishing(Search):
    """A turn is one local search.

    The first seeks a compromise, and the next ones each end of the front. After that, three kinds
    share the turns by what they earn: an end, the widest gap, and a member of the free helper,
    none of whose objectives may get worse, with the constraints ignored.
    A turn earns by how much it adds to the front.
    """

    name, share = "polishing", 0.2

    # The turn in progress.
    _task: _Task
    _scales: tuple[Floats, Floats]
    _scaled_caps: Floats | float
    _found: Points
    _cost: int

    def __init__(self, populations: Coevolution, context: Context) -> None:
        self.populations, self.context = populations, context
        self.delay = _DELAY * populations.size
        self._shares = Shares(_SHARES, EARNINGS_HORIZON * (len(populations.domain.reals) + 1))
        self._kind: str | None = None
        self._turns = self._end_turns = 0
        self._gaps_tried: deque[Floats] = deque(maxlen=_GAPS_REMEMBERED)
        self._finds: deque[Floats] = deque(maxlen=_FINDS_REMEMBERED)

    def charge(self, n_rows: int) -> int:
        is_cheap = self.context.record.n_seen > _LONG_RUN and self.context.workers == 1
        return max(n_rows, _LEAST_CHARGE) if is_cheap else n_rows

    def take_turn(self) -> None:
        populations, main = self.populations, self.populations.main
        defined = main.F[np.isfinite(main.F).all(axis=1)]
        self._scales = objective_scales(defined if len(defined) else np.zeros(main.F.shape))
        self._task = task = self._next_task(main.take(main.fronts() == 0))
        self._found, self._cost = task.start, 0
        self._turns += 1
        low, span = self._scales
        with np.errstate(over="ignore"):
            self._scaled_caps = np.inf if task.caps is None else (task.caps - low) / span
        search = LocalSearch(
            populations.domain,
            task.start,
            self.context.smoothness,
            populations.random_state,
            goal=Scalarisation(task.weights / span, task.caps, task.is_constrained),
            most_steps=self._most_steps(task),
        )
        self._run(search, self._on_search)

    def _most_steps(self, task: _Task) -> int:
        if task.weights.min() == _SIDE_WEIGHTS[-1]:  # a tail's tip is many short steps away
            return _STEPS[1]
        return int(np.clip(self.context.record.n_seen // _POINTS_A_STEP, *_STEPS))

    def _scaled(self, F: Floats) -> Floats:
        return normalised(F, self._scales)

    def _next_task(self, front: Points) -> _Task:
        n_obj, free = front.F.shape[1], self.populations.free
        if self._turns == 0:
            return self._weighted_task(front, np.ones(n_obj))
        self._kind = self._shares.next_turn() if self._turns > n_obj else None
        if self._kind == "helper" and (free := free.take(free.has_objectives)):
            member = free.take(self.populations.random_state.integers(len(free), size=1))
            return _Task(member, np.ones(n_obj), member.F[0], is_constrained=False)
        if self._kind not in (None, "end") and front.feasible[0] and len(front) > 1:
            return self._gap_task(front)
        return self._end_task(front)

    def _end_task(self, front: Points) -> _Task:
        n_obj = front.F.shape[1]
        lap, end = divmod(self._end_turns, n_obj)
        self._end_turns += 1
        side_weight = _SIDE_WEIGHTS[lap % len(_SIDE_WEIGHTS)]
        return self._weighted_task(front, np.where(np.arange(n_obj) == end, 1, side_weight))

    def _weighted_task(self, front: Points, weights: Floats) -> _Task:
        costs = self._scaled(front.F) @ weights
        return _Task(front.take(costs.argmin(axis=0, keepdims=True)), weights)

    def _gap_task(self, front: Points) -> _Task:
        """The epsilon-constraint method: minimise one objective, the others held mid-gap."""
        populations, random_state = self.populations, self.populations.random_state
        target = self._widest_gap(front.F)
        self._gaps_tried.append(target)
        if random_state.random() < 0.5:  # the missing piece may be out of the front's reach
            front = front.join(populations.free).join(populations.border)
        distances = cdist(self._scaled(front.F), self._scaled(target[None]))[:, 0]
        is_minimised = np.arange(len(target)) == random_state.integers(len(target))
        return _Task(
            front.take(distances.argmin(keepdims=True)),
            np.where(is_minimised, 1, _SIDE_WEIGHTS[0]),
            np.where(is_minimised, np.inf, target),
        )

    def _widest_gap(self, F: Floats) -> Floats:
        """Of some points between members, the farthest from any member and any gap just tried."""
        random_state = self.populations.random_state
        one, other = random_state.integers(len(F), size=(2, _GAP_CANDIDATES))
        shares = random_state.random((_GAP_CANDIDATES, 1))
        between = shares * F[one] + (1 - shares) * F[other]
        known = np.vstack([F, *self._gaps_tried])
        distances = cdist(across(self._scaled(between)), across(self._scaled(known)))
        return np.asarray(between[distances.min(axis=1).argmax()])

    def tell(self, points: Points) -> None:
        self._cost += len(points)
        pool = self._found.join(points)
        Z = self._scaled(pool.F)
        beyond_caps = np.maximum(Z - self._scaled_caps - _NEGLIGIBLE, 0).sum(axis=1)
        violation = pool.cv if self._task.is_constrained else pool.failed
        self._found = pool.take(np.lexsort((Z @ self._task.weights, beyond_caps, violation))[:1])
        super().tell(points)

    def _on_search(self, search: LocalSearch) -> None:
        has_moved = not np.array_equal(self._found.X, self._task.start.X)
        self.earned = self._worth(self._found) if has_moved else 0.0
        if self._kind is not None:
            self._shares.settle(self._kind, self._cost, self.earned)
        if has_moved:
            self.populations.absorb(self._found)

    def _worth(self, found: Points) -> float:
        """By how far the point leads the front, compared with how far its members lead."""
        main = self.populations.main
        if not (found.feasible[0] and main.feasible.any()):
            return 0.0
        Z = self._scaled(main.F[main.feasible])
        among_members = leads(Z, Z)
        np.fill_diagonal(among_members, np.inf)
        usual = max(float(np.median(among_members.min(axis=1))), _LEAST_LEAD)
        new, *earlier = leads(self._scaled(np.vstack([found.F, *self._finds])), Z).min(axis=1)
        self._finds.append(found.F[0])
        # Where breeding soon overtakes what was polished, the search only finds local optima.
        lasting = np.mean(np.array(earlier) > -10 * _NEGLIGIBLE) if earlier else 1.0
        return float(np.clip((new / usual - 1) / (_LEADS_FOR_FULL_PAY - 1), 0, 1) * lasting**2)
