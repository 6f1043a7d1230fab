"""A polynomial through many noisy samples, which keeps only the terms that they support."""

import numpy as np
from scipy.linalg import lapack

from pymoo_ext.core.arrays import Floats, Indices

_MOST_CROSSED = 24  # coordinates: beyond, their products are too many to learn
_GROUPS, _UPDATES = 6, 6
_DAMPING = 0.05  # in degrees of freedom
_FREE_SLOPES = 1.0  # their least prior variance, beside the curvatures' and their own error's
_NOISE_RANGE = 3.0  # how far a place's deviation may be from the usual one, as a factor
_LEAST_CLIP, _CLIP_GROWTH = 3.0, 0.3  # in deviations, and for each root of the samples
_TINY = 1e-24  # of the variance of the values


class Basis:
    """Legendre polynomials up to the third in each ordered coordinate, and products of two.

    The other coordinates are indicators. The terms come in groups that share a prior variance.

    Attributes:
        groups: Each term's group.
        n_simple: How many terms come before the cubes and the products.
    """

    def __init__(self, n_ordered: int, n: int) -> None:
        self.n_ordered, self.n = n_ordered, n
        self._one, self._other = np.triu_indices(n * (n <= _MOST_CROSSED), 1)
        sizes = [n_ordered, n - n_ordered, n_ordered, 1, n_ordered, len(self._one)]
        self.groups: Indices = np.repeat(np.arange(len(sizes)), sizes)
        self.n_simple = n + n_ordered + 1

    def __call__(self, Z: Floats) -> Floats:
        ordered = Z[:, : self.n_ordered]
        squares = ordered**2 - 1 / 3
        shared = squares.sum(axis=1, keepdims=True)  # the curvature that all have in common
        products = Z[:, self._one] * Z[:, self._other]
        return np.hstack([Z, squares, shared, ordered * (ordered**2 - 0.6), products])

    def slopes(self, z: Floats) -> Floats:
        """Of each term at one point: a row for each coordinate."""
        unit, ordered = np.eye(self.n), z * (np.arange(self.n) < self.n_ordered)
        own = unit[:, : self.n_ordered]
        products = unit[:, self._one] * z[self._other] + unit[:, self._other] * z[self._one]
        cubes = own * (3 * ordered**2 - 0.6)[:, None]
        return np.hstack([unit, 2 * own * z[:, None], 2 * ordered[:, None], cubes, products])

    def curvatures(self, coefficients: Floats) -> Floats:
        """The coefficient of each ordered coordinate's square."""
        return np.asarray(
            coefficients[self.n : self.n_simple - 1] + coefficients[self.n_simple - 1]
        )

    def quadratic(self, coefficients: Floats) -> Floats:
        """The symmetric matrix of the terms of second order, in the ordered coordinates."""
        matrix = np.zeros((self.n, self.n))
        matrix[self._one, self._other] = coefficients[len(coefficients) - len(self._one) :] / 2
        n = self.n_ordered
        return np.asarray((matrix + matrix.T)[:n, :n] + np.diag(self.curvatures(coefficients)))


