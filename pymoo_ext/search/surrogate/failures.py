"""Where evaluations fail: a logistic regression, whose boundary then acts as a constraint."""

import numpy as np
from scipy.special import expit

from pymoo_ext.core.arrays import Floats, Mask

_RIDGES = 1e-4, 1e-2  # on slopes and on curvatures: a flat boundary is the first guess
_NEWTON_STEPS = 25
_SETTLED = 1e-3
_CAUTION = 0.3  # of the way from the boundary to the nearest valid point


def risks(offsets: Floats, has_failed: Mask) -> Floats:
    """At each offset from a valid centre, a value that is above zero where steps should not go.

    Failures that strike anywhere leave the odds below even, and so bar nothing.
    """
    lengths = np.linalg.norm(offsets, axis=1)
    D, n = offsets / np.median(lengths[1:]), offsets.shape[1]
    weights = 1 / (1 + (D * D).sum(axis=1))  # far points only hint at the boundary nearby
    features = np.hstack([np.ones((len(D), 1)), D, D * D])
    ridge = np.repeat([_RIDGES[0], *_RIDGES], [1, n, n])

    def loss(coefficients: Floats) -> float:
        logits = features @ coefficients
        misses = np.logaddexp(0, np.where(has_failed, -logits, logits))
        return float(weights @ misses + ridge @ coefficients**2 / 2)

    coefficients = np.zeros(len(ridge))
    for _ in range(_NEWTON_STEPS):
        chances = expit(features @ coefficients)
        gradient = features.T @ (weights * (chances - has_failed)) + ridge * coefficients
        hessian = (features.T * (weights * chances * (1 - chances))) @ features + np.diag(ridge)
        step, before = np.linalg.solve(hessian, gradient), loss(coefficients)
        while loss(coefficients - step) > before:
            step /= 2
        coefficients -= step
        if loss(coefficients) > (1 - _SETTLED) * before:
            break
    logits = features @ coefficients
    limit = max(_CAUTION * min(logits[~has_failed].max(), 0), logits[0])
    return np.asarray(logits - limit)
