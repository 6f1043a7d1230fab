"""A stage of SQP for a fit, which takes differences only when secant steps stop paying."""

import numpy as np

from pymoo_ext.search.local.differences import Differences
from pymoo_ext.search.local.gauss_newton import GaussNewton
from pymoo_ext.search.local.quadratic_model import Plan
from pymoo_ext.search.local.residual_slopes import BalancedDifferences, looks_rounded
from pymoo_ext.search.local.stage import Stage, Stop
from pymoo_ext.search.local.trial import Trial

_POOR = 0.25  # of the predicted gain
_MOST_POOR_STEPS = 2
_FIRST_NARROWING = 0.3  # too wide a step may jump a whole peak, and too narrow a one grows
_WORTHWHILE = 0.1  # of the mean gain of an evaluation, since the last differences began
_MOST_SECANT_STEPS = 10, 5  # at least, and for each variable


class SecantStage(Stage):
    """Only measured slopes can end it, or raise a suspicion."""

    model: GaussNewton
    largest_first_radius, converged_share = 0.25, 1e-11
    _measured_value = np.inf
    _n_tried: int | None = None  # since the last differences
    _n_poor = 0
    _is_differentiated = _has_doubted = False

    def _iterate(self) -> None:
        model = self.model
        model.follow_with_frame()
        most = _MOST_SECANT_STEPS[0] + _MOST_SECANT_STEPS[1] * model.frame.n
        is_worn = self._n_tried is None or self._n_tried >= most or self._n_poor >= _MOST_POOR_STEPS
        if is_worn or self._is_differentiated or self._slow_steps or self._hopeless_steps:
            self._measure()
        else:
            self.steps_left += 1  # a secant step is too cheap to count
            self._plan()

    @property
    def _balances(self) -> bool:
        """Whether each variable has its own step. The axes would leave a kept constraint."""
        return self.spacing.is_central and self.model.frame.domain.projection is None

    def _measure(self) -> None:
        if self._n_poor >= _MOST_POOR_STEPS:  # the slopes were to blame, and not the radius alone
            self._radius = min(2 * self._radius, 1.0)
        model, frame = self.model, self.model.frame
        if self._balances:
            first = np.full(frame.n, _FIRST_NARROWING * self.spacing.step)
            steps = first if model.steps is None else model.steps
            balanced = BalancedDifferences(
                frame, model.u, model.values, steps, model.residual_noise()
            )
            self._run(balanced, self._on_balanced)
        else:
            self._differentiate(np.ones(frame.n, dtype=bool))

    def _on_balanced(self, differences: BalancedDifferences) -> None:
        self.model.steps = differences.steps
        self.model.measure(differences.jacobian, differences.used.min(), differences.errors)
        self._on_measured()

    def _on_differences(self, differences: Differences) -> None:
        self.model.measure(differences.jacobian, self.spacing.step)
        self._on_measured()

    def _on_measured(self) -> None:
        model = self.model
        self._measured_value, self._n_tried, self._n_poor = model.values[0], 0, 0
        slopes = model.jacobian[-model.store.size :]
        is_flat = 2 * slopes.any(axis=0).sum() < model.frame.is_active.sum()
        if (is_flat or looks_rounded(slopes)) and model.values[0] > 0:
            self.stop = Stop.NOISE
        else:
            self._step()

    def _follow(self, plan: Plan) -> None:
        if self.model.is_measured or self._is_worth_trying(plan):
            super()._follow(plan)
        else:
            self._measure()

    def _is_worth_trying(self, plan: Plan) -> bool:
        model, f = self.model, self.model.values[0]
        if self._is_negligible(plan):
            return False
        if plan.restores or model.length(plan.step) > 0.9 * self._radius:
            return True
        cost, before = model.frame.n + (self._n_tried or 0), self._measured_value
        return bool(plan.predicted * cost * before > _WORTHWHILE * (before - f) * f)

    def _on_trial(self, trial: Trial) -> None:
        model, plan = self.model, trial.plan
        gain = model.merit(plan, model.values) - trial.merit
        self._n_poor = 0 if gain > _POOR * plan.predicted else self._n_poor + 1
        self._n_tried, self._is_differentiated = (self._n_tried or 0) + 1, trial.is_differentiated
        if trial.merit < np.inf:
            if not (self._has_doubted or self.spacing.is_rough) and model.is_noise(
                trial.u, trial.values
            ):
                self.stop, self._has_doubted = Stop.NOISE, True
                return
            model.learn(trial.u, trial.values)
        super()._on_trial(trial)

    def _accept(self, trial: Trial) -> None:
        model = self.model
        if model.is_measured:  # it becomes one of the points once the anchor has moved
            model.learn(model.u, model.values)
        else:
            self._slow_steps, self._hopeless_steps = min(self._slow_steps, 1), 0
        model.is_measured = False
        super()._accept(trial)

    def _reject(self, trial: Trial, gain: float, length: float) -> None:
        if self.model.is_measured:
            super()._reject(trial, gain, length)
            return
        self._radius = length / 2
        if self._n_poor >= _MOST_POOR_STEPS:
            self._measure()
        else:
            self._plan()
