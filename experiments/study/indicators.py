"""How near a front is to the reference, by pymoo's indicators."""

from collections.abc import Iterable
from functools import partial

import moocore
import numpy as np
from pymoo.indicators.hv import HV
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.dominance import non_dominated
from pymoo_ext.description.front_scale import REFERENCE_POINT, FrontScale
from pymoo_ext.search.fronts.archive import without_outliers

INDICATORS = {"igd": "IGD", "igd_plus": "IGD+", "hv": "hypervolume"}
MOST_EXACT_OBJECTIVES = 8
"""Beyond it hypervolume is estimated, since its exact cost grows exponentially."""

_MOST_REFERENCE_POINTS = 2000


class Yardstick:
    """Measures fronts with each objective scaled to [0, 1] over the reference front."""

    def __init__(self, reference: Floats) -> None:
        self.reference = reference
        self._scale = FrontScale(reference)
        scaled = self._scale.scaled(reference)
        corner = np.full(reference.shape[1], REFERENCE_POINT)
        estimate = partial(
            moocore.hv_approx, ref=corner, method="DZ2019-MC", nsamples=2**18, seed=1
        )
        hypervolume = HV(corner) if len(corner) <= MOST_EXACT_OBJECTIVES else estimate
        self._indicators = {"igd": IGD(scaled), "igd_plus": IGDPlus(scaled), "hv": hypervolume}

    @property
    def most_hypervolume(self) -> float:
        """That of the reference itself. Another front can add only what lies between its points."""
        return self.measure(self.reference)["hv"]

    def measure(self, F: Floats) -> dict[str, float]:
        if len(F) == 0:
            return {"igd": np.inf, "igd_plus": np.inf, "hv": 0.0}
        scaled = self._scale.scaled(F)
        return {name: float(indicator(scaled)) for name, indicator in self._indicators.items()}


def pooled_front(fronts: Iterable[Floats]) -> Floats | None:
    """The non-dominated points of all the fronts, thinned evenly in order if they are many."""
    found = [front for front in fronts if len(front)]
    if not found:
        return None
    F = np.concatenate(found)
    F = F[non_dominated(F)]
    if len(F) > _MOST_REFERENCE_POINTS // 10:
        F = F[without_outliers(F)]  # one such point would set the scale for everybody
    ends, order = F.argmin(axis=0), F[:, 0].argsort(kind="stable")
    picks = np.linspace(0, len(F) - 1, min(len(F), _MOST_REFERENCE_POINTS)).astype(int)
    return np.asarray(F[np.union1d(order[picks], ends)])
