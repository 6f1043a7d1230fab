"""Asking any pymoo problem for its F, G and H."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

VALUES = ["F", "G", "H"]


def outputs_of(problem: Problem, X: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
    """F, G and H with a row for each point of a batch, and whatever else the problem gives."""
    out: dict[str, Any] = problem.evaluate(
        X, *args, return_values_of=VALUES, return_as_dictionary=True, **kwargs
    )
    return out if "G" in out and "H" in out else _completed(out, problem, len(X))


def _completed(out: dict[str, Any], problem: Problem, n: int) -> dict[str, Any]:
    """pymoo's wrappers that move the constraints into F delete G and H, and may leave F flat."""
    for key, width in (("G", problem.n_ieq_constr), ("H", problem.n_eq_constr)):
        if key not in out and width:
            raise ValueError(f"The problem declares {width} value(s) in {key}, but gives none.")
    empty = {"G": np.empty((n, 0)), "H": np.empty((n, 0))}
    return empty | out | {"F": np.reshape(out["F"], (n, problem.n_obj))}
