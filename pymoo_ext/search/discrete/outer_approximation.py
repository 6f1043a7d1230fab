"""The descent where there are real variables too."""

from collections import deque
from collections.abc import Callable

import numpy as np

from pymoo_ext.core.arrays import Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.descent import DesignDescent
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.polish import Polish
from pymoo_ext.search.discrete.recovery import Backtracking
from pymoo_ext.search.discrete.slopes import AnySurvey

_MOST_MODELS = 20
_POLISH_STEPS = 4, 12  # for a new design, and for a repeated one
# For each real, the evaluations that go to cuts before a new design is polished, or a repeated one.
_CUTTING = 3, 1
_MOST_SURVEYS = 5  # that count as one Jacobian, however sparse, as each cut takes a program too


class OuterApproximation(DesignDescent):
    """The models of earlier points stay as cuts (Duran and Grossmann 1986), for a trust region.

    While cuts cost less than a local search would, they are taken at the program's own solutions,
    as in the extended cutting plane method (Westerlund and Pettersson 1995). A design whose reals
    have been polished to the end is not offered again.
    """

    def __init__(
        self,
        context: Context,
        start: Points,
        goal: Goal,
        locked: Indices | None = None,
        record_value: float = -np.inf,
    ) -> None:
        self._models: deque[Effects] = deque(maxlen=_MOST_MODELS)
        self._witnesses: deque[Points] = deque(maxlen=2 * _MOST_MODELS)  # which cuts must respect
        self._is_relaxed = False  # at this centre
        self._cutting_cost = 0
        super().__init__(context, start, goal, locked, record_value)

    def _move_to(self, point: Points, old: Effects) -> None:
        if self._has_model:
            self._models.append(old)
            self._witnesses.append(self.centre)
        self._is_relaxed = False
        super()._move_to(point, old)

    def _survey(self, old: Effects, is_thorough: bool, then: Callable[[AnySurvey], None]) -> None:
        self._cutting_cost += max(2, len(self.context.domain.reals) // _MOST_SURVEYS)
        super()._survey(old, is_thorough, then)

    def tell(self, points: Points) -> None:
        self._cutting_cost += len(points)
        super().tell(points)

    def _plan_by_program(self) -> None:
        points = [self.centre, *self._witnesses]
        X, outputs = np.concatenate([p.X for p in points]), np.array([*map(self._outputs, points)])
        self._master.set_cuts(self._models, X, outputs, self._is_relaxed)
        super()._plan_by_program()

    def _stall(self) -> None:
        """Where a constraint is not convex, the centre's own model may shut out better designs."""
        if self._is_relaxed or not self.structure.is_inexact.any():
            super()._stall()
        else:
            self._is_relaxed = True
            self._plan()

    def _on_trial(self, trial: Points) -> None:
        self._run(Backtracking(self.context, trial, self.centre.X[0]), self._on_valid_trial)

    def _on_valid_trial(self, backtracking: Backtracking) -> None:
        trial = backtracking.point
        is_predicted, is_repeated = self._note(trial)
        is_stuck = any(np.array_equal(witness.X, trial.X) for witness in self._witnesses)
        self._witnesses.append(trial)
        cutting = _CUTTING[is_repeated]
        is_cheap = self._cutting_cost < cutting * len(self.context.domain.reals) and not is_stuck
        if self._is_curved and self._standing(trial)[1] < self._standing(self.centre)[1]:
            is_cheap = self._standing(trial)[0] == 0  # if not, it wants only a last correction
        if trial.failed[0]:
            self._excluded.append(trial.X[0])
            self._judge(trial, trial)
        elif is_predicted and self._standing(trial)[0] == 0 and self._is_gain(trial):
            self._judge(trial, trial)
        elif is_cheap:
            self._judge(trial, trial, is_final=False)
        else:
            start = trial if self._length else min(trial, self.centre, key=self._standing)
            violation, value = self._standing(self.centre)
            rival, steps = np.inf if violation else value, _POLISH_STEPS[is_repeated]
            polish = Polish(self.context, start, self.goal, self._scales, rival, steps)
            self._run(polish, self._on_polish)

    def _on_polish(self, polish: Polish) -> None:
        self._cutting_cost = 0
        self._witnesses.append(polish.last)
        if polish.is_complete:
            self._excluded.append(polish.best.X[0])
        self._judge(polish.best, polish.last)

    def _shrink(self) -> None:
        """A switch may move the reals anywhere, so nearness says little."""

    def _cut(self, point: Points) -> None:
        self._survey_at(point)

    def _on_distant_survey(self, survey: AnySurvey) -> None:
        self._models.append(survey.effects)
        super()._on_distant_survey(survey)


def descent_for(context: Context) -> type[DesignDescent]:
    return OuterApproximation if len(context.domain.reals) else DesignDescent
