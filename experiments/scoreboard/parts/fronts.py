"""The parts of `search/fronts`, and the searches on models that serve fronts."""

from typing import Any

from pymoo_ext.core.points import Points
from pymoo_ext.experiments.scoreboard.part import Part, nothing
from pymoo_ext.search.fronts import polishing
from pymoo_ext.search.fronts.variation import Operator

_HARD, _MANY, _GEARS = ["hard-fronts"], ["many-objectives"], ["gear-points"]
_POPULATIONS = "fronts.coevolution.Coevolution"


def _nobody(populations: Any, pool: Points) -> Points:
    return pool.take(slice(0))


def _unrepaired(breeding: Any, children: Points) -> None:
    breeding.populations.absorb(children, breeding._origins)


def _operator(left_out: Operator) -> Part:
    return Part(_HARD, {"fronts.coevolution._OPERATORS": [o for o in Operator if o != left_out]})


def _polishing(left_out: str) -> Part:
    shares = {kind: share for kind, share in polishing._SHARES.items() if kind != left_out}
    return Part(_HARD, {"fronts.polishing._SHARES": shares})


PARTS: dict[str, Part] = {
    "free helper": Part(_HARD, {f"{_POPULATIONS}._free": lambda self, _: (self.free, 0.0)}),
    "border helper": Part(_HARD, {f"{_POPULATIONS}._border": _nobody}),
    "scouts": Part(_HARD, {f"{_POPULATIONS}._scouts": _nobody}),
    "growth": Part(_HARD, {f"{_POPULATIONS}.size": property(lambda self: self.full_size)}),
    "choice of population": Part(_HARD, {"fronts.coevolution._LEAST_SOURCE_SHARE": 1.0}),
    "choice of operator": Part(_HARD, {"fronts.coevolution._LEAST_OPERATOR_SHARE": 1.0}),
    "SBX": _operator(Operator.SBX),
    "DE": _operator(Operator.DE),
    "DE in few variables": _operator(Operator.DE_FEW),
    "fixed share of jumps": Part(_HARD, {"fronts.coevolution._JUMP_SHARE": 0.0}),
    "Newton repair": Part(
        ["equality-front"], {"fronts.breeding.Breeding._on_children": _unrepaired}
    ),
    "repair in thin regions": Part(_HARD, {"fronts.breeding._THIN": 0.0}),
    "polishing": Part(_HARD, {"fronts.polishing.Polishing.take_turn": nothing}),
    "polish of the helper": _polishing("helper"),
    "polish of gaps": Part(
        _HARD, {"fronts.polishing.Polishing._gap_task": polishing.Polishing._end_task}
    ),
    "polish of ends": _polishing("end"),
    "restarts": Part(_MANY, {"fronts.restarts.FrontRestarts.take_turn": nothing}),
    "result without laggards": Part(_MANY, {"fronts.archive._CANDIDATES_A_MEMBER": 1000}),
    "Pareto walk": Part(_GEARS, {"fronts.pareto_walk.ParetoWalk.take_turn": nothing}),
    "walk off slopes": Part(_GEARS, {"fronts.pareto_walk.ParetoWalk._is_on_a_slope": nothing}),
    "screening": Part(["broken-fronts"], {"surrogate.screening.Screening.is_ready": nothing}),
    "programs": Part(
        ["short-discrete-fronts"], {"fronts.programming.FrontProgramming.take_turn": nothing}
    ),
}
