"""For `check`: two designs that differ in one variable."""

from typing import Any

from pymoo.core.variable import Binary, Choice, Integer

from pymoo_ext.core.conditions import condition_of
from pymoo_ext.core.variables import LogReal, Permutation
from pymoo_ext.evaluation.command.cheap import CheapConstraints
from pymoo_ext.evaluation.command.variables import Variables

_STEP = 0.1  # of a range: enough to show in a few printed digits

Design = dict[str, Any]


def changed(
    name: str, design: Design, variables: Variables, cheap: CheapConstraints
) -> tuple[Design, Design] | None:
    """The first is the given design, unless the variable is inactive there. None if it is fixed.

    Other variables differ too only if the cheap constraints leave no other way.
    """
    base = cheap.inside(variables.completed(_activating(name, design, variables)))
    values = [one for one in _neighbours(variables.kinds[name], base[name]) if one != base[name]]
    others = [variables.completed(base | {name: value}) for value in values]
    others.sort(key=lambda other: cheap.broken(other) is not None)
    return next(((base, one) for one in map(cheap.inside, others) if one[name] != base[name]), None)


def _activating(name: str, design: Design, variables: Variables) -> Design:
    for decider, wanted in condition_of(variables.kinds[name]).items():
        values = wanted if isinstance(wanted, list) else [wanted]
        design = _activating(decider, design, variables)
        design = design if design[decider] in values else design | {decider: values[0]}
    return design


def _neighbours(kind: Any, value: Any) -> list[Any]:
    if isinstance(kind, Binary):
        return [not value]
    if isinstance(kind, Permutation):
        return [[*value[1::-1], *value[2:]]]
    if isinstance(kind, Choice):
        place = kind.options.index(value)
        return [*kind.options[place + 1 :], *kind.options[:place][::-1]]
    low, high = kind.bounds
    if isinstance(kind, LogReal):
        values = [value * (high / low) ** step for step in (_STEP, -_STEP)]
    else:
        step = _STEP * high - _STEP * low
        step = max(round(step), 1) if isinstance(kind, Integer) else step
        values = [value + step, value - step]
    return [one for one in values if low <= one <= high]
