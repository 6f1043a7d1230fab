"""The front that the models aim beyond, and what their points earn for it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.dominance import non_dominated
from pymoo_ext.core.duplicates import claim_new_rows, row_keys
from pymoo_ext.core.points import Points
from pymoo_ext.operators.spread import leads
from pymoo_ext.search.fronts.archive import without_outliers
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.surrogate.advisor import Suggestion

_NEGLIGIBLE = 1e-9
_VAST = 1e60  # a penalty may be the largest float
_CLEAR_LEAD = 0.2  # of the distance between the members of an even front


@dataclass(frozen=True)
class Forecast(Suggestion):
    """A row with its predicted objectives."""

    f: Floats


@dataclass(frozen=True)
class Front:
    """The feasible front, with the pending points as predicted.

    Attributes:
        Z: Its objectives, less `low` and divided by `span`.
    """

    X: Floats
    Z: Floats
    low: Floats
    span: Floats

    @classmethod
    def of(cls, points: Points, pending: Sequence[Suggestion] = ()) -> "Front":
        """At least one of the points must be feasible."""
        feasible = points.take(points.feasible)
        forecasts = [one for one in pending if isinstance(one, Forecast)]
        X = np.vstack([feasible.X, *(forecast.x for forecast in forecasts)])
        F = np.vstack([feasible.F, *(forecast.f for forecast in forecasts)]).clip(-_VAST, _VAST)
        rows = np.flatnonzero(non_dominated(F))
        core = F[rows[without_outliers(F[rows])]]
        low, span = core.min(axis=0), np.ptp(core, axis=0)
        seen = np.ptp(np.vstack([core, points.F[(np.abs(points.F) < _VAST).all(axis=1)]]), axis=0)
        span = np.where(span > _NEGLIGIBLE * seen, span, np.where(seen > 0, seen, 1.0))
        return cls(X[rows], (F[rows] - low) / span, low, span)

    def scaled(self, F: Floats) -> Floats:
        return np.asarray((F.clip(-_VAST, _VAST) - self.low) / self.span)

    def leads(self, F: Floats) -> Floats:
        """The least margin by which each row beats a member in some objective, or else zero."""
        return np.asarray(leads(self.scaled(F), self.Z).min(axis=1).clip(0))


class Intake:
    """Hands the models' points to the populations, and says whether they are a clear gain."""

    def __init__(self, populations: Coevolution) -> None:
        self.populations = populations

    def __call__(self, points: Points) -> bool:
        main, seen = self.populations.main, self.populations.record.points
        points = points.take(claim_new_rows(points.X, set(row_keys(main.X)), len(points)))
        if len(points) == 0:
            return False
        self.populations.absorb(points)
        new = set(row_keys(points.X))
        earlier = seen.take(np.array([key not in new for key in row_keys(seen.X)]))
        if not earlier.feasible.any():
            return bool(points.cv.min() < main.cv.min())
        front = Front.of(earlier)
        spacing = len(front.Z) ** (-1 / (front.Z.shape[1] - 1))
        return bool((front.leads(points.F[points.feasible]) > _CLEAR_LEAD * spacing).any())
