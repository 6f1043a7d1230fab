"""Quadratics in the variables of a mixed space."""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.search.domain import Domain

_ROUNDING = 1e-11


class Features:
    """A row as numbers from 0 to 1: a constant, the ordered variables, and the options.

    Each option of a choice but its first is a switch.

    Attributes:
        variables: The variable of each feature, and -1 for the constant.
        steps: In how many steps a feature goes from 0 to 1. Zero for a real or the constant.
        means: Of each feature over the space.
    """

    def __init__(self, domain: Domain) -> None:
        self.space = space = domain.space
        listed = [column for column in domain.integers.tolist() if column in space.options]
        self._numbers = numbers = np.setdiff1d(domain.free, listed)
        self._ranges = (space.upper - space.lower)[numbers]
        counts = space.upper[listed].astype(np.intp)
        self._listed = np.repeat(listed, counts).astype(np.intp)
        self._options = np.array([option + 1 for count in counts for option in range(count)])
        self.variables = np.concatenate([[-1], numbers, self._listed])
        switches = np.ones(len(self._listed))
        self.steps = np.concatenate([[0], self._ranges * space.discrete[numbers], switches])
        self.means = np.concatenate(
            [[0], np.full(len(numbers), 0.5), 1 / (counts + 1).repeat(counts)]
        )

    def __len__(self) -> int:
        return len(self.variables)

    def of(self, X: Floats) -> Floats:
        numbers = (X - self.space.lower)[:, self._numbers] / self._ranges
        return np.hstack([np.ones((len(X), 1)), numbers, X[:, self._listed] == self._options])

    def rows(self, U: Floats) -> Floats:
        """The inverse of `of`."""
        sizes = np.append(self._ranges, self._options)
        X = np.tile(self.space.lower, (len(U), 1))
        np.add.at(X.T, self.variables[1:], (U[:, 1:] * sizes).T)
        return self.space.snap(X)


@dataclass(frozen=True, slots=True)
class Bowl:
    """The derivatives of a convex quadratic in some columns, at one row."""

    columns: Indices
    gradient: Floats
    hessian: Floats


@dataclass(frozen=True, slots=True)
class Polynomial:
    """Outputs that are sums of products of two features, of which one may be the constant.

    Attributes:
        pairs: The features of each product. Those with the constant come first, in order.
        weights: A row for each product and a column for each output.
    """

    features: Features
    pairs: Indices
    weights: Floats

    def at(self, X: Floats) -> Floats:
        return np.asarray(self.features.of(X)[:, self.pairs].prod(axis=2) @ self.weights)

    def _hessian(self, weights: Floats) -> Floats:
        """In the features, of the quadratic with these weights of the products."""
        matrix = np.zeros((len(self.features),) * 2)
        matrix[tuple(self.pairs.T)] = weights
        return matrix + matrix.T

    def is_convex(self, is_equality: Mask) -> bool:
        """Whether the equalities are linear and the other outputs convex."""
        is_bent = self.weights[len(self.features) :].any(axis=0)
        return not (is_bent & is_equality).any() and all(
            _is_convex(self._hessian(weights)[1:, 1:]) for weights in self.weights.T[is_bent]
        )

    def bowl(self, weights: Floats, x: Floats) -> Bowl | None:
        """The weighted objectives in the variables that are no switches, if convex and not flat."""
        features, matrix = self.features, self._hessian(self.weights[:, : len(weights)] @ weights)
        kept = np.flatnonzero(features.steps != 1)[1:]
        hessian, columns = matrix[np.ix_(kept, kept)], features.variables[kept]
        if not (hessian.any() and _is_convex(hessian)):
            return None
        ranges = (features.space.upper - features.space.lower)[columns]
        gradient = matrix[kept] @ features.of(x[None])[0]
        return Bowl(columns, gradient / ranges, hessian / np.outer(ranges, ranges))


def _is_convex(hessian: Floats) -> bool:
    bent = np.flatnonzero(hessian.any(axis=0))
    return bool(np.linalg.eigvalsh(hessian[np.ix_(bent, bent)])[0] >= -_ROUNDING * hessian.trace())
