"""MOEDGE's four populations, which share their children."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.operators.spread import across, leads, normalised, objective_scales
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.orders import with_orders
from pymoo_ext.search.fronts.variation import Operator, varied
from pymoo_ext.search.population.epsilon import ViolationScale, at_level
from pymoo_ext.search.population.variation import SuccessRates, with_choices

_MAIN, _FREE, _BORDER, _SCOUTS = _SOURCES = range(4)
_OPERATORS = list(Operator)
# The population grows by one for every so many points: quickly to a middling size, then slowly.
FIRST_SIZE, _MIDDLING_SIZE = 8, 32
_QUICK_GROWTH, _SLOW_GROWTH = 20, 300
_ABSORBED_TOGETHER = 300  # the memory for it grows with the square
# Jumps between basins and the way through a barrier seldom pay at once, so success alone would
# starve them.
_JUMP_SHARE = 0.25
_FREE_SHARE = 0.25
_FIRST_SUCCESS = 0.2
_LEAST_OPERATOR_SHARE = _LEAST_SOURCE_SHARE = 0.1
_IDEAL_OFFSET = 1e-3  # so that the ideal point has a direction too
# An operator earns a little for a child that survives, and more the further it gets ahead.
_SURVIVAL_REWARD = 0.03
_ADVANCE_REWARD = 30
_GREATEST_ADVANCE = 0.2


class Coevolution:
    """A main population, and three helpers that lead it past infeasible regions and into gaps.

    Attributes:
        main: Feasibility comes first.
        free: Ignores the constraints, as in CCMO (Tian et al. 2021), so no barrier stops it.
        border: The least infeasible of the points that `main` does not dominate, each among its
            neighbours. It finds the pieces of the front that `main` lacks.
        scouts: The most advanced point in each direction, even if it is dominated or infeasible.
            They keep alive the parts of the front that converge late.
    """

    def __init__(self, context: Context, first: Points, full_size: int) -> None:
        self.domain, self.rules = context.domain, context.rules
        self.random_state, self.record = context.random_state, context.record
        self.full_size = full_size
        self.scale = ViolationScale(first, self.domain.eq_tol)
        self.main = self.free = self.border = self.scouts = first.take(slice(0))
        self._operator_rates = SuccessRates(
            [_FIRST_SUCCESS] * len(_OPERATORS), _LEAST_OPERATOR_SHARE
        )
        self._source_rates = SuccessRates([_FIRST_SUCCESS] * len(_SOURCES), _LEAST_SOURCE_SHARE)
        for start in range(0, len(first), _ABSORBED_TOGETHER):
            self.absorb(first.take(slice(start, start + _ABSORBED_TOGETHER)))

    @property
    def size(self) -> int:
        """A small population gets on sooner, so it grows with the run."""
        early = min(max(FIRST_SIZE, self.record.n_seen // _QUICK_GROWTH), _MIDDLING_SIZE)
        return min(max(early, self.record.n_seen // _SLOW_GROWTH), self.full_size)

    def children(self, n: int) -> tuple[Floats, Indices]:
        """`n` new rows and, for each, its origin: the population and the operator that made it."""
        random_state = self.random_state
        populations = self.main, at_level(self.free, self.free.cv, np.inf), self.border, self.scouts
        sources = self._source_rates.draw(n, random_state)
        sources[random_state.random(n) < _FREE_SHARE] = _FREE
        can_breed = np.array([len(pop) > 2 for pop in populations])
        sources = np.sort(np.where(can_breed[sources], sources, _MAIN))
        counts = np.bincount(sources, minlength=len(populations))
        parents = np.concatenate([
            self.domain.unit(pop.X)[self.rules.parents(pop, count, 3)]
            for pop, count in zip(populations, counts, strict=True)
            if count
        ]).swapaxes(0, 1)  # fmt: skip
        operators = self._operator_rates.draw(n, random_state)
        operators[random_state.random(n) < _JUMP_SHARE] = _OPERATORS.index(Operator.JUMP)
        U = varied(parents, np.take(_OPERATORS, operators), random_state)
        choices = self.domain.space.categorical[self.domain.free]
        U = with_choices(U, parents[0], parents[1], choices, random_state)
        X, space = self.domain.rows(U), self.domain.space
        if space.orders:
            first, second = map(self.domain.rows, parents[:2])
            X = with_orders(space, X, first, second, random_state)
        return X, np.column_stack([sources, operators])

    def is_promising(self, points: Points) -> Mask:
        """The infeasible points that no feasible member of `main` dominates."""
        promising: Mask = ~points.feasible & points.has_objectives
        front = self.main.F[self.main.feasible]
        is_behind = np.ones((len(front), np.count_nonzero(promising)), dtype=bool)
        for ahead, column in zip(front.T, points.F[promising].T, strict=True):
            is_behind &= ahead[:, None] <= column
        promising[promising] = ~is_behind.any(axis=0)
        return promising

    def absorb(self, points: Points, origins: Indices | None = None) -> None:
        """Offer the points to every population, and credit their origins with those that stay."""
        self.main, rewards = self._survivors(self.main, points, level=0.0)
        in_main = rewards > 0
        if len(self.domain.low):
            self.free, free_rewards = self._free(points)
            self.border = self._border(self.border.join(points))
            rewards += free_rewards
        self.scouts = self._scouts(self.scouts.join(points.take(points.has_objectives)))
        if origins is not None:
            self._source_rates.learn(origins[:, 0], in_main)
            self._operator_rates.learn(origins[:, 1], rewards)

    def _survivors(self, members: Points, newcomers: Points, level: float) -> tuple[Points, Floats]:
        """The next members, and what each newcomer has earned: nothing unless it is among them."""
        pool, n_old = members.join(newcomers), len(members)
        judged = at_level(pool, self.scale(pool), level)
        rows = self.rules.survivors(judged, self.size)
        rewards = np.zeros(len(pool))
        rewards[rows] = _SURVIVAL_REWARD
        winners = rows[(rows >= n_old) & judged.feasible[rows]]
        old_front = members.F[judged.feasible[:n_old]]
        if len(winners) and len(old_front):
            margins = advances(pool.F[winners], old_front)
            rewards[winners] += _ADVANCE_REWARD * np.clip(margins, 0, _GREATEST_ADVANCE)
        return pool.take(rows), rewards[n_old:]

    def _free(self, newcomers: Points) -> tuple[Points, Floats]:
        return self._survivors(self.free, newcomers, level=np.inf)

    def _border(self, pool: Points) -> Points:
        pool = pool.take(self.is_promising(pool))
        if len(pool) <= self.size // 2:
            return pool
        return pool.take(local_bests(across(normalised(pool.F)), self.scale(pool), self.size // 2))

    def _scouts(self, pool: Points) -> Points:
        Z = normalised(pool.F) + _IDEAL_OFFSET
        distances = Z.sum(axis=1)
        return pool.take(local_bests(Z / distances[:, None], distances, self.size // 2))


def advances(F: Floats, old: Floats) -> Floats:
    """The widest margin, in every scaled objective at once, by which each row beats an old one."""
    scales = objective_scales(old)
    return np.asarray(-leads(normalised(old, scales), normalised(F, scales)).min(axis=0))


def local_bests(places: Floats, costs: Floats, n: int) -> Indices:
    """The `n` rows that are farthest from any row of lower cost."""
    order = costs.argsort(kind="stable")
    distances = cdist(places[order], places[order], "sqeuclidean")
    nearest = distances.min(axis=1, where=np.tri(len(order), k=-1, dtype=bool), initial=np.inf)
    return np.asarray(order[np.argsort(-nearest, kind="stable")[:n]])
