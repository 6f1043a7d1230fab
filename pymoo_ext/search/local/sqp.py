"""The local search: trust-region SQP (Nocedal and Wright 2006, ch. 18) on estimated derivatives."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.endings import Ending, Slopes
from pymoo_ext.search.local.bundle import Bundle
from pymoo_ext.search.local.differences import Differences, stencil
from pymoo_ext.search.local.frame import Frame, Scalarisation
from pymoo_ext.search.local.jumps import JumpLocation
from pymoo_ext.search.local.kinks import KinkTest
from pymoo_ext.search.local.linearity import Linearity
from pymoo_ext.search.local.noise import NoiseEstimate
from pymoo_ext.search.local.quadratic_model import Model, Plan
from pymoo_ext.search.local.restoration import Restoration
from pymoo_ext.search.local.symptoms import Symptoms
from pymoo_ext.search.local.tangents import differences_at
from pymoo_ext.search.local.trial import Trial
from pymoo_ext.search.rounding import digits_of, rounding_errors
from pymoo_ext.search.routine import Routine
from pymoo_ext.search.smoothness import SMOOTH_STEP, Smoothness

_MOST_STEPS = 60, 20  # at least, and for each variable
_BUNDLE_STEPS_FOR_ONE = 2
_WIDEST_STEP, _NARROWEST_STEP = 0.03, 1e-11  # of the differences
_WIDENING, _REFINED_WIDENING = 10, 2  # from the step that clears the noise
_PRINTED_STEP = 0.3  # times the root of the precision, which balances rounding against curvature
_NARROWING = 100  # from one refinement to the next
_REFINING_RADIUS = 0.1
_SHORTEST_STEP = 1e-14
_MET = 1e-9  # in the unit box
_LEAST_RADIUS = 1e-3  # in difference steps
# Gains, as shares of the predicted one.
_ACCEPTED, _POOR, _DOUBTFUL, _GOOD = 1e-4, 0.1, 0.25, 0.4
# Gains, as shares of the merit.
_CONVERGED, _SLOW, _WORTH_REFINING = 1e-12, 1e-10, 1e-9
_STUCK_RESTORING, _SLOW_RESTORING = 1e-6, 0.02
_IN_THE_NOISE = 0.1
_GROWTH, _SHRINKAGES = 3, (0.1, 0.5)
_REJECTIONS_BEFORE_CONFIRMING, _REJECTIONS_BEFORE_SURVEY, _MOST_REJECTIONS = 2, 5, 8
_MOST_SLOW_STEPS, _MOST_HOPELESS_STEPS = 4, 2
_HOPE = 30  # a search goes on while its rival is within this many steps' gain, or noise levels
_VARIABLES_A_RESTORING_TRY = 8  # so that keeping up adds at most an eighth to an iteration


class LocalSearch(Routine):
    """Descends from one evaluated point in its real variables, and ends on a feasible one.

    A jump at a threshold in one variable becomes a bound. At kinks the bundle method takes over.

    Args:
        rival: The objective value to beat. A search that levels off far above it gives up, and
            only one that matches it is refined with a second difference step.
        most_steps: A limit on the accepted steps. By default it grows with the variables.

    Attributes:
        has_converged: Whether it ended at a point that its smooth model holds to be optimal.
    """

    # A stage is a descent with one difference step.
    _difference_step: float
    _central: bool
    _radius: float
    _linearity: Linearity
    _plan: Plan
    _first_trial: Trial
    _origin: tuple[Floats, Floats] | None  # the last step's start and its values
    _rejections = _slow_steps = _hopeless_steps = 0
    _stage_start = np.inf
    _is_refining = _refines_next = _has_surveyed = _has_met_a_jump = False
    _seeks_jumps = True

    def __init__(
        self,
        domain: Domain,
        start: Points,
        smoothness: Smoothness,
        random_state: np.random.Generator,
        *,
        goal: Scalarisation | None = None,
        rival: float = np.inf,
        most_steps: int | None = None,
    ) -> None:
        self.frame = frame = Frame(domain, start.X[0], goal)
        frame.follow(start.X[0])
        self.smoothness, self.random_state, self.rival = smoothness, random_state, rival
        self.model = Model(frame, frame.unit(start.X)[0], frame.values(start)[0])
        self.has_converged = self._has_bundle_settled = False
        self._first_value = float(self.model.values[0])
        self._symptoms = Symptoms(len(self.model.values))
        by_default = _MOST_STEPS[0] + _MOST_STEPS[1] * frame.n
        self._steps_left = by_default if most_steps is None else most_steps
        if frame.n == 0 or start.failed[0] or np.isnan(self.model.values[1:]).any():
            return
        if self._sees_printed_values(start):
            self._begin_stage(smoothness.step, central=False)
        elif smoothness.is_rough:
            self._survey()
        elif smoothness.expects_kinks(random_state) and not np.isnan(self.model.values[0]):
            self._use_bundle()
        else:
            smoothness.n_descents += 1
            self._begin_stage(SMOOTH_STEP, central=False)

    def guesses(self, workers: int) -> Floats | None:
        """A trial point's differences, needed if it is accepted, and feasible points near it."""
        if not isinstance(trial := self._child, Trial):
            return super().guesses(workers)
        columns = self._linearity.to_be_measured.nonzero()[0]
        offsets = stencil(trial.place, self._difference_step, self._central, columns)
        trial.is_differentiated = len(offsets) < workers
        if not trial.is_differentiated:
            return self.frame.rows(trial.place + offsets[: workers - 1])
        places = np.vstack([trial.place + offsets, trial.inner_places()])
        return self.frame.rows(places[: workers - 1])

    def ending(self) -> Ending:
        model, frame = self.model, self.frame
        x, f, slopes = frame.rows(model.u[None])[0], float(model.values[0]), None
        if not (np.isfinite(f) and (frame.excess(model.values) <= _MET * model.norms[1:]).all()):
            return Ending(x, np.inf, 0.0, False)
        if self.has_converged and not self.smoothness.is_rough:
            widths = frame.stretch(x)
            slopes = Slopes(x, frame.columns, model.jacobian / widths, widths)
        fall = float(np.nan_to_num(abs(self._first_value - f)))
        return Ending(x, f, fall, self.has_converged or self._has_bundle_settled, slopes)

    # Values that are not smooth.

    def _sees_printed_values(self, start: Points) -> bool:
        """Short values at an unround point are rounded, so neither a try nor a survey is needed."""
        smoothness, x = self.smoothness, start.X[0, self.frame.columns]
        if not smoothness.is_settled:
            values = np.concatenate([start.F[0], start.G[0], start.H[0]])
            if (digits := digits_of(values)) and digits_of(np.append(x, 0.123)) is None:
                smoothness.digits = max(digits, smoothness.digits or 0)
        if smoothness.digits is not None:
            smoothness.step = min(_PRINTED_STEP * 10.0 ** (-smoothness.digits / 2), _WIDEST_STEP)
        return smoothness.digits is not None

    def _may_survey(self) -> bool:
        return not (self._has_surveyed or self.smoothness.is_settled)

    def _survey(self) -> None:
        self._has_surveyed = True
        survey = NoiseEstimate(
            self.frame,
            self.model.u,
            self.model.values,
            self.random_state,
            not self.smoothness.is_rough,
        )
        self._run(survey, self._on_survey)

    def _on_survey(self, survey: NoiseEstimate) -> None:
        was_rough, self.smoothness.step = self.smoothness.is_rough, survey.step
        self.model.noise = survey.noise
        if self.smoothness.is_rough:
            self.model.curvature = self.model.curvature if self._is_refining else None
            widening = _REFINED_WIDENING if self._is_refining else _WIDENING
            self._begin_stage(min(widening * survey.step, _WIDEST_STEP), central=True)
        elif was_rough:
            self._begin_stage(SMOOTH_STEP, central=False)
        else:
            self._step()

    def _follows_a_symptom(self) -> bool:
        """Start a test or the bundle method if the steps so far call for one."""
        if (sign := self._symptoms.suspicion()) is not None:
            self._run(KinkTest(self.frame, sign), self._on_kink_test)
        elif self._symptoms.is_on_a_ridge and self._may_survey():  # noise swings slopes too
            self._survey()
        elif self._symptoms.is_on_a_ridge:
            self._hand_over()
        else:
            return False
        return True

    def _hand_over(self) -> None:
        self.smoothness.n_kinked += 1
        self._use_bundle()

    def _on_kink_test(self, test: KinkTest) -> None:
        if test.is_kink and not np.isnan(self.model.values[0]):
            self._hand_over()
        elif test.is_noise and self._may_survey():
            self._survey()
        else:
            self._step()

    def _use_bundle(self) -> None:
        model, most_steps = self.model, _BUNDLE_STEPS_FOR_ONE * self._steps_left
        bundle = Bundle(
            self.frame, model.u, model.values, self.random_state, self.rival, most_steps
        )
        self.has_converged = False
        self._run(bundle, self._on_bundle)

    def _on_bundle(self, bundle: Bundle) -> None:
        self.model.u, self.model.values = bundle.u, bundle.values
        self._has_bundle_settled = bundle.has_settled

    def _on_jump(self, location: JumpLocation) -> None:
        edge, column = location.edge, location.column
        if edge is None or column is None:
            self._seeks_jumps = False
            self._step()
            return
        frame, self._has_met_a_jump = self.frame, True
        frame.limit(column, edge.X[0], is_upper=location.step[column] > 0)
        self.model = Model(frame, frame.unit(edge.X)[0], frame.values(edge)[0])
        self._symptoms = Symptoms(len(self.model.values))
        self._begin_stage(self._difference_step, self._central)

    # Stages.

    def _begin_stage(self, step: float, central: bool) -> None:
        self._difference_step, self._central = step, central
        self._radius = _REFINING_RADIUS if self._is_refining else 1.0
        self._rejections = self._slow_steps = self._hopeless_steps = 0
        self._linearity, self._origin = Linearity(self.frame.n), None
        self._differentiate(self._linearity.to_measure())

    def _end_stage(self) -> None:
        f, is_rough = self.model.values[0], self.smoothness.is_rough
        if self.has_converged and not is_rough:
            self.smoothness.is_settled = True
        is_in_the_race = f <= self.rival + _HOPE * self.model.noise[0] and not self._plan.restores
        if self._is_refining and (is_rough or not f < self._stage_start - _WORTH_REFINING * abs(f)):
            is_in_the_race = False
        self._refines_next = is_in_the_race and self._steps_left > 0
        if is_in_the_race or self._plan.restores or self.rival == np.inf:
            self._run(Restoration(self.model, self.random_state), self._on_restoration)

    def _on_restoration(self, restoration: Restoration) -> None:
        if not self._refines_next:
            return
        step = self._difference_step / _NARROWING if self._is_refining else _WIDENING * SMOOTH_STEP
        self._is_refining, self._stage_start = True, self.model.values[0]
        if self.smoothness.is_rough:
            self._survey()
        elif step >= _NARROWEST_STEP:
            # Forward differences are biased by curvature, which central ones cancel.
            self._begin_stage(step, central=True)

    # An iteration is a Jacobian and then trials, until one is accepted.

    def _differentiate(self, wanted: Mask) -> None:
        model, columns = self.model, wanted.nonzero()[0]
        if self.smoothness.digits is not None and not self._has_surveyed:
            model.noise = rounding_errors(np.nan_to_num(model.values), self.smoothness.digits)
        differences = differences_at(
            self.frame, model.u, model.values, self._difference_step, self._central, columns
        )
        self._run(differences, self._on_differences)

    def _on_differences(self, differences: Differences) -> None:
        model, origin, self._origin = self.model, self._origin, None
        before, jacobian = model.jacobian, model.jacobian.copy()
        jacobian[:, differences.columns] = differences.jacobian
        if origin is None:
            model.set_jacobian(jacobian, None)
        else:
            step = model.u - origin[0]
            self._linearity.learn(step, before, jacobian, model.norms)
            is_noise = np.abs(step).max() < self._difference_step and self.smoothness.is_rough
            # A restoring step has no multipliers to say what the Lagrangian is.
            model.set_jacobian(jacobian, None if is_noise or self._plan.restores else step)
            self._symptoms.see_step(model, step, origin[1], before)
            if model.follow_with_frame():
                self._symptoms = Symptoms(len(model.values))
        is_flat = model.norms[0] == 0 or 2 * np.count_nonzero(jacobian.any(axis=0)) < self.frame.n
        if is_flat and self._may_survey():
            self._survey()
        else:
            self._step()

    def _step(self) -> None:
        model = self.model
        if not self.smoothness.is_rough and self._follows_a_symptom():
            return
        self._plan = plan = model.plan(self._radius)
        length = float(np.abs(plan.step).max())
        scale = model.merit(plan, model.values) if plan.restores else abs(model.values[0])
        negligible = (_STUCK_RESTORING if plan.restores else _CONVERGED) * scale
        is_in_the_noise = plan.predicted < _IN_THE_NOISE * model.merit_noise(plan)
        if not (plan.predicted <= negligible or length < _SHORTEST_STEP or is_in_the_noise):
            self._run(Trial(model, plan), self._on_first_trial)
        elif self._linearity.is_assumed.any() and not model.values[0] > self.rival:
            self._differentiate(self._linearity.to_confirm())
        else:
            is_free = length < self._radius / 2 and not self._has_met_a_jump
            self.has_converged |= is_free and not plan.restores
            self._end_stage()

    def _on_first_trial(self, trial: Trial) -> None:
        model, plan, self._first_trial = self.model, trial.plan, trial
        is_gain = trial.merit < model.merit(plan, model.values)
        if is_gain and not (self.smoothness.is_rough or trial.is_differentiated):
            radius = min(max(self._radius, _GROWTH * np.abs(plan.step).max()), 1.0)
            if (other := model.replanned(plan, trial.first_values, radius)) is not None:
                self._run(Trial(model, other), self._on_second_trial)
                return
        self._on_trial(trial)

    def _on_second_trial(self, trial: Trial) -> None:
        self._on_trial(trial if trial.merit < self._first_trial.merit else self._first_trial)

    def _on_trial(self, trial: Trial) -> None:
        model = self.model
        self._plan = plan = trial.plan
        before, noise = model.merit(plan, model.values), model.merit_noise(plan)
        gain, length = before - trial.merit, float(np.abs(plan.step).max())
        if not gain + 2 * noise > _ACCEPTED * plan.predicted:
            self._reject(trial, gain, length)
            return
        if gain > _GOOD * plan.predicted:
            self._radius = min(max(self._radius, _GROWTH * length), 1.0)
        elif gain < _POOR * plan.predicted:
            self._radius = length / 2
        if gain < _DOUBTFUL * plan.predicted:
            self._linearity.forget()
        slow = _SLOW_RESTORING * before if plan.restores else max(noise, _SLOW * abs(before))
        self._slow_steps = self._slow_steps + 1 if gain < slow else 0
        is_hopeless = trial.merit - self.rival > _HOPE * (plan.predicted + noise)
        is_hopeless = is_hopeless and not plan.restores and self._rejections == 0
        self._hopeless_steps = self._hopeless_steps + 1 if is_hopeless else 0
        self._origin, self._rejections = (model.u, model.values), 0
        model.u, model.values = trial.u, trial.values
        self._steps_left -= 1
        if self._hopeless_steps >= _MOST_HOPELESS_STEPS:
            return
        tries = self.frame.n // _VARIABLES_A_RESTORING_TRY
        if self._steps_left <= 0 or self._slow_steps >= _MOST_SLOW_STEPS:
            self._end_stage()
        elif tries > 1 and not plan.restores and trial.values[0] < self.rival:
            # Iterates are slightly infeasible, and a run that is cut short should have their gain.
            self._run(Restoration(model, self.random_state, tries), self._iterate)
        else:
            self._iterate()

    def _iterate(self, _: Restoration | None = None) -> None:
        self._differentiate(self._linearity.to_measure())

    def _reject(self, trial: Trial, gain: float, length: float) -> None:
        model, predicted = self.model, self._plan.predicted
        self._rejections += 1
        # The minimum of the parabola with the predicted slope and the observed end.
        self._radius = length * float(np.clip(predicted / (2 * (predicted - gain)), *_SHRINKAGES))
        heights = self._symptoms.see_rejection(model, self._plan.step, trial.first_values)
        if heights is not None and self._seeks_jumps and not self.smoothness.is_rough:
            self._run(JumpLocation(model, self._plan.step, heights), self._on_jump)
        elif self._rejections == _REJECTIONS_BEFORE_CONFIRMING and self._linearity.is_assumed.any():
            self._differentiate(self._linearity.to_confirm())
        elif self._rejections == _REJECTIONS_BEFORE_SURVEY and self._may_survey():
            self._survey()
        elif (
            self._rejections >= _MOST_REJECTIONS
            or self._radius < _LEAST_RADIUS * self._difference_step
        ):
            self._end_stage()
        else:
            self._step()
