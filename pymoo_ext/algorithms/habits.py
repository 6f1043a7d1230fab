"""What pymoo's generations and default terminations mean to both EDGE and MOEDGE."""

import copy
import math
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.algorithms.reaching import ReachingAlgorithm
from pymoo_ext.core.budget import (
    counts_generations,
    evaluation_budget,
    is_due,
    measure_in_space,
    postpone_tolerances,
)
from pymoo_ext.core.points import Points

_GENERATION = 100  # evaluations, as in pymoo's GA and NSGA-II
# A GA creeps to its first optimum for about this long, and so is not stopped by a tolerance.
_GENERATIONS_TO_CONVERGE = 100
_CONSTANT_PATIENCE, _DEAR_CONSTANT_PATIENCE = 20, 2  # for each variable, and one more


class HabitualAlgorithm(ReachingAlgorithm):
    """A solver of small steps that gives what is expected of one with generations.

    Under a termination that counts generations, one generation is `pop_size` evaluations, for
    `n_gen`, the callback, the history and the display alike. Otherwise it is one batch.
    """

    pop_size: Any
    expensive: bool

    _generation = 0  # its evaluations, or zero if it is one batch
    _chose_termination = False
    _only_value: tuple[float, ...] | None = None  # of the objectives, as long as they have one
    _has_varied = False

    def setup(self, problem: Problem, *args: Any, **kwargs: Any) -> Any:
        self._chose_termination = kwargs.get("termination", self.termination) is None
        super().setup(problem, *args, **kwargs)
        if counts_generations(self.termination):
            self._generation = self.pop_size or _GENERATION
            self.termination = copy.deepcopy(self.termination)
            if not np.isfinite([self.space.lower, self.space.upper]).all():
                measure_in_space(self.termination)
            postpone_tolerances(self.termination, _GENERATIONS_TO_CONVERGE)
        return self

    @property
    def budget(self) -> float:
        return evaluation_budget(self.termination, self._generation or math.inf)

    def _record(self, points: Points) -> None:
        super()._record(points)
        if not self._has_varied:
            values = {*map(tuple, points.F[points.has_objectives].tolist()), self._only_value}
            values.discard(None)
            self._has_varied, self._only_value = len(values) > 1, next(iter(values), None)

    @property
    def has_nothing_to_gain(self) -> bool:
        """Whether a run without a termination is feasible, and its objective has never varied."""
        if self._has_varied or not (self._chose_termination and self.tally.found_feasible):
            return False
        patience = _DEAR_CONSTANT_PATIENCE if self.expensive else _CONSTANT_PATIENCE
        return self.tally.n_points >= patience * (self.space.n_var + 1)

    def _post_advance(self) -> None:
        self._follow_the_best()
        if self.has_nothing_to_gain:
            self.termination.terminate()
        if not self._generation:
            super()._post_advance()
            return
        # A batch may hold several generations, or be a small part of one.
        while self.evaluator.n_eval >= self.n_iter * self._generation and self.has_next():
            super()._post_advance()
        if self.has_next() and is_due(self.termination, self):
            super()._post_advance()
