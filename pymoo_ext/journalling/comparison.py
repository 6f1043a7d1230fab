"""Which stored design to evaluate again, and whether its new values agree with the old."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from pymoo_ext.answer.choice import best_rows
from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.description.terms import Term

_MOST_STARTS = 5
_CONFIDENCE = 0.999
_SPARE_SAMPLES, _ENOUGH_REPEATS = 10, 4
_LEAST_FREEDOM = 2
_MOST_TOLD = 3

log = logging.getLogger("pymoo_ext")


def leaders(points: Points) -> Indices:
    """The best row, or a few spread over the front. None if all have failed.

    The middle of a front comes first: at its ends, terms of a model often vanish.
    """
    if points.failed.all():
        return np.empty(0, np.intp)
    rows = best_rows(points)
    spread = np.linspace(0, len(rows) - 1, _MOST_STARTS).round().astype(int)
    places = dict.fromkeys([len(rows) // 2, *spread.tolist()])
    return np.asarray(rows[list(places)[:_MOST_STARTS]])


def most_repeated(points: Points, otherwise: int) -> int:
    """A row whose own samples measure its noise, if there is one."""
    valid = np.flatnonzero(~points.failed)
    _, firsts, counts = np.unique(points.X[valid], axis=0, return_index=True, return_counts=True)
    return int(valid[firsts[counts.argmax()]]) if counts.max() >= _ENOUGH_REPEATS else otherwise


class Expectation:
    """What evaluating a stored row again should give.

    Args:
        precision: The share of an output by which it may differ without noise.

    Attributes:
        stored: The row's F, G and H side by side.
    """

    def __init__(
        self, points: Points, row: int, terms: Sequence[Term], noisy: bool, precision: float
    ) -> None:
        values = points.values
        self.terms, self.stored = terms, values[row]
        self.centre, self.noise = self.stored, np.zeros(len(terms))
        is_finite = np.asarray(np.isfinite(values).all(axis=1))
        if noisy and is_finite[row]:
            offsets = points.X[is_finite] - points.X[row]
            self.centre, self.noise = _predicted(offsets, values[is_finite], self.stored)
        # A constraint's value may be a difference near zero, so its usual size counts too.
        usual = np.median(np.abs(values[is_finite]), axis=0) if is_finite.any() else 0.0
        usual = usual * np.array([not term.is_objective for term in terms])
        sizes = [
            abs(t.to_user(v) * t.scale) for t, v in zip(terms, self.centre.tolist(), strict=True)
        ]
        self.margin = self.noise + precision * (np.nan_to_num(sizes, posinf=0) + usual)

    def differences(self, fresh: Floats) -> list[str]:
        """Each output that does not agree, in its user's terms."""
        with np.errstate(invalid="ignore"):
            agrees = (np.abs(fresh - self.centre) <= self.margin) | (fresh == self.centre)
        agrees |= np.isnan(fresh) & np.isnan(self.centre)
        told = {}
        for column in np.flatnonzero(~agrees).tolist():
            term = self.terms[column]
            old, new = term.to_user(float(self.centre[column])), term.to_user(float(fresh[column]))
            told[term.name] = f"{term.name} is {new:.7g}, not {old:.7g} ({new - old:+.3g})"
        return list(told.values())

    def warn_of_noise(self, name: str) -> None:
        """One sample cannot show a small change, and the user should know how small."""
        if self.noise[0] > 0:
            log.warning(
                "%s agrees with a new evaluation, but noise would hide a change of up to %.3g in "
                "%s. If the model has changed by less, do not use these values.",
                name, self.noise[0], self.terms[0].name,
            )  # fmt: skip


def in_words(differences: list[str], failure: str | None) -> str:
    if failure is not None:
        return f"the evaluation fails: {failure}"
    n_more = len(differences) - _MOST_TOLD
    return "; ".join(differences[:_MOST_TOLD]) + (f"; and {n_more} more" if n_more > 0 else "")


def _predicted(offsets: Floats, values: Floats, own: Floats) -> tuple[Floats, Floats]:
    """The centre and half width of a prediction interval, from a plane through nearby samples.

    The best sample alone would not do: it is the best because it was lucky.
    """
    offsets = offsets / np.maximum(offsets.std(axis=0), np.finfo(float).tiny)
    distances = np.linalg.norm(offsets, axis=1)
    n_repeats = np.count_nonzero(distances == 0)
    n_near = n_repeats if n_repeats >= _ENOUGH_REPEATS else 2 * offsets.shape[1] + _SPARE_SAMPLES
    near = distances.argsort(kind="stable")[:n_near]
    plane = np.column_stack([np.ones(len(near)), offsets[near]])
    for basis in (plane, plane[:, :1]):
        if (freedom := len(near) - np.linalg.matrix_rank(basis)) >= _LEAST_FREEDOM:
            weights = np.linalg.pinv(basis)
            residuals = values[near] - basis @ weights @ values[near]
            variance = (residuals**2).sum(axis=0) / freedom * (1 + weights[0] @ weights[0])
            quantile = stdtrit(freedom, 1 - (1 - _CONFIDENCE) / 2 / values.shape[1])
            return weights[0] @ values[near], quantile * np.sqrt(variance)
    return own, np.zeros(len(own))
