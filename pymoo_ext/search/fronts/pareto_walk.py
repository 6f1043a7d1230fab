"""Pareto local search (Paquete, Chiarandini and Stützle 2004), for fully discrete spaces."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.moves import moved, n_neighbours, neighbours
from pymoo_ext.search.discrete.structure import repaired
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.search import Search

_DELAY = 5.0  # for each member: ten generations of breeding
_QUEUE_PER_MEMBER = 10
_DRAWS_A_NEIGHBOUR = 4
_DRAWS_A_MEMBER = 4  # in one turn
_MOST_CANDIDATES = 100


class ParetoWalk(Search):
    """A turn evaluates unseen neighbours of the best points that have not had such a turn.

    As each point is expanded only once, the walk goes on along a valley where breeding from the
    same old members finds nothing new. A point that is known to be on the valley's side, since
    an adjacent one dominates it, is passed over.
    """

    name, share = "walking", 4.0

    def __init__(self, populations: Coevolution, context: Context) -> None:
        self.populations, self.context = populations, context
        self.delay = _DELAY * populations.size
        self._queue = populations.main

    def observe(self, points: Points) -> None:
        """Any evaluated points may be expanded later."""
        self._queue = self._queue.join(points.take(~points.failed))
        most = _QUEUE_PER_MEMBER * self.populations.size
        if len(self._queue) > 2 * most:
            self._queue = self._queue.take(self._queue.fronts().argsort(kind="stable")[:most])

    def take_turn(self) -> None:
        context, queue, most = self.context, self._queue, _DRAWS_A_MEMBER * self.populations.size
        n_draws = min(_DRAWS_A_NEIGHBOUR * n_neighbours(context.domain), most)
        order = np.lexsort((context.random_state.random(len(queue)), queue.fronts()))
        centres: list[Floats] = []
        n_taken = 0
        while n_taken < min(len(order), _MOST_CANDIDATES) and (len(centres) + 1) * n_draws <= most:
            point, n_taken = queue.take(order[n_taken : n_taken + 1]), n_taken + 1
            if not self._is_on_a_slope(point):
                centres.append(point.X)
        self._queue = queue.take(order[n_taken:])
        if centres:
            origins = np.concatenate(centres).repeat(n_draws, axis=0)
            X = moved(context.domain, origins, context.random_state)
            new = context.new_rows(X)
            X = repaired(context, X[new], origins[new])
            if len(new := context.new_rows(X)):
                self._evaluate(X[new], self.populations.absorb)

    def _is_on_a_slope(self, point: Points) -> bool:
        context = self.context
        if context.cache is None or len(context.domain.integers) == 0:
            return False
        X = neighbours(context.domain, point.X[0], context.random_state)
        X = X[context.cache.holds(X)]
        known = context.cache.recall(X)
        F = known.F[known.feasible]
        is_dominated = ((F <= point.F).all(axis=1) & (F < point.F).any(axis=1)).any()
        return bool(is_dominated if point.feasible[0] else (known.cv < point.cv).any())
