"""Quadratic programs, solved by DAQP (Arnström, Bemporad and Axehill 2022)."""

from dataclasses import dataclass
from enum import IntEnum

import daqp
import numpy as np

from pymoo_ext.core.arrays import Array, Floats, Mask

UNLIMITED = 1e30
"""What DAQP takes for infinity."""

_TOLERANCE = 1e-13
_RIDGE = 1e-13
_EQUALITY, _SOFT = 5, 8  # DAQP's codes. A soft row may be violated at a quadratic cost.
_SLACK_WEIGHT = 1e8
_ATTEMPTS = 3
_RELAXATION = 1e3  # of the tolerance, at each further attempt
_STIFFENING = 1e4  # of the ridge
_PATIENT = {"cycle_tol": 1000, "iter_limit": 100_000}
_ROWS_FOR_EACH_VARIABLE, _SPARE_ROWS = 5, 20


class _Status(IntEnum):
    """DAQP's exit flags, other than success."""

    INFEASIBLE = -1
    CYCLING = -2
    UNBOUNDED = -3
    ITERATION_LIMIT = -4
    NOT_CONVEX = -5
    DEPENDENT_EQUALITIES = -6


@dataclass(slots=True)
class Limits:
    """`low <= [d, rows @ d] <= high`, for a step d and rows of unit length."""

    rows: Floats
    low: Floats
    high: Floats

    def overshoot(self, step: Floats) -> Floats:
        """How far the step is beyond each row's limits: negative if below the lower one."""
        n, values = len(step), self.rows @ step
        return np.asarray(values - np.clip(values, self.low[n:], self.high[n:]))

    def narrowed(self, margins: Floats | float) -> "Limits":
        """With each row's limits moved inwards, at most until they meet."""
        n, low, high = self.rows.shape[1], self.low.copy(), self.high.copy()
        margins = np.minimum(margins, (high[n:] - low[n:]) / 2)
        high[n:] -= margins
        low[n:] = np.minimum(low[n:] + margins, high[n:])
        return Limits(self.rows, low, high)


def solve_quadratic(
    hessian: Floats,
    gradient: Floats,
    limits: Limits,
    equalities: Mask | None = None,
    tolerance: float = _TOLERANCE,
) -> tuple[Floats, Floats] | None:
    """Minimise `d @ hessian @ d / 2 + gradient @ d` within the limits.

    Args:
        equalities: Independent rows, whose limits are equal, to be met to the last digit.
        tolerance: By how much a row may be violated.

    Returns:
        d and the multipliers of the bounds and then the rows, or None if there is no d.
    """
    senses = np.zeros(len(limits.low), dtype=np.intc)
    if equalities is not None:
        senses[len(gradient) :][equalities] = _EQUALITY
    scale = hessian.trace() / len(gradient)
    solution = _solve(hessian / scale, gradient / scale, limits, senses, tolerance, eps_prox=0)
    return None if solution is None else (solution[0], solution[1] * scale)


def least_violation(limits: Limits) -> Floats:
    """The shortest d within its bounds that least violates the rows, in the sum of squares."""
    rows, low, high = limits.rows, limits.low, limits.high
    n = rows.shape[1]
    # Each violated row joins DAQP's active set, at a cubic cost.
    most_rows = _ROWS_FOR_EACH_VARIABLE * n + _SPARE_ROWS
    if len(rows) > most_rows:
        worst = np.argsort(np.minimum(high[n:], -low[n:]))[:most_rows]
        kept = np.append(np.arange(n), n + worst)
        limits = Limits(rows[worst], low[kept], high[kept])
    senses = np.repeat(np.array([0, _SOFT], dtype=np.intc), [n, len(limits.rows)])
    solution = _solve(np.eye(n), np.zeros(n), limits, senses, rho_soft=1 / _SLACK_WEIGHT)
    return np.zeros(n) if solution is None else solution[0]


def _solve(
    hessian: Floats,
    gradient: Floats,
    limits: Limits,
    senses: Array,
    tolerance: float = _TOLERANCE,
    **settings: float,
) -> tuple[Floats, Floats] | None:
    """Only one status means that there is no solution. The rest are repaired and retried."""
    n, ridge = len(gradient), _RIDGE
    for _ in range(_ATTEMPTS):
        hessian.flat[:: n + 1] += ridge
        d, _, status, info = daqp.solve(
            hessian, gradient, limits.rows, limits.high, limits.low, senses.copy(),
            primal_tol=tolerance, **settings,
        )  # fmt: skip
        if status > 0 and np.isfinite(d).all():
            return np.minimum(np.maximum(d, limits.low[:n]), limits.high[:n]), info["lam"]
        if status == _Status.INFEASIBLE:
            return None
        if status in (_Status.CYCLING, _Status.ITERATION_LIMIT):
            tolerance, settings = tolerance * _RELAXATION, settings | _PATIENT
        elif status == _Status.DEPENDENT_EQUALITIES:
            senses = np.where(senses == _EQUALITY, 0, senses).astype(np.intc)
        else:  # not convex, unbounded within a box or not finite: the Hessian is all but singular
            ridge *= _STIFFENING
    return None
