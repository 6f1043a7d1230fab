"""The coordinates in which outputs are modelled."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.scale import LINEAR
from pymoo_ext.search.domain import Domain

_LEAST_RATIO = 4.0  # of the bounds, below which a logarithm is all but straight
_ON_BOUND = 1e-12
_MOST_PAIRED_ITEMS = 20
_MOST_LABELS = 8
_OPTION = 0.5  # so that a change of choice is about as far as a change across a real's range


class Coordinates:
    """Each ordered variable from 0 to 1, and then an indicator for each option of each choice.

    A permutation gives each item's place, which suits schedules, and if it is short, an indicator
    for each pair of items that are next to each other, which suits tours.

    Args:
        doubts_order: Whether short lists of numbers get indicators as well, as they may be labels.

    Attributes:
        ordered: The columns of the search space that the first coordinates stand for.
        columns, variables, is_real: For each coordinate: its variable's first column, that
            variable's number among those that are free, and whether it is real.
        has_ratios: Whether some variable is positive and wide enough for `logarithmic` to differ.
    """

    def __init__(self, domain: Domain, doubts_order: bool = False) -> None:
        self.domain, space = domain, domain.space
        self.ordered = domain.free[~space.categorical[domain.free]]
        choices = domain.integers[space.categorical[domain.integers]]
        lists = [c for c in self.ordered if 2 < len(space.options.get(c, ())) <= _MOST_LABELS]
        choices = np.append(choices, lists).astype(int) if doubts_order else choices
        options = [(c, value) for c in choices for value in range(int(space.upper[c]) + 1)]
        self._choices, self._options = np.array(options, dtype=int).reshape(-1, 2).T
        self._lower, self._upper = space.lower[self.ordered], space.upper[self.ordered]
        self._scale = space.scale.of(self.ordered)
        self._origin = self._scale.forward(self._lower)
        self._span = self._scale.forward(self._upper) - self._origin
        self.n = self.of(space.snap(space.lower[None])).shape[1]
        in_orders = [
            np.full(_of_order(space.lower[None, order]).shape[1], order.start)
            for order in space.orders
        ]
        self.columns = np.concatenate([self.ordered, self._choices, *in_orders])
        is_ordered = np.arange(self.n) < len(self.ordered)
        self.variables = np.unique(2 * self.columns + is_ordered, return_inverse=True)[1]
        self.is_real = np.zeros(self.n, dtype=bool)
        self.is_real[: len(self.ordered)] = ~space.discrete[self.ordered]
        is_wide = (self._lower > 0) & (self._upper >= _LEAST_RATIO * self._lower)
        is_wide &= self._scale.knees == LINEAR
        self._wide = np.flatnonzero(is_wide)
        self._growth = self._span[is_wide] / self._lower[is_wide]
        self.has_ratios, self.has_options = bool(is_wide.any()), len(options) > 0

    def of(self, X: Floats) -> Floats:
        X = self.domain.space.conditions.canonical(X)
        U = (self._scale.forward(X[:, self.ordered]) - self._origin) / self._span
        if not self.domain.space.has_discrete:
            return np.asarray(U)
        orders = [_of_order(X[:, order]) for order in self.domain.space.orders]
        return np.hstack([U, _OPTION * (X[:, self._choices] == self._options), *orders])

    def rows(self, U: Floats, x: Floats) -> Floats:
        """The nearest valid rows, with the choices of `x`."""
        U, X = U[:, : len(self.ordered)], np.tile(x, (len(U), 1))
        inside = np.where(
            U < _ON_BOUND, self._lower, self._scale.backward(self._origin + U * self._span)
        )
        X[:, self.ordered] = np.where(U > 1 - _ON_BOUND, self._upper, inside)
        return self.domain.projected(self.domain.space.snap(X))

    def relaxed_rows(self, U: Floats) -> Floats:
        """The inverse of `of`, in which integers may have fractions."""
        space, first = self.domain.space, len(self.ordered) + len(self._choices)
        X = np.tile(space.lower, (len(U), 1))
        X[:, self.ordered] = self.unrounded(U)[0]
        rows, chosen = np.nonzero(U[:, len(self.ordered) : first] > _OPTION / 2)
        X[rows, self._choices[chosen]] = self._options[chosen]
        for order in space.orders:
            X[:, order] = U[:, first : first + order.stop - order.start].argsort(axis=1)
            first += _of_order(X[:1, order]).shape[1]
        return space.conditions.canonical(X)

    def unrounded(self, U: Floats) -> tuple[Floats, Floats]:
        """The ordered variables at these coordinates, and how quickly each changes with its own."""
        X = self._scale.backward(self._origin + U[..., : len(self.ordered)] * self._span)
        return X, self._span * self._scale.stretch(X)

    def logarithmic(self, U: Floats) -> Floats:
        """With the wide positive variables on a scale of ratios, again from 0 to 1."""
        U = U.copy()
        growths = np.maximum(U[..., self._wide], 0) * self._growth
        U[..., self._wide] = np.log1p(growths) / np.log1p(self._growth)
        return U

    def logarithmic_slopes(self, u: Floats) -> Floats:
        slopes, growth = np.ones(self.n), self._growth
        slopes[self._wide] = growth / (1 + np.maximum(u[self._wide], 0) * growth) / np.log1p(growth)
        return slopes


def _of_order(items: Floats) -> Floats:
    n, places = items.shape[1], items.argsort(axis=1)
    one, other = np.triu_indices(n * (n <= _MOST_PAIRED_ITEMS), 1)
    apart = np.abs(places[:, one] - places[:, other])
    return np.hstack([places / max(n - 1, 1), _OPTION * ((apart == 1) | (apart == n - 1))])
