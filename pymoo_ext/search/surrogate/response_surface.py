"""The fitted outputs as one function of the coordinates."""

from functools import cached_property

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.kernel import Terms
from pymoo_ext.search.surrogate.process import Process
from pymoo_ext.search.surrogate.warps import Warp

_KNOWN_BAND = 1e-8  # in the unit box: steps are then moved onto a known equality exactly
_FAR_OUTSIDE = 1e10


class View:
    """Some sites as offsets from the first, on the plain or the logarithmic scale."""

    def __init__(self, coordinates: Coordinates, U: Floats, is_logarithmic: bool) -> None:
        self.coordinates, self.U, self.is_logarithmic = coordinates, U, is_logarithmic
        self._centre = coordinates.logarithmic(U[0]) if is_logarithmic else U[0]

    def offsets(self, U: Floats) -> Floats:
        return (self.coordinates.logarithmic(U) if self.is_logarithmic else U) - self._centre

    @cached_property
    def terms(self) -> Terms:
        return Terms(self.offsets(self.U[1:]))


class _Means:
    """The means of the outputs that share a view, as coefficients: a row for each output."""

    def __init__(self, view: View, processes: list[Process], rows: list[int]) -> None:
        self.view, self.rows, terms = view, np.array(rows), view.terms
        offsets, n = terms.offsets, terms.offsets.shape[1]
        weights = np.array([process.weights for process in processes])
        variances = [process.variances for process in processes]
        powers = (weights @ terms.powers).reshape(-1, 3, n) * [v.powers for v in variances]
        self.constant = np.array([process.at_centre for process in processes])
        self.linear, self.cubic = powers[:, 0], powers[:, 2]
        pairs = np.array([v.pairs for v in variances])
        self.quadratic = (offsets.T * weights[:, None]) @ offsets
        self.quadratic *= pairs[:, None] * pairs[:, :, None] / 2
        self.quadratic[:, np.arange(n), np.arange(n)] = powers[:, 1]
        self.splines = np.array([[v.spline] for v in variances]) * weights

    def values(self, U: Floats) -> Floats:
        at = Terms(self.view.offsets(U), self.view.terms)
        D = at.offsets
        return np.asarray(
            self.constant
            + D @ self.linear.T
            + ((D @ self.quadratic) * D).sum(axis=2).T
            + (at.squares * D) @ self.cubic.T
            + at.spline @ self.splines.T
        )

    def linearised(self, u: Floats) -> tuple[Floats, Floats]:
        view = self.view
        d = view.offsets(u)
        splines, along, across = view.terms.spline_at(d)
        second, third = self.quadratic @ d, self.cubic * (d * d)
        values = self.constant + (self.linear + second + third) @ d + self.splines @ splines
        slopes = self.linear + 2 * second + 3 * third + (self.splines @ along)[:, None] * d
        slopes += (self.splines * across) @ view.terms.offsets
        if view.is_logarithmic:
            slopes *= view.coordinates.logarithmic_slopes(u)
        return values, slopes


class _KnownRows:
    """The constraints that are known, and so need no model."""

    def __init__(self, coordinates: Coordinates, known: KnownConstraints, rows: Indices) -> None:
        self.coordinates, self.known, self.rows = coordinates, known, rows

    def values(self, U: Floats) -> Floats:
        X = self.coordinates.relaxed_rows(U)
        X = X if self.known.function is None else self.coordinates.domain.space.snap(X)
        return _finite(self.known.values(X))

    def linearised(self, u: Floats) -> tuple[Floats, Floats]:
        """Between integers, a function is taken as linear from the nearest valid row."""
        coordinates, space = self.coordinates, self.coordinates.domain.space
        x, ordered = coordinates.relaxed_rows(u[None])[0], coordinates.ordered
        linear = self.known.linearised(space.snap(x), space, ordered)
        stretch = coordinates.unrounded(u)[1] * space.conditions.active(x)[ordered]
        slopes = np.zeros((len(self.rows), len(u)))
        slopes[:, : len(ordered)] = linear.matrix[:, ordered] * stretch
        return _finite(linear.values(x)), slopes


def _finite(values: Floats) -> Floats:
    return np.where(np.isnan(values), _FAR_OUTSIDE, values.clip(-1e60, 1e60))


