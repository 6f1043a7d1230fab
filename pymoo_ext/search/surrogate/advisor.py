"""The base of the searches that choose every point by models."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.answer.estimates import sure_errors
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.pool import Pool
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.modeller import Modeller
from pymoo_ext.search.surrogate.sites import Sites

_REMOTE_CANDIDATES = 100
_FIRST_REPEATS, _MOST_REPEATED = 3, 4  # samples of a point, and points
_REPEATS_A_FIT = 2  # more, each time that the run grows by the sites of one fit
_DOUBT = 1.0  # standard errors
_DOUBT_TO_SPARE = 0.7  # so that a point is still sure to be feasible when the estimates have moved


@dataclass(frozen=True)
class Suggestion:
    """A row that is wanted, and how often. A subclass adds the reason."""

    x: Floats
    repeats: int


class Advisor:
    """Suggests any number of rows at any time, and learns their values in any order.

    If the record is a `Pool`, values are noisy and rows are repeated.

    Attributes:
        modeller: Has learnt from the points all over the box.
        doubt: The standard errors by which points are kept inside their limits.
        pending: What was suggested and is not learnt yet.
        design_size: How many points it needs before it can choose any.
    """

    name = "models"

    def __init__(self, context: Context) -> None:
        self.context = context
        self.domain, self.random_state = context.domain, context.random_state
        self.coordinates = Coordinates(self.domain)
        self.modeller = Modeller(self.coordinates, context.record.points.F.shape[1])
        self.pool = context.record if isinstance(context.record, Pool) else None
        noisy_doubt = sure_errors(len(self.domain.low)) + _DOUBT_TO_SPARE
        self.doubt = _DOUBT if self.pool is None else noisy_doubt
        self.pending: list[Suggestion] = []
        self.design_size = self.domain.scaled(1, 1)
        self._design: list[Floats] = []
        self._n_repeated = 0

    def is_ready(self) -> bool:
        return True

    def earning(self, gain: float) -> float:
        """From 0 to 1, what its latest points have earned, given their gain."""
        return gain

    def _choose(self, sites: Sites, n: int) -> list[Suggestion]:
        """Up to `n` further points."""
        raise NotImplementedError

    def _learn(self, suggestion: Suggestion, point: Points) -> None:
        raise NotImplementedError

    def sites(self) -> Sites:
        if self.pool is None:
            return Sites.of(self.context.record.points, self.coordinates)
        return Sites.of(self.pool.points, self.coordinates, self.pool.counts, self.pool.scatter)

    def suggest(self, n: int) -> list[Suggestion]:
        """For at least `n` evaluations. Their rows are new, while the space has any left."""
        sites, first = self.sites(), len(self.pending)
        while (missing := n - sum(one.repeats for one in self.pending[first:])) > 0:
            self.pending += self._next_suggestions(sites, missing)
        return self.pending[first:]

    def learn(self, suggestion: Suggestion, point: Points) -> None:
        """Take its point, once all its values are in the record. A repair may have moved it."""
        self.pending = [one for one in self.pending if one is not suggestion]
        self._learn(suggestion, self.pool.mean_at(point) if self.pool else point)

    def _full_repeats(self) -> int:
        """Grows with the run, so that one fit can hold most of what has been paid for."""
        if self.pool is None:
            return 1
        repeats = 1 + _REPEATS_A_FIT * self.pool.n_seen // self.modeller.most_sites
        return repeats if self.pool.scatters.any() else min(repeats, 2)

    def _next_suggestions(self, sites: Sites, n: int) -> list[Suggestion]:
        is_valid = ~sites.points.failed
        n_valid = int(np.count_nonzero(is_valid))
        is_unmeasured = self.pool and n_valid and self.pool.counts.max() < _FIRST_REPEATS
        if is_unmeasured and not self.pending and self._n_repeated < min(n_valid, _MOST_REPEATED):
            self._n_repeated += 1  # a point may work once, and never again
            x = sites.points.X[is_valid][self._n_repeated - 1]
            return [Suggestion(x, _FIRST_REPEATS - 1)]
        if n_valid < 2 or n_valid + len(self.pending) < self.design_size:
            return [Suggestion(self._design_row(sites), 1)]
        return self._choose(sites, n) or [Suggestion(self._remote_row(sites), self._full_repeats())]

    def _gaps(self, sites: Sites, U: Floats) -> Floats:
        """How far each point is from all that are evaluated or pending."""
        asked = np.reshape(
            [suggestion.x for suggestion in self.pending], (-1, self.domain.space.n_var)
        )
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
        X = self.context.random_rows(_REMOTE_CANDIDATES)
        gaps = self._gaps(sites, self.coordinates.of(X))
        if gaps.max() == 0 and self.pool and (is_feasible := sites.points.feasible).any():
            # A small discrete space has been seen whole, so the best points are sampled again.
            ranks = sites.points.fronts() + self.random_state.exponential(3, len(is_feasible))
            return np.asarray(sites.points.X[ranks.argmin()])
        return np.asarray(X[gaps.argmax()])
