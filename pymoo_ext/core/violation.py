"""How far points are from feasible, with failed evaluations ranked last."""

import math

import numpy as np

from pymoo_ext.core.arrays import Floats

EQ_TOL = 1e-4
"""pymoo's tolerance on equalities, and the CEC 2006 competition's."""

FAILED = math.inf
"""The total violation of a failed evaluation."""

GREATEST_VIOLATION = 1e150
"""The cap on a valid point's violation: below FAILED even for an infinite g, and safe to square."""

_FEW_CONSTRAINTS = 48


def violations(G: Floats, H: Floats, eq_tol: float) -> Floats:
    """Each constraint's violation, inequalities first: zero where it is met, NaN where unknown."""
    excess = np.concatenate([G, np.abs(H) - eq_tol], axis=1) if H.shape[1] else G
    capped: Floats = np.minimum(np.maximum(excess, 0.0), GREATEST_VIOLATION)
    return capped


def total_violation(F: Floats, G: Floats, H: Floats, eq_tol: float) -> Floats:
    """pymoo's CV for each row, or FAILED.

    A row has failed if G or H holds NaN, H is infinite, or it meets every constraint without
    having a finite F. An infeasible row needs no F to be ranked.
    """
    if len(F) == 1 and G.shape[1] + H.shape[1] <= _FEW_CONSTRAINTS:
        # For one ordinary row, Python floats are several times quicker than array calls.
        total = 0.0
        for g in G.tolist()[0]:
            if not g <= 0.0:
                total += g
        for h in H.tolist()[0]:
            if not abs(h) <= eq_tol:
                total += abs(h) - eq_tol
        if total < GREATEST_VIOLATION and math.isfinite(sum(F.tolist()[0])):
            return np.array([total])
    cv: Floats = np.add.reduce(violations(G, H, eq_tol), axis=1)
    if sum(cv.tolist()) < GREATEST_VIOLATION and math.isfinite(sum(F.ravel().tolist())):
        return cv
    cv = np.minimum(cv, GREATEST_VIOLATION)
    failed = np.isnan(cv) | ((cv == 0) & ~np.isfinite(F).all(axis=1))
    if H.shape[1]:
        failed |= np.isinf(H).any(axis=1)
    cv[failed] = FAILED
    return cv
