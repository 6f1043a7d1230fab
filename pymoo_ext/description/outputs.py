"""Asking any pymoo problem for its F, G and H."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.description.seeds import ROW_SEEDS, seeded_calls

VALUES = ["F", "G", "H"]


def outputs_of(problem: Problem, X: Any, *args: Any, **kwargs: Any) -> dict[str, Any]:
    """F, G and H with a row for each point of a batch, and whatever else the problem gives."""
    if ROW_SEEDS not in kwargs:
        return _evaluated(problem, X, args, kwargs)
    calls = seeded_calls(problem, kwargs)
    outs = [_evaluated(problem, X[rows], args, own) for rows, own in calls]
    if len(outs) == 1:
        return outs[0]
    order, sizes = np.r_[tuple(rows for rows, _ in calls)].argsort(), [len(o["F"]) for o in outs]
    return {
        key: np.concatenate([out[key] for out in outs])[order]
        for key in outs[0]
        if [np.shape(out.get(key, 0))[:1] for out in outs] == [(size,) for size in sizes]
    }


def _evaluated(problem: Problem, X: Any, args: Any, kwargs: Any) -> dict[str, Any]:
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
