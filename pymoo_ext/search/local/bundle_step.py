"""The step of the bundle method: the best that its planes promise within a trust region."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.search.local.cuts import Cuts
from pymoo_ext.search.quadratic import UNLIMITED, Limits, solve_quadratic

_LOCALITY = 0.005  # a constraint's plane gives way by this much times its squared distance
_LEVEL_CURVATURE = 1e-2  # of the proximity weight: the levels need some, as DAQP is strictly convex
_TOLERANCE = 1e-8  # in trust radii
_PENALTY_GROWTH = 5.0
_PENALTIES = 1e-3, 1e5
_PENALTY_SAFETY = 2.0
_STEERING = 0.5, 0.1  # a step must remove this share of the distance, or this many radii of it


@dataclass(frozen=True, slots=True)
class BundleStep:
    """A solution of the program.

    Attributes:
        predicted: The fall in `objective + penalty * slope * distance` that the planes promise.
        is_active: Which planes hold the step.
    """

    move: Floats
    predicted: float
    penalty: float
    is_active: Mask


def bundle_step(
    cuts: Cuts, u: Floats, f: float, slope: float, radius: float, proximity: float, penalty: float
) -> BundleStep | None:
    """Minimise the highest objective plane plus a penalty on the highest constraint plane.

    Far planes count for less, as in Kiwiel (1985), and the penalty rises until the step gets
    nearer to feasible, as in Byrd, Nocedal and Waltz (2008).

    Args:
        f, slope: The objective at `u`, and the length of its gradient.
        proximity: The weight on the step's squared length, in radii and slopes.
    """
    n, is_objective, heights = len(u), cuts.of_objective, cuts.heights_at(u)
    slack = _LOCALITY * np.square(cuts.places - u).sum(axis=1)
    heights = np.where(is_objective, (heights - f) / slope, heights - slack) / radius
    distance = heights.max(initial=0.0, where=~is_objective)
    used = is_objective | (heights > -np.sqrt(n))
    # The variables are the step in radii, the objective's level and the constraints' level.
    slopes = cuts.slopes / np.where(is_objective, slope, 1.0)[:, None]
    rows = np.column_stack([slopes, -1.0 * is_objective, -1.0 * ~is_objective])[used]
    norms = np.linalg.norm(rows, axis=1)
    low: list[ArrayLike] = [
        np.maximum(-u / radius, -1),
        [-UNLIMITED, 0],
        np.full(len(rows), -UNLIMITED),
    ]
    high: list[ArrayLike] = [
        np.minimum((1 - u) / radius, 1),
        [UNLIMITED] * 2,
        -heights[used] / norms,
    ]
    limits = Limits(rows / norms[:, None], np.concatenate(low), np.concatenate(high))
    wanted = max(distance - min(_STEERING[0] * distance, _STEERING[1]), _TOLERANCE)
    while True:
        levels = _LEVEL_CURVATURE * np.array([1, penalty / max(distance, 1)])
        hessian = np.diag(proximity * np.append(np.ones(n), levels))
        gradient = np.append(np.zeros(n), [1, penalty])
        solution = solve_quadratic(hessian, gradient, limits, tolerance=_TOLERANCE)
        if solution is None:
            return None
        z, multipliers = solution[0], np.zeros(len(cuts))
        if z[-1] <= wanted or penalty > _PENALTIES[1]:
            break
        penalty *= _PENALTY_GROWTH
    multipliers[used] = solution[1][n + 2 :] / norms
    if z[-1] <= _TOLERANCE:
        needed = _PENALTY_SAFETY * multipliers[~is_objective].sum()
        penalty = max(needed, penalty / 2, _PENALTIES[0])
    predicted = radius * slope * (penalty * (distance - z[-1]) - z[-2])
    return BundleStep(radius * z[:n], float(predicted), penalty, multipliers > 0)
