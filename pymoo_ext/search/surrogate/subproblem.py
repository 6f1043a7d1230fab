"""The best point that the models see in a box, by SLSQP (Kraft 1988) and moves of integers."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.discrete.moves import far_neighbours, neighbours
from pymoo_ext.search.surrogate.program import TOLERANCE, Goal, Program
from pymoo_ext.search.surrogate.response_surface import Model
from pymoo_ext.search.surrogate.sites import Sites

NEARLY_MET = 1e-3
"""Of what the constraints change by within the box."""

_MET = 1e-6
_NUDGE = 1e-12
_PENALTY = 1e3
_ACTIVE = 1e-4
_MOST_MOVES = 12
_FAR_MOVES = 60
_MOVES_POLISHED = 3


@dataclass(frozen=True)
class Objective:
    scale: float

    def values(self, U: Floats, values: Floats) -> Floats:
        return values[..., 0] / self.scale

    def gradient(self, u: Floats, values: Floats, slopes: Floats) -> Floats:
        return np.asarray(slopes[0] / self.scale)


@dataclass(frozen=True)
class Nearness:
    target: Floats

    def values(self, U: Floats, values: Floats) -> Floats:
        return np.asarray(((U - self.target) ** 2).sum(axis=-1) / 2)

    def gradient(self, u: Floats, values: Floats, slopes: Floats) -> Floats:
        return u - self.target


@dataclass(frozen=True)
class Solution:
    """A valid row, its coordinates and what the models say of it.

    Attributes:
        cost: The goal's value.
        violation: Of the limits that it was solved for, scaled; zero if they are met.
    """

    x: Floats
    u: Floats
    values: Floats
    cost: float
    violation: float

    @property
    def standing(self) -> tuple[float, float]:
        return self.violation, self.cost


class Subproblem:
    """The models within `radius` of a point, in each coordinate.

    Attributes:
        scales: About how much each output changes in the box.
        low, high: The outputs' bands, which `tighten` moves inwards.
    """

    def __init__(
        self,
        model: Model,
        sites: Sites,
        middle: Floats,
        radius: float,
        random_state: np.random.Generator,
    ) -> None:
        self.model, self.sites, self.radius, self.random_state = model, sites, radius, random_state
        self.coordinates, self.domain = model.coordinates, model.coordinates.domain
        self.corners = np.clip([middle - radius, middle + radius], 0, 1)
        self.low, self.high = model.low, model.high
        values, slopes = model.linearised(middle)
        reach = radius if len(self.domain.discrete) == 0 else max(radius, 0.1)
        scales = reach * np.linalg.norm(slopes, axis=1) + reach**2 * model.curvatures()
        scales = np.maximum(scales, self.excess(values) / _PENALTY)
        self.scales = np.where(scales > 0, scales, 1.0)

    def tighten(self, margins: Floats) -> None:
        """Move each limit inwards from the model's own, at most until a band closes."""
        margins = np.minimum(margins, (self.model.high - self.model.low) / 2)
        self.low, self.high = self.model.low + margins, self.model.high - margins

    def excess(self, values: Floats) -> Floats:
        return np.asarray(np.maximum(np.maximum(values - self.high, self.low - values), 0))

    def solve(self, goal: Goal, x: Floats) -> Solution:
        """From the row `x`. Integers are relaxed, then rounded, then moved while that pays."""
        if len(self.domain.discrete) == 0:
            return self.polish(goal, x)
        relaxed = self._descent(goal, x, np.arange(len(self.coordinates.ordered)))
        best = self.polish(goal, self.coordinates.rows(relaxed[None], x)[0])
        if not np.array_equal(best.x[self.domain.discrete], x[self.domain.discrete]):
            best = min(best, self.polish(goal, x), key=self._standing)
        for _ in range(min(int(2 * self.radius * len(self.domain.discrete)) + 1, _MOST_MOVES)):
            moved = min([best, *self._moves(goal, best)], key=self._standing)
            if moved is best:
                break
            best = moved
        return best

    def polish(self, goal: Goal, x: Floats) -> Solution:
        """From the row `x`, in the real variables alone."""
        u = self._descent(goal, x, np.flatnonzero(self.coordinates.is_real))
        if (self.model.low == self.model.high).any():
            u = self._landed(u)
        return self.at(goal, self.coordinates.rows(u[None], x)[0])

    def at(self, goal: Goal, x: Floats) -> Solution:
        u = self.coordinates.of(x[None])[0]
        values = self.model.linearised(u)[0]
        violation = float(np.linalg.norm(self.excess(values) / self.scales))
        return Solution(x, u, values, float(goal.values(u, values)), violation * (violation > _MET))

    def multipliers(self, goal: Goal, solution: Solution) -> Floats:
        """By how much the goal falls for each unit that an output may rise: zero if not active."""
        reals, (values, slopes) = self.coordinates.is_real, self.model.linearised(solution.u)
        near = _ACTIVE * self.scales
        above, below = values > self.high - near, values < self.low + near
        u, unit = solution.u[reals], np.eye(int(reals.sum()))
        normals = slopes[:, reals] / self.scales[:, None]
        normals = np.vstack([normals[above], -normals[below], unit[u > 1 - 1e-9], -unit[u < 1e-9]])
        found = np.zeros(len(values))
        if reals.any() and (above | below).any():
            gradient = goal.gradient(solution.u, values, slopes)[reals]
            # The ridge keeps opposed normals from cancelling each other at vast weights.
            matrix = np.vstack([normals.T, np.eye(len(normals)) * 1e-5 / self.radius])
            wanted = np.append(-gradient, np.zeros(len(normals)))
            sizes = optimize.nnls(matrix, wanted, maxiter=30 * len(normals))[0]
            found[above] += sizes[: above.sum()]
            found[below] -= sizes[above.sum() :][: below.sum()]
        return found / self.scales

    def _landed(self, u: Floats) -> Floats:
        """On the limits that have no width, by a Newton step from a random point next to `u`.

        Only the last digit decides whether they are met, so each try is a new draw.
        """
        is_closed = self.model.low == self.model.high
        is_inside = self.coordinates.is_real & (np.abs(u - 0.5) < 0.5 - _MET)
        near = u + _NUDGE * self.random_state.standard_normal(len(u)) * is_inside
        values, slopes = self.model.linearised(near)
        misses = (values - self.model.high)[is_closed]
        if np.abs(misses / self.scales[is_closed]).max() > NEARLY_MET:
            return u
        return np.asarray(near - np.linalg.lstsq(slopes[is_closed] * is_inside, misses)[0])

    def _standing(self, solution: Solution) -> tuple[bool, float, float]:
        is_stale = len(self.domain.reals) == 0 and self.sites.holds(solution.u)
        return is_stale, *solution.standing

    def _moves(self, goal: Goal, start: Solution) -> list[Solution]:
        """The best few rows nearby. What the reals can make up for is priced by its multiplier."""
        domain, random_state = self.domain, self.random_state
        far = far_neighbours(domain, np.tile(start.x, (_FAR_MOVES, 1)), random_state)
        X = np.unique(np.vstack([neighbours(domain, start.x, random_state), far]), axis=0)
        X = X[(start.x != X).any(axis=1)]
        U = self.coordinates.of(X)
        values, prices = self.model.values(U), self.multipliers(goal, start)
        slopes = self.model.linearised(start.u)[1][:, self.coordinates.is_real]
        leeway = self.radius * np.abs(slopes).sum(axis=1) * (start.violation == 0)
        beyond = np.maximum(self.excess(values) - leeway, 0) / self.scales
        costs = goal.values(U, values) + values @ prices + _PENALTY * beyond.sum(axis=1)
        order = costs.argsort(kind="stable")
        if len(domain.reals):
            return [self.polish(goal, x) for x in X[order[:_MOVES_POLISHED]]]
        new = next((row for row in order if not self.sites.holds(U[row])), None)
        return [] if new is None else [self.at(goal, X[new])]

    def _descent(self, goal: Goal, x: Floats, moving: Indices) -> Floats:
        """The best coordinates that meet the limits, or else those that violate them least."""
        u = self.coordinates.of(x[None])[0]
        moving = moving[self.domain.space.conditions.active(x)[self.coordinates.ordered[moving]]]
        if len(moving) == 0:
            return np.asarray(u)
        program = Program(self, goal, u, moving)
        start = np.zeros(len(moving))
        step = program.optimum(start)
        if program.violation(step) > _MET:
            step = program.least_violation(min(start, step, key=program.violation))
            if program.violation(step) < NEARLY_MET:
                program.limits = program.limits + np.maximum(-program.room(step), 0) + TOLERANCE
                better = program.optimum(step)
                step = better if program.violation(better) < NEARLY_MET else step
        return program.point(step)
