"""The pymoo problem that `solve` makes of plain functions."""

import threading
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.problem import ElementwiseProblem

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.knowledge import Knowledge
from pymoo_ext.description.linear import ROUNDING, LinearRows
from pymoo_ext.description.residuals import RESIDUALS, Residuals
from pymoo_ext.description.shapes import OutputShapeError
from pymoo_ext.description.terms import Term
from pymoo_ext.functions.columns import with_option_values
from pymoo_ext.functions.constraints import Constraint
from pymoo_ext.functions.projection import Projection
from pymoo_ext.functions.user_functions import Functions

_taking_first = threading.Lock()


class Layout:
    """Which output each column of F, G and H is made from, and how.

    The outputs are the functions' values in turn, and then those of the linear constraints.

    Args:
        names: Of the objectives' functions.
        sizes: How many values each function gives.
        linear_scale: Tightens the tolerance of linear equalities by this factor.
    """

    def __init__(
        self,
        names: Sequence[str],
        maximize: Any,
        constraints: Sequence[Constraint],
        sizes: Sequence[int],
        linear_scale: float,
    ) -> None:
        objectives = [
            n for pair in zip(names, sizes, strict=False) for n in _numbered(*pair, "{}{}")
        ]
        if not objectives:
            raise ValueError("The objective returned no value.")
        if np.size(maximize) not in (1, len(objectives)):
            raise ValueError(
                f"maximize must be True, False or one of them for each of {len(objectives)} "
                f"objective(s), not {maximize!r}."
            )
        signs = zip(objectives, np.broadcast_to(maximize, len(objectives)), strict=True)
        terms = [Term(name, "maximize" if up else "minimize") for name, up in signs]
        self.outputs, self.sizes, self.n_obj = objectives, list(sizes), len(objectives)
        counts = iter(sizes[len(names) :])
        for one in sorted(constraints, key=lambda one: one.matrix is not None):
            size = next(counts) if one.matrix is None else len(one.matrix)
            own = _numbered(one.name, size, "{}[{}]", first=0)
            self.outputs = self.outputs + own
            for name, (low, high) in zip(own, one.limits(size).T.tolist(), strict=True):
                terms += _terms(name, low, high, 1.0 if one.matrix is None else linear_scale)
        places = {name: place for place, name in enumerate(self.outputs)}
        if len(places) < len(self.outputs):
            raise ValueError(f"Objectives and constraints need different names: {self.outputs}.")
        self.terms = sorted(terms, key=lambda term: term.kind == "equals")
        self.n_eq = sum(term.kind == "equals" for term in terms)
        self.sources = np.array([places[term.name] for term in self.terms])
        self.limits = np.array([term.limit for term in self.terms])
        self.factors = np.array([Term("", t.kind, 0, t.scale).to_solver(1) for t in self.terms])
        matrices = [one.matrix for one in constraints if one.matrix is not None]
        self.matrix = np.vstack(matrices) if matrices else None
        kept = [one.is_kept for one in constraints if one.is_kept is not None]
        self._is_kept = np.concatenate([np.empty(0, bool), *kept])

    def linear_rows(self, space: SearchSpace) -> LinearRows | None:
        """Those that involve no choice: its column holds an index, in which they are not linear."""
        if self.matrix is None:
            return None
        is_linear = ~self.matrix[:, list(space.options)].any(axis=1)
        is_known = np.append(np.zeros(sum(self.sizes), bool), is_linear)
        if len(columns := np.flatnonzero(is_known[self.sources])) == 0:
            return None
        rows, factors = self.sources[columns] - sum(self.sizes), self.factors[columns]
        return LinearRows(
            self.matrix[rows] * factors[:, None],
            -self.limits[columns] * factors,
            columns - self.n_obj,
            columns >= len(self.terms) - self.n_eq,
            self._is_kept[rows],
        )


def _numbered(name: str, size: int, pattern: str, first: int = 1) -> list[str]:
    return [name] if size == 1 else [pattern.format(name, i + first) for i in range(size)]


def _terms(name: str, low: float, high: float, scale: float) -> list[Term]:
    if low == high:
        return [Term(name, "equals", low, scale)]
    return [
        Term(name, kind, end) for kind, end in (("min", low), ("max", high)) if np.isfinite(end)
    ]


