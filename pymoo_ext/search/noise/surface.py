"""Regressions of every output on the samples in a cloud, and the best point that they see."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.search.discrete.moves import neighbours
from pymoo_ext.search.noise.regression import Basis, Regression, robust_regression
from pymoo_ext.search.surrogate.coordinates import Coordinates

_CURVATURE_ERROR = 3.35  # from one even sample with noise of one
_APPROACH = 0.6  # of the way from the middle to a bound
_CLEAR_SLOPE = 4.0  # times the curvature and its error
_FADING = 0.35  # of a sample's weight, by its squared distance from the cloud
_LEAST_WEIGHT = 0.01
_DAMPING = 1.0  # the least curvature, in its standard errors
_FAILURE_COST = 4.0  # in the objective's standard deviations over the cloud
_PENALTY = 1e3
_LEAST_MARGIN = 1e-7  # of what a constraint changes by in the cloud
_MOST_MOVES = 10
_MOST_NEIGHBOURS = 200


@dataclass(frozen=True)
class Extent:
    """A box in the ordered coordinates. Its own coordinates go from -1 to 1."""

    coordinates: Coordinates
    middle: Floats
    radii: Floats

    def inside(self, X: Floats) -> Floats:
        """A variable that has no effect at a row is in the middle."""
        coordinates, n = self.coordinates, len(self.radii)
        U = coordinates.of(X)
        is_active = coordinates.domain.space.conditions.active(X)[:, coordinates.ordered]
        return np.hstack([(U[:, :n] - self.middle) / self.radii * is_active, 2 * U[:, n:]])

    def rows(self, Z: Floats, x: Floats) -> Floats:
        """With the choices and permutations of `x`."""
        return self.coordinates.rows(self.middle + Z[:, : len(self.radii)] * self.radii, x)

    def room(self) -> Floats:
        """From the middle to the lower and the upper bounds. A side that can move is none."""
        is_open = self.coordinates.domain.open_sides[:, self.coordinates.ordered]
        return np.where(is_open, np.inf, [self.middle, 1 - self.middle])

    def weights(self, Z: Floats) -> Floats:
        beyond = np.maximum(np.abs(Z[:, : len(self.radii)]) - 1, 0)
        weights = np.exp(-(beyond**2).sum(axis=1) / _FADING)
        return np.asarray(weights * (weights > _LEAST_WEIGHT))


class Surface:
    """The objective and the constraints, within an extent.

    Args:
        values: As `Sites.values`. At least two samples in the extent must be valid.
        blocks: See `Regression`.

    Attributes:
        scales: About how much each output changes in the extent.
        prices: What each output cost at the latest `best`, in units of the objective.
    """

    def __init__(self, extent: Extent, X: Floats, values: Floats, blocks: Indices) -> None:
        self.extent, self.domain = extent, extent.coordinates.domain
        self.basis = basis = Basis(len(extent.radii), extent.coordinates.n)
        Z = extent.inside(X)
        rows = np.flatnonzero(weights := extent.weights(Z))
        terms, weights, blocks, values = basis(Z[rows]), weights[rows], blocks[rows], values[rows]
        self.fits: list[Regression] = []
        for column in values.T[:-1]:
            is_known = ~np.isnan(column) if not np.isnan(column).all() else np.ones(len(rows), bool)
            known = terms[is_known], _finite(column[is_known]), weights[is_known], blocks[is_known]
            self.fits.append(robust_regression(basis, *known))
        self._coefficients = np.array([fit.coefficients for fit in self.fits])
        self._levels = np.array([fit.values(0 * terms[0]) for fit in self.fits])
        self.deviations = np.array([fit.deviation for fit in self.fits])
        scales = np.linalg.norm(self._coefficients, axis=1) + self.deviations
        self.scales = np.where(scales > 0, scales, 1.0)
        risk = Regression(terms, basis.groups, values[:, -1], weights, 0 * blocks).coefficients
        self._coefficients[0] += _FAILURE_COST * self.scales[0] * risk
        self.prices = np.eye(len(scales))[0]

    def values(self, X: Floats) -> Floats:
        terms = self.basis(self.extent.inside(X))
        return np.array([fit.values(terms) for fit in self.fits]).T

    def errors(self, X: Floats) -> Floats:
        terms = self.basis(self.extent.inside(X))
        return np.array([fit.errors(terms) for fit in self.fits]).T

    @property
    def size(self) -> float:
        return self.fits[0].size

    @property
    def noise(self) -> float:
        """The deviation of one sample of the Lagrangian."""
        return float(np.linalg.norm(self.prices * self.deviations))

    @property
    def error(self) -> float:
        """The standard error of a curvature. That of a slope is about half of it."""
        return _CURVATURE_ERROR * self.noise / float(np.sqrt(self.size))

    def slopes_and_curvatures(self) -> tuple[Floats, Floats]:
        """Of the Lagrangian, in each ordered coordinate."""
        coefficients = self.prices @ self._coefficients
        return coefficients[: self.basis.n_ordered], self.basis.curvatures(coefficients)

    def costs(self, X: Floats, margins: Floats, objective: Floats | None = None) -> Floats:
        """An exact penalty function. `objective` stands in for the objective's coefficients."""
        terms = self.basis(self.extent.inside(X))
        values = self._levels + terms @ self._coefficients.T
        low, high = self._limits(margins)
        excess = np.maximum(np.maximum(values[:, 1:] - high, low - values[:, 1:]), 0)
        f = terms @ (self._coefficients[0] if objective is None else objective)
        return np.asarray(f / self.scales[0] + _PENALTY * excess @ (1 / self.scales[1:]))

    def margins(self, x: Floats, doubt: float) -> Floats:
        """How far inside its limits a point near `x` must be."""
        return np.asarray(np.maximum(doubt * self.errors(x[None])[0], _LEAST_MARGIN * self.scales))[
            1:
        ]

    def best(self, x: Floats, doubt: float, random_state: np.random.Generator) -> Floats:
        """From the row `x`, which it leaves only as far as the samples give reason to."""
        margins, is_real = self.margins(x, doubt), self.extent.coordinates.is_real
        x = self._descent(x, np.arange(self.basis.n_ordered), margins)
        if len(self.domain.discrete) == 0:
            return x
        for _ in range(_MOST_MOVES):
            X = np.vstack([x, neighbours(self.domain, x, random_state)[:_MOST_NEIGHBOURS]])
            X = X[np.append(True, self.extent.weights(self.extent.inside(X[1:])) > 0.5)]
            if (row := self.costs(X, margins).argmin()) == 0:
                break
            x = X[row]
        return self._descent(x, np.flatnonzero(is_real), margins)

    def _reach(self, z: Floats) -> Floats:
        """The least and the greatest value of each ordered coordinate, for a step from `z`.

        A polynomial misses a steep wall at a bound, as where a rate nears zero. So a bound is
        only stepped on down a clear and straight slope.
        """
        extent, sides, n = self.extent, np.array([[-1.0], [1.0]]), self.basis.n_ordered
        slopes, curvatures = self.slopes_and_curvatures()
        falls, is_there = -sides * slopes, sides * z[:n] > 1 - 1e-9
        is_clear = falls > np.where(is_there, 0, _CLEAR_SLOPE * np.maximum(curvatures, self.error))
        room = extent.room() / extent.radii
        is_near = ~is_clear & extent.coordinates.is_real[:n]
        return np.asarray(sides * np.where(is_near, np.minimum(_APPROACH * room, 1), 1))

    def _limits(self, margins: Floats) -> tuple[Floats, Floats]:
        low, high = self.domain.low, self.domain.high
        margins = np.minimum(margins, (high - low) / 2)
        return low + margins, high - margins

    def _descent(self, x: Floats, moving: Indices, margins: Floats) -> Floats:
        """By SLSQP, with one more variable that takes up any violation at a high price."""
        if len(moving) == 0:
            return x
        basis, start = self.basis, self.extent.inside(x[None])[0]
        quadratic = basis.quadratic(self.prices @ self._coefficients)[np.ix_(moving, moving)]
        curvatures, axes = np.linalg.eigh(quadratic)
        damping = (
            (axes * np.maximum(_DAMPING * self.error - curvatures, 0)) @ axes.T / self.scales[0]
        )
        scaled = self._coefficients / self.scales[:, None]
        low, high = ((one - self._levels[1:]) / self.scales[1:] for one in self._limits(margins))
        has_low = np.isfinite(low)
        sides = np.vstack([scaled[1:], -scaled[1:][has_low]])
        ends = np.append(high, -low[has_low])

        def point(v: Floats) -> Floats:
            z = start.copy()
            z[moving] = v[:-1]
            return np.asarray(z)

        def cost(v: Floats) -> tuple[float, Floats]:
            z, step = point(v), v[:-1] - start[moving]
            slopes = basis.slopes(z)[moving] @ scaled[0] + 2 * damping @ step
            value = basis(z[None])[0] @ scaled[0] + step @ damping @ step
            return value + v[-1], np.append(slopes, 1.0)

        def room(v: Floats) -> Floats:
            return np.asarray(ends - sides @ basis(point(v)[None])[0] + v[-1] / _PENALTY)

        def room_slopes(v: Floats) -> Floats:
            slopes = -sides @ basis.slopes(point(v))[moving].T
            return np.column_stack([slopes, np.full(len(ends), 1 / _PENALTY)])

        reach = self._reach(start)[:, moving]
        first = np.append(start[moving].clip(*reach), 0.0)
        first[-1] = -_PENALTY * room(first).min(initial=0)
        found = optimize.minimize(
            cost, first, jac=True, method="SLSQP", bounds=[*reach.T, (0, None)],
            constraints=[{"type": "ineq", "fun": room, "jac": room_slopes}] if len(ends) else (),
            options={"ftol": 1e-9},
        ).x  # fmt: skip
        found = (found if np.isfinite(found).all() else first).clip(-1, np.inf)
        self._price(
            found,
            np.abs(found[:-1] - reach).min(axis=0) > 1e-9,
            cost(found)[1],
            room(found),
            room_slopes(found),
            has_low,
        )
        return np.asarray(self.extent.rows(point(found)[None], x)[0])

    def _price(
        self,
        v: Floats,
        is_inside: Mask,
        gradient: Floats,
        room: Floats,
        slopes: Floats,
        has_low: Floats,
    ) -> None:
        """The multipliers, by least squares in the coordinates that are not at the edge."""
        is_active, is_free = room < 1e-6, np.append(is_inside, v[-1] > 1e-6)
        sizes = np.zeros(len(room))
        if is_active.any() and is_free.any():
            normals = slopes[is_active][:, is_free].T
            sizes[is_active] = np.linalg.lstsq(normals, gradient[is_free], rcond=1e-6)[0].clip(0)
        signed = sizes[: len(has_low)]
        signed[np.flatnonzero(has_low)] -= sizes[len(has_low) :]
        self.prices = np.append(1.0, signed * self.scales[0] / self.scales[1:])


def _finite(values: Floats) -> Floats:
    """An infinite value stands just beyond the finite ones."""
    finite = values[np.isfinite(values)]
    spread = float(np.ptp(np.append(finite, 0.0))) or 1.0
    low, high = finite.min(initial=0) - spread, finite.max(initial=0) + spread
    return np.asarray(np.nan_to_num(values, nan=0.0, posinf=high, neginf=low))
