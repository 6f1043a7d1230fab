"""Outputs as their user states them ("stress at most 250"), beside pymoo's F, G and H."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

RECORDED = "recorded:"
"""Begins the key of a further output that the user wants to see beside the objectives."""

_SIGNS = {"minimize": 1, "maximize": -1, "max": 1, "min": -1, "equals": 1}
_RELATIONS = {"max": "<=", "min": ">=", "equals": "="}
_LIKELY_DIGITS = (6, 9, 12, 15)
_COARSE = 1e-6  # of a value: with a greater error, even its first six digits may be wrong
_LOST = 0.01  # of a value, or of one if that is more


@dataclass(frozen=True)
class Term:
    """What is asked of one output, which makes one column of F, G or H.

    >>> floor = Term("gain", "min", 20)
    >>> floor.label, floor.to_solver(18.5), floor.to_user(1.5)
    ('gain >= 20', 1.5, 18.5)

    Attributes:
        kind: "minimize", "maximize", or the kind of limit: "max", "min" or "equals".
        scale: Multiplies the distance from the limit, which gives an equality its own tolerance.
    """

    name: str
    kind: str
    limit: float = 0.0
    scale: float = 1.0

    @property
    def is_objective(self) -> bool:
        return self.kind not in _RELATIONS

    @property
    def label(self) -> str:
        if self.is_objective:
            return self.name
        return f"{self.name} {_RELATIONS[self.kind]} {self.limit:.12g}"

    def to_solver(self, value: float) -> float:
        return _SIGNS[self.kind] * (value - self.limit) * self.scale + 0.0

    def resolution(self, value: float) -> float:
        """How far apart the outputs are that this value of F, G or H can tell from each other."""
        return math.ulp(value / self.scale) if self.limit else 0.0

    def to_user(self, value: float) -> float:
        """The inverse, free of the rounding that subtracting a limit has brought in.

        It has only the digits that a far limit has left, and is NaN if that has left none.

        >>> [(far := Term("gap", "max", top)).to_user(far.to_solver(1 / 3)) for top in (1e12, 1e20)]
        [0.3334, nan]
        """
        rough = _SIGNS[self.kind] * value / self.scale + self.limit
        if not (self.limit or self.scale != 1) or not math.isfinite(rough):
            return rough
        if (error := self.resolution(value)) > _LOST * max(abs(rough), 1):
            return math.nan
        for digits in range(1, 7) if error > _COARSE * abs(rough) else _LIKELY_DIGITS:
            if self.to_solver(short := float(f"{rough:.{digits}g}")) == value:
                return short
        return rough


def pymoo_terms(names: Sequence[str], n_obj: int, n_ieq_constr: int) -> list[Term]:
    """Objectives that are minimised, inequalities that are met up to zero, and equalities."""
    kinds = ["minimize"] * n_obj + ["max"] * n_ieq_constr + ["equals"] * len(names)
    return [Term(name, kind) for name, kind in zip(names, kinds, strict=False)]


def solver_values(terms: Sequence[Term], outputs: Mapping[str, float]) -> list[float]:
    """F, G and H side by side."""
    return [term.to_solver(outputs[term.name]) for term in terms]


def user_values(terms: Sequence[Term], values: Sequence[float]) -> dict[str, float]:
    """The outputs by name, from F, G and H side by side: each from its nearest limit."""
    sources: dict[str, tuple[float, Term, float]] = {}
    for term, value in zip(terms, map(float, values), strict=True):
        error = math.inf if math.isnan(value) else term.resolution(value)
        if term.name not in sources or error < sources[term.name][0]:
            sources[term.name] = error, term, value
    return {name: term.to_user(value) for name, (_, term, value) in sources.items()}


def recorded_in(further: Mapping[str, Any]) -> dict[str, float]:
    """Of one point's further outputs, those that are only recorded, by their own names."""
    recorded = {key: value for key, value in further.items() if key.startswith(RECORDED)}
    return {key.removeprefix(RECORDED): float(value) for key, value in recorded.items()}
