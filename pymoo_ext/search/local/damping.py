"""The step of Levenberg and Marquardt, within bounds and linearised constraints.

A fit's Hessian is nearly singular as a rule. A box as trust region would send each step to a corner
along the directions that the data hardly see, so the region is a ball, as in Moré (1978).
"""

import numpy as np
from scipy.linalg import lapack

from pymoo_ext.core.arrays import Floats
from pymoo_ext.search.local.pinch import Step, step_within
from pymoo_ext.search.local.quadratic_model import Program
from pymoo_ext.search.quadratic import UNLIMITED, Limits

LEEWAY = 1.1
"""A step may be this many radii long."""

_RIDGE = 1e-14  # of each diagonal entry
_NO_EFFECT = 1e-30  # of the largest one
_MOST_NEWTON_STEPS, _BISECTIONS = 30, 6
_LEAST_DAMPING = 1e-12  # of the one that suits a step without limits
_LEAST_EFFECT = 1e-6  # of the strongest variable's: beyond it, the limits' tolerance would suffer


def damped_step(
    program: Program, hessian: Floats, gradient: Floats, scales: Floats, radius: float
) -> tuple[Step, Floats]:
    """The best step whose length, in these scales, is within the radius. Also its Hessian."""
    metric, diagonal = np.diag(scales**-2.0), hessian.diagonal()
    hessian = hessian + np.diag(_RIDGE * diagonal + (_NO_EFFECT * diagonal.max() or 1.0))
    damping, move = _without_limits(hessian, gradient, scales, radius)
    matrix, limits = hessian + damping * metric, program.limits.narrowed(program.margins)
    reached = np.append(move, limits.rows @ move)
    if ((limits.low <= reached) & (reached <= limits.high)).all():
        return Step(move, np.zeros(len(reached))), matrix
    # Limits take away part of the gradient, and the rest needs less damping.
    best, low, high = (_balanced(program, matrix, gradient), matrix), _LEAST_DAMPING, 1.0
    for i in range(1 + _BISECTIONS if damping and best[0].multipliers is not None else 0):
        share = np.sqrt(low * high) if i else 0.0
        matrix = hessian + share * damping * metric
        step = _balanced(program, matrix, gradient)
        if step.multipliers is None or np.linalg.norm(step.move / scales) > radius:
            low = share or low
        else:
            best, high = (step, matrix), share
            if share == 0:
                break
    return best


def _without_limits(
    hessian: Floats, gradient: Floats, scales: Floats, radius: float
) -> tuple[float, Floats]:
    """The damping and its step, by Newton's method on one over the step's length."""
    scaled, pull = hessian * np.outer(scales, scales), -gradient * scales
    damping, move, identity = 0.0, np.zeros(len(scales)), np.eye(len(scales))
    for _ in range(_MOST_NEWTON_STEPS):
        factor, status = lapack.dpotrf(scaled + damping * identity)
        if status != 0:
            damping = max(10 * damping, _RIDGE * scaled.trace())
            continue
        move = lapack.dpotrs(factor, pull)[0]
        if not (length := np.sqrt(move @ move)) > LEEWAY * radius:
            break
        bend = lapack.dtrtrs(factor, move / length, trans=1)[0]
        damping += (length / radius - 1) / (bend @ bend)
    return damping, move * scales


def _balanced(program: Program, hessian: Floats, gradient: Floats) -> Step:
    """The program solved in units that give each variable the same curvature."""
    roots = np.sqrt(hessian.diagonal())
    units = 1 / np.maximum(roots / roots.max(), _LEAST_EFFECT)
    units /= np.sqrt(units.max())
    rows, ends = program.limits.rows * units, np.array([program.limits.low, program.limits.high])
    norms = np.linalg.norm(rows, axis=1)
    sizes = np.append(units, norms)
    limits = Limits(rows / norms[:, None], *np.clip(ends / sizes, -UNLIMITED, UNLIMITED))
    step = step_within(
        hessian * np.outer(units, units), gradient * units, limits, program.margins / norms
    )
    if step.multipliers is None:
        return program.solve(hessian, gradient)
    return Step(step.move * units, step.multipliers / sizes, step.is_pinched)
