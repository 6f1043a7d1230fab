"""What pymoo's generations mean to a solver whose batches may be single points."""

import copy
import math
from collections.abc import Iterator
from typing import Any

from pymoo.core.termination import Termination

from pymoo_ext.stepping.budget import (
    counts_generations,
    evaluation_budget,
    is_due,
    measure_in_space,
    postpone_tolerances,
)

_USUAL_SIZE = 100  # evaluations, as in pymoo's GA and NSGA-II
# A GA creeps to its first optimum for about this long, and so is not stopped by a tolerance.
_GENERATIONS_TO_CONVERGE = 100


class Generations:
    """Under a termination that counts them, one is `size` evaluations. Otherwise it is one batch.

    That holds for `n_gen`, the callback, the history and the display alike.

    Attributes:
        termination: The given one, or a copy that suits such generations.
    """

    def __init__(self, termination: Termination, size: int | None, has_bounds: bool) -> None:
        self.termination, self.size = termination, math.inf
        if counts_generations(termination):
            self.termination, self.size = copy.deepcopy(termination), size or _USUAL_SIZE
            if not has_bounds:
                measure_in_space(self.termination)
            postpone_tolerances(self.termination, _GENERATIONS_TO_CONVERGE)

    def budget(self, termination: Termination) -> float:
        return evaluation_budget(termination, self.size)

    def ended(self, algorithm: Any) -> Iterator[None]:
        """Pauses for each that the latest batch has ended: it may hold several, or part of one."""
        if self.size == math.inf:
            yield
            return
        while algorithm.evaluator.n_eval >= algorithm.n_iter * self.size and algorithm.has_next():
            yield
        if algorithm.has_next() and is_due(algorithm.termination, algorithm):
            yield
