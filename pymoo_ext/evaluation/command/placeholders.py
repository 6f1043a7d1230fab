"""Checking a task's placeholders against its names, before anything runs."""

import difflib
import logging
import re
from collections.abc import Iterable
from typing import Any

from pymoo.core.variable import Real

from pymoo_ext.description.seeds import LAST_SEED
from pymoo_ext.evaluation.command.formats import TooWide, as_written, spelt, widest_values
from pymoo_ext.evaluation.command.formulas import Formula, FormulaError
from pymoo_ext.evaluation.command.inputs import placeholders
from pymoo_ext.evaluation.command.names import ONLY_CASE, Names
from pymoo_ext.evaluation.command.outputs import known_to_formulas
from pymoo_ext.evaluation.command.sections import Section
from pymoo_ext.support.options import suggestion

_STRICT = ("command", "env")  # a template may have braces of its own
_NEAR_MISS = 0.8

log = logging.getLogger("pymoo_ext")


class Placeholders:
    """Those of a task's texts. Their formulas are added to its `Names`.

    Attributes:
        formats: Those in which each name is written.
        has_seed: Whether the command or `env` holds `{seed}`, which is no name of the task's.
    """

    def __init__(self, top: Section, names: Names, texts: Iterable[tuple[str, str]]) -> None:
        self._top, self._names = top, names
        self.formats: dict[str, set[str]] = {}
        self.has_seed = False
        self._unknown: dict[str, str] = {}
        self._operands = known_to_formulas(names)
        before = names.after_run(names.variables.start, {})
        self._known = {*before, *names.formulas, "here"}
        self._known |= set() if ONLY_CASE in names.cases else {"case"}
        for place, text in texts:
            for name, form, is_shells in placeholders(text):
                self._note(place, name, form, is_shells)
        for name, place in self._unknown.items():
            if name.startswith("="):
                log.warning("%s has {%s}, which uses no variable and stays as it is.", place, name)
            elif near := difflib.get_close_matches(name, self._known - {"here"}, 1, _NEAR_MISS):
                log.warning(
                    "%s has {%s}, which stays as it is. Did you mean {%s}?", place, name, near[0]
                )

    def _note(self, place: str, name: str, form: str, is_shells: bool) -> None:
        if name not in self._known and self._is_formula(name):
            self._add_formula(place, name)
        if name in self._known:
            if form not in self.formats.setdefault(name, set()):
                self._check(place, name, form)
            self.formats[name].add(form)
        elif name == "seed" and place in _STRICT and not is_shells:
            self.has_seed = True
            try:
                spelt(LAST_SEED, form)
            except ValueError:
                self._top.refuse(place, f"holds {{seed:{form}}}, which cannot write {LAST_SEED}.")
        elif place in _STRICT and not is_shells and not re.search(r"[\[=]", name):
            hint = f" For the braces themselves, write {{{{{name}}}}}."
            hint = suggestion(name, self._known) or hint
            self._top.refuse(place, f"holds {{{name}}}, which is not a variable.{hint}")
        else:
            self._unknown[name] = place

    def _is_formula(self, name: str) -> bool:
        """`{= ...}` with a name of the task's in it, or an element of a vector."""
        if name.startswith("="):
            return any(re.search(rf"(?<!\w){re.escape(n)}(?!\w)", name) for n in self._operands)
        vector = name.partition("[")[0]
        is_vector = vector in self._names.variables.vectors or vector in self._names.formulas
        return "[" in name and (is_vector or vector in self._names.variables.properties)

    def _add_formula(self, place: str, name: str) -> None:
        try:
            self._names.formulas[name] = Formula(name.removeprefix("=").strip(), self._operands)
        except FormulaError as error:
            self._top.refuse(place, f"holds {{{name}}}, which {error}")
        self._known.add(name)

    def _check(self, place: str, name: str, form: str) -> None:
        held = f"holds {{{name}{form and ':'}{form}}}, but"
        for reading in self._names.outputs_behind(name):
            self._top.refuse(place, f"{held} {reading.name} is known only after the run.")
        try:
            for example in self._examples(name):
                spelt(example, form)
        except FormulaError as error:
            is_outside = "out of bounds" in str(error)
            self._top.refuse(place, f"{held} {error}.{' Elements count from 0.' * is_outside}")
        except TooWide as error:
            hint = "Widen it, leave it out, or ask for fewer digits."
            self._top.refuse(place, f"{held} {error}. {hint}")
        except ValueError:
            self._top.refuse(place, f"{held} {example!r} has no such format.")
        for kind in self._kinds(name):
            for bound in kind.bounds if isinstance(kind, Real) else ():
                if bound and not as_written(bound, {form}):
                    log.warning("%s %s that writes its bound of %g as zero.", place, held, bound)

    def _kinds(self, name: str) -> list[Any]:
        variables = self._names.variables
        elements = [] if name in variables.properties else variables.elements(name)
        return [variables.kinds[element] for element in elements]

    def _examples(self, name: str) -> list[Any]:
        names = self._names
        if kinds := self._kinds(name):
            return [value for kind in kinds for value in widest_values(kind)]
        if name in names.variables.properties:
            return list(names.variables.properties[name][1].values())
        if name == "here" or (name == "case" and not names.variables.elements(name)):
            return ["a folder"]
        return [names.before_run(names.variables.start, case)[name] for case in names.cases]

    def of_variables(self) -> dict[str, set[str]]:
        """The formats of each variable that the program gets. A formula takes all its digits."""
        variables, formats = self._names.variables, dict[str, set[str]]()
        for name, forms in self.formats.items():
            is_direct = name in variables.kinds or name in variables.vectors
            for element in self._names.variables_behind([name]):
                formats.setdefault(element, set()).update(forms if is_direct else {""})
        return formats

    def check_used(self, elsewhere: set[str]) -> None:
        """Each variable must be written or be among these. Of a vector, all or none is written."""
        variables, written = self._names.variables, self.of_variables()
        split = [own for own in variables.vectors.values() if not written.keys().isdisjoint(own)]
        excused = elsewhere.difference(*split)
        for name in variables.kinds:
            if name not in written and name not in excused:
                near = difflib.get_close_matches(name, self._unknown, 1)
                hint = f" {self._unknown[near[0]]} has {{{near[0]}}}." if near else ""
                self._top.table("variables").refuse(
                    name, f"is not used: put {{{name}}} in the command or in a template.{hint}"
                )
