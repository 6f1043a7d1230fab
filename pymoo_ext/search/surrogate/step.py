"""A step on the models: aimed inside the limits by as much as they are in doubt, and its merit."""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.surrogate.program import Goal
from pymoo_ext.search.surrogate.response_surface import warped
from pymoo_ext.search.surrogate.subproblem import NEARLY_MET, Objective, Solution, Subproblem
from pymoo_ext.search.surrogate.warps import Warp

_CAUTION = 1.5  # standard errors
_LEAST_MARGIN = 1e-9  # of what a constraint changes by within the box
_EQUALITY_USE = 0.9  # of its tolerance
_MOST_SACRIFICED = 0.3  # of the predicted gain
_LAGGING = 5.0  # predicted gains
_PENALTY_SAFETY = 2.0
_LEAST_PENALTY = 0.05


@dataclass(frozen=True)
class Merit:
    """An exact penalty function of warped values.

    Attributes:
        weights: Of the objective, which is zero while only feasibility is sought, and of each
            constraint's excess.
    """

    outputs: Indices
    warps: list[Warp]
    low: Floats
    high: Floats
    weights: Floats

    def of_warped(self, values: Floats) -> float:
        terms = np.maximum(np.maximum(values - self.high, self.low - values), 0)
        terms[0] = values[0]
        terms = terms[self.weights > 0] * self.weights[self.weights > 0]
        return float(terms.sum() if self.weights[0] else np.linalg.norm(terms))

    def of(self, values: Floats) -> float:
        """For a row of `Sites.values`. Infinite if one that matters is unknown."""
        with np.errstate(invalid="ignore", over="ignore"):
            merit = self.of_warped(warped(self.warps, values[self.outputs]))
        return merit if np.isfinite(merit) and not values[-1] else np.inf


@dataclass(frozen=True)
class Step:
    """A suggested point, and what it is judged by.

    Attributes:
        before: The merit that the model gives the centre.
        predicted: The fall in merit that it expects.
        noise: The standard deviation of the merit of its mean value.
        prices: What an error in each output costs.
        is_safe: Whether it gives up some gain in order to be feasible.
    """

    x: Floats
    u: Floats
    length: float
    restores: bool
    merit: Merit
    before: float
    predicted: float
    noise: float
    prices: Floats
    is_safe: bool


def sure_margins(box: Subproblem, u: Floats, doubt: float) -> Floats:
    """How far inside its limits an evaluated point must be to be taken as feasible."""
    model = box.model
    bands = np.nan_to_num(model.high - model.low, posinf=0.0)
    least = np.maximum(_LEAST_MARGIN * box.scales, (1 - _EQUALITY_USE) * bands / 2)
    return np.asarray(np.maximum(doubt * model.errors(u[None])[0], least))


def cautious(
    box: Subproblem,
    goal: Goal,
    bold: Solution,
    sure: Floats,
    prices: Floats,
    allowance: float,
    caution: float = 1.0,
) -> Solution:
    """The solution again, with margins for the models' errors that cost at most `allowance`."""
    further = np.maximum(caution * _CAUTION * box.model.errors(bold.u[None])[0] - sure, 0)
    further = np.minimum(further, (box.high - box.low) / 2)
    cost = float(prices @ further)
    further *= min(allowance / cost, 1.0) if cost > 0 else 1.0
    tight = box.low, box.high
    box.tighten(sure + further)
    safe = box.polish(goal, bold.x) if box.excess(bold.values).any() else bold
    box.low, box.high = tight
    safe = box.at(goal, safe.x)
    return bold if safe.violation > bold.violation else safe


def planned(box: Subproblem, doubt: float, repeats: int, lag: float, caution: float) -> Step:
    """The step from the model's centre, to be evaluated `repeats` times.

    Args:
        lag: By how much the best feasible point is behind the centre. If that is far more than a
            step gains, margins may cost part of it, as a run that ends now returns that point.
        caution: Multiplies those margins.
    """
    model, goal = box.model, Objective(box.scales[0])
    x, is_feasible = box.sites.points.X[model.rows[0]], box.sites.points.feasible[model.rows[0]]
    sure = sure_margins(box, model.centre, doubt)
    box.tighten(sure)
    here, solution = box.at(goal, x), box.solve(goal, x)
    restores = solution.violation > NEARLY_MET and not is_feasible
    if restores:
        weights = np.append(0, 1 / box.scales[1:])
        prices = weights * (box.excess(here.values) + box.excess(solution.values) > 0)
    else:
        prices = np.append(1, np.abs(box.multipliers(goal, solution))[1:] * goal.scale)
        weights = np.maximum(_PENALTY_SAFETY * prices, _LEAST_PENALTY * goal.scale / box.scales)
        weights[0] = 1.0
        # Where the objective has to rise to meet the limits, meeting them must be worth it.
        rise, owed = solution.values[0] - here.values[0], box.excess(here.values) @ weights
        if 0 < owed < 1.5 * rise:
            weights[1:] *= 1.5 * rise / owed
    merit = Merit(model.outputs, model.warps, box.low, box.high, weights)
    before = merit.of_warped(here.values)
    gain = max(before - merit.of_warped(solution.values), 0)
    is_safe = not restores and lag > _LAGGING * gain
    if not restores:
        allowance, caution = (lag, caution) if is_safe else (gain, 1.0)
        solution = cautious(
            box,
            goal,
            solution,
            sure,
            np.append(0, prices[1:]),
            _MOST_SACRIFICED * allowance,
            caution,
        )
    return Step(
        solution.x,
        solution.u,
        float(np.abs(solution.u - model.centre)[model.coordinates.is_real].max(initial=0)),
        restores,
        merit,
        before,
        before - merit.of_warped(solution.values),
        float(np.linalg.norm(prices * model.noise)) / repeats**0.5,
        prices,
        is_safe,
    )
