"""What a pymoo termination counts, and how many evaluations it allows."""

import math
from collections.abc import Sequence
from typing import Any

from pymoo.core.termination import MultipleCriteria, TerminateIfAll, TerminateIfAny, Termination
from pymoo.termination.collection import TerminationCollection
from pymoo.termination.default import DefaultTermination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.termination.robust import RobustTermination
from pymoo.termination.xtol import DesignSpaceTermination

from pymoo_ext.core.arrays import Floats

_ENDED_BY_ANY = TerminationCollection | TerminateIfAny | DefaultTermination


def limited(evals: float | None, seconds: float | None) -> Termination | None:
    """Ends a run at whichever of the given limits comes first."""
    budget = None if evals is None else MaximumFunctionCallTermination(evals)
    clock = None if seconds is None else TimeBasedTermination(float(seconds))
    return TerminationCollection(budget, clock) if budget and clock else budget or clock


def parts_of(termination: Termination) -> Sequence[Termination]:
    """The criteria that it combines, if any."""
    if isinstance(termination, TerminationCollection):
        return list(termination.terminations)
    is_combined = isinstance(termination, MultipleCriteria | DefaultTermination)
    return list(termination.criteria) if is_combined else []


def evaluation_budget(termination: Termination, generation: float = math.inf) -> float:
    """The count at which the termination is sure to end the run, or infinity.

    Args:
        generation: The evaluations in one generation, if that is fixed.
    """
    if isinstance(termination, MaximumFunctionCallTermination):
        return math.inf if termination.n_max_evals is None else float(termination.n_max_evals)
    if isinstance(termination, MaximumGenerationTermination):
        most = termination.n_max_gen
        return (
            math.inf if most is None or most == math.inf else math.ceil(max(most, 1)) * generation
        )
    budgets = [evaluation_budget(part, generation) for part in parts_of(termination)]
    if isinstance(termination, _ENDED_BY_ANY):
        return min(budgets, default=math.inf)
    return max(budgets, default=math.inf) if isinstance(termination, TerminateIfAll) else math.inf


def counts_generations(termination: Termination) -> bool:
    """Whether it expects each of its updates to follow a whole population's evaluations."""
    kinds = MaximumGenerationTermination | RobustTermination | DeltaToleranceTermination
    return isinstance(termination, kinds) or any(map(counts_generations, parts_of(termination)))


def is_due(termination: Termination, algorithm: Any) -> bool:
    """Whether a criterion that need not wait for a generation's end, such as a time, is met."""
    if termination.force_termination:
        return True
    if not counts_generations(termination):
        return bool(termination.update(algorithm) >= 1)
    parts = parts_of(termination) if isinstance(termination, _ENDED_BY_ANY) else []
    return any(is_due(part, algorithm) for part in parts)


def postpone_tolerances(termination: Termination, generations: int) -> None:
    """Keep the tolerances of pymoo's default terminations from ending a run sooner than this."""
    for part in parts_of(termination):
        postpone_tolerances(part, generations)
    if isinstance(termination, DefaultTermination):
        termination.criteria = [
            TerminateIfAll(part, MaximumGenerationTermination(generations))
            if isinstance(part, RobustTermination)
            else part
            for part in termination.criteria
        ]


def measure_in_space(termination: Termination) -> None:
    """Make its tolerances on X relative to the algorithm's box, as the problem's is infinite."""
    if type(termination) is DesignSpaceTermination:
        termination.__class__ = _BoxTermination
    if isinstance(termination, RobustTermination):
        measure_in_space(termination.termination)
    for part in parts_of(termination):
        measure_in_space(part)


class _BoxTermination(DesignSpaceTermination):
    def _data(self, algorithm: Any) -> Floats:
        places: Floats = algorithm.domain.unit(algorithm.best.X)
        return places
