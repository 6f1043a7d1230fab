"""Why a run stopped, and how far its restarts agree."""

from dataclasses import replace
from typing import Any

from pymoo.core.termination import TerminateIfAll, Termination
from pymoo.termination.delta import DeltaToleranceTermination
from pymoo.termination.fmin import MinimumFunctionValueTermination
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_gen import MaximumGenerationTermination
from pymoo.termination.max_time import TimeBasedTermination
from pymoo.termination.robust import RobustTermination

from pymoo_ext.algorithms.edge import StagnationTermination
from pymoo_ext.answer.facts import Facts
from pymoo_ext.diagnosis.explanation import Explanation
from pymoo_ext.stepping.budget import parts_of

_REASONS: dict[type, str] = {
    MaximumFunctionCallTermination: "its budget of evaluations was spent",
    MaximumGenerationTermination: "its generations were spent",
    TimeBasedTermination: "its time was up",
    MinimumFunctionValueTermination: "it reached the target value",
    StagnationTermination: "restarts had stopped improving the best point",
    RobustTermination: "the changes between generations were within the tolerance",
    DeltaToleranceTermination: "the changes between generations were within the tolerance",
}
_ENOUGH_TO_DOUBT = 5  # local searches


def with_descents(explanation: Explanation, algorithm: Any) -> Explanation:
    incumbent = getattr(algorithm, "incumbent", None)
    if incumbent is None or not (explanation.feasible and explanation.is_in_result):
        return explanation
    endings, advice = incumbent.endings, explanation.advice
    if endings.n_descents == 0 or explanation.is_unbounded:
        return explanation
    if not endings.is_least(explanation.f[0]):
        return explanation
    if endings.n_best == 1 and endings.n_descents >= _ENOUGH_TO_DOUBT:
        advice = [*advice, "a larger budget or another seed, as better optima may well exist."]
    return replace(
        explanation, n_descents=endings.n_descents, n_agreeing=endings.n_best, advice=advice
    )


def why_stopped(algorithm: Any, facts: Facts) -> str | None:
    """None while the run could go on."""
    termination = getattr(algorithm, "termination", None)
    if not (isinstance(termination, Termination) and termination.has_terminated()):
        return None
    if facts.is_unbounded:
        return "the objective seems unbounded"
    if facts.n_exhausted is not None:
        return "every point had been tried"
    if facts.is_constant:
        return "it was feasible, and the objective had never varied"
    return _met(termination)


def _met(termination: Termination) -> str:
    if termination.force_termination:
        return "it was told to"
    if met := [part for part in parts_of(termination) if part.has_terminated()]:
        # Of criteria that must all be met, the first is the one that the others only delay.
        return _met(met[0] if isinstance(termination, TerminateIfAll) else met[-1])
    known = (reason for kind, reason in _REASONS.items() if isinstance(termination, kind))
    return next(known, f"{type(termination).__name__} was met")
