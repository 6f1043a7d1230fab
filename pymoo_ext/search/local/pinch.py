"""Steps under constraints that leave no room between them.

A limit that meets a bound, an equality written as two inequalities and a switch that is off are
all implied equalities. No step keeps a margin from them, and rounding can make them seem to
conflict. As in facial reduction (Borwein and Wolkowicz 1981), a certificate that there is no
interior says which they are, and they are then held as equalities.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.search.quadratic import UNLIMITED, Limits, least_violation, solve_quadratic

MARGIN = 1e-12
"""Steps aim this far inside each constraint, in the unit box, to end feasible after rounding."""

_SLOPE_ERROR = 1e-6  # of estimated rows, so that they may conflict by this share of a step
_PROBE_REACH = 1e4  # in margins: rows that open no wider than this count as parallel
_IN_CERTIFICATE = 1e-3
_INDEPENDENT = 1e-5


@dataclass(slots=True)
class Step:
    """A solution within the limits or, if `multipliers` is None, the least violation of them.

    Attributes:
        multipliers: Of the bounds and then the rows.
        is_pinched: Whether some rows had no room for a margin.
    """

    move: Floats
    multipliers: Floats | None = None
    is_pinched: bool = False


def step_within(hessian: Floats, gradient: Floats, limits: Limits, margins: Floats) -> Step:
    """Solve the program inside the rows' margins, giving up only those that have no room."""
    solution = solve_quadratic(hessian, gradient, limits.narrowed(margins))
    if solution is not None:
        return Step(*solution)
    nearest = least_violation(limits)
    room = max(_SLOPE_ERROR * np.abs(nearest).max(), MARGIN)
    if np.abs(limits.overshoot(nearest)).max(initial=0) > room:
        return Step(nearest)
    certificate = _certificate(limits, nearest, room)
    for wanted in (margins, MARGIN):
        held, equalities = _held(limits, certificate, wanted)
        solution = solve_quadratic(hessian, gradient, held, equalities)
        if solution is not None:
            return Step(solution[0], _rightly_signed(solution[1], certificate), True)
    return Step(nearest)


def _certificate(limits: Limits, nearest: Floats, room: float) -> Floats:
    """Farkas weights, for the bounds and rows whose sum shows that the `room` is not there.

    They are what remains violated when every row asks for that room. A positive weight is for an
    upper limit and a negative one for a lower.
    """
    n = len(nearest)
    at = np.concatenate([nearest, limits.rows @ nearest])
    low, high = (limits.low - at) / room, (limits.high - at) / room
    probe = Limits(limits.rows, np.maximum(low, -UNLIMITED), np.minimum(high, UNLIMITED))
    probe.low[:n], probe.high[:n] = low[:n].clip(-_PROBE_REACH), high[:n].clip(max=_PROBE_REACH)
    probe = probe.narrowed(1.0)
    move = least_violation(probe)
    weights = probe.overshoot(move)
    weights[np.abs(weights) < _IN_CERTIFICATE] = 0.0
    pull = -weights @ limits.rows
    is_stopped = np.where(pull > 0, high[:n] - move, move - low[:n]) < _IN_CERTIFICATE
    return np.append(pull * is_stopped, weights)


def _held(limits: Limits, certificate: Floats, margins: Floats | float) -> tuple[Limits, Mask]:
    """The limits with the certificate's held exactly, less the rows that the others imply."""
    n, held = limits.rows.shape[1], limits.narrowed(margins)
    is_held = np.abs(certificate) > _INDEPENDENT
    limit = np.where(certificate > 0, limits.high, limits.low)
    held.low[is_held] = held.high[is_held] = limit[is_held]
    equalities = is_held[n:].copy()
    rows = np.flatnonzero(equalities)
    if len(rows):
        R, order = scipy.linalg.qr((limits.rows[rows] * ~is_held[:n]).T, mode="r", pivoting=True)
        implied = rows[order[np.count_nonzero(np.abs(R.diagonal()) > _INDEPENDENT) :]]
        held.low[n + implied], held.high[n + implied] = -UNLIMITED, UNLIMITED
        equalities[implied] = False
    return held, equalities


def _rightly_signed(multipliers: Floats, certificate: Floats) -> Floats:
    """Multipliers for the inequalities as stated: adding the certificate changes no sum."""
    is_held = np.abs(certificate) > _INDEPENDENT
    shortfall = (-multipliers[is_held] / certificate[is_held]).max(initial=0.0)
    return np.asarray(multipliers + shortfall * certificate * is_held)
