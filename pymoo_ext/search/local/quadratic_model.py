"""A local model: linear constraints, and a quasi-Newton Hessian of the Lagrangian.

Steps are judged by the exact penalty function of Han (1977), with the weights of Powell (1978).
"""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.local.curvature import Curvature
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.pinch import MARGIN, Step, step_within
from pymoo_ext.search.quadratic import UNLIMITED, Limits, least_violation

_FIRST_STEP = 0.5  # of the box, downhill, before any curvature is known
_LEAST_CURVATURE = 1e-5  # of the objective's slope: with less the program is too ill-conditioned
_PENALTY_SAFETY = 1.5
_LEAST_PENALTY = 1e-3
_STIFFENINGS = 0.1, 10.0
_WORTHWHILE = 0.3  # of the predicted gain, over the variables
_RESTORING_RADIUS = 0.1
_SINGULAR = 1e10  # a condition number
_LOSS = 1e-9  # of the objective: more than a step into the margins costs
_ON_BOUND = 1e-14


@dataclass(slots=True)
class Plan:
    """A step, and the merit that it is judged by.

    Attributes:
        restores: Whether the step only seeks feasibility, as the model sees no feasible step.
        weights: What each constraint's excess costs.
        predicted: The fall in merit that the model expects.
    """

    step: Floats
    restores: bool
    weights: Floats
    predicted: float = 0.0


@dataclass(slots=True)
class Program:
    """The constraints within reach of a step, as unit rows.

    Attributes:
        margins: How far inside each row a step should end.
        used: Which constraint each row is of.
    """

    limits: Limits
    margins: Floats
    used: Indices

    def solve(self, hessian: Floats, gradient: Floats) -> Step:
        return step_within(hessian, gradient, self.limits, self.margins)

    def least_violation(self) -> Step:
        return Step(least_violation(self.limits.narrowed(self.margins)))


