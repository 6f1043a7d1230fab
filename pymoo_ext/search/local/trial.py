"""A planned step, and its second-order corrections (Fletcher 1982) onto curved constraints."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.local.quadratic_model import Model, Plan
from pymoo_ext.search.routine import Routine

_NUDGE = 1 - 1e-4
_MOST_NUDGES = 2
_CONTRACTION = 0.2  # corrections go on while each leaves at most this share of the loss
_WORTHWHILE = 0.1  # of the step's predicted gain
_MOST_MARGIN = 0.05  # of a correction's surprise
_SHORTEST_MOVE = 1e-16
_CURVATURES = 0.1, 3.0  # of the constraints, in the unit box
_SAFELY_ACCEPTED = 0.1  # of the predicted gain
_CLOSE = 1e-2  # after a step this short, feasibility alone is worth an evaluation


class Trial(Routine):
    """Evaluates a step, then secant corrections of one evaluation each while they pay.

    Attributes:
        u, values, merit: The best point tried. The merit is infinite if all failed.
        is_differentiated: Whether the slopes at each try come at no cost in time. A whole new
            step is then better than a correction, unless this one would be rejected.
        first_values: At the step's end, before any correction.
    """

    first_values: Floats
    is_differentiated = False
    _move: Floats

    def __init__(self, model: Model, plan: Plan) -> None:
        self.model, self.plan = model, plan
        self.u, self.values, self.merit = model.u, model.values, np.inf
        self._jacobian = model.jacobian
        self._origin, self._origin_values = model.u, model.values
        self._n_corrections = self._n_nudges = 0
        self._last_loss = np.inf
        self._try(plan.step)

    @property
    def place(self) -> Floats:
        """The point that is being evaluated."""
        return np.minimum(np.maximum(self._origin + self._move, 0), 1)

    def inner_places(self) -> Floats:
        """Points beside this try, ever further inside its constraints: one may be feasible."""
        model, move, n = self.model, self._move, self.model.frame.n
        places, square = np.empty((0, n)), float(move @ move)
        if len(model.frame.low) and not self.plan.restores and square < _CLOSE:
            values = self._origin_values + self._jacobian @ move
            for curvature in _CURVATURES:
                margins = curvature * square * model.norms[1:]
                program = model.linearised(self.place, values, self._jacobian, 1.0, margins)
                places = np.vstack([places, self.place + program.least_violation().move])
        return places

    def _try(self, move: Floats) -> None:
        self._move = move
        self._evaluate(self.model.frame.rows((self._origin + move)[None]), self._on_values)

    def _on_values(self, points: Points) -> None:
        model, move = self.model, self._move
        values = model.frame.values(points)[0]
        if self._n_corrections == 0:
            self.first_values = values
        if np.isnan(values[1:]).any() or points.failed[0]:
            if self._n_nudges < _MOST_NUDGES:  # it may be this one point that fails
                self._n_nudges += 1
                self._try(move * _NUDGE)
            return
        u, merit = self.place, model.merit(self.plan, values)
        if merit < self.merit:
            self.u, self.values, self.merit = u, values, merit
        surprise = values - self._origin_values - self._jacobian @ move
        surprise[0] = 0.0
        if self._is_worth_correcting(values, surprise):
            # Along the first step the slope is known at its start, so a parabola gives its end.
            bend = 1 if self._n_corrections else 2
            self._jacobian = self._jacobian + surprise[:, None] * (bend * move / (move @ move))
            self._origin, self._origin_values = u, values
            # Aiming inside by about the next error makes the corrected point feasible.
            self._correct(np.abs(surprise[1:]) * min(np.abs(move).max() / 2, _MOST_MARGIN))

    def _is_worth_correcting(self, values: Floats, surprise: Floats) -> bool:
        model, plan = self.model, self.plan
        excess = model.frame.excess(values)
        loss = float(plan.weights @ excess)  # the merit that curvature has cost
        if not plan.restores:
            loss = max(loss, float(np.abs(model.multipliers) @ np.abs(surprise[1:])))
        is_shrinking, self._last_loss = loss < _CONTRACTION * self._last_loss, loss
        if not is_shrinking or self._n_corrections >= 2 + model.frame.n / 2:
            return False
        if plan.restores and self.merit >= model.merit(plan, model.values):
            return False
        gain = model.merit(plan, model.values) - self.merit
        if self.is_differentiated and gain > _SAFELY_ACCEPTED * plan.predicted:
            return False
        is_close = np.abs(plan.step).max() < _CLOSE
        return bool(loss > _WORTHWHILE * plan.predicted or (is_close and excess.any()))

    def _correct(self, margins: Floats) -> None:
        model, plan = self.model, self.plan
        reach = float(np.abs(plan.step).max())
        program = model.linearised(
            self._origin, self._origin_values, self._jacobian, reach, margins
        )
        if plan.restores or model.curvature is None:
            move = program.least_violation().move
        else:
            # This pull holds the active constraints and bounds, and otherwise asks for no move.
            gradient = -model.multipliers @ self._jacobian[1:] - model.bound_multipliers
            solution = program.solve(model.curvature.matrix, gradient)
            if solution.multipliers is None:
                return
            move = solution.move
        if np.abs(move).max() > _SHORTEST_MOVE:
            self._n_corrections += 1
            self._try(move)
