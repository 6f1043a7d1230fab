"""A subproblem's real or relaxed variables as a nonlinear program, for SLSQP."""

import warnings
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from scipy import optimize

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.surrogate.response_surface import Model

TOLERANCE = 1e-8
_ITERATIONS = 30


class Goal(Protocol):
    """What is minimised, given the coordinates and the models' values. It changes by about one."""

    def values(self, U: Floats, values: Floats) -> Floats: ...

    def gradient(self, u: Floats, values: Floats, slopes: Floats) -> Floats: ...


class TrustRegion(Protocol):
    """What a program needs of a subproblem: the model, its outputs' limits, and the box."""

    model: Model
    low: Floats
    high: Floats
    scales: Floats
    corners: Floats
    radius: float


class Program:
    """The subproblem for SLSQP: a step is in radii, and each limit is a scaled row."""

    def __init__(self, box: TrustRegion, goal: Goal, start: Floats, moving: Indices) -> None:
        self.box, self.goal, self.start, self.moving = box, goal, start, moving
        upper, lower = np.flatnonzero(box.high < np.inf), np.flatnonzero(box.low > -np.inf)
        self._outputs = np.append(upper, lower)
        self._factors = np.repeat([1, -1], [len(upper), len(lower)]) / box.scales[self._outputs]
        self.limits = np.append(box.high[upper], box.low[lower]) * self._factors
        low, high = (box.corners - start)[:, moving] / box.radius
        self._bounds = optimize.Bounds(np.minimum(low, 0), np.maximum(high, 0))
        self._visited = b""
        self._u = self._values = self._slopes = start

    def point(self, step: Floats) -> Floats:
        u = self.start.copy()
        u[self.moving] += self.box.radius * step
        return u

    def room(self, step: Floats) -> Floats:
        self._visit(step)
        return np.asarray(self.limits - self._values[self._outputs] * self._factors)

    def violation(self, step: Floats) -> float:
        return float(np.linalg.norm(np.minimum(self.room(step), 0)))

    def optimum(self, start: Floats) -> Floats:
        def cost(step: Floats) -> tuple[Floats, Floats]:
            self._visit(step)
            gradient = self.goal.gradient(self._u, self._values, self._slopes)
            return self.goal.values(self._u, self._values), self.box.radius * gradient[self.moving]

        rows = {"type": "ineq", "fun": self.room, "jac": self._room_slopes}
        return self._minimum(cost, start, [rows] if len(self.limits) else [])

    def least_violation(self, start: Floats) -> Floats:
        size = self.violation(start)

        def cost(step: Floats) -> tuple[Floats, Floats]:
            short = np.minimum(self.room(step), 0) / max(size, 1.0) ** 0.5
            return short @ short / 2, short @ self._room_slopes(step) / max(size, 1.0) ** 0.5

        return min(start, self._minimum(cost, start, []), key=self.violation)

    def _visit(self, step: Floats) -> None:
        if (key := step.tobytes()) != self._visited:
            self._visited, self._u = key, self.point(step)
            self._values, self._slopes = self.box.model.linearised(self._u)

    def _room_slopes(self, step: Floats) -> Floats:
        self._visit(step)
        slopes = self._slopes[self._outputs][:, self.moving]
        return np.asarray(slopes * (-self.box.radius * self._factors[:, None]))

    def _minimum(
        self, cost: Callable[[Floats], tuple[Floats, Floats]], start: Floats, rows: list[Any]
    ) -> Floats:
        options = {"maxiter": _ITERATIONS + len(start), "ftol": TOLERANCE}
        with warnings.catch_warnings(action="ignore"):
            found = optimize.minimize(
                cost, start, jac=True, method="SLSQP", bounds=self._bounds, constraints=rows,
                options=options,
            ).x  # fmt: skip
        return np.asarray(np.clip(np.nan_to_num(found), self._bounds.lb, self._bounds.ub))