class Model:
    """What the local search believes around its current point `u`."""

    def __init__(self, frame: Frame, u: Floats, values: Floats) -> None:
        self.frame, self.u, self.values = frame, u, values
        self.jacobian = np.zeros((len(values), frame.n))
        self.norms = np.zeros(len(values))
        self.curvature: Curvature | None = None
        self.multipliers = np.zeros(len(values) - 1)
        self.bound_multipliers = np.zeros(frame.n)
        self.noise = np.zeros(len(values))
        self._penalties = np.zeros(len(values) - 1)

    def set_jacobian(self, jacobian: Floats, last_step: Floats | None) -> None:
        """Take new derivatives and, if they follow a step, learn the curvature along it."""
        change, self.jacobian = jacobian - self.jacobian, jacobian
        self.norms = np.sqrt((jacobian * jacobian).sum(axis=1))
        if self.curvature is None:
            self.curvature = self._first_curvature()
        elif last_step is not None:
            y = change[0] + self.multipliers @ change[1:]
            self.curvature.update(last_step, y, _LEAST_CURVATURE * self.norms[0])

    def follow_with_frame(self) -> bool:
        """Let the frame follow the point, and restate the model in it. Returns whether it did."""
        x = self.frame.rows(self.u[None])
        if (growth := self.frame.follow(x[0])) is None:
            return False
        self.u, self.jacobian = self.frame.unit(x)[0], self.jacobian * growth
        self.norms = np.linalg.norm(self.jacobian, axis=1)
        if self.curvature is not None:
            self.curvature.stretch(growth)
        return True

    def replanned(self, plan: Plan, values: Floats, radius: float) -> Plan | None:
        """A line search: the plan again, with the curvature that its step has met at `values`.

        None unless it promises more for its one evaluation than a whole new iteration does.
        """
        if plan.restores or self.curvature is None:
            return None
        s, matrix = plan.step, self.curvature.matrix
        surprise = values - self.values - self.jacobian @ s
        stiffening = 2 * (surprise[0] + self.multipliers @ surprise[1:]) / (s @ matrix @ s)
        if not np.isfinite(stiffening):
            return None
        matrix = matrix * np.clip(stiffening, *_STIFFENINGS)
        program = self.linearised(self.u, self.values, self.jacobian, radius, 0.0)
        solution = program.solve(matrix, self.jacobian[0])
        t = solution.move
        further = self.jacobian[0] @ (s - t) + (s @ matrix @ s - t @ matrix @ t) / 2
        if solution.multipliers is None or further * self.frame.n < _WORTHWHILE * plan.predicted:
            return None
        return self._with_prediction(Plan(t, False, plan.weights))

    def _with_prediction(self, plan: Plan) -> Plan:
        plan.predicted = self.merit(plan, self.values) - self.merit(plan, self._expected(plan.step))
        return plan

    def _expected(self, step: Floats) -> Floats:
        return np.asarray(self.values + self.jacobian @ step)

    def _solution(self, radius: float) -> tuple[Program, Step]:
        program = self.linearised(self.u, self.values, self.jacobian, radius, 0.0)
        if self.curvature is None or np.isnan(self.values[0]):
            return program, program.least_violation()
        return program, program.solve(self.curvature.matrix, self.jacobian[0])

    def length(self, step: Floats) -> float:
        """In the norm of the trust region."""
        return float(np.abs(step).max())

    def plan(self, radius: float) -> Plan:
        """The best step that the model sees within the trust radius."""
        plan = self._planned(radius)
        if self._has_lost_its_curvature(plan):
            self.curvature = self._first_curvature()
            return self._planned(radius)
        return plan

    def _has_lost_its_curvature(self, plan: Plan) -> bool:
        """Updates along wiggles leave it all but singular, and the program then gives nonsense."""
        is_useless = (
            plan.predicted <= 0 if plan.restores else plan.predicted < -_LOSS * abs(self.values[0])
        )
        if self.curvature is None or not is_useless:
            return False
        return bool(np.linalg.cond(self.curvature.matrix) > _SINGULAR)

    def _first_curvature(self) -> Curvature:
        return Curvature(self.frame.n, (self.norms[0] or 1.0) / _FIRST_STEP)

    def _planned(self, radius: float) -> Plan:
        excess = self.frame.excess(self.values)
        inverse_norms = np.divide(
            1, self.norms[1:], out=np.zeros(len(excess)), where=self.norms[1:] > 0
        )
        program, solution = self._solution(radius)
        step, multipliers = solution.move, solution.multipliers
        if multipliers is None:
            plan = Plan(step, True, inverse_norms)
        else:
            used, n = program.used, self.frame.n
            self.multipliers = np.zeros(len(excess))
            self.multipliers[used] = multipliers[n:] * inverse_norms[used]
            is_on_bound = np.abs(self.u + step - 0.5) > 0.5 - _ON_BOUND
            self.bound_multipliers = multipliers[:n] * is_on_bound
            # Powell's rule: a penalty exceeds its multiplier, and forgets larger ones slowly.
            needed = _PENALTY_SAFETY * np.abs(self.multipliers)
            self._penalties = np.maximum(needed, (self._penalties + needed) / 2)
            floor = _LEAST_PENALTY * (self.norms[0] or 1.0) * inverse_norms
            plan = Plan(step, False, np.maximum(self._penalties, floor))
        return self._with_prediction(plan)

    def linearised(
        self, u: Floats, values: Floats, jacobian: Floats, radius: float, margins: Floats | float
    ) -> Program:
        """The limits on a step from `u`. The margins are the least ones unless given wider."""
        frame, norms = self.frame, self.norms[1:]
        margins = np.maximum(MARGIN * norms + self.noise[1:] / 2, margins)
        low, high = frame.low - values[1:], frame.high - values[1:]
        used = (np.minimum(high, -low) - margins < norms * (radius * frame.n**0.5)) & (norms > 0)
        scales = norms[used]
        low = np.concatenate([np.maximum(-u, -radius), low[used] / scales])
        high = np.concatenate([np.minimum(1 - u, radius), high[used] / scales])
        low, high = np.maximum(low, -UNLIMITED), high.clip(-UNLIMITED / 10, UNLIMITED)
        limits = Limits(jacobian[1:][used] / scales[:, None], np.minimum(low, high), high)
        return Program(limits, margins[used] / scales, used.nonzero()[0])

    def linearised_at(self, u: Floats, values: Floats, margins: Floats) -> Program:
        return self.linearised(u, values, self.jacobian, _RESTORING_RADIUS, margins)

    def distance(self, values: Floats) -> float:
        """About how far from feasible these values are, in the unit box."""
        norms = np.where(self.norms[1:] > 0, self.norms[1:], np.inf)
        return float(np.linalg.norm(self.frame.excess(values) / norms))

    def merit(self, plan: Plan, values: Floats) -> float:
        """Lower is better, and infinite where a value that matters is unknown."""
        weighted = plan.weights * self.frame.excess(values)
        merit = float(np.sqrt(weighted @ weighted) if plan.restores else values[0] + weighted.sum())
        return np.inf if merit != merit else merit

    def merit_noise(self, plan: Plan) -> float:
        if plan.restores:
            return 0.0
        return float(self.noise[0] + np.abs(self.multipliers) @ self.noise[1:])