class Regression:
    """Bayesian least squares, with each group's variance set by the evidence (MacKay 1992).

    Args:
        terms: A row for each sample.
        weights: How much each sample counts: one for a sample of the usual noise.
        blocks: Each sample's scenario, numbered from zero. Slopes then rest on the differences
            within scenarios, and only the level on the scenarios themselves.

    Attributes:
        deviation: Of a sample of weight one: the noise, and what the polynomial cannot follow.
        size: What the samples count as for the slopes.
    """

    def __init__(
        self, terms: Floats, groups: Indices, values: Floats, weights: Floats, blocks: Indices
    ) -> None:
        totals = np.bincount(blocks, weights)
        shares = weights / totals[blocks]
        both = np.column_stack([terms, values - values[0]])
        means = np.zeros((len(totals), both.shape[1]))
        np.add.at(means, blocks, both * shares[:, None])
        both = both - means[blocks]
        self.size = max(float(weights @ (1 - shares)), 1e-3)
        self._solve(both[:, :-1], groups, both[:, -1], weights, np.minimum(weights, 1), shares)
        self.residuals = both[:, -1] - both[:, :-1] @ self.coefficients

        levels = means[:, -1] - means[:, :-1] @ self.coefficients
        totals = np.minimum(totals, np.median(totals))  # scenarios differ, however exact each is
        totals = totals / totals.sum()
        level, self._middle = totals @ levels, totals @ means[:, :-1]
        self._level, concentration = values[0] + level, totals @ totals
        if len(totals) == 1:
            self._level_variance = self.deviation**2 / self.size
        else:
            spread = totals**2 @ (levels - level) ** 2
            self._level_variance = spread / max(1 - concentration, 1e-3)

    def _solve(
        self,
        terms: Floats,
        groups: Indices,
        values: Floats,
        weights: Floats,
        counts: Floats,
        shares: Floats,
    ) -> None:
        weighted = terms.T * weights
        gram, moments, total = weighted @ terms, weighted @ values, weights @ values**2
        self.coefficients, self._root = np.zeros(len(groups)), np.zeros(gram.shape)
        self.deviation = 0.0
        if not total > 0:
            return
        n_free = max(float(counts @ (1 - shares)), 1.0)
        variance, sizes = 1 / n_free, np.maximum(np.bincount(groups, minlength=_GROUPS), 1)
        moments, values = moments / np.sqrt(total), values / np.sqrt(total)
        priors, noise = variance / sizes, variance / 2
        for _ in range(_UPDATES):
            scales = np.sqrt(priors[groups] / noise)
            matrix = gram * scales * scales[:, None]
            matrix[np.diag_indices_from(matrix)] = matrix.diagonal() * (1 + 1e-12) + 1
            inverse = lapack.dtrtri(np.linalg.cholesky(matrix), lower=True)[0]
            root = inverse * scales
            found = root.T @ (root @ moments)
            learnt = np.bincount(groups, 1 - (inverse**2).sum(axis=0), _GROUPS)
            priors = (np.bincount(groups, found**2, _GROUPS) + _DAMPING * priors) / (
                learnt + _DAMPING
            )
            # Slopes vanish at the last fit's optimum, which is no reason to believe that they do.
            priors[0] = max(priors[0], _FREE_SLOPES * max(priors[2:4].sum(), 3 * noise / n_free))
            misfit = weights @ (values - terms @ found) ** 2
            noise = max(misfit / max(n_free - learnt.sum(), 1), _TINY * variance)
        self.coefficients, self.deviation = found * np.sqrt(total), float(np.sqrt(noise * total))
        self._root = root * self.deviation

    def values(self, terms: Floats) -> Floats:
        return np.asarray(self._level + terms @ self.coefficients)

    def errors(self, terms: Floats) -> Floats:
        """The standard errors of `values`."""
        slopes = (((terms - self._middle) @ self._root.T) ** 2).sum(axis=-1)
        return np.asarray(np.sqrt(self._level_variance + slopes))

    def drawn(self, random_state: np.random.Generator) -> Floats:
        """Coefficients from the posterior."""
        return self.coefficients + random_state.standard_normal(len(self._root)) @ self._root


def robust_regression(
    basis: Basis, terms: Floats, values: Floats, weights: Floats, blocks: Indices
) -> Regression:
    """Fitted twice. The second time, noisy places and wild samples count less."""
    blocks = np.unique(blocks, return_inverse=True)[1]
    first = Regression(terms, basis.groups, values, weights, blocks)
    sizes = np.abs(first.residuals)
    if not (usual := np.average(sizes, weights=weights)) > 0:
        return first
    simple, groups = terms[:, : basis.n_simple], basis.groups[: basis.n_simple]
    local = Regression(simple, groups, sizes, weights, 0 * blocks).values(simple) / usual
    trust = _trust(local, sizes, weights, first.size)
    return Regression(terms, basis.groups, values, weights * trust, blocks)


def _trust(local: Floats, sizes: Floats, weights: Floats, n: float) -> Floats:
    """By each sample's local deviation, and by Huber's rule for the size of its own residual.

    Huber's threshold grows with the samples, or a rare and great loss would be left out for good.
    """
    local = local.clip(1 / _NOISE_RANGE, _NOISE_RANGE)
    sizes = sizes / local
    clip = max(_LEAST_CLIP, _CLIP_GROWTH * np.sqrt(n)) * np.average(sizes**2, None, weights) ** 0.5
    trust = clip / np.maximum(sizes, clip) / local**2
    return np.asarray(trust / np.average(trust, weights=weights))
