"""Secant updates of a measured Jacobian, from the steps that a descent has tried since.

Broyden's update puts a step's surprise into the slopes, which were right. Here it goes into the
curvature along that step, as in the tensor methods of Schnabel and Frank (1984): each value gets
the least Hessian that explains its latest surprises. So steps can follow a bent valley.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats

_SPARE_POINTS = 2  # beyond one for each variable
_DOUBT, _LEAST_DOUBT = 1e-2, 1e-8  # of a point at the trust radius, and of any


class TensorModel:
    """A quadratic model of every value, which is exact to first order at its anchor."""

    def __init__(self, u: Floats, values: Floats) -> None:
        self._points: list[tuple[Floats, Floats]] = []
        self.anchor_at(u, values, np.zeros((len(values), len(u))), 0.0)

    def anchor_at(self, u: Floats, values: Floats, jacobian: Floats, resolution: float) -> None:
        """Take new slopes. Points nearer than `resolution` show their error, not curvature."""
        self._u, self._values, self._jacobian, self._resolution = u, values, jacobian, resolution
        self._directions, self._bends = np.zeros((0, len(u))), np.zeros((0, len(values)))

    def add(self, u: Floats, values: Floats) -> None:
        self._points = [*self._points, (u, values)][-len(u) - _SPARE_POINTS :]

    def restate(self, old_u: Floats, u: Floats, growth: Floats) -> None:
        """In a box whose units have grown, and in which `old_u` has become `u`."""
        self._points = [(u + (place - old_u) / growth, values) for place, values in self._points]
        self._u, self._jacobian = u + (self._u - old_u) / growth, self._jacobian * growth

    def fit(self, centre: Floats, radius: float, scales: Floats) -> None:
        """For use within `radius` of `centre`. Points further away count for less."""
        known = [one for one in self._points if np.abs(one[0] - self._u).max() > self._resolution]
        if not known:
            return
        places, values = map(np.array, zip(*known, strict=True))
        offsets = places - self._u
        surprises = values - self._values - offsets @ self._jacobian.T
        surprises[~np.isfinite(surprises)] = 0.0
        lengths = np.linalg.norm(offsets / scales, axis=1, keepdims=True)
        units = offsets / scales / lengths
        doubts = _DOUBT * (((places - centre) / (scales * radius)) ** 2).sum(axis=1)
        kernel = (units @ units.T) ** 2 + np.diag(doubts + _LEAST_DOUBT)
        self._directions = units / scales
        self._bends = (np.linalg.inv(kernel) / lengths.T**2) @ surprises

    def change(self, u: Floats, step: Floats) -> Floats:
        start, along = self._directions @ (u - self._u), self._directions @ step
        return np.asarray(self._jacobian @ step + (along * (2 * start + along)) @ self._bends)

    def jacobian(self, u: Floats) -> Floats:
        slopes = 2 * (self._directions @ (u - self._u))[:, None] * self._directions
        return np.asarray(self._jacobian + self._bends.T @ slopes)

    def hessian(self, weights: Floats) -> Floats:
        """Of the values' sum with these weights."""
        return np.asarray(2 * (self._directions.T * (self._bends @ weights)) @ self._directions)
