"""Which variables matter, by a cross-validated model of the points that were evaluated anyway.

The model is kernel ridge regression on ranks, with a term for each variable and each pair (Duvenaud
et al. 2011). A variable's importance is how much worse the predictions for held-out points become
when its values are shuffled (Breiman 2001).
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from pymoo_ext.core.arrays import Floats, Indices, Mask

LEAST_SCORE = 0.7
"""The share of an output's variance that the model must predict for points it has not seen."""

_APART = 0.05  # of a variable's range
_MOST_POINTS, _MOST_CANDIDATES = 300, 5000
_FEWEST_POINTS, _FOR_EACH_VARIABLE = 25, 5
_MOST_CORRELATION = 0.9
_FOLDS, _SHUFFLES = 5, 3
_LENGTH = 0.3  # of the kernel, in ranks from 0 to 1
_RIDGES = np.logspace(-5, 1, 7)


@dataclass(frozen=True)
class Importance:
    """Of the variables for one output.

    Attributes:
        shares: For each variable, adding up to one. None if the points do not support them.
        score: The cross-validated R squared, if a model was fitted.
        reason: Why there are no shares.
    """

    n_points: int
    shares: Floats | None = None
    score: float | None = None
    reason: str = ""


def importance(X: Floats, y: Floats, is_label: Mask) -> Importance:
    """`is_label` marks the columns whose values have no order. NaN in X means "unused"."""
    rows = np.flatnonzero(np.isfinite(y))
    rows = rows[_spread(X[rows], is_label)] if len(rows) else rows
    X, y, n = X[rows], y[rows], len(rows)
    varies = np.array([len(np.unique(column)) > 1 for column in X.T])
    if n < (needed := max(_FEWEST_POINTS, _FOR_EACH_VARIABLE * int(varies.sum()))):
        return Importance(n, reason=f"it needs {needed} designs that lie well apart, and has {n}")
    if np.ptp(y) == 0:
        return Importance(n, reason="it had the same value at all designs that lie well apart")
    U = rankdata(X[:, varies], axis=0, nan_policy="omit") / n
    if _move_together(U):
        return Importance(n, reason="some variables moved together, so their effects are mixed")
    score, losses = _cross_validated(U, rankdata(y) / n, is_label[varies])
    if score < LEAST_SCORE or not losses.any():
        reason = f"a model predicts only {max(score, 0):.0%} of its variation at unseen designs"
        return Importance(n, score=score, reason=reason)
    shares = np.zeros(len(varies))
    shares[varies] = losses / losses.sum()
    return Importance(n, shares, score)


def _spread(X: Floats, is_label: Mask) -> Indices:
    """A search leaves clusters. A held-out point beside a twin would flatter any model."""
    rows = np.unique(np.linspace(0, len(X) - 1, _MOST_CANDIDATES).astype(np.intp))
    low, high = np.fmin.reduce(X[rows]), np.fmax.reduce(X[rows])
    spans = np.where(is_label | ~(high > low), 1.0, high - low)
    U = np.nan_to_num((X[rows] - low) / spans, nan=-1.0)
    chosen, gaps = list[int](), np.full(len(U), np.inf)
    while len(chosen) < _MOST_POINTS and gaps.max() > _APART:
        chosen.append(row := int(gaps.argmax()))
        gaps = np.minimum(gaps, np.minimum(np.abs(U - U[row]), 1).max(axis=1))
    return np.asarray(rows[chosen])


def _move_together(U: Floats) -> bool:
    correlations = np.atleast_2d(np.corrcoef(np.nan_to_num(U, nan=0.5), rowvar=False))
    return bool((np.abs(np.triu(correlations, 1)) > _MOST_CORRELATION).any())


def _likeness(u: Floats, is_label: bool) -> Floats:
    u = np.nan_to_num(u, nan=-10.0)  # far from every value that is in use
    gaps = u[:, None] - u
    return np.asarray(gaps == 0, float) if is_label else np.exp(-0.5 * (gaps / _LENGTH) ** 2)


def _cross_validated(U: Floats, y: Floats, is_label: Mask) -> tuple[float, Floats]:
    """R squared, and the rise in the squared error when each variable is shuffled."""
    parts = [_likeness(u, label) / len(is_label) for u, label in zip(U.T, is_label, strict=True)]
    total, random_state = np.sum(parts, axis=0), np.random.default_rng(0)
    error, losses = 0.0, np.zeros(len(parts))
    for held in np.array_split(random_state.permutation(len(y)), _FOLDS):
        used = np.setdiff1d(np.arange(len(y)), held)
        centred, across = y - y[used].mean(), total[np.ix_(held, used)]
        weights = _weights(_kernel(total[np.ix_(used, used)]), centred[used])
        error += (own := float(((_kernel(across) @ weights - centred[held]) ** 2).sum()))
        for donors in random_state.integers(len(y), size=(_SHUFFLES, len(held))):
            for i, part in enumerate(parts):
                shuffled = across + (part[donors] - part[held])[:, used]
                losses[i] += ((_kernel(shuffled) @ weights - centred[held]) ** 2).sum() - own
    return 1 - error / float(len(y) * y.var()), np.maximum(losses, 0)


def _kernel(additive: Floats) -> Floats:
    return additive + additive**2  # the square holds every pair of variables


def _weights(K: Floats, y: Floats) -> Floats:
    """With the ridge whose leave-one-out error is least, among these points alone."""
    strengths, axes = np.linalg.eigh(K)
    inverses = 1 / (np.maximum(strengths, 0)[:, None] + _RIDGES)
    weights = axes @ (inverses * (y @ axes)[:, None])
    return np.asarray(weights[:, ((weights / (axes**2 @ inverses)) ** 2).sum(axis=0).argmin()])
