"""The record as the models read it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.rounding import resolution_of
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.failures import risks
from pymoo_ext.search.surrogate.process import Sample

_LARGEST_VALUE = 1e60
_NEAR_SHARE = 0.6
_SAME_PLACE = 1e-14


@dataclass(frozen=True)
class Sites:
    """The distinct points that have been evaluated.

    Attributes:
        U: Their coordinates.
        values: F, G, H and a last column that is one where the evaluation failed, else zero.
        counts, scatter, may_scatter: See `Sample`.
    """

    points: Points
    U: Floats
    values: Floats
    counts: Floats
    scatter: Floats
    has_reals: bool
    may_scatter: bool = False

    @classmethod
    def of(
        cls,
        points: Points,
        coordinates: Coordinates,
        counts: Floats | None = None,
        scatter: Floats | None = None,
    ) -> "Sites":
        values = values_of(points)
        counts = np.ones(len(points)) if counts is None else np.maximum(counts, 1)
        spreads = np.zeros(values.shape)
        if scatter is not None:
            spreads[:, :-1] = np.where(scatter < _LARGEST_VALUE**2, scatter, 0.0)
        has_reals = len(coordinates.domain.reals) > 0
        return cls(points, coordinates.of(points.X), values, counts, spreads, has_reals)

    def distances(self, u: Floats) -> Floats:
        return np.asarray(np.linalg.norm(self.U - u, axis=1))

    def holds(self, u: Floats) -> bool:
        return bool(self.distances(u).min() < _SAME_PLACE)

    def is_beside_a_failure(self, u: Floats, distance: float) -> bool:
        return bool((np.abs(self.U[self.points.failed] - u).max(axis=1) < distance).any())

    def validity(self, U: Floats) -> Floats:
        """The chance that an evaluation succeeds, from the sites by their inverse distances."""
        has_failed = self.points.failed
        if not has_failed.any():
            return np.ones(len(U))
        weights = 1 / (cdist(U, self.U, "sqeuclidean") + _SAME_PLACE) ** 2
        return np.asarray(weights @ ~has_failed / weights.sum(axis=1) + _SAME_PLACE)

    def around(self, u: Floats, most: int, is_wide: bool = False) -> Indices:
        """The nearest valid site, and others: the nearest, then each as far as can be from those.

        A site counts as nearer if it has been evaluated often.
        """
        distances = self.distances(u)
        centre = int(np.where(self.points.failed, np.inf, distances).argmin())
        distances = self.distances(self.U[centre])
        order = (distances / np.sqrt(self.counts)).argsort(kind="stable")
        order = np.append(centre, order[distances[order] > 0])
        if len(order) <= most:
            return order
        n_near = 1 if is_wide else int(_NEAR_SHARE * most)
        rest = order[n_near:]
        if not is_wide:
            return np.append(
                order[:n_near], rest[np.linspace(0, len(rest) - 1, most - n_near, dtype=int)]
            )
        chosen, gaps = [centre], distances
        while len(chosen) < most:
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, self.distances(self.U[chosen[-1]]))
        return np.array(chosen)

    def sample(self, rows: Indices, output: int) -> Sample:
        """An infinite value stands just beyond the finite ones, and an unknown centre is worst."""
        values = self.values[rows, output]
        if output == self.values.shape[1] - 1:
            values = risks(self.U[rows] - self.U[rows[0]], values > 0)
            return Sample(values, np.ones(len(rows)), np.zeros(len(rows)))
        is_finite = np.isfinite(values)
        if not is_finite.all():
            finite = values[is_finite] if is_finite.any() else np.zeros(1)
            spread = np.ptp(finite) or np.abs(finite).max() or 1.0
            low, high = min(finite.min(), 0) - spread, max(finite.max(), 0) + spread
            values = np.clip(values, low, high)
            values[0] = finite.max() if np.isnan(values[0]) else values[0]
        resolution = resolution_of(values[is_finite], values[0]) if self.has_reals else 0.0
        scatter = self.scatter[rows, output]
        return Sample(values, self.counts[rows], scatter, resolution, self.may_scatter)


def values_of(points: Points) -> Floats:
    """See `Sites.values`. A failed point has no others, and a vast one counts as infinite."""
    values = np.hstack([points.objectives, points.G, points.H, points.failed[:, None]])
    objectives = values[:, : points.F.shape[1]]
    objectives[np.isinf(objectives)] = values[points.failed, :-1] = np.nan
    return np.where(np.abs(values) > _LARGEST_VALUE, np.copysign(np.inf, values), values)
