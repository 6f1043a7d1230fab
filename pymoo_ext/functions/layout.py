"""From the outputs of a user's functions and matrices to F, G and H."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.description.shapes import OutputShapeError
from pymoo_ext.description.terms import Term
from pymoo_ext.functions.constraints import Constraint
from pymoo_ext.functions.user_functions import Functions

_REMEMBERED_BYTES = 100_000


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
        self._cheap = [one for one in constraints if one.is_cheap]
        self._is_cheap = [False] * len(names) + [
            c.is_cheap for c in constraints if c.matrix is None
        ]

    def known(self, space: SearchSpace, is_named: bool) -> KnownConstraints | None:
        """The cheap constraints, and the linear ones that involve no choice.

        A choice's column holds an index, in which they are not linear.
        """
        n_called, is_cheap = sum(self.sizes), np.repeat(self._is_cheap, self.sizes)
        matrix = np.empty((0, space.n_var)) if self.matrix is None else self.matrix
        is_known = np.append(is_cheap, ~matrix[:, list(space.options)].any(axis=1))
        if len(columns := np.flatnonzero(is_known[self.sources])) == 0:
            return None
        outputs, factors = self.sources[columns], self.factors[columns]
        is_called, rows = outputs < n_called, np.zeros((len(columns), space.n_var))
        rows[~is_called] = matrix[outputs[~is_called] - n_called]
        known = KnownConstraints(
            rows * factors[:, None],
            -self.limits[columns] * factors,
            columns - self.n_obj,
            columns >= len(self.terms) - self.n_eq,
            np.append(is_cheap, self._is_kept)[outputs],
        )
        if not is_called.any():
            return known
        function = _CheapValues(
            Functions({}, (), self._cheap, space, is_named),
            np.compress(self._is_cheap, self.sizes).tolist(),
            is_cheap.cumsum()[outputs[is_called]] - 1,
            factors[is_called],
        )
        sources = np.where(is_called, is_called.cumsum() - 1, -1)
        return replace(known, function=function, sources=sources)


def _numbered(name: str, size: int, pattern: str, first: int = 1) -> list[str]:
    return [name] if size == 1 else [pattern.format(name, i + first) for i in range(size)]


def _terms(name: str, low: float, high: float, scale: float) -> list[Term]:
    if low == high:
        return [Term(name, "equals", low, scale)]
    return [
        Term(name, kind, end) for kind, end in (("min", low), ("max", high)) if np.isfinite(end)
    ]


@dataclass(frozen=True, eq=False)
class _CheapValues:
    """Some outputs of the cheap functions at a row, each times its factor."""

    functions: Functions
    sizes: list[int]
    outputs: Indices
    factors: Floats
    _latest: dict[bytes, Floats] = field(default_factory=dict)  # searches come back to a row

    def __call__(self, row: Floats) -> Floats:
        if (values := self._latest.get(key := row.tobytes())) is None:
            if len(self._latest) * len(key) > _REMEMBERED_BYTES:
                self._latest.clear()
            results = map(sized, self.functions.names, self.functions(row), self.sizes)
            values = self._latest[key] = np.concatenate(list(results))[self.outputs] * self.factors
        return values

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": {}}


def known_alone(
    constraints: Sequence[Constraint], space: SearchSpace, is_named: bool, row: Floats
) -> tuple[Layout, KnownConstraints | None]:
    """The linear and the cheap constraints, laid out as if there were no others.

    The cheap functions are called at the row, to learn how many values each gives.
    """
    own = [one for one in constraints if one.is_cheap or one.matrix is not None]
    sizes = map(len, Functions({}, (), own, space, is_named)(row))
    layout = Layout(["the objective"], False, own, [1, *sizes], 1.0)
    return layout, layout.known(space, is_named)


def sized(name: str, values: Floats, size: int) -> Floats:
    """One NaN or infinity may stand for a failure of them all."""
    if len(values) == size:
        return values
    if len(values) == 1 and not np.isfinite(values[0]):
        return np.full(size, np.nan)
    raise OutputShapeError(
        f"{name} gave {size} value(s) at the first point, but now {len(values)}. It must give the "
        "same number at every point, with NaN for those that it cannot compute."
    )
