"""An exact model of a problem whose outputs are sums of products of two variables at most."""

import itertools

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.polynomial import Features, Polynomial
from pymoo_ext.search.discrete.sparse_fit import sparse_quadratic
from pymoo_ext.search.discrete.structure import Structure
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.routine import Routine

_DELAY = 20, 3  # evaluations, at least and for each variable: many problems are solved by then
_PATIENCE = 4  # delays: a short run of expensive evaluations would end before the fit
_SAMPLES_AN_EVALUATION = 3
_LEAST_BATCH, _GROWTH = 8, 0.12
_MOST_SAMPLES, _MOST_FEATURES, _MOST_STEPS = 2000, 250, 1e5
_STRAIGHT = 1e-7  # of an output's size: beyond the error of estimated slopes
_LEAST_SAMPLES, _HELD_OUT = 24, 6  # so that an exact fit is no accident
_TEST_SPACING, _MOST_DRAWS = 4, 20
_HELD_SHARE = 0.15  # if every switch moved, a symmetric output would pass the test
_ROUNDING = 1e-11  # of an output's size
_FLOPS_A_WORK = 6e6
_CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))


def _n_products(n_features: int) -> int:
    return n_features * (n_features + 1) // 2


class Products:
    """Takes the linear outputs from the additive model, and fits the others to random points.

    Attributes:
        is_possible: False once some output has proved to be no quadratic.
        n_sampled, n_tested: The points that were evaluated for it, and those up to its last test.
        polynomial: None until every output has been fitted exactly.
    """

    def __init__(self, context: Context) -> None:
        self.context, self.structure = context, context.shared(Structure)
        self.features = features = Features(context.domain)
        is_small = len(features) <= _MOST_FEATURES and features.steps.max() <= _MOST_STEPS
        self.is_possible = is_small and not (context.domain.space.orders or context.noisy)
        self.n_sampled = self.n_tested = 0
        self._delay = context.domain.scaled(*_DELAY)
        self.polynomial: Polynomial | None = None
        self._terms: dict[int, tuple[Indices, Floats]] = {}  # by output: pairs and weights
        self._samples = np.empty((0, len(features)))
        self._outputs = np.empty((0, len(self.structure.is_inexact)))

    @property
    def is_overdue(self) -> bool:
        """Whether samples are worth interrupting a descent for."""
        return self.context.record.n_seen >= self._delay and self.n_wanted > 0

    @property
    def n_wanted(self) -> int:
        """How many random points are due now. It gets a bounded share of the evaluations."""
        if self.polynomial or not (self.is_possible and self.structure.is_inexact.any()):
            return 0
        if self.context.expensive and self.context.record.n_seen < _PATIENCE * self._delay:
            return 0
        n_others = max(self.context.record.n_seen - self.n_sampled, self._delay)
        n = max(int(_GROWTH * self.n_sampled), _LEAST_BATCH)
        return n * (self.n_sampled + n <= min(_SAMPLES_AN_EVALUATION * n_others, _MOST_SAMPLES))

    def learn(self, X: Floats, outputs: Floats) -> None:
        self._samples = np.vstack([self._samples, self.features.of(X)])
        self._outputs = np.vstack([self._outputs, outputs])
        if len(self._samples) < _LEAST_SAMPLES:
            return
        linear = self._linear_weights()
        errors = np.abs(self._samples @ linear - self._outputs)
        is_linear = (errors <= _STRAIGHT * np.abs(linear).sum(axis=0)).all(axis=0)
        if not all(
            output in self._terms or self._fit(output)
            for output in np.flatnonzero(~is_linear).tolist()
        ):
            return
        n = len(linear)
        pairs = np.unique(
            np.concatenate([np.arange(n), *(pairs for pairs, _ in self._terms.values())])
        )
        weights = np.vstack([linear, np.zeros((len(pairs) - n, len(is_linear)))])
        for output, (own, values) in self._terms.items():
            weights[:n, output] = 0.0
            weights[pairs.searchsorted(own), output] = values
        self.polynomial = Polynomial(self.features, np.column_stack(np.divmod(pairs, n)), weights)

    def holds_at(self, x: Floats, outputs: Floats) -> bool:
        """Whether `polynomial` predicts a row. The samples may have missed a kink in a corner."""
        assert self.polynomial is not None
        errors = np.abs(self.polynomial.at(x[None])[0] - outputs)
        return bool((errors <= _STRAIGHT * np.abs(self.polynomial.weights).sum(axis=0)).all())

    def _linear_weights(self) -> Floats:
        assert self.structure.effects is not None
        weights = self.structure.effects.predict(self.features.rows(np.eye(len(self.features))))
        weights[1:] -= weights[0]
        return weights

    def _fit(self, output: int) -> bool:
        kept, n = self._candidates(output), len(self.features)
        centring = np.eye(len(kept))
        centring[0] -= self.features.means[kept]
        Z, values = self._samples[:, kept] @ centring, self._outputs[:, output]
        matrix, flops = sparse_quadratic(Z[:-_HELD_OUT], values[:-_HELD_OUT])
        self.context.shared(Allowance).charge(flops / _FLOPS_A_WORK)
        if matrix is None:
            if len(kept) == n and _n_products(n) <= len(Z) - _HELD_OUT:  # every term was tried
                self.is_possible = False
            return False
        if np.abs((Z @ matrix * Z).sum(axis=1) - values).max() > _STRAIGHT * np.abs(values).max():
            return False
        matrix = centring @ matrix @ centring.T
        matrix = np.triu(matrix) + np.tril(matrix, -1).T
        firsts, seconds = np.nonzero(np.abs(matrix) > _ROUNDING * np.abs(matrix).max())
        self._terms[output] = kept[firsts] * n + kept[seconds], matrix[firsts, seconds]
        return True

    def _candidates(self, output: int) -> Indices:
        """The features of the variables that are known to matter, while those may be all."""
        is_touched = self.structure.touches[output, self.features.variables[1:]]
        touched = np.flatnonzero(np.append(True, is_touched))
        has_failed = len(self._samples) > _n_products(len(touched)) + 2 * _LEAST_BATCH
        return np.arange(len(self.features)) if has_failed or is_touched.mean() > 0.5 else touched


