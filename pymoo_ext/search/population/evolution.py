"""The global phase: differential evolution at a falling epsilon level."""

from collections.abc import Callable

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.search.discrete.orders import with_orders
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.population.epsilon import ViolationScale, at_level, falling_level
from pymoo_ext.search.population.repair import NewtonRepair
from pymoo_ext.search.population.variation import (
    SuccessHistory,
    binomial_mask,
    with_choices,
    within_box,
)
from pymoo_ext.search.routine import Routine
from pymoo_ext.search.rules import Rules
from pymoo_ext.search.smoothness import Smoothness

_REPAIR_PERIOD = 4
_REPAIRED_ONE_IN = 5
_BROAD_FACTORS = 0.4, 0.8
_FIRST_LEVEL_ONE_IN = 5  # this share of the first members starts within the epsilon level
_RELAXED_GENERATIONS = 40, 8  # at least, and for each variable
_STALLED_GENERATIONS = 30, 3
_COLLAPSED = 1e-11
_AGREEMENT = 1e-10
_LESS_VIOLATION = 0.999


class Evolution(Routine):
    """One population, kept in order, best first. `breed` starts a generation.

    A greedy population makes current-to-pbest/1 children with an archive and adapts by success
    history (SHADE: Tanabe and Fukunaga 2013). A broad one is rand/1/bin (Storn and Price 1997)
    with dithered settings, which is slower and harder to deceive.

    Args:
        smoothness: Given if infeasible children are to get Newton repair.
        repair: Moves children onto known constraints before they are evaluated.
    """

    members: Points
    _violation: Floats
    _U: Floats
    # What a greedy generation drew for each child.
    _factors: Floats
    _rates: Floats

    def __init__(
        self,
        domain: Domain,
        members: Points,
        rules: Rules,
        random_state: np.random.Generator,
        *,
        smoothness: Smoothness | None = None,
        broad: bool = False,
        repair: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.domain, self.rules, self.random_state = domain, rules, random_state
        self.smoothness, self.broad, self.repair = smoothness, broad, repair
        self.scale = ViolationScale(members, domain.eq_tol)
        self.history = SuccessHistory()
        self.generation = 0
        violation = self.scale(members)
        level = float(np.sort(violation)[len(members) // _FIRST_LEVEL_ONE_IN])
        self._first_level = level if np.isfinite(level) else 0.0
        self._relaxed_generations = domain.scaled(*_RELAXED_GENERATIONS)
        self._keep(members, violation, rules.ranking(at_level(members, violation, self.level)))
        self._archive = self._U[:0]
        self._record, self._record_generation = (np.inf, np.inf), 0

    def _keep(self, points: Points, violation: Floats, rows: Indices) -> None:
        self.members, self._violation = points.take(rows), violation[rows]
        self._U = self.domain.unit(self.members.X)

    @property
    def level(self) -> float:
        return falling_level(self._first_level, self.generation / self._relaxed_generations)

    def leader(self) -> Points:
        return self.members.take(slice(1))

    def breed(self) -> None:
        U, size = self._U, len(self._U)
        leaders, mates = U[self.rules.parents(self.members, size, 2).T]
        moves = self._broad_moves(mates) if self.broad else self._greedy_moves(leaders, mates)
        choices = self.domain.space.categorical[self.domain.free]
        children = with_choices(within_box(U + moves, U), U, mates, choices, self.random_state)
        X, space = self.domain.rows(children), self.domain.space
        if space.orders:
            X = with_orders(space, X, self.members.X, self.domain.rows(mates), self.random_state)
        self._evaluate(X if self.repair is None else self.repair(X), self._on_children)

    def _broad_moves(self, mates: Floats) -> Floats:
        U, random_state = self._U, self.random_state
        order = random_state.permutation(len(U))
        bases, others = U[order], U[np.roll(order, 1)]
        mutants = bases + random_state.uniform(*_BROAD_FACTORS, (len(U), 1)) * (mates - others)
        return (mutants - U) * binomial_mask(random_state.random(len(U)), U.shape[1], random_state)

    def _greedy_moves(self, leaders: Floats, mates: Floats) -> Floats:
        U, random_state = self._U, self.random_state
        self._factors, self._rates = self.history.draw(len(U), random_state)
        pool = np.concatenate([U, self._archive])
        others = pool[random_state.integers(len(pool), size=len(U))]
        moves = self._factors[:, None] * (leaders - U + mates - others)
        return np.asarray(moves * binomial_mask(self._rates, U.shape[1], random_state))

    def _on_children(self, children: Points) -> None:
        is_stuck = self.domain.has_equalities or not self.members.feasible.any()
        if self.smoothness is None or not is_stuck or self.generation % _REPAIR_PERIOD:
            self._replace(children)
            return
        chosen = self.random_state.permutation(len(children))[: len(children) // _REPAIRED_ONE_IN]
        self._run(NewtonRepair(self.domain, children, chosen, self.smoothness), self._on_repair)

    def _on_repair(self, repair: NewtonRepair) -> None:
        self._replace(repair.points)

    def _replace(self, children: Points) -> None:
        """Each child takes its parent's place unless it ranks lower."""
        size, pool = len(children), children.join(self.members)
        violation = np.concatenate([self.scale(children), self._violation])
        order = self.rules.ranking(at_level(pool, violation, self.level))
        ranks = order.argsort()
        gains = ranks[size:] - ranks[:size]
        if not self.broad:
            differs = (violation[:size] != violation[size:]) | (children.F != self.members.F)[:, 0]
            self._learn((gains > 0) & differs & ~children.failed, gains)
        self._keep(pool, violation, order[np.sort(np.minimum(ranks[:size], ranks[size:]))])
        self.generation += 1

    def _learn(self, wins: Mask, gains: Indices) -> None:
        """Gains are in ranks, as values mix units and may be infinite."""
        self.history.learn(self._factors[wins], self._rates[wins], gains[wins])
        self._remember(self._U[wins])

    def _remember(self, losers: Floats) -> None:
        self._archive = np.concatenate([losers, self._archive])[: len(self._U)]

    def spread(self) -> float:
        """The widest side of the box around the members."""
        return float(np.ptp(self._U, axis=0).max())

    def has_stalled(self) -> bool:
        """Whether the members agree, or their median has stopped improving."""
        if self.spread() < _COLLAPSED:
            return True
        if self.level > 0:
            self._record_generation = self.generation
            return False
        violation, f = self._violation, self.members.objectives[:, 0]
        measure = violation if violation.any() else f
        if np.isfinite(measure).all() and np.ptp(measure) <= _AGREEMENT * abs(measure[0]):
            return True
        median = float(violation[len(f) // 2]), float(f[len(f) // 2])
        if median[0] < _LESS_VIOLATION * self._record[0] or (
            median[0] == 0 and median < self._record
        ):
            self._record, self._record_generation = median, self.generation
        return self.generation - self._record_generation > self.domain.scaled(*_STALLED_GENERATIONS)
