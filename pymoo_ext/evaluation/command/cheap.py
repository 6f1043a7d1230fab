"""A task's constraints on its variables alone, which are met before the program runs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.description.terms import Term
from pymoo_ext.evaluation.command.formulas import FormulaError
from pymoo_ext.evaluation.command.layout import Layout
from pymoo_ext.evaluation.command.task import Task
from pymoo_ext.search.projection import Projection
from pymoo_ext.support.plain import plain

_MOST_FIRST_DESIGNS = 10


class CheapConstraints:
    """They need no run, and so no size that a run must tell."""

    def __init__(self, task: Task) -> None:
        self._task, self._space = task, task.names.variables.space
        self._layout = Layout(task, {}, only=task.cheap)
        self.terms = [term for term in self._layout.terms if not term.is_objective]

    def __call__(self, row: Floats) -> Floats:
        return self._values(self._space.decode(row[None])[0])

    def _values(self, design: Mapping[str, Any]) -> Floats:
        """NaN where a formula has no value, which counts as outside."""
        values, outputs = self._task.names.after_run(design, {}), dict[str, float]()
        for name, elements in self._layout.elements.items():
            try:
                outputs |= zip(elements, np.ravel(values[name]).tolist(), strict=True)
            except (FormulaError, ValueError):
                outputs |= dict.fromkeys(elements, np.nan)
        return np.array([term.to_solver(outputs[term.name]) for term in self.terms])

    def known(self, terms: list[Term]) -> KnownConstraints | None:
        """For a problem that has these terms."""
        if not self.terms:
            return None
        limits = [term for term in terms if not term.is_objective]
        places = {term: place for place, term in enumerate(limits)}
        n_ieq_constr = sum(term.kind != "equals" for term in limits)
        own = np.array([places[term] for term in self.terms])
        return KnownConstraints.cheap(self, own, n_ieq_constr, self._space.n_var)

    def broken(self, design: Mapping[str, Any]) -> Term | None:
        """The first that this design does not meet."""
        for term, value in zip(self.terms, self._values(design), strict=True):
            if not (abs(value) <= EQ_TOL if term.kind == "equals" else value <= 0):
                return term
        return None

    def inside(self, design: dict[str, Any]) -> dict[str, Any]:
        """This design, or one near it that meets them."""
        if self.broken(design) is None or (known := self.known(self.terms)) is None:
            return design
        rows = self._space.encode([design])
        moved = Projection(known, self._space, rows)(rows)
        return dict(plain(self._space.decode(moved)[0]))

    def first_designs(self) -> Iterator[dict[str, Any]]:
        """The task's start, and then a few random designs, which are the same every time."""
        yield self.inside(self._task.names.variables.start)
        rows = self._space.sample(_MOST_FIRST_DESIGNS - 1, np.random.default_rng(0))
        yield from (self.inside(plain(design)) for design in self._space.decode(rows))