class Sampling(Routine):
    """Evaluates what `Products` wants. First, and ever more seldom, that is a test.

    A quadratic's third difference over the corners of any parallelepiped is zero.
    """

    def __init__(self, context: Context) -> None:
        self.context, self.products = context, context.shared(Products)
        self._frame = Frame(context.domain, context.domain.space.lower)
        self._go_on()

    def _go_on(self) -> None:
        if not (n := self.products.n_wanted):
            return
        if self.products.n_sampled >= _TEST_SPACING * self.products.n_tested:
            self._evaluate(self._corners(), self._on_corners)
        else:
            self._evaluate(
                self.context.domain.sample(n, self.context.random_state), self._on_samples
            )

    def _corners(self) -> Floats:
        """Known constraints move corners, and even a quadratic fails on a figure that is bent."""
        domain = self.context.domain
        for _ in range(_MOST_DRAWS):
            X = domain.admitted(domain.projected(self._parallelepiped()))
            bends = X - X[0] - _CORNERS @ (X[[4, 2, 1]] - X[0])
            if (np.abs(bends) <= _ROUNDING * domain.span).all():
                break
        return X

    def _parallelepiped(self) -> Floats:
        """A number with room moves along all three edges, and any other variable along one."""
        space, random_state = self.context.domain.space, self.context.random_state
        start, end = self.context.domain.sample(2, random_state)
        is_switch = space.discrete & (space.upper - space.lower == 1)
        end = np.where(is_switch, space.lower + space.upper - start, end)
        end = np.where(space.discrete & (random_state.random(len(end)) < _HELD_SHARE), start, end)
        steps = np.where(space.discrete, np.trunc((end - start) / 3), (end - start) / 3)
        steps[list(space.options)] = 0.0
        edges = random_state.permutation(len(start)) % 3
        moves = np.where(
            steps != 0, np.outer(_CORNERS.sum(axis=1), steps), _CORNERS[:, edges] * (end - start)
        )
        return space.snap(start + moves)

    def _on_corners(self, points: Points) -> None:
        outputs, products = self._frame.values(points), self.products
        products.n_tested = products.n_sampled = products.n_sampled + len(points)
        if (rows := self.context.domain.linear_rows) is not None:
            outputs = np.delete(outputs, 1 + rows.places, axis=1)  # on one, it is all rounding
        third = (-1.0) ** _CORNERS.sum(axis=1) @ outputs
        products.is_possible = (np.abs(third) <= _ROUNDING * np.abs(outputs).sum(axis=0)).all()
        self._go_on()

    def _on_samples(self, points: Points) -> None:
        outputs = self._frame.values(points)
        self.products.n_sampled += len(points)
        if np.isnan(outputs).any():
            self.products.is_possible = False
        else:
            self.products.learn(points.X, outputs)
        self._go_on()
