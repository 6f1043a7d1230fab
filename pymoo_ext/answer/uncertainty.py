"""How well the data fix a fit's parameters, from slopes that the search has measured anyway.

The covariance is that of the linearised model (Bates and Watts 1988, ch. 2), within the bounds and
constraints that are active. For a robust loss it is the first estimate of Huber (1981, sec. 7.6).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.names import listed
from pymoo_ext.core.points import Points
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.residuals import Residuals

_ACTIVE = 1e-7  # how near a limit is, as a share of the widths
_UNSEEN = 0.1  # of a typical residual: what a move onto a bound may change
_AT_ONCE = 0.02  # of a step
_SAME_PLACE = 1e-6  # of the widths, for data without error
_MOST_MOVE, _MOST_OFFSET = 1.0, 0.3  # in standard errors: since the slopes, and still to go
_HIDDEN = 3.0  # times the objective's noise: a gain that no search could see
_SLOPE_ERROR = 1e-6  # at least, as a share of a parameter's effect
_ABOVE_ERROR = 2.0
_BLURRED, _MOST_DOUBT = 3e-3, 0.3  # errors of a direction's effect: outright, and as a share of it
_INVOLVED = 1e-2  # a parameter's part in a direction that has no effect
_INFLATED = 100.0


@dataclass(frozen=True)
class Sensitivity:
    """Slopes from differences at a row, for each width of the real variables in `columns`.

    Attributes:
        residuals, constraints: A row for each weighted residual, and for each of G and H.
        errors: About the length of the error that noise has left in each column of `residuals`.
        noise: Of the objective.
    """

    x: Floats
    columns: Indices
    widths: Floats
    residuals: Floats
    constraints: Floats
    errors: Floats
    noise: float

    def move_to(self, x: Floats) -> Floats:
        return np.asarray((x - self.x)[self.columns] / self.widths)

    def distance_to(self, x: Floats) -> float:
        """Infinite if a discrete variable differs."""
        is_same = np.delete(x == self.x, self.columns).all()
        return float(np.abs(self.move_to(x)).max()) if is_same else np.inf


@dataclass(frozen=True)
class Uncertainty:
    """Of the parameters at one point.

    Attributes:
        covariance: For the columns of X, or None if it cannot be trusted. A parameter that was not
            estimated has NaN, and one that the data do not fix has an infinite variance.
        warnings, remarks: As in an `Answer`.
        is_downhill: Whether the slopes at that point promise a clearly better fit.
    """

    covariance: Floats | None = None
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    is_downhill: bool = False

    @property
    def stderr(self) -> Floats | None:
        return None if self.covariance is None else np.sqrt(self.covariance.diagonal())


def unknown(reason: str, warnings: Sequence[str] = ()) -> Uncertainty:
    return Uncertainty(None, list(warnings), [f"There are no standard errors: {reason}."])


def uncertainty_at(
    point: Points, given: Any, slopes: Sensitivity | None, residuals: Residuals, space: SearchSpace
) -> Uncertainty:
    """For a feasible point whose residuals are `given`, within the true bounds of `space`."""
    x = point.X[0]
    if not (~space.discrete & (space.upper > space.lower)).any():
        return unknown("no parameter is a free real number")
    if given is None:
        return unknown("the best point came without its residuals")
    if slopes is None or slopes.distance_to(x) == np.inf:
        return unknown("no slopes were measured at this point")
    r, columns = residuals.weighted(given), slopes.columns
    names = np.array(space.names)[columns]
    is_active, roots = space.conditions.active(x)[columns], np.sqrt(residuals.influences(r))
    is_held = _is_on_bound(x, r, slopes, space) | ~is_active
    normals = _active_normals(point, slopes, np.zeros(len(columns)))[:, ~is_held]
    directions = _Directions(slopes, roots, ~is_held, normals)
    if len(blocking := _active_normals(point, slopes, directions.step(r))) > len(normals):
        normals = blocking[:, ~is_held]
        directions = _Directions(slopes, roots, ~is_held, normals)
    warnings = _on_bounds(names[is_held & is_active].tolist())
    if directions.is_blurred:
        return unknown("rounding or noise in the residuals hides their slopes", warnings)
    warnings += directions.warnings(names[~is_held])
    if (freedom := len(r) - directions.rank) <= 0:
        reason = f"{len(r)} residual(s) leave nothing from which to estimate the scatter"
        return unknown(reason, warnings)
    pulls = residuals.influences(r) * r
    scatter = float(np.sqrt(pulls @ pulls / freedom))
    moves = np.array([slopes.move_to(x), directions.step(r)])
    effects = np.linalg.norm(directions.roots * (moves @ slopes.residuals.T), axis=1)
    is_far = effects > scatter * np.array([_MOST_MOVE, _MOST_OFFSET])
    is_far &= np.abs(moves).max(axis=1) > _SAME_PLACE
    if (is_shown := is_far & (effects**2 > _HIDDEN * slopes.noise)).any():
        found = unknown("the search has not confirmed that this point is a minimum")
        return replace(found, is_downhill=not is_shown[0])
    if is_far[1] and effects[1] > scatter * _MOST_MOVE:
        warnings.append(
            "Rounding or noise in the residuals hides the exact minimum, which may be "
            f"{effects[1] / scatter:.1f} standard errors away."
        )
    if residuals.is_robust:
        curvatures = residuals.curvatures(r)
        if not (mean := curvatures.mean()) > 0:
            return unknown("the loss takes most residuals for outliers. Raise f_scale")
        scatter *= (1 + directions.rank / len(r) * curvatures.var() / mean**2) / mean
        directions = _Directions(slopes, np.ones(len(r)), ~is_held, normals)
    covariance, free = np.full((len(x), len(x)), np.nan), columns[~is_held]
    widths = slopes.widths[~is_held]
    covariance[np.ix_(free, free)] = scatter**2 * directions.inverse() * np.outer(widths, widths)
    lost = free[directions.is_undetermined]
    covariance[lost] = covariance[:, lost] = np.nan
    covariance[lost, lost] = np.inf
    remarks = directions.remarks(names[~is_held])
    if len(normals):
        remarks.append("The standard errors take the active constraints as exact equalities.")
    if space.has_discrete:
        remarks.append("The standard errors take the discrete parameters as known.")
    return Uncertainty(covariance, warnings, remarks)


def _is_on_bound(x: Floats, r: Floats, slopes: Sensitivity, space: SearchSpace) -> Mask:
    """Nearness alone does not show it: 1e-9 may be far from zero, although its box reaches to 1."""
    room = np.minimum(x - space.lower, space.upper - x)[slopes.columns] / slopes.widths
    effects = np.minimum(room, 1) * np.linalg.norm(slopes.residuals, axis=0)
    return np.asarray((room <= _ACTIVE) & (effects <= _UNSEEN * np.sqrt(r @ r / len(r))))


def _active_normals(point: Points, slopes: Sensitivity, step: Floats) -> Floats:
    """Of the constraints that the point is on, or that would stop the step at once."""
    norms = np.linalg.norm(slopes.constraints, axis=1)
    slacks = np.append(-point.G[0], np.zeros(point.H.shape[1]))
    reach = max(_ACTIVE, slopes.distance_to(point.X[0]))  # a last step may go inside a limit
    is_active = slacks <= np.maximum(reach * norms, _AT_ONCE * slopes.constraints @ step)
    return np.asarray(slopes.constraints[is_active & (norms > 0)])


def _on_bounds(names: list[str]) -> list[str]:
    if not names:
        return []
    return [
        f"On a bound, and so without a standard error: {listed(names)}. The other errors take "
        "that value as exact."
    ]


class _Directions:
    """The moves that the active limits allow, by their effect on the residuals.

    Each parameter is measured by its own effect, so that its unit does not matter.

    Args:
        roots: Of each residual's influence.

    Attributes:
        rank: How many of them have an effect that is clearly more than the slopes' error.
        is_blurred: Whether that error is so large that it may hide a real effect.
    """

    def __init__(self, slopes: Sensitivity, roots: Floats, is_free: Mask, normals: Floats) -> None:
        self.roots, self._is_free = roots, is_free
        jacobian, errors = roots[:, None] * slopes.residuals[:, is_free], slopes.errors[is_free]
        effects = np.linalg.norm(jacobian, axis=0)
        self._is_idle = effects <= _ABOVE_ERROR * errors
        self._units = units = np.where(self._is_idle, effects.max(initial=0) or 1.0, effects)
        jacobian = jacobian / units * ~self._is_idle
        lengths = np.linalg.norm(normals / units, axis=1, keepdims=True)
        normals = (normals / units)[lengths[:, 0] > 0] / lengths[lengths[:, 0] > 0]
        from scipy.linalg import null_space  # the command line checks names without scipy

        allowed = null_space(normals, _SLOPE_ERROR) if len(normals) else np.eye(len(units))
        padding = np.zeros((allowed.shape[1],) * 2)  # so that every direction comes out
        left, strengths, right = np.linalg.svd(np.vstack([jacobian @ allowed, padding]), False)
        axes = allowed @ right.T
        doubts = np.linalg.norm((errors / units * ~self._is_idle)[:, None] * axes, axis=0)
        floors = np.maximum(_SLOPE_ERROR, _ABOVE_ERROR * doubts)
        is_seen = strengths > floors
        is_blurred = doubts > np.maximum(_BLURRED, _MOST_DOUBT * strengths)
        self.is_blurred = bool(
            is_blurred.any() or (self._is_idle & (errors > _BLURRED * units) & (effects > 0)).any()
        )
        self.rank, self._left = int(is_seen.sum()), left[: len(jacobian), is_seen]
        self._reaches = axes[:, is_seen] / strengths[is_seen]
        # Even a small part in an unseen direction may outweigh the error from all the others.
        least = np.linalg.norm((axes / floors)[:, ~is_seen], axis=1)
        self.is_undetermined: Mask = np.linalg.norm(axes[:, ~is_seen], axis=1) > _INVOLVED
        self.is_undetermined |= least > _MOST_DOUBT * np.linalg.norm(self._reaches, axis=1)

    def inverse(self) -> Floats:
        """Of the normal equations, in widths."""
        reaches = self._reaches / self._units[:, None]
        return np.asarray(reaches @ reaches.T)

    def step(self, r: Floats) -> Floats:
        """To the minimum of the linearised fit, in widths."""
        step = np.zeros(len(self._is_free))
        step[self._is_free] = -self._reaches @ ((self.roots * r) @ self._left) / self._units
        return step

    def warnings(self, names: Any) -> list[str]:
        idle = names[self.is_undetermined & self._is_idle].tolist()
        tied = names[self.is_undetermined & ~self._is_idle].tolist()
        sentences = {
            f"The data do not determine {listed(idle)}: no residual depends on that here.": idle,
            f"The data cannot tell {listed(tied)} apart: other values of them fit as well. Fix "
            "one, or add data of another kind.": tied,
        }
        return [sentence for sentence, named in sentences.items() if named]

    def remarks(self, names: Any) -> list[str]:
        is_inflated = np.linalg.norm(self._reaches, axis=1) > _INFLATED
        if len(weak := names[is_inflated & ~self.is_undetermined].tolist()) == 0:
            return []
        return [
            f"The data can hardly tell {listed(weak)} apart: each error is over {_INFLATED:g} "
            "times what it would be if the other parameters were known."
        ]
