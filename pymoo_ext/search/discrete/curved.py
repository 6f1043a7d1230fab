"""Designs chosen with the objective's curvature in the reals and the wide integers.

Cuts bound a bowl in many variables poorly, and HiGHS takes no quadratic program with integers.
So switches and choices get a local search in which each design is scored by a quadratic program,
and wide integers a short branch and bound (Dakin 1965). None of this costs an evaluation.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.duplicates import claim_new_rows, row_keys
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.moves import moved, n_neighbours
from pymoo_ext.search.discrete.polynomial import Bowl
from pymoo_ext.search.discrete.products import Products
from pymoo_ext.search.discrete.structure import Structure, repaired
from pymoo_ext.search.discrete.values import units
from pymoo_ext.search.quadratic import Limits, solve_quadratic

_MOST_DRAWS = 200
_MOST_ROUNDS = 8
_FRUITLESS_ROUNDS = 2
_NODES_AN_INTEGER, _NODES_AN_INTEGER_IF_EXACT = 10, 200
_RIDGE, _RIDGE_IF_EXACT = 1e-6, 1e-10
_APART = 1e3  # in difference steps: nearer gradients differ mostly by their errors
_SLOPE_ERROR = 1e-8
_ON_BOUND = 1e-6
_LEAST_GAIN = 1e-5
_WORK_A_PROGRAM, _FLOPS_A_WORK = 0.1, 3e5
_UNLIMITED = 1e30


def curvature(steps: Floats, changes: Floats) -> Floats:
    """The least convex Hessian that explains the changes of gradient, a row for each step.

    This is the block form of the symmetric rank-one update, from zero. Directions in which the
    data are less convex than they are inconsistent stay flat, so that they get explored.
    """
    if len(steps) == 0:
        return np.zeros((steps.shape[1],) * 2)
    lengths = np.linalg.norm(steps, axis=1, keepdims=True)
    steps, changes = steps / lengths, changes / lengths
    products = steps @ changes.T
    sizes, axes = np.linalg.eigh((products + products.T) / 2)
    doubt = max(np.abs(products - products.T).max(), -sizes[0], _RIDGE * sizes[-1])
    factors = changes.T @ axes[:, sizes > doubt] / np.sqrt(sizes[sizes > doubt])
    return np.asarray(factors @ factors.T)


def _exact_bowl(context: Context, goal: Goal, x: Floats) -> Bowl | None:
    polynomial = context.shared(Products).polynomial
    return None if polynomial is None else polynomial.bowl(goal.weights, x)


def is_bent(context: Context, goal: Goal) -> bool:
    """Whether the objective has shown any curvature for a `CurvedModel`."""
    structure = context.shared(Structure)
    varies = structure.varies[: len(goal.weights), structure.smooth].any()
    return bool(varies or _exact_bowl(context, goal, context.domain.space.lower))


def _halves(bounds: Floats, i: int, value: float) -> list[Floats]:
    """The bounds on each side of a fractional value, with the nearer side last."""
    below, above = bounds.copy(), bounds.copy()
    below[1, i], above[0, i] = np.floor(value), np.ceil(value)
    return [above, below] if value % 1 < 0.5 else [below, above]


class CurvedModel:
    """The additive model, with a quadratic objective in the `smooth` columns of the `Structure`.

    If the problem is known to be quadratic, and its objective convex, that is used as it is.
    """

    def __init__(self, context: Context, effects: Effects, goal: Goal, locked: Indices) -> None:
        self.context, self.effects, self.goal = context, effects, goal
        self.space = space = context.domain.space
        self._bowl = bowl = _exact_bowl(context, goal, effects.centre)
        self._smooth = smooth = context.shared(Structure).smooth if bowl is None else bowl.columns
        self._switches = np.setdiff1d(context.domain.integers, np.append(smooth, locked))
        self._units = units(space, effects.centre)[smooth]
        self._bounds = (np.array([space.lower, space.upper]) - effects.centre)[
            :, smooth
        ] / self._units
        self._bounds[:, np.isin(smooth, locked)] = 0.0
        slopes = effects.slopes[:, smooth] * self._units
        if bowl is None:
            self._gradient = goal.weights @ slopes[: len(goal.weights)]
            self._hessian = self._estimated_hessian()
        else:
            self._gradient = bowl.gradient * self._units
            self._hessian = bowl.hessian * np.outer(self._units, self._units)
            self._hessian += _RIDGE_IF_EXACT * self._hessian.diagonal().mean() * np.eye(len(smooth))
        self._norms = np.linalg.norm(slopes, axis=1)
        self._is_row = (self._norms > 0) & np.isfinite(goal.high)
        self._rows = slopes[self._is_row] / self._norms[self._is_row, None]

    def _estimated_hessian(self) -> Floats:
        effects, weights, smooth = self.effects, self.goal.weights, self._smooth
        places, gradients = map(
            np.array, zip(*self.context.shared(Structure).gradients, strict=True)
        )
        steps = (places - effects.centre[smooth]) / self._units
        is_apart = np.abs(steps).max(axis=1) > _APART * self.context.smoothness.step
        changes = weights @ gradients[is_apart] * self._units - self._gradient
        hessian = curvature(steps[is_apart], changes)
        least = np.zeros(len(smooth))  # an integer's own curvature has been measured
        for i in np.flatnonzero(np.isin(smooth, list(effects.tables))):
            values = effects.centre[smooth[i]] + self._units[i] * np.array([-1, 1])
            least[i] = effects.of(smooth[i], values).sum(axis=0)[: len(weights)] @ weights
        diagonal = np.maximum(hessian.diagonal(), least)
        np.fill_diagonal(hessian, diagonal + _RIDGE * diagonal.mean())
        return hessian

    def better_row(self, excluded: list[Floats]) -> Floats | None:
        """A row that the model holds better than the centre, and that has no excluded design."""
        if not 0 < self._hessian.trace() < np.inf:
            return None
        integers, weights = self.context.domain.integers, self.goal.weights
        value = float(weights @ self.effects.outputs[: len(weights)])
        value -= _LEAST_GAIN * abs(value)
        taken = {key for x in excluded for key in row_keys(x[None, integers])}
        wide = np.flatnonzero(self.space.discrete[self._smooth])
        design = self._best_design(value, set() if len(wide) else taken.copy())
        if design is None:
            return None
        return self._branched(design, wide, value, taken)

    def _best_design(self, least: float, seen: set[bytes]) -> Floats | None:
        context, centre = self.context, self.effects.centre
        domain, best, X = context.domain, None, centre[None]
        is_switch = np.isin(np.arange(len(centre)), self._switches)
        n_draws, n_fruitless = min(2 * n_neighbours(domain), _MOST_DRAWS) * is_switch.any(), 0
        for _ in range(_MOST_ROUNDS):
            design = (centre if best is None else best)[None]
            if n_draws:
                X = moved(domain, np.repeat(design, n_draws, axis=0), context.random_state)
                X = np.where(is_switch, np.vstack([design, repaired(context, X, design)]), centre)
            new = X[claim_new_rows(X[:, domain.integers], seen, len(X))]
            n_fruitless += 1
            for x, outputs in zip(new, self.effects.predict(new), strict=True):
                if (predicted := self._solved(outputs, self._bounds)[0]) < least:
                    least, best, n_fruitless = predicted, x, 0
            if n_fruitless >= _FRUITLESS_ROUNDS:
                break
        return best

    def _branched(
        self, design: Floats, wide: Indices, least: float, taken: set[bytes]
    ) -> Floats | None:
        """The best row of a design, depth first and the nearer value first, until the nodes end."""
        best, outputs, nodes = None, self.effects.predict(design[None])[0], [self._bounds]
        n_nodes = _NODES_AN_INTEGER if self._bowl is None else _NODES_AN_INTEGER_IF_EXACT
        for _ in range(1 + n_nodes * len(wide)):
            if not nodes:
                break
            bounds = nodes.pop().copy()
            predicted, step = self._solved(outputs, bounds)
            if not predicted < least:
                continue
            values = np.rint(step[wide])
            gaps = np.abs(step[wide] - values)
            if gaps.max(initial=0.0) > _ON_BOUND:
                i = wide[(gaps**2 * self._hessian[wide, wide]).argmax()]
                nodes += _halves(bounds, i, step[i])
                continue
            bounds[:, wide] = values
            inside = self._solved(outputs, bounds, _SLOPE_ERROR)
            x = self._row(design, inside[1] if inside[0] < np.inf else step)
            if row_keys(x[None, self.context.domain.integers])[0] not in taken:
                least, best = predicted, x
        return best

    def _solved(
        self, outputs: Floats, bounds: Floats, margin: float = -_SLOPE_ERROR
    ) -> tuple[float, Floats]:
        """The least objective of a design, from its outputs before the step, and that step.

        By default the inequalities are widened a little, so that pinched ones can be met.
        """
        goal, is_row, (n_rows, n) = self.goal, self._is_row, self._rows.shape
        if goal.excess(outputs)[~is_row].any():
            return np.inf, np.zeros(n)
        low, high = (np.array([goal.low, goal.high]) - outputs)[:, is_row] / self._norms[is_row]
        high -= np.where(np.isfinite(low), _SLOPE_ERROR, margin)
        ends = np.hstack([bounds, [np.minimum(low + _SLOPE_ERROR, high), high]])
        limits = Limits(self._rows, *ends.clip(-_UNLIMITED, _UNLIMITED))
        self.context.shared(Allowance).charge(
            _WORK_A_PROGRAM + n * n * (n + n_rows) / _FLOPS_A_WORK
        )
        solution = solve_quadratic(self._hessian, self._gradient, limits)
        if solution is None:
            return np.inf, np.zeros(n)
        step = solution[0]
        change = (self._gradient + self._hessian @ step / 2) @ step
        return float(goal.weights @ outputs[: len(goal.weights)] + change), step

    def _row(self, design: Floats, step: Floats) -> Floats:
        x, smooth = design.copy(), self._smooth
        x[smooth] += step * self._units
        for bound in (self.space.lower[smooth], self.space.upper[smooth]):
            x[smooth] = np.where(
                np.abs(x[smooth] - bound) < _ON_BOUND * self._units, bound, x[smooth]
            )
        return self.space.snap(x)
