"""The feasible front of everything seen, in bounded memory, and an even choice from it."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.dominance import non_dominated
from pymoo_ext.core.points import Points
from pymoo_ext.operators.spread import normalised

_STEEPEST_TRADE = 1000
_CLEAR_OF_ZERO = 1e-8  # of the largest value
_ROWS_MERGED_TOGETHER = 200
_CANDIDATES_A_MEMBER = 3
_EVENING_ROUNDS = 4
_STEP_ITERATIONS = 30
_LEAST_SQUARED_GAP = 1e-8


class FrontArchive:
    """Keeps feasible, non-dominated points: between `capacity` and twice as many once thinned."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self._merged: Points | None = None
        self._recent: Points | None = None

    def add(self, points: Points) -> bool:
        """Returns whether any of the points was feasible."""
        feasible = points.feasible
        if not feasible.any():
            return False
        points = points.take(feasible)
        self._recent = points if self._recent is None else self._recent.join(points)
        if len(self._recent) >= _ROWS_MERGED_TOGETHER:
            self._merged, self._recent = self.front(), None
            if self._merged is not None and len(self._merged) > 2 * self.capacity:
                self._merged = self._merged.take(_thinned(self._merged.F, self.capacity))
        return True

    def front(self) -> Points | None:
        """Reading changes nothing, so a callback cannot alter a run."""
        if self._recent is None:
            return self._merged
        pool = self._recent if self._merged is None else self._merged.join(self._recent)
        return pool.take(non_dominated(pool.F))


def without_outliers(F: Floats) -> Indices:
    """The rows that do not pay hugely in one objective for next to nothing in another.

    A gain in an objective that stays clear of zero, such as a mass or a deflection, also counts
    by its ratio: halving it matters, however small that is beside its range.
    """
    is_positive = F.min(axis=0) > _CLEAR_OF_ZERO * np.abs(F).max(axis=0)
    logarithms = np.log(F, where=is_positive, out=F.astype(float))
    is_kept = np.zeros(len(F), dtype=bool)
    for values in (F, logarithms) if is_positive.any() else (F,):
        Z = normalised(values)
        is_kept |= non_dominated(Z + Z.sum(axis=1, keepdims=True) / _STEEPEST_TRADE)
    return is_kept.nonzero()[0]


def _thinned(F: Floats, size: int) -> Indices:
    """The most advanced row in each cell of the finest grid that leaves at most `size`."""
    Z = normalised(F)
    order = Z.sum(axis=1).argsort(kind="stable")
    mixing = np.sqrt(np.arange(2, 2 + Z.shape[1]) + 0.1234)
    cells, kept = float(size), order
    while len(kept) > size:
        kept = order[np.unique(np.floor(Z[order] * cells) @ mixing, return_index=True)[1]]
        cells *= min(0.9, (size / len(kept)) ** 0.7)
    return np.union1d(kept, F.argmin(axis=0))


def evenly_spread(F: Floats, n: int) -> Indices:
    """`n` rows of a front, its ends among them, in the order of the first objective."""
    rows = np.arange(len(F))
    if len(F) > n:
        rows = worthwhile if len(worthwhile := without_outliers(F)) >= n else rows
        span = np.ptp(F[rows], axis=0)
        Z = F[rows] / np.where(span > 0, span, 1.0)
        rows = rows[_along_curve(Z, n) if F.shape[1] == 2 else _packed(Z, n)]
    return np.asarray(rows[F[rows, 0].argsort(kind="stable")])


def _distances(z: Floats, Z: Floats) -> Floats:
    return np.asarray(cdist(z[None], Z)[0])


def _improvements(z: Floats, Z: Floats) -> Floats:
    """Squared distances in those objectives only in which a row is better than `z`."""
    gains = np.maximum(z - Z, 0)
    return np.asarray(np.einsum("ij,ij->i", gains, gains))


def _farthest_first(
    Z: Floats, chosen: list[int], n: int, measure: Callable[[Floats, Floats], Floats] = _distances
) -> list[int]:
    gaps = np.min([measure(z, Z) for z in Z[chosen]], axis=0)
    gaps[chosen] = -1
    while len(chosen) < n:
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, measure(Z[chosen[-1]], Z))
        gaps[chosen[-1]] = -1
    return chosen


def _along_curve(Z: Floats, n: int) -> Indices:
    """Equal steps along a curve, where a gap counts as one step whatever its length."""
    order = Z[:, 0].argsort()
    links = np.linalg.norm(np.diff(Z[order], axis=0), axis=1)
    step = links.sum()
    for _ in range(_STEP_ITERATIONS):
        step = np.minimum(links, step).sum() / max(n - 1, 1)
    places = np.append(0, np.minimum(links, step).cumsum())
    nearest = np.rint(np.interp(np.linspace(0, places[-1], n), places, np.arange(len(Z))))
    return np.array(_farthest_first(Z, order[np.unique(nearest).astype(int)].tolist(), n))


def _packed(Z: Floats, n: int) -> Indices:
    """A farthest-first choice, whose members then move in turn to where they repel least.

    With many objectives even a point that lags is seldom dominated, and it would repel least. So
    the choice is among the rows that most improve on each other.
    """
    ends = list(dict.fromkeys(Z.argmin(axis=0).tolist()))[:n]
    n_candidates = min(int(_CANDIDATES_A_MEMBER * n), len(Z))
    candidates = np.array(_farthest_first(Z, list(ends), n_candidates, _improvements))
    Z = Z[candidates]
    chosen = _farthest_first(Z, list(range(len(ends))), n)
    # Riesz energy with an exponent well above the front's dimension favours even spacing.
    energies = 1 / np.maximum(cdist(Z[chosen], Z, "sqeuclidean"), _LEAST_SQUARED_GAP) ** Z.shape[1]
    for _ in range(_EVENING_ROUNDS):
        for member in range(len(ends), n):
            energies[member] = 0
            felt = energies.sum(axis=0)
            felt[chosen[:member] + chosen[member + 1 :]] = np.inf
            chosen[member] = int(felt.argmin())
            distances = cdist(Z[chosen[member], None], Z, "sqeuclidean")[0]
            energies[member] = 1 / np.maximum(distances, _LEAST_SQUARED_GAP) ** Z.shape[1]
    return np.asarray(candidates[chosen])
