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


def pole_of(best: Points, seen: Points, bounds: Floats) -> tuple[int, float] | None:
    """The column and the value of such a place beside the best point, if the points show one.

    Towards a minimum, each tenfold step nearer gains less than the one before. Towards a pole it
    does not. The places tried are zero, the bounds and the nearest failed point.
    """
    x, valid, failed = best.X[0], seen.take(seen.feasible), seen.X[seen.failed]
    if len(valid) < 3:
        return None
    X, rises = valid.X, valid.F[:, 0] - best.F[0, 0]
    places = [np.zeros(len(x)), *bounds]
    if len(failed):
        places.append(failed[np.abs(failed - x).argmin(axis=0), np.arange(len(x))])
    is_free = (x != bounds).all(axis=0) & (np.rint(X) != X).any(axis=0)
    is_unconstrained = best.G.size + best.H.size == 0
    with np.errstate(all="ignore"):
        for place in places:
            widest = np.maximum(X.max(axis=0) - place, place - X.min(axis=0)) / np.abs(x - place)
            is_within = (bounds[0] <= place) & (place <= bounds[1]) & np.isfinite(widest)
            for i in np.flatnonzero(is_free & is_within & (widest >= _LEAST_RATIO)):
                # One is the best point, and zero is the place.
                ratios = (seen.X[:, i] - place[i]) / (x[i] - place[i])
                if (~seen.feasible & (ratios > 0) & (ratios < 1)).any():
                    continue  # a constraint or a failure stands in the way
                own = ratios[seen.feasible]
                if (ratios[seen.failed] <= 0).any() and (own > 0).all():
                    is_pole = _rises_steeply(own, rises)
                else:
                    is_pole = is_unconstrained and place[i] == 0 and _is_logarithm(abs(own), rises)
                if is_pole:
                    return int(i), float(place[i])
    return None


def _near_over_far(ratios: Floats, rates: Floats) -> float:
    """Other variables add to a rate, so the least of the near and of the far points count."""
    widest = ratios.max()
    near, far = rates[(ratios > _APART) & (ratios <= widest**_NEAR)], rates[ratios >= widest**_FAR]
    return float(near.min() / far.min()) if len(near) and far.min() > 0 else 0.0


def _rises_steeply(ratios: Floats, rises: Floats) -> bool:
    return _near_over_far(ratios, rises / (ratios**_FLATTEST_MINIMUM - 1)) > 1


def _is_logarithm(ratios: Floats, rises: Floats) -> bool:
    """Where nothing fails, a steeper rise could be a step, so only an even one counts."""
    if ratios.min() == 0 or ratios.max() < _LEAST_RATIO_WITHOUT_FAILURE:
        return False
    return 1 / _SAME_RATE < _near_over_far(ratios, rises / np.log(ratios)) < _SAME_RATE