class Model:
    """Objectives and then constraints, each on its own warped scale, around a centre.

    Attributes:
        rows: The sites that it was fitted to, the centre first.
        outputs: Its columns of `Sites.values`.
        processes: By its place among `outputs`, for each output but the known ones.
        low, high: Each output's band, warped.
        noise: The standard deviation of one evaluation at the centre.
    """

    def __init__(
        self,
        rows: Indices,
        outputs: Indices,
        n_obj: int,
        fits: dict[int, tuple[Process, View]],
        band: tuple[Floats, Floats],
    ) -> None:
        self.rows, self.outputs, self.n_obj = rows, outputs, n_obj
        self.coordinates, self.centre = fits[0][1].coordinates, fits[0][1].U[0]
        columns = {output: column for column, output in enumerate(outputs.tolist())}
        self.processes = {columns[output]: process for output, (process, _) in fits.items()}
        self.warps, self.noise = [Warp(0.0)] * len(outputs), np.zeros(len(outputs))
        members: dict[View, list[int]] = {}
        for output, (process, view) in fits.items():
            members.setdefault(view, []).append(column := columns[output])
            self.warps[column] = process.warp
            self.noise[column] = np.sqrt(process.noise[0]) * (not process.is_flat)
        self.low, self.high = warped(self.warps, np.array(band))
        self._has_failures = bool(outputs[-1] == n_obj + len(self.coordinates.domain.low))
        self.noise[-1] *= not self._has_failures
        self._means = [
            _Means(view, [self.processes[i] for i in own], own) for view, own in members.items()
        ]
        self._groups: list[_Means | _KnownRows] = list(self._means)
        if (known := self.coordinates.domain.known) is not None:
            self._add_known(known.take(np.isin(n_obj + known.places, outputs)))

    def _add_known(self, known: KnownConstraints) -> None:
        columns = self.outputs.searchsorted(self.n_obj + known.places)
        self._groups.append(group := _KnownRows(self.coordinates, known, columns))
        widths = _KNOWN_BAND * np.linalg.norm(group.linearised(self.centre)[1], axis=1)
        self.low[columns] -= widths * known.is_equality
        self.high[columns] += widths * known.is_equality

    def values(self, U: Floats) -> Floats:
        values = np.empty((len(U), len(self.outputs)))
        for group in self._groups:
            values[:, group.rows] = group.values(U)
        return values

    def linearised(self, u: Floats) -> tuple[Floats, Floats]:
        """The values at one point, and their gradients."""
        if len(self._groups) == 1:
            return self._groups[0].linearised(u)
        values, slopes = np.empty(len(self.outputs)), np.empty((len(self.outputs), len(u)))
        for group in self._groups:
            values[group.rows], slopes[group.rows] = group.linearised(u)
        return values, slopes

    def curvatures(self) -> Floats:
        """The size of each output's quadratic term."""
        sizes = np.zeros(len(self.outputs))
        for group in self._means:
            sizes[group.rows] = np.sqrt((group.quadratic**2).sum(axis=(1, 2)))
        return sizes

    def errors(self, U: Floats) -> Floats:
        """The standard errors of `values`."""
        errors = np.zeros((len(U), len(self.outputs)))
        for group in self._means:
            at = Terms(group.view.offsets(U), group.view.terms)
            for row in group.rows:
                errors[:, row] = self.processes[row].errors(at)
        return errors

    def slope_information(self, U: Floats, pending: Floats, weights: Floats) -> Floats:
        """What each point would tell of the gradient of a weighted sum of the outputs."""
        total = np.zeros(len(U))
        for group in self._means:
            at = Terms(group.view.offsets(np.vstack([pending, U])), group.view.terms)
            for row in group.rows[weights[group.rows] > 0]:
                total += weights[row] ** 2 * self.processes[row].slope_information(at, len(pending))
        return total

    def validity(self, U: Floats) -> Floats:
        """Near zero where evaluations are expected to fail, and else one."""
        if not self._has_failures:
            return np.ones(len(U))
        return np.asarray(np.where(self.values(U)[:, -1] > 0, 1e-2, 1.0))

    def unwarped(self, values: Floats) -> Floats:
        """Of the first outputs, or all."""
        pairs = zip(self.warps, values.T, strict=False)
        return np.array([warp.inverse(column) for warp, column in pairs]).T


def warped(warps: list[Warp], values: Floats) -> Floats:
    return np.array([warp(column) for warp, column in zip(warps, values.T, strict=True)]).T
