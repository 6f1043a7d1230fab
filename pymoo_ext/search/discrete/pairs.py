"""A regression of the outputs on pairs of a permutation's items, which ranks moves for nothing.

A tour is a sum over links, and many schedules are nearly one over which job precedes which. Each
output gets the kind of pair that has predicted it best.
"""

from enum import Enum, auto

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.local.frame import Frame

_MOST_FEATURES = 5000
_MOST_WEIGHTS = 200_000
_WINDOW = 500  # of the latest points
_LEAST_PERIOD, _PERIOD_SHARE = 40, 0.15  # of the evaluations so far, between two fits
_RIDGE = 1e-2
_DOUBT = 0.1
_FLOPS_A_WORK, _NUMBERS_A_WORK = 2e7, 2e5


class Pairing(Enum):
    """What is counted of a permutation."""

    LINKS = auto()  # two items are neighbours in a round trip
    SUCCESSION = auto()  # one item follows another at once, or is first or last
    PRECEDENCE = auto()  # one item comes anywhere before another
    PLACES = auto()  # an item has a place


def order_features(orders: Indices, pairing: Pairing) -> Floats:
    (size, n), rows = orders.shape, np.arange(len(orders))[:, None]
    if pairing is Pairing.PRECEDENCE:
        places, (one, other) = orders.argsort(axis=1).astype(np.int16), np.triu_indices(n, 1)
        return (places[:, one] < places[:, other]).astype(float)
    if pairing is Pairing.LINKS:
        following = np.roll(orders, 1, axis=1)
        low, high = np.minimum(orders, following), np.maximum(orders, following)
        width, indices = n * (n + 1) // 2, high * (high + 1) // 2 + low
    elif pairing is Pairing.SUCCESSION:
        ends = np.pad(orders, ((0, 0), (1, 1)), constant_values=n)
        width, indices = (n + 1) ** 2, ends[:, :-1] * (n + 1) + ends[:, 1:]
    else:
        width, indices = n * n, orders * n + np.arange(n)
    features = np.zeros((size, width))
    features[rows, indices] = 1.0
    return features


class PairModel:
    """Ridge regressions on the record's latest points, each starting from its earlier weights."""

    def __init__(self, context: Context) -> None:
        self.context, self.goal = context, Goal(context.domain)
        domain, space = context.domain, context.domain.space
        self._frame = Frame(domain, space.lower)
        self._choices = domain.integers[space.categorical[domain.integers]]
        self._ordered = np.setdiff1d(np.append(domain.integers, domain.reals), self._choices)
        self._weights: dict[Pairing, Floats] = {}
        n_outputs = len(self.goal.low)
        for pairing in Pairing:
            width = self._features(space.snap(space.lower[None]), pairing).shape[1]
            if width <= min(_MOST_FEATURES, _MOST_WEIGHTS // n_outputs):
                self._weights[pairing] = np.zeros((width, n_outputs))
        self._chosen = np.zeros(n_outputs, dtype=np.intp)
        self._errors = np.zeros((len(self._weights), n_outputs))
        self._fitted_at = 0

    def _features(self, X: Floats, pairing: Pairing) -> Floats:
        space, ordered = self.context.domain.space, self._ordered
        low, high = space.lower[ordered], space.upper[ordered]
        options = [X[:, [c]] == np.arange(space.upper[c] + 1) for c in self._choices]
        singles = np.hstack([(X[:, ordered] - low) / (high - low) * 2 - 1, *options])
        orders = [order_features(X[:, order].astype(np.intp), pairing) for order in space.orders]
        features = np.hstack([singles, *orders])
        self.context.shared(Allowance).charge(features.size / _NUMBERS_A_WORK)
        return features

    def _fit(self) -> None:
        record = self.context.record
        n_new, self._fitted_at = record.n_seen - self._fitted_at, record.n_seen
        points = record.points.take(slice(-_WINDOW, None))
        outputs = self._frame.values(points)
        is_valid = ~np.isnan(outputs).any(axis=1)
        X, outputs = points.X[is_valid], outputs[is_valid]
        if len(X) < _LEAST_PERIOD // 2:
            return
        for errors, (pairing, weights) in zip(self._errors, self._weights.items(), strict=True):
            features = self._features(X, pairing)
            features -= features.mean(axis=0)
            residuals = outputs - features @ weights
            errors += np.abs(np.diff(residuals[-n_new:], axis=0)).mean(axis=0) - errors / 2
            residuals -= residuals.mean(axis=0)
            is_tall = features.shape[0] > features.shape[1]
            gram = features.T @ features if is_tall else features @ features.T
            gram += (_RIDGE * gram.diagonal().mean() or 1.0) * np.eye(len(gram))
            solved = np.linalg.solve(gram, features.T @ residuals if is_tall else residuals)
            weights += solved if is_tall else features.T @ solved
            self.context.shared(Allowance).charge(2 * features.size * len(gram) / _FLOPS_A_WORK)
        self._chosen = self._errors.argmin(axis=0)

    def ranking(self, X: Floats, origin: Points) -> Indices:
        """The rows, which lie near an evaluated point, from the most promising to the least."""
        if not (self._weights and self.context.shared(Allowance).may_start):
            return np.arange(len(X))
        n_seen = self.context.record.n_seen
        if n_seen - self._fitted_at >= max(_LEAST_PERIOD, _PERIOD_SHARE * n_seen):
            self._fit()
        outputs = np.tile(np.nan_to_num(self._frame.values(origin)), (len(X), 1))
        for index, (pairing, weights) in enumerate(self._weights.items()):
            if (is_own := self._chosen == index).any():
                predicted = self._features(np.vstack([origin.X, X]), pairing) @ weights[:, is_own]
                outputs[:, is_own] += predicted[1:] - predicted[0]
        # A violation that is small beside the moves' effects may be the model's error.
        doubt = _DOUBT * outputs.std(axis=0)
        violation = np.floor(self.goal.excess(outputs) / np.where(doubt, doubt, np.inf)).sum(axis=1)
        return np.asarray(np.lexsort((outputs[:, 0], violation)))
