"""A noisy fit: descents on mean residuals, from ever more samples of each point.

A sum of squares scatters far more than it changes near its minimum, so models of it are slow. The
residuals' own slopes stand out from the same noise.
"""

import numpy as np

from pymoo_ext.answer.estimates import Estimates, sure_errors
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.points import Points, judged
from pymoo_ext.search.context import Context
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.pool import Pool
from pymoo_ext.search.residual_store import ResidualStore
from pymoo_ext.search.routine import Routine
from pymoo_ext.search.search import Search

_GROWTH, _MOST_SAMPLES = 3, 243
_FOR_AN_ENDING = 4  # times the samples of the latest refinement
_ROUGH_STEP = 1e-3  # any such step makes a descent begin by measuring the noise
_CLEAR_GAIN = 3.0  # times the objective's noise


def _store(context: Context) -> ResidualStore:
    store = context.domain.residuals
    assert store is not None
    return store


def _means(context: Context, points: Points) -> Points:
    """Over all samples of each point. The objective is that of the mean residuals."""
    pool, store = context.pool, _store(context)
    pooled = [pool.mean_at(points.take(slice(row, row + 1))) for row in range(len(points))]
    F = store.residuals.total(store.weighted(points.X))[:, None] if store.size else points.F
    G, H = np.vstack([one.G for one in pooled]), np.vstack([one.H for one in pooled])
    return judged(points.X, F, G, H, pool.eq_tol)


class Averaged(Routine):
    """Runs a descent, with this many samples for each point that it requests."""

    def __init__(self, context: Context, search: LocalSearch, n_samples: int) -> None:
        self.context, self.search, self._n_samples = context, search, n_samples
        self._go_on()

    def _go_on(self) -> None:
        if (X := self.search.request) is not None:
            self._evaluate(np.repeat(X, self._n_samples, axis=0), self._on_samples)

    def _on_samples(self, points: Points) -> None:
        self.search.tell(_means(self.context, points.take(slice(None, None, self._n_samples))))
        self._go_on()


class Averaging(Search):
    """In turn it refines the answer, with more samples each time, and descends from elsewhere.

    The answer is where a descent has ended, and never the point with the luckiest sample.
    """

    name = "averaging"
    _search: LocalSearch

    def __init__(self, context: Context, start: Points) -> None:
        self.context, self._centre = context, start
        self._n_samples, self._is_refining = 1, False
        context.smoothness.step = max(context.smoothness.step, _ROUGH_STEP)

    @classmethod
    def suits(cls, context: Context) -> bool:
        is_noisy_fit = context.noisy and context.domain.residuals is not None
        return is_noisy_fit and context.descends and len(context.domain.discrete) == 0

    def take_turn(self) -> None:
        self._is_refining, context = not self._is_refining, self.context
        X = self._centre.X if self._is_refining else context.random_rows(1)
        self._evaluate(np.repeat(X, self._n_now, axis=0), self._descend)

    @property
    def _n_now(self) -> int:
        return self._n_samples if self._is_refining else 1

    def _descend(self, samples: Points) -> None:
        context, start = self.context, _means(self.context, samples.take(slice(1)))
        rival = self._centre.F[0, 0] if self._centre.feasible[0] else np.inf
        self._search = search = LocalSearch(
            context.domain, start, context.smoothness, context.random_state,
            rival=np.inf if self._is_refining else rival,
        )  # fmt: skip
        self._run(Averaged(context, search, self._n_now), self._on_descent)

    def _on_descent(self, _: Averaged) -> None:
        ending = self._search.ending()
        if self._is_refining or self._beats_centre(ending.f):
            n = _FOR_AN_ENDING * self._n_samples
            self._evaluate(np.repeat(ending.x[None], n, axis=0), self._on_ending)
        if self._is_refining:
            self._n_samples = min(_GROWTH * self._n_samples, _MOST_SAMPLES)

    def _beats_centre(self, f: float) -> bool:
        gain = self._centre.F[0, 0] - f if self._centre.feasible[0] else np.inf
        return bool(f < np.inf and gain > _CLEAR_GAIN * self._search.model.noise[0])

    def _on_ending(self, samples: Points) -> None:
        point, store = _means(self.context, samples.take(slice(1))), _store(self.context)
        is_kept = self._is_refining or self._beats_centre(point.F[0, 0])
        if is_kept and point.cv[0] <= self._centre.cv[0] and not point.failed[0]:
            self._centre = point
            store.settle_at(point.X[0])


def settled_estimate(pool: Pool, store: ResidualStore | None) -> Estimates | None:
    """From the samples of the point where a noisy fit has settled, if it is sure to be feasible."""
    keys = row_keys(pool.points.X)
    if store is None or store.settled not in keys:
        return None
    row = keys.index(store.settled)
    point, count = pool.points.take(np.array([row])), pool.counts[row]
    if count < 2:
        return None
    point.members = pool.members[[row]]
    errors = np.sqrt(pool.scatter[[row]] / (count - 1) / count)
    margin = sure_errors(point.values.shape[1] - 1, pool.freedom)
    estimates = Estimates.of(point, point.values, errors, margin, pool.eq_tol).best()
    return estimates if estimates.points.feasible[0] else None
