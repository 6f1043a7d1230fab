"""Noticing that the objective falls without limit towards a finite place, as log(x) does at 0."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points

# The farthest point's distance from the place, over the best point's.
_LEAST_RATIO, _LEAST_RATIO_WITHOUT_FAILURE = 300.0, 1e6
_NEAR, _FAR = 0.6, 0.9  # powers of that ratio
_APART = 1.2
_FLATTEST_MINIMUM = 0.2  # a rise by a lower power of the distance is taken for a logarithm's
_SAME_RATE = 1.5


def pole_of(best: Points, seen: Points, bounds: Floats | None) -> tuple[int, float] | None:
    """The column and the value of such a place beside the best point, if the points show one.

    Towards a minimum, each tenfold step nearer gains less than the one before. Towards a pole it
    does not. The places tried are zero, the bounds and the nearest failed point.
    """
    x, failed = best.X[0], seen.X[seen.failed]
    X, rises = seen.X[seen.feasible], seen.F[seen.feasible, 0] - best.F[0, 0]
    if len(X) < 3:
        return None
    places = [np.zeros(len(x)), *([] if bounds is None else bounds)]
    if len(failed):
        places.append(failed[np.abs(failed - x).argmin(axis=0), np.arange(len(x))])
    is_free = np.full(len(x), True) if bounds is None else (x != bounds).all(axis=0)
    with np.errstate(all="ignore"):
        for place in places:
            widest = np.maximum(X.max(axis=0) - place, place - X.min(axis=0)) / np.abs(x - place)
            for i in np.flatnonzero(is_free & np.isfinite(widest) & (widest >= _LEAST_RATIO)):
                ratios = (X[:, i] - place[i]) / (x[i] - place[i])
                fails_there = ((failed[:, i] - place[i]) / (x[i] - place[i]) <= 0).any()
                is_wall = bool(fails_there and (ratios > 0).all())
                if _keeps_falling(np.abs(ratios), rises, is_wall):
                    return int(i), float(place[i])
    return None


def _keeps_falling(ratios: Floats, rises: Floats, is_wall: bool) -> bool:
    """Other variables add to the rises, so the least of the near and of the far ones count."""
    widest = ratios.max()
    is_near, is_far = (ratios > _APART) & (ratios <= widest**_NEAR), ratios >= widest**_FAR
    if not is_near.any():
        return False
    if is_wall:
        rates = rises / (ratios**_FLATTEST_MINIMUM - 1)
        return bool(rates[is_near].min() > rates[is_far].min() > 0)
    # With values on both sides, a pole's leap could be a step's. Only a logarithm is told apart.
    rates = rises / np.log(ratios)
    is_even = 1 / _SAME_RATE < rates[is_near].min() / rates[is_far].min() < _SAME_RATE
    return bool(is_even and widest >= _LEAST_RATIO_WITHOUT_FAILURE and (ratios > 0).all())
