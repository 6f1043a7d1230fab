"""A planned step, and its second-order corrections (Fletcher 1982) onto curved constraints."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.local.quadratic_model import Model, Plan
from pymoo_ext.search.local.secants import Secants
from pymoo_ext.search.routine import Routine

_NUDGE = 1 - 1e-4
_MOST_NUDGES = 2
_CONTRACTION = 0.2  # corrections go on while each leaves at most this share of the loss
_RESCUING_CONTRACTION = 1.0  # if the step would be rejected: wiggles allow no quick convergence
_WORTHWHILE = 0.1  # of the step's predicted gain
_MOST_MARGIN = 0.05  # of a correction's surprise
_SHORTEST_MOVE = 1e-16
_CURVATURES = 0.1, 3.0  # of the constraints, in the unit box
_SAFELY_ACCEPTED = 0.1  # of the predicted gain
_CLOSE = 1e-2  # after a step this short, feasibility alone is worth an evaluation
_LEAST_RESTORED = 16  # variables
_VARIABLES_A_RESTORATION = 8  # so that they add at most an eighth to an iteration
_RESTORING_MARGIN = 0.3  # of the latest move's surprise
_TUBE = 0.02  # of a step's length: how far from feasible it may end


class Trial(Routine):
    """Evaluates a step, then secant corrections of one evaluation each while they pay.

    With many variables an evaluation costs little beside a Jacobian, so it goes on until the point
    is feasible, and a step that cannot be brought back counts as too long. The penalty alone would
    accept points far outside, whose slopes are of little use, and none of which can be returned.

    Args:
        rival: Only a step that beats this objective value is worth making feasible.

    Attributes:
        u, values, merit: The best point tried. The merit is infinite if none will do.
        has_strayed: Whether that is because all are too far from feasible.
        is_differentiated: Whether the slopes at each try come at no cost in time. A whole new
            step is then better than a correction, unless this one would be rejected.
        first_values: At the step's end, before any correction.
    """

    first_values: Floats
    is_differentiated = has_strayed = False
    _move: Floats

    def __init__(self, model: Model, plan: Plan, rival: float = np.inf) -> None:
        self.model, self.plan, self.rival = model, plan, rival
        self.u, self.values, self.merit = model.u, model.values, np.inf
        self._secants = Secants(model)
        self._n_corrections = self._n_nudges = self._n_restorations = 0
        self._last_loss = np.inf
        self._try(plan.step)

    @property
    def place(self) -> Floats:
        """The point that is being evaluated."""
        return np.minimum(np.maximum(self._secants.u + self._move, 0), 1)

    def inner_places(self) -> Floats:
        """Points beside this try, ever further inside its constraints: one may be feasible."""
        model, move, jacobian = self.model, self._move, self._secants.jacobian
        places, square = np.empty((0, model.frame.n)), float(move @ move)
        if len(model.frame.low) and not self.plan.restores and square < _CLOSE:
            values = self._secants.values + jacobian @ move
            for curvature in _CURVATURES:
                margins = curvature * square * model.norms[1:]
                program = model.linearised(self.place, values, jacobian, 1.0, margins)
                places = np.vstack([places, self.place + program.least_violation().move])
        return places

    def _try(self, move: Floats) -> None:
        frame, u = self.model.frame, self._secants.u
        self._move, X = move, frame.rows((u + move)[None])
        # A kept constraint corrects a step at no cost, and the model must know where it went.
        inside = frame.domain.admitted(X)
        if (inside != X).any() and (moved := frame.unit(inside)[0] - u).any():
            self._move = moved
        self._evaluate(inside, self._on_values)

    def _on_values(self, points: Points) -> None:
        model, move = self.model, self._move
        values = model.frame.values(points)[0]
        if self._n_corrections + self._n_restorations == 0:
            self.first_values = values
        if np.isnan(values[1:]).any() or points.failed[0]:
            if self._n_nudges < _MOST_NUDGES:  # it may be this one point that fails
                self._n_nudges += 1
                self._try(move * _NUDGE)
            return
        merit, errors = model.merit(self.plan, values), np.abs(self._secants.surprise(move, values))
        if self._n_restorations:
            is_best = merit < np.inf and model.distance(values) < model.distance(self.values)
        else:
            is_best = merit < self.merit
        if is_best:
            self.u, self.values, self.merit = self.place, values, merit
        if not self._n_restorations and self._is_worth_correcting(values, errors):
            self._secants.follow(move, values)
            # Aiming inside by about the next error makes the corrected point feasible.
            self._correct(errors * min(np.abs(move).max() / 2, _MOST_MARGIN))
        elif self._is_worth_restoring():
            self._secants.follow(move, values)
            self._restore(_RESTORING_MARGIN * errors)

    def _is_worth_correcting(self, values: Floats, errors: Floats) -> bool:
        model, plan = self.model, self.plan
        excess = model.frame.excess(values)
        loss = float(plan.weights @ excess)  # the merit that curvature has cost
        if not plan.restores:
            loss = max(loss, float(np.abs(model.multipliers) @ errors))
        gain = model.merit(plan, model.values) - self.merit
        contraction = _CONTRACTION if gain > 0 or plan.restores else _RESCUING_CONTRACTION
        is_shrinking, self._last_loss = loss < contraction * self._last_loss, loss
        if not is_shrinking or self._n_corrections >= 2 + model.frame.n / 2:
            return False
        if plan.restores and not gain > 0:
            return False
        if self.is_differentiated and gain > _SAFELY_ACCEPTED * plan.predicted:
            return False
        is_close = np.abs(plan.step).max() < _CLOSE
        return bool(loss > _WORTHWHILE * plan.predicted or (is_close and excess.any()))

    def _correct(self, margins: Floats) -> None:
        model, plan = self.model, self.plan
        reach = float(np.abs(plan.step).max())
        program = self._secants.linearised(reach, margins)
        if plan.restores or model.curvature is None:
            move = program.least_violation().move
        else:
            # This pull holds the active constraints and bounds, and otherwise asks for no move.
            gradient = -model.multipliers @ self._secants.jacobian[1:] - model.bound_multipliers
            solution = program.solve(model.curvature.matrix, gradient)
            if solution.multipliers is None:
                return
            move = solution.move
        if np.abs(move).max() > _SHORTEST_MOVE:
            self._n_corrections += 1
            self._try(move)

    def _is_worth_restoring(self) -> bool:
        if self.model.frame.n < _LEAST_RESTORED or self.plan.restores or self.is_differentiated:
            return False
        is_ahead = self._n_restorations > 0 or self.values[0] < self.rival
        return bool(is_ahead and self.merit < np.inf and self.model.distance(self.values) > 0)

    def _restore(self, margins: Floats) -> None:
        """Take the shortest move into the constraints or, when the tries are used up, judge."""
        model, n = self.model, self.model.frame.n
        if self._n_restorations < n // _VARIABLES_A_RESTORATION:
            step = self._secants.linearised(1.0, margins).solve(np.eye(n), np.zeros(n))
            if step.multipliers is not None and np.abs(step.move).max() > _SHORTEST_MOVE:
                self._n_restorations += 1
                self._try(step.move)
                return
        allowed = max(_TUBE * np.linalg.norm(self.plan.step), model.distance(model.values) / 2)
        if model.distance(self.values) > allowed:
            self.merit, self.has_strayed = np.inf, True
