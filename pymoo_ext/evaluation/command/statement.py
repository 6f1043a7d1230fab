"""The objectives and constraints of a task file."""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.evaluation.command.measured import MISFIT
from pymoo_ext.evaluation.command.sections import Section

_SENSES = {"minimize": "minimize", "maximize": "maximize", "min": "minimize", "max": "maximize"}


@dataclass(frozen=True)
class Aim:
    """As a `Term`, but its output may be a vector, and its limit then one for each element."""

    name: str
    kind: str
    limit: float | list[float] = 0.0
    scale: float = 1.0


def aims_in(objectives: Section, constraints: Section, is_fit: bool) -> list[Aim]:
    """The objectives, the inequalities and the equalities, in that order."""
    if is_fit and objectives.content:
        objectives.refuse("", "does not go with [measured], whose misfit is the objective.")
    if not (is_fit or objectives.content):
        objectives.refuse("", 'is missing or empty. Add one, as in mass = "minimize".')
    aims = [Aim(name, _sense(objectives, name)) for name in objectives] or [Aim(MISFIT, "minimize")]
    limits = [aim for name in constraints for aim in _limits(name, constraints)]
    return aims + sorted(limits, key=lambda aim: aim.kind == "equals")


def _sense(objectives: Section, name: str) -> str:
    typed = str(objectives.content[name]).lower()
    return _SENSES.get(typed) or objectives.word(name, ("minimize", "maximize"))


def _limits(name: str, constraints: Section) -> list[Aim]:
    if not isinstance(constraints.content[name], dict) or not constraints.content[name]:
        constraints.refuse(name, "needs a limit, as in { max = 250 }: min, max, both, or equals.")
    entry = constraints.table(name)
    if "formula" in entry:
        entry.refuse("formula", f"belongs under [outputs], as {name} = {{ formula = ... }}.")
    entry.allow(("min", "max", "equals", "tolerance"))
    if "equals" in entry:
        for key in {"min", "max"}.intersection(entry):
            entry.refuse(key, "does not go with equals.")
        tolerance = entry.number("tolerance", is_positive=True) if "tolerance" in entry else EQ_TOL
        return [Aim(name, "equals", entry.numbers("equals"), EQ_TOL / tolerance)]
    if "tolerance" in entry:
        entry.refuse("tolerance", "goes only with equals.")
    aims = [Aim(name, key, entry.numbers(key)) for key in ("min", "max") if key in entry]
    sizes = {len(aim.limit) for aim in aims if isinstance(aim.limit, list)}
    if len(aims) == 2 and len(sizes) < 2:
        for low, high in np.broadcast(aims[0].limit, aims[1].limit):
            if low > high:
                entry.refuse("min", f"is {low:g}, which is above its max of {high:g}.")
            if low == high:
                entry.refuse("", f"has the same min and max. Write equals = {low:g}.")
    return aims
