"""Catches the slips in a user's problem that pymoo swallows."""

from typing import Any

import numpy as np
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem

from pymoo_ext.description.shapes import DECLARED_BY, transposition
from pymoo_ext.experiments.errors import UsageError


class _OutputCheck:
    """Stands in for `Problem._format_dict`, the last place that sees outputs before reshaping."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    def _format_dict(self, out: dict[str, Any], n: int, wanted: list[str]) -> Any:
        for key, attribute in DECLARED_BY.items():
            self._check(key, out.get(key), n, attribute)
        return type(self.problem)._format_dict(self.problem, out, n, wanted)

    def _check(self, key: str, value: Any, n: int, attribute: str) -> None:
        width, name = getattr(self.problem, attribute), type(self.problem).__name__
        if value is None:
            if width:
                raise UsageError(
                    f'{name} declares {attribute}={width}, but never sets out["{key}"].'
                )
            return
        values = np.column_stack(value) if isinstance(value, list) and value else value
        if np.iscomplexobj(values) and np.imag(values).any():
            raise UsageError(
                f'{name} sets a complex out["{key}"], as a negative number to a fractional power '
                "is. Return NaN where the model is undefined."
            )
        shape = np.shape(values)
        if fault := transposition(self.problem, key, value, n):
            raise UsageError(fault)
        if np.prod(shape) != n * width:
            raise UsageError(
                f'{name} declares {attribute}={width}, but out["{key}"] has shape {shape} for '
                f"{n} point(s)."
            )


def with_checks(problem: Problem) -> Problem:
    """The same problem, which now refuses transposed, unset, complex and miscounted outputs."""
    problem._format_dict = _OutputCheck(problem)._format_dict
    if isinstance(problem, Meta):  # such as ConstraintsAsPenalty, which evaluates through another
        with_checks(problem.__object__)
    return problem
