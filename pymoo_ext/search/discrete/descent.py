"""A descent in which an integer program on the additive model chooses each next design.

Like MISQP (Exler, Lehmann and Schittkowski 2012), it never evaluates between integers.
"""

from collections.abc import Callable

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.curved import CurvedModel, is_bent
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.highs import solve_integer_program
from pymoo_ext.search.discrete.layout import Layout
from pymoo_ext.search.discrete.master import Master
from pymoo_ext.search.discrete.recovery import Redrawing
from pymoo_ext.search.discrete.slopes import AnySurvey, CheckedSurvey
from pymoo_ext.search.discrete.structure import Structure
from pymoo_ext.search.discrete.survey import Survey
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.routine import Routine

_PATIENCE = 12  # designs in a row that gain nothing
_AFAR = 1 / 3  # a start with this share of other values takes no effect on trust
_MOST_EXCLUDED = 40
_LESS_VIOLATION = 1 - 1e-6
_CLEAR_GAIN = 1e-9
_SAME_VALUE = 1e-6


class DesignDescent(Routine):
    """Moves to the design that the model holds best, if it proves better.

    Otherwise the trust region, a count of steps, is halved. At a new centre only the effects that
    may have changed are measured again.

    Args:
        locked: Variables that keep their values until the others have nothing left to gain.
        record_value: From a centre that is as good, hard programs are worth a thorough search.

    Attributes:
        centre: The best point so far.
        n_trials, n_gains: The designs that were tried, and those of them that were better.
    """

    _master: Master
    _scales: Floats  # of the outputs: fixed, so that the order of two points never changes

    def __init__(
        self,
        context: Context,
        start: Points,
        goal: Goal,
        locked: Indices | None = None,
        record_value: float = -np.inf,
    ) -> None:
        self.context, self.structure, self.goal = context, context.shared(Structure), goal
        self.centre, self.record_value = start, record_value
        self.n_trials = self.n_gains = 0
        self._frame = Frame(context.domain, start.X[0])
        self._columns = np.union1d(context.domain.reals, context.domain.integers)
        self._locked = self._columns[:0] if locked is None else locked
        self._excluded: list[Floats] = []
        self._tried: set[bytes] = set()
        self._radius = np.inf
        self._barren_radius = 0.0  # within which the model is known to offer nothing
        self._length = 0.0  # of the latest trial's move
        self._failures = 0
        self._has_model = False
        self._is_measured = False  # whether the model is from this centre
        self._may_curve, self._is_curved = True, False  # at this centre; of the latest trial
        self._run(Redrawing(context, start), self._on_start)

    def _outputs(self, point: Points) -> Floats:
        return np.asarray(self._frame.values(point)[0])

    def _standing(self, point: Points) -> tuple[float, float]:
        return self.goal.standings(self._frame.values(point), self._scales)[0]

    def _on_start(self, redrawing: Redrawing) -> None:
        self.centre = start = redrawing.point
        if start.failed[0]:
            return
        if self.structure.effects is not None:
            self._move_to(start, self.structure.effects)
            return
        x, outputs = start.X[0], self._outputs(start)
        self._measure(Effects(x, outputs, np.zeros((len(outputs), len(x))), {}), is_thorough=True)

    # The model.

    def _move_to(self, point: Points, old: Effects) -> None:
        self.centre, outputs = point, self._outputs(point)
        self._is_measured = False
        self._may_curve, self._is_curved = True, False
        effects = old.recentred(point.X[0], outputs)
        if self.structure.check(old, point.X, outputs[None]):
            self._adopt(effects)
        else:
            integers = self.context.domain.integers
            is_afar = (effects.centre != old.centre)[integers].mean() > _AFAR
            self._measure(effects, is_thorough=is_afar and not self._has_model)

    @property
    def _is_stale(self) -> bool:
        return not self._is_measured and bool(self.structure.is_inexact.any())

    def _measure(self, old: Effects, is_thorough: bool = False) -> None:
        self._is_measured = True
        self._survey(old, is_thorough, self._on_centre_survey)

    def _survey(self, old: Effects, is_thorough: bool, then: Callable[[AnySurvey], None]) -> None:
        if is_thorough:
            self._run(Survey(self.context, old, self._columns, True), then)
        else:
            self._run(CheckedSurvey(self.context, old, self._columns), then)

    def _on_centre_survey(self, survey: AnySurvey) -> None:
        self._adopt(survey.effects)

    def _adopt(self, effects: Effects) -> None:
        layout = Layout(self.context.domain, effects, self._columns)
        if not layout.is_near.any():  # every move fails
            return
        self._master, self._barren_radius = Master(layout, effects, self.goal), 0.0
        if not self._has_model:
            self._scales, self._has_model = self._master.scales, True
        self._plan()

    # The next design.

    def _plan(self) -> None:
        """The curved model and the program take turns, until the first sees no gain here."""
        if not self.context.shared(Allowance).may_go_on:
            return
        x, may_curve = (
            None,
            self._may_curve and not (self._is_curved or self._standing(self.centre)[0]),
        )
        if may_curve and is_bent(self.context, self.goal):
            model = CurvedModel(self.context, self._master.effects, self.goal, self._locked)
            x = model.better_row(self._excluded)
            self._may_curve = x is not None
        self._is_curved = x is not None
        if x is None:
            self._plan_by_program()
        else:
            self._evaluate(x[None], self._on_trial)

    def _plan_by_program(self) -> None:
        is_feasible = self._standing(self.centre)[0] == 0
        x = self._solve(None, must_gain=is_feasible)
        if x is None and not is_feasible:
            # With reals, a design may be feasible although the model sees no gain in it.
            x = self._solve(self.structure.is_inexact, len(self.context.domain.reals) == 0)
        if x is not None:
            self._evaluate(x[None], self._on_trial)
        elif self._radius < np.inf:
            self._barren_radius, self._radius = self._radius, np.inf
            self._plan_by_program()
        else:
            self._stall()

    def _solve(self, is_elastic: Mask | None, must_gain: bool) -> Floats | None:
        allowance, excluded = self.context.shared(Allowance), self._excluded[-_MOST_EXCLUDED:]
        program, cutoff = self._master.program(self._radius, self._locked, excluded, is_elastic)
        for is_thorough in (False, True):
            answer = solve_integer_program(program, cutoff if must_gain else np.inf, is_thorough)
            allowance.charge(answer.work)
            if answer.z is not None:
                return self._master.layout.row(answer.z)
            if answer.is_proved or not (allowance.may_start and self._holds_record()):
                break
        return None

    def _holds_record(self) -> bool:
        violation, value = self._standing(self.centre)
        return (np.inf if violation else value - _SAME_VALUE * abs(value)) <= self.record_value

    def _stall(self) -> None:
        """Give up, unless some variables are locked or the model is from another centre."""
        self._radius = np.inf
        if len(self._locked):
            self._locked, self._failures, self._barren_radius = self._locked[:0], 0, 0.0
            self._may_curve = True
            self._plan()
        elif self._is_stale:
            self._measure(self._master.effects)

    # Its verdict.

    def _on_trial(self, trial: Points) -> None:
        _, is_repeated = self._note(trial)
        if is_repeated or trial.failed[0]:
            self._excluded.append(trial.X[0])
        self._judge(trial, trial)

    def _note(self, trial: Points) -> tuple[bool, bool]:
        """Whether the trial was predicted exactly, and whether its design was tried before."""
        design = trial.X[0, self.context.domain.integers].tobytes()
        is_repeated = design in self._tried
        self._tried.add(design)
        self._length = float(self._master.layout.steps(trial.X[0]).sum())
        outputs = self._frame.values(trial)
        return self.structure.check(self._master.effects, trial.X, outputs), is_repeated

    def _is_gain(self, point: Points) -> bool:
        (violation, value), (old_violation, old_value) = map(self._standing, (point, self.centre))
        if old_violation > 0:
            return violation < _LESS_VIOLATION * old_violation
        return violation == 0 and value < old_value - _CLEAR_GAIN * abs(old_value)

    def _judge(self, best: Points, last: Points, is_final: bool = True) -> None:
        """Move to a design's best point, or else learn from its last one."""
        self.n_trials += is_final
        if self._is_gain(best):
            self.n_gains, self._failures = self.n_gains + is_final, 0
            self._radius = max(self._radius, 2 * self._length)
            self._move_to(best, self._master.effects)
            return
        self._failures += is_final
        self._shrink()
        if self._failures >= _PATIENCE:
            self._stall()
        elif self._is_stale:
            self._measure(self._master.effects)
        elif last.failed[0]:
            self._plan()
        else:
            self._cut(last)

    def _shrink(self) -> None:
        if not self._is_curved:
            self._radius = max(self._length // 2, 2 * self._barren_radius, 1)

    def _cut(self, point: Points) -> None:
        if self._is_curved:
            self._survey_at(point)
        else:
            self._plan()

    def _survey_at(self, point: Points) -> None:
        old = self._master.effects.recentred(point.X[0], self._outputs(point))
        self._survey(old, False, self._on_distant_survey)

    def _on_distant_survey(self, survey: AnySurvey) -> None:
        self._plan()
