"""Iterated local search (Lourenço, Martin and Stützle 2003) in the discrete variables."""

from collections import deque

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.moves import moved, n_neighbours
from pymoo_ext.search.discrete.pairs import PairModel
from pymoo_ext.search.discrete.structure import repaired
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.local.descent import DescendingSearch
from pymoo_ext.search.local.sqp import LocalSearch

_DRAWS_A_NEIGHBOUR = 2
_MOST_RANKED_DRAWS, _MOST_DRAWS = 1500, 250
_LARGEST_BATCH = 32
_BATCH_SHARE = 0.5  # of the neighbours that have already failed
_GAINS_REMEMBERED = 20
_LEAST_DEPTH = 8
_WANDERING = 0.1  # the chance of going on from a worse local optimum
_FIRST_KICK = 1.5  # the mean of its further moves, after the first
_KICK_GROWTH = 0.2  # in moves, for each fruitless kick
_LONGEST_KICK = 20


class Walk(DescendingSearch):
    """A turn tries a few neighbours of its point, the most promising first, and takes a better one.

    Moves of a permutation are ranked by a `PairModel`, and others by how little they change.
    It gives a point up after twice as many failures as its recent gains have needed, and then
    kicks the best local optimum. So the better the ranking, the less each optimum costs.
    """

    name, share = "walk", 2.0

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        self.model = PairModel(context) if self.domain.space.orders else None
        self._size = n_neighbours(self.domain)
        most = _MOST_DRAWS if self.model is None else _MOST_RANKED_DRAWS
        self._n_draws = min(_DRAWS_A_NEIGHBOUR * self._size, most)
        self._here = self._home = self._best = incumbent.point
        self._untried: Floats | None = None
        self._failures = self._fruitless_kicks = 0
        self._is_polished = False
        self._depths = deque([self._size // 2], maxlen=_GAINS_REMEMBERED)

    @classmethod
    def suits(cls, context: Context) -> bool:
        domain = context.domain
        has_orders = len(domain.discrete) > len(domain.integers)
        return has_orders or (len(domain.integers) > 0 and not context.descends)

    def take_turn(self) -> None:
        if self.incumbent.point.standing() < self._best.standing():
            self._home = self._best = self.incumbent.point
            self._go_to(self._best)
        if self._failures < _LEAST_DEPTH + 2 * max(self._depths) and len(X := self._next_rows()):
            self._evaluate(X, self._on_neighbours)
        elif self.context.descends and not self._is_polished:
            self._is_polished = True
            self._descend(self._here)
        else:
            self._kick()

    def _on_descent(self, search: LocalSearch) -> None:
        super()._on_descent(search)
        self._evaluate(search.frame.rows(search.model.u[None]), self._on_polished)

    def _on_polished(self, point: Points) -> None:
        """With other reals, other moves may gain."""
        if point.standing() < self._here.standing():
            self._go_to(point)

    def _next_rows(self) -> Floats:
        """The first few untried neighbours that are new once repaired. Repairing all is slow."""
        is_sample = self._n_draws < _DRAWS_A_NEIGHBOUR * self._size
        if self._untried is None or (is_sample and len(self._untried) == 0):
            self._untried = self._neighbours()
        n, X = min(1 + int(_BATCH_SHARE * self._failures), _LARGEST_BATCH), self._untried[:0]
        while len(X) == 0 and len(self._untried):
            X, self._untried = (
                repaired(self.context, self._untried[:n], self._here.X),
                self._untried[n:],
            )
            X, n = X[self.context.new_rows(X)], 2 * n
        return X

    def _neighbours(self) -> Floats:
        origin = self._here.X
        X = moved(self.domain, origin.repeat(self._n_draws, axis=0), self.random_state)
        X = X[self.context.new_rows(X)]
        if self.model is not None and len(X):
            return X[self.model.ranking(X, self._here)]
        return np.asarray(X[(origin != X).sum(axis=1).argsort(kind="stable")])

    def _go_to(self, point: Points) -> None:
        self._here, self._untried, self._failures = point, None, 0

    def _on_neighbours(self, points: Points) -> None:
        row = int(points.order()[0])
        best = points.take(slice(row, row + 1))
        if best.standing() < self._here.standing():
            self._depths.append(self._failures + row)
            self._go_to(best)
            self._is_polished = False
            self._best = min(self._best, best, key=Points.standing)
            return
        self._failures += len(points)
        if best.standing() == self._here.standing():
            self._here, self._untried = best, None

    def _kick(self) -> None:
        here, home = self._here.standing(), self._home.standing()
        self._fruitless_kicks = 0 if here < home else self._fruitless_kicks + 1
        if here <= home or self.random_state.random() < _WANDERING:
            self._home = self._here
        self._is_polished = False
        X, length = self._home.X, _FIRST_KICK + _KICK_GROWTH * self._fruitless_kicks
        for _ in range(min(1 + self.random_state.geometric(1 / length), _LONGEST_KICK)):
            X = moved(self.domain, X, self.random_state)
        self._evaluate(repaired(self.context, X, self._home.X), self._go_to)
