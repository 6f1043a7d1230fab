"""The base of the searches that choose every point by models."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.answer.estimates import sure_errors
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.noise.pool import Pool
from pymoo_ext.search.scheduler import Search
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.modeller import Modeller
from pymoo_ext.search.surrogate.sites import Sites

_REMOTE_CANDIDATES = 100
_FIRST_REPEATS = 3
_REPEATS_A_FIT = 2  # more, each time that the run grows by the sites of one fit
_DOUBT = 1.0  # standard errors
_DOUBT_TO_SPARE = 0.7  # so that a point is still sure to be feasible when the estimates have moved


@dataclass(frozen=True)
class Note:
    """A row that is wanted, and how often. A subclass adds the reason."""

    x: Floats
    repeats: int


class Advisor(Search):
    """Suggests any number of rows at any time, and learns their values in any order.

    A driver needs only `suggest` and, once the points are in the record, `learn`. As a `Search`,
    a turn is one batch. If the record is a `Pool`, values are noisy and rows are repeated.

    Attributes:
        batch_size: The least number of rows in a turn.
        modeller: Has learnt from the points all over the box.
        doubt: The standard errors by which points are kept inside their limits.
        pending: What was suggested and is not wholly learnt yet.
    """

    name, share = "models", 1.0

    def __init__(self, context: Context, batch_size: int = 1) -> None:
        self.context, self.batch_size = context, batch_size
        self.domain, self.random_state = context.domain, context.random_state
        self.coordinates = Coordinates(self.domain)
        self.modeller = Modeller(self.coordinates, context.record.points.F.shape[1])
        self.pool = context.record if isinstance(context.record, Pool) else None
        noisy_doubt = sure_errors(len(self.domain.low)) + _DOUBT_TO_SPARE
        self.doubt = _DOUBT if self.pool is None else noisy_doubt
        self.pending: list[Note] = []
        self._owed: list[int] = []  # for each of those, the values that have not come
        self._queue: list[Floats] = []  # the rows that are pending but not yet handed out
        self._design: list[Floats] = []
        self._turn = np.empty((0, 0))

    def _choose(self, sites: Sites, n: int) -> list[Note]:
        """Up to `n` further points."""
        raise NotImplementedError

    def _learn(self, note: Note, point: Points) -> None:
        raise NotImplementedError

    def sites(self) -> Sites:
        if self.pool is None:
            return Sites.of(self.context.record.points, self.coordinates)
        return Sites.of(self.pool.points, self.coordinates, self.pool.counts, self.pool.scatter)

    def suggest(self, n: int) -> Floats:
        """`n` rows. But for repeats they differ from all before, while the space has any left."""
        sites = self.sites()
        while (missing := n - len(self._queue)) > 0:
            for note in self._next_notes(sites, missing):
                self.pending.append(note)
                self._owed.append(note.repeats)
                self._queue += [note.x] * note.repeats
        rows, self._queue = self._queue[:n], self._queue[n:]
        return np.array(rows)

    def learn(self, asked: Floats, points: Points) -> None:
        """Take the points for rows that were suggested. A repair may have moved them."""
        for row, x in enumerate(asked):
            place = next(i for i, note in enumerate(self.pending) if (note.x == x).all())
            self._owed[place] -= 1
            if self._owed[place] == 0:
                del self._owed[place]
                point = points.take(slice(row, row + 1))
                self._learn(
                    self.pending.pop(place), self.pool.mean_at(point) if self.pool else point
                )

    def take_turn(self) -> None:
        self._turn = self.suggest(self.batch_size)
        if whole_batches := len(self._queue) // self.batch_size:
            self._turn = np.vstack([self._turn, self.suggest(whole_batches * self.batch_size)])
        self._evaluate(self._turn, self._on_points)

    def _on_points(self, points: Points) -> None:
        self.learn(self._turn, points)

    def _full_repeats(self) -> int:
        """Grows with the run, so that one fit can hold most of what has been paid for."""
        if self.pool is None:
            return 1
        repeats = 1 + _REPEATS_A_FIT * self.pool.n_seen // self.modeller.most_sites
        return repeats if self.pool.scatters.any() else min(repeats, 2)

    def _next_notes(self, sites: Sites, n: int) -> list[Note]:
        is_sound = ~sites.points.failed
        n_sound = np.count_nonzero(is_sound)
        if self.pool and n_sound and not self.pending and self.pool.counts.max() < _FIRST_REPEATS:
            return [Note(sites.points.X[is_sound.argmax()], _FIRST_REPEATS - 1)]
        if n_sound < 2 or n_sound + len(self.pending) < self.domain.scaled(1, 1):
            return [Note(self._design_row(sites), 1)]
        return self._choose(sites, n) or [Note(self._remote_row(sites), self._full_repeats())]

    def _gaps(self, sites: Sites, U: Floats) -> Floats:
        """How far each point is from all that are evaluated or pending."""
        asked = np.reshape([note.x for note in self.pending], (-1, self.domain.space.n_var))
        return np.asarray(cdist(U, np.vstack([sites.U, self.coordinates.of(asked)])).min(axis=1))

    def _design_row(self, sites: Sites) -> Floats:
        """The next row of a Latin hypercube."""
        if not self._design:
            n, random_state = len(self.domain.free), self.random_state
            strata = random_state.random((n + 1, n)).argsort(axis=0)
            self._design = list(
                self.domain.rows((strata + random_state.random(strata.shape)) / (n + 1))
            )
        x = self._design.pop()
        is_new = self._gaps(sites, self.coordinates.of(x[None]))[0] > 0
        return x if is_new else self._remote_row(sites)

    def _remote_row(self, sites: Sites) -> Floats:
        ledger = self.context.ledger
        draw = self.domain.space.sample if ledger is None else ledger.strangers
        X = draw(_REMOTE_CANDIDATES, self.random_state)
        gaps = self._gaps(sites, self.coordinates.of(X))
        if gaps.max() == 0 and self.pool and (is_feasible := sites.points.feasible).any():
            # A small discrete space has been seen whole, so the best points are sampled again.
            ranks = sites.points.fronts() + self.random_state.exponential(3, len(is_feasible))
            return np.asarray(sites.points.X[ranks.argmin()])
        return np.asarray(X[gaps.argmax()])
