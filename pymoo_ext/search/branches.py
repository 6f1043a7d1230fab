"""A run of its own for each branch of a conditional space, and which of them goes next."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.points import Points
from pymoo_ext.search.branching import Branching
from pymoo_ext.search.context import Context
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.pool import Pool
from pymoo_ext.search.record import Record
from pymoo_ext.search.scheduler import Scheduler
from pymoo_ext.search.search import Search
from pymoo_ext.search.smoothness import Smoothness

Team = Callable[[Context, Incumbent], list[Search]]
"""Makes the searches for a context."""

_MOST_BRANCHES = 50
_OF_THE_LAG = 0.1  # a smaller gain does not show that a branch may catch up
_OF_THE_FALL = 0.003  # likewise for the leader, of all that it has gained
_SPENT = 0.3  # what each evaluation counts as, beside those since the last gain
_DRAWS = 100
_LEAST_SHARE, _MOST_SHARE = 0.03, 2.0
_DELAY = 5  # in Jacobians, if all variables are shared


class Branch:
    """All the searches of a run, on the active variables alone and with their own record.

    Attributes:
        spent: Its points, whoever asked for them.
        fruitless: Those since it last gained enough to matter.
    """

    def __init__(self, context: Context, best: Points, guess: Points | None) -> None:
        self.context, self.incumbent = context, Incumbent(best, guess)
        self.scheduler = Scheduler(context)
        self.spent = self.fruitless = 0
        self._first = self._mark = best.standing()

    @property
    def standing(self) -> tuple[float, float]:
        return self.incumbent.point.standing()

    def lateness(self, rank: int) -> float:
        """Lowest for a good branch that has lately gained, or that has had few turns."""
        effort = 1 + self.fruitless + self.scheduler.n_pending + _SPENT * self.spent
        return effort / self.context.jacobian_cost * math.sqrt(1 + rank)

    def see(self, points: Points, leading: float) -> None:
        """Judge its new points, beside the best objective value of all branches."""
        self.incumbent.offer(points)
        self.spent, self.fruitless = self.spent + len(points), self.fruitless + len(points)
        (cv, f), (old_cv, old_f) = self.standing, self._mark
        self._first = self._first if self._first[0] == 0 else self.standing
        needed = max(_OF_THE_LAG * (old_f - leading), _OF_THE_FALL * (self._first[1] - f), 0)
        if cv < (1 - _OF_THE_LAG) * old_cv or (cv == 0 and f < old_f - needed):
            self._mark, self.fruitless = self.standing, 0


class Branches:
    """Opens branches, the leaders' neighbours first, and shares the evaluations among them.

    A branch is not judged by its first values, which say little of its best. It goes on for as long
    as it gains on the leader, and its rank only stretches its waits.

    Attributes:
        weight: From 0 to 1. It is small if branches share most of their variables, since each would
            have to learn those afresh.
        asked: The rows for which a branch's scheduler is waiting.
    """

    def __init__(self, context: Context, incumbent: Incumbent, team: Team, horizon: float) -> None:
        self.context, self.incumbent, self._team, self._horizon = context, incumbent, team, horizon
        self.branching = Branching(space := context.domain.space)
        self.own_share = self.branching.own_share(space.sample(_DRAWS, context.random_state))
        self.weight = self.own_share**3
        self.open: dict[bytes, Branch] = {}
        self.asked = Counter[bytes]()
        self._tried: set[bytes] = set()

    def open_at(self, point: Points) -> None:
        """Start the branch of a point from all that is known of it, unless it has started."""
        [key], outer, guess = self.branching.keys(point.X), self.context, self.incumbent.guess
        if key in self.open or len(self.open) >= _MOST_BRANCHES:
            return
        known = self._within(outer.record.points, key) or point
        context = replace(
            outer, domain=outer.domain.within(self.branching.box(point.X[0])),
            record=Pool(known, outer.domain.eq_tol) if outer.noisy else Record(known),
            smoothness=Smoothness(), second_view=None, cache=None,
        )  # fmt: skip
        if context.cache is not None:
            context.cache.capacity //= _MOST_BRANCHES  # the run's own cache holds its points too
        branch = Branch(context, known.best(), (guess and self._within(guess, key)) or None)
        searches = self._team(context, branch.incumbent) if len(context.domain.free) else []
        branch.scheduler.employ(context, searches, self._horizon * context.jacobian_cost)
        self.open[key] = branch

    def _within(self, points: Points, key: bytes) -> Points:
        return points.take(np.array([own == key for own in self.branching.keys(points.X)], bool))

    def observe(self, points: Points) -> None:
        """Each branch learns of the points in it that others have asked for."""
        keys = zip(row_keys(points.X), self.branching.keys(points.X), strict=True)
        for row, (key, own) in enumerate(keys):
            if (branch := self.open.get(own)) is not None and not self.asked[key]:
                branch.scheduler.take(point := points.take(slice(row, row + 1)))
                branch.see(point, self.incumbent.value)

    def next_turn(self) -> Branch | Floats | None:
        """A branch, or the first row of one that is to be opened."""
        self.open_at(self.incumbent.point)
        ranked = sorted(self.open.values(), key=lambda branch: branch.standing)
        waits = {b: b.lateness(rank) for rank, b in enumerate(ranked) if not b.context.is_exhausted}
        first = min(waits, key=waits.__getitem__, default=None)
        for branch in ranked if len(ranked) < _MOST_BRANCHES else ():
            # A neighbour is as late as a new branch of this size would be in the last place.
            if first and waits[first] < math.sqrt(1 + len(ranked)) / branch.context.jacobian_cost:
                break
            X = self.branching.beside(branch.incumbent.point.X[0])
            X = self.context.random_state.permutation(X)
            for row, key in enumerate(self.branching.keys(X)):
                if key not in self.open and key not in self._tried:
                    self._tried.add(key)
                    return X[row : row + 1]
        return first


class BranchSearch(Search):
    """A turn is one draw of a branch's own scheduler, or the first point of a new branch."""

    name = "branches"
    _branch: Branch
    _tickets: range
    _keys: Counter[bytes]

    def __init__(self, branches: Branches) -> None:
        self.branches, self.share = branches, _LEAST_SHARE + _MOST_SHARE * branches.weight
        self.delay = _DELAY * (1 - branches.own_share) * branches.context.jacobian_cost

    def twin(self) -> "BranchSearch":
        return BranchSearch(self.branches)

    def observe(self, points: Points) -> None:
        self.branches.observe(points)

    def take_turn(self) -> None:
        branches, context = self.branches, self.branches.context
        if not isinstance(chosen := branches.next_turn(), Branch):
            if chosen is not None:
                self._evaluate(chosen, self._on_first_point)
            return
        is_alone = context.workers == 1 and chosen.scheduler.n_pending == 0
        n = None if is_alone else math.ceil(context.free_workers / len(branches.open))
        self._branch, (self._tickets, X) = chosen, chosen.scheduler.draw(n)
        if len(X):
            self._keys = Counter(row_keys(X))
            branches.asked += self._keys
            self._evaluate(X, self._on_points)

    def _offer(self, points: Points) -> None:
        gain = self.branches.incumbent.offer(points)
        self.earned = self.latest_gain = gain * self.branches.weight

    def _on_first_point(self, point: Points) -> None:
        self._offer(point)
        self.branches.open_at(point)

    def _on_points(self, points: Points) -> None:
        self.branches.asked -= self._keys
        self._offer(points)
        self._branch.scheduler.deliver(self._tickets, points)
        self._branch.see(points, self.branches.incumbent.value)
