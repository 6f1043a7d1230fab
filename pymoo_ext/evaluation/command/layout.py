"""A task's values as pymoo's F, G and H, once the lengths of its vectors are known."""

from collections.abc import Collection, Mapping
from typing import Any, NoReturn

import numpy as np
from pymoo.core.variable import Real

from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.description.residuals import RESIDUALS
from pymoo_ext.description.terms import RECORDED, Term, solver_values
from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.formats import as_written
from pymoo_ext.evaluation.command.formulas import FormulaError
from pymoo_ext.evaluation.command.measured import MISFIT
from pymoo_ext.evaluation.command.names import Values
from pymoo_ext.evaluation.command.sections import TaskError
from pymoo_ext.evaluation.command.statement import Aim
from pymoo_ext.evaluation.command.task import Task

_SOME_LENGTHS = (100_003, 200_003)  # for a vector of any size: long enough for any likely index


def unknown_sizes(task: Task) -> list[str]:
    """The vectors whose length only a run can tell, by their names in their cases."""
    unknown = [r for r in task.names.readings if r.is_vector and not (r.size or r.may_resize)]
    return [source for reading in unknown for source in task.names.sources(reading.name)]


class Layout:
    """
    Args:
        sizes: Of the vectors whose size the task does not state.
        only: Leaves out all but these outputs.

    Attributes:
        terms: One for each element of each objective and limit.
        terms_of_aims: The same, in a list for each of the task's aims.
        elements: The names of the numbers in each output that is used or recorded.
        units: By those names, and by the variables'.
    """

    def __init__(
        self, task: Task, sizes: Mapping[str, int], only: Collection[str] | None = None
    ) -> None:
        self._task, self.sizes = task, dict(sizes)
        self.elements: dict[str, list[str]] = {}
        aims = [aim for aim in task.aims if only is None or aim.name in only]
        wanted = [aim.name for aim in aims if not (task.curves and aim.name == MISFIT)]
        examples = list(map(self._example, _SOME_LENGTHS))
        for name in dict.fromkeys(wanted + (task.recorded if only is None else [])):
            try:
                one, other = (np.asarray(example[name]) for example in examples)
            except FormulaError as error:
                self._refuse(f"outputs.{error}.")
            if one.dtype.kind == "U":
                self._refuse(f"{name} is text, and an output must be a number.")
            if one.shape == other.shape:
                self.elements[name] = self._elements(name, examples[0])
            elif name in wanted:
                self._refuse(f"{name} may have any size, so use a formula such as max({name}).")
            else:
                self._refuse(f"{name} may have any size, so it cannot be recorded.")
        self.terms_of_aims = list(map(self._terms, aims))
        self.terms = [term for terms in self.terms_of_aims for term in terms]
        self.terms.sort(key=lambda term: term.kind == "equals")
        self.units = dict(task.names.variables.units)
        for name in self.elements.keys() & task.units.keys():
            self.units |= dict.fromkeys(self.elements[name], task.units[name])

    def _refuse(self, fault: str) -> NoReturn:
        raise TaskError(f"{self._task.file}: {fault}") from None

    def _example(self, any_size: int) -> Values:
        """Values of the right shapes."""
        names, read = self._task.names, dict[str, Any]()
        for reading in names.readings:
            for source in names.sources(reading.name):
                size = reading.size or self.sizes.get(source, any_size)
                read[source] = np.arange(1.0, size + 1) if reading.is_vector else 1.0
        return names.after_run(names.variables.start, read)

    def _elements(self, name: str, example: Values) -> list[str]:
        if len(sources := self._task.names.sources(name)) > 1:
            return [one for source in sources for one in self._elements(source, example)]
        if np.size(example[name]) == 1:
            return [name]
        return [f"{name}[{index}]" for index in range(len(example[name]))]

    def _terms(self, aim: Aim) -> list[Term]:
        elements = self.elements.get(aim.name, [aim.name])
        if Term(aim.name, aim.kind).is_objective and len(elements) > 1:
            self._refuse(
                f"objectives.{aim.name} has {len(elements)} values. Make one of them with a "
                f"formula, such as max({aim.name}) or sum({aim.name})."
            )
        if isinstance(aim.limit, list) and len(aim.limit) != len(elements):
            self._refuse(
                f"constraints.{aim.name}.{aim.kind} has {len(aim.limit)} values, but {aim.name} "
                f"has {len(elements)}."
            )
        limits = aim.limit if isinstance(aim.limit, list) else [aim.limit] * len(elements)
        pairs, names = list(zip(elements, limits, strict=True)), self._task.names
        if aim.kind == "equals" and aim.name in self._task.cheap:
            kinds = [names.variables.kinds[one] for one in names.variables_behind([aim.name])]
            # A cheap equality is met exactly, which discrete values may not allow.
            if not any(isinstance(kind, Real) for kind in kinds):
                sides = (("min", -EQ_TOL / aim.scale), ("max", EQ_TOL / aim.scale))
                return [Term(name, kind, at + side) for name, at in pairs for kind, side in sides]
        return [Term(name, aim.kind, limit, aim.scale) for name, limit in pairs]

    def values(self, design: Mapping[str, Any], read: Mapping[str, Any]) -> Values:
        """Of the design as the program got it, or the search would gain by digits it never sees."""
        for source, size in self.sizes.items():
            if len(read[source]) != size:
                raise EvaluationFailed(
                    f"{source} has {len(read[source])} values, but had {size} for the first "
                    "design. If that is wrong, state its size"
                )
        formats = self._task.formats
        seen = {name: as_written(value, formats.get(name, set())) for name, value in design.items()}
        return self._task.names.after_run(seen, read)

    def out(self, design: Mapping[str, Any], read: Mapping[str, Any]) -> dict[str, Any]:
        """F, G, H, any residuals and the recorded outputs, each with one row."""
        task, values = self._task, self.values(design, read)
        # The solvers meet a cheap constraint by its slopes, which rounding would flatten.
        unrounded = task.names.after_run(design, {})
        outputs, out = dict[str, float](), dict[str, Any]()
        for name in self.elements:
            numbers = self._numbers(unrounded if name in task.cheap else values, name)
            outputs |= numbers
            if name in task.recorded:
                out |= {RECORDED + one: np.array([value]) for one, value in numbers.items()}
        if task.residuals is not None:
            out[RESIDUALS] = np.array([self._residuals(values)])
            outputs[MISFIT] = float(task.residuals.cost(out[RESIDUALS][0]))
        row = np.array([solver_values(self.terms, outputs)])
        n_obj = sum(term.is_objective for term in self.terms)
        ends = [n_obj, sum(term.kind != "equals" for term in self.terms)]
        return dict(zip("FGH", np.hsplit(row, ends), strict=True)) | out

    def _numbers(self, values: Values, name: str) -> dict[str, float]:
        """An output's elements by their names."""
        numbers, elements = np.ravel(_finite(values, name)).astype(float), self.elements[name]
        if len(numbers) != len(elements):
            raise EvaluationFailed(f"{name} has {len(numbers)} values, and not {len(elements)}")
        return dict(zip(elements, numbers.tolist(), strict=True))

    def _residuals(self, values: Values) -> list[float]:
        residuals = []
        for curve in self._task.curves:
            places = curve.along and _finite(values, curve.along)
            residuals += curve.residuals(_finite(values, curve.name), places)
        return residuals


def _finite(values: Values, name: str) -> Any:
    try:
        return values.finite(name)
    except FormulaError as error:
        raise EvaluationFailed(str(error)) from None
