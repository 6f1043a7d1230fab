"""The values that a task's names have for one design: variables, cases, outputs and formulas."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pymoo_ext.evaluation.command.formulas import Formula, FormulaError
from pymoo_ext.evaluation.command.readings import Reading
from pymoo_ext.evaluation.command.variables import Variables

ONLY_CASE = ""
"""The name of the one load case of a task that states none."""


def in_case(case: str, name: str) -> str:
    return f"{case}.{name}" if case else name


class Values(dict[str, Any]):
    """Computes a formula when it is first asked for."""

    def __init__(self, given: Mapping[str, Any], formulas: Mapping[str, Formula]) -> None:
        super().__init__(given)
        self._formulas = formulas

    def __missing__(self, name: str) -> Any:
        formula = self._formulas[name]
        operands = {operand: self[operand] for operand in formula.names}
        try:
            self[name] = value = formula(operands)
        except FormulaError as error:
            raise FormulaError(f"{name} {error}") from None
        return value

    def finite(self, name: str) -> Any:
        value = self[name]
        if name in self._formulas and (array := np.asarray(value)).dtype.kind == "f":
            for bad in array[~np.isfinite(array)]:
                text = self._formulas[name].text
                raise FormulaError(f"{name} is {bad} by its formula {text!r}, not a finite number")
        return value


@dataclass(frozen=True)
class Names:
    """
    Attributes:
        cases: The parameters of each load case.
        formulas: Those of the outputs, and those in placeholders under their own text.
    """

    variables: Variables
    cases: dict[str, dict[str, Any]]
    readings: list[Reading]
    formulas: dict[str, Formula]

    def readings_in(self, case: str) -> list[Reading]:
        return [reading for reading in self.readings if reading.case in (None, case)]

    def sources(self, name: str) -> list[str]:
        """What an output that is read is called in each of its cases."""
        cases = [c for c in self.cases if any(r.name == name for r in self.readings_in(c))]
        return [in_case(case, name) for case in cases]

    def before_run(self, design: Mapping[str, Any], case: str) -> Values:
        """For the inputs of one case."""
        values = self.after_run(design, {})
        values.update(self.cases[case])
        return values

    def after_run(self, design: Mapping[str, Any], read: Mapping[str, Any]) -> Values:
        """A name that several cases have is the vector of all their values, in turn.

        Args:
            read: The outputs, by their names in their cases.
        """
        values = self.variables.values(design) | dict(read)
        joined: dict[str, list[Any]] = {}
        for case, parameters in self.cases.items():
            values |= {in_case(case, name): value for name, value in parameters.items()}
            for name in [*parameters, *(one.name for one in self.readings_in(case) if read)]:
                joined.setdefault(name, []).append(values[in_case(case, name)])
        for name, parts in joined.items():
            values[name] = parts[0] if len(parts) == 1 else np.hstack(parts).tolist()
        return Values(values, self.formulas)

    def reached(self, names: Iterable[str]) -> set[str]:
        """These, and all that their formulas use."""
        found = set(waiting := list(names))
        for name in waiting:
            new = set(self.formulas[name].names) - found if name in self.formulas else set()
            found |= new
            waiting += new
        return found

    def outputs_behind(self, name: str) -> list[Reading]:
        """Without any, its value is known before the program runs."""
        reached = self.reached([name])
        return [one for one in self.readings if reached & {one.name, *self.sources(one.name)}]

    def variables_behind(self, names: Iterable[str]) -> set[str]:
        return {one for name in self.reached(names) for one in self.variables.elements(name)}
