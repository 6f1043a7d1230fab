"""Refusing a transposed F, G or H, which pymoo would reshape into other points' values."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.description.wrapper import wrapped_by

DECLARED_BY = {"F": "n_obj", "G": "n_ieq_constr", "H": "n_eq_constr"}


class OutputShapeError(ValueError):
    """A slip in the model, which stops the run even where an exception is a failed evaluation."""


def transposition(problem: Problem, key: str, value: Any, n: int) -> str | None:
    """What is wrong, if this output for `n` points has a column for each of them."""
    width = getattr(problem, DECLARED_BY[key])
    if value is None or problem.elementwise or n == 1 or width in (0, 1, n):
        return None
    return _complaint(problem, key, (width, n)) if _shape(value) == (width, n) else None


def _shape(value: Any) -> tuple[int, ...]:
    return np.shape(np.column_stack(value) if isinstance(value, list) and value else value)


def _complaint(problem: Problem, key: str, shape: tuple[int, int]) -> str:
    return (
        f'{type(problem).__name__} sets a transposed out["{key}"], of shape {shape} for {shape[1]} '
        "point(s). It needs a row for each point: use np.column_stack."
    )


class ShapeWatch:
    """Looks at a problem's outputs until one batch has shown which way round they are.

    A square batch cannot show it, and a column for one point does no harm. Both together do.
    """

    def __init__(self, problem: Problem) -> None:
        # A wrapper that takes the points one by one has its problem watched where that runs.
        while not problem.elementwise and (inner := wrapped_by(problem)) is not None:
            problem = inner
        self.problem = problem
        widths = {getattr(problem, attribute) for attribute in DECLARED_BY.values()}
        self._blind_sizes = widths | {1}
        self.is_settled = bool(problem.elementwise) or max(widths) <= 1
        self._has_seen_one = False
        self._columns: set[str] = set()
        self._squares: set[str] = set()

    @property
    def suspicion(self) -> str | None:
        """What will be wrong with a batch, if single points have come back as columns."""
        for key in sorted(self._columns):
            return _complaint(self.problem, key, (getattr(self.problem, DECLARED_BY[key]), 1))
        return None

    def learns_from(self, n: int) -> bool:
        """Whether a batch of this size is worth watching."""
        return not (self.is_settled or (n == 1 and self._has_seen_one))

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Stand in for `Problem._format_dict`, the last to see outputs before they are reshaped."""
        attributes = vars(self.problem)
        if self.is_settled or "_format_dict" in attributes:
            yield
            return
        attributes["_format_dict"] = self._format_dict
        try:
            yield
        finally:
            attributes.pop("_format_dict", None)

    def _format_dict(self, out: dict[str, Any], n: int, *args: Any, **kwargs: Any) -> Any:
        for key in DECLARED_BY:
            if fault := transposition(self.problem, key, out.get(key), n):
                raise OutputShapeError(fault)
            width = getattr(self.problem, DECLARED_BY[key])
            if width > 1 and n in (1, width) and _shape(out.get(key)) == (width, n):
                (self._columns if n == 1 else self._squares).add(key)
            if key in self._columns & self._squares:
                raise OutputShapeError(_complaint(self.problem, key, (width, 1)))
        self._has_seen_one = self._has_seen_one or n == 1
        self.is_settled = self.is_settled or n not in self._blind_sizes
        return type(self.problem)._format_dict(self.problem, out, n, *args, **kwargs)