class FunctionProblem(ElementwiseProblem):
    """Outside a kept linear constraint, it has the functions' values at the nearest point inside.

    Such a point is infeasible by its own linear rows, so those values only guide a search.

    Args:
        start: The row to begin from.
        first: The functions' values there, which stand in for its first evaluation.
        is_drawn: Whether the start is random, and so says nothing of the scale.

    Attributes:
        projection: Onto the linear constraints that are kept.
    """

    def __init__(
        self,
        functions: Functions,
        layout: Layout,
        start: Floats,
        first: list[Floats] | None,
        is_drawn: bool,
        **variables: Any,
    ) -> None:
        n_constr = len(layout.terms) - layout.n_obj
        super().__init__(
            n_obj=layout.n_obj, n_ieq_constr=n_constr - layout.n_eq, n_eq_constr=layout.n_eq,
            **variables,
        )  # fmt: skip
        self.functions, self.layout, self._first = functions, layout, first
        self.sizes = list(layout.sizes)  # of the functions' own values
        self.objective_names = layout.outputs[: layout.n_obj]
        self.constraint_names = [term.label for term in layout.terms[layout.n_obj :]]
        space = functions.space
        self._start, self.start = start, space.decode(start[None])[0]
        rows = layout.linear_rows(space)
        self.knowledge = Knowledge(layout.terms, rows, start if is_drawn else None)
        self.projection = self._real_equalities = None
        if rows is not None:
            self._real_equalities = rows.take(
                rows.is_equality & rows.matrix[:, ~space.discrete].any(axis=1)
            )
            if rows.is_kept.any():
                self.projection = Projection(rows.take(rows.is_kept), space)

    def declare(self, residuals: Residuals, size: int) -> None:
        """The first function gives this many residuals, of which the layout sees only the cost."""
        self.knowledge, self.sizes[0] = replace(self.knowledge, residuals=residuals), size

    def name(self) -> str:
        return "function"

    def __getstate__(self) -> dict[str, Any]:
        """Each worker would serve the first evaluation again, which hides noise."""
        return dict(super().__getstate__()) | {"_first": None}

    def take_prepaid(self, x: Any) -> dict[str, Floats] | None:
        with _taking_first:
            if self._first is None:
                return None
            if not np.array_equal(self.functions.space.encode([x])[0], self._start):
                return None
            results, self._first = self._first, None
        return self._outputs(self._start, results)

    def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        if (outputs := self.take_prepaid(x)) is None:
            row = self.functions.space.encode([x])[0]
            inside = row if self.projection is None else self.projection(row)
            outputs = self._outputs(row, self.functions(inside))
        out.update(outputs)

    def _outputs(self, row: Floats, results: list[Floats]) -> dict[str, Floats]:
        """F, G and H, from the functions' values."""
        layout, space = self.layout, self.functions.space
        outputs = list(map(_sized, self.functions.names, results, self.sizes))
        more = {}
        if (residuals := self.knowledge.residuals) is not None:
            more[RESIDUALS], outputs[0] = outputs[0], np.atleast_1d(residuals.cost(outputs[0]))
        if layout.matrix is not None:
            outputs.append(layout.matrix @ with_option_values(space, layout.matrix, row))
        values = (np.concatenate(outputs)[layout.sources] - layout.limits) * layout.factors + 0.0
        if (rows := self._real_equalities) is not None:
            # In large units the rounding of a sum exceeds any fixed tolerance.
            places = layout.n_obj + rows.places
            values[places[np.abs(values[places]) <= ROUNDING * rows.sizes(row)]] = 0.0
        first_h = len(values) - layout.n_eq
        return dict(zip("FGH", np.split(values, [layout.n_obj, first_h]), strict=True)) | more


def _sized(name: str, values: Floats, size: int) -> Floats:
    """One NaN or infinity may stand for a failure of them all."""
    if len(values) == size:
        return values
    if len(values) == 1 and not np.isfinite(values[0]):
        return np.full(size, np.nan)
    raise OutputShapeError(
        f"{name} gave {size} value(s) at the first point, but now {len(values)}. It must give the "
        "same number at every point, with NaN for those that it cannot compute."
    )
