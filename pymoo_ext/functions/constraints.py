"""scipy's three forms of constraint, as outputs that must lie between limits."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.support.options import check_choice, suggestion

_DICT_KEYS = ("type", "fun", "jac", "args")


@dataclass(frozen=True, eq=False)
class Constraint:
    """`low <= function(x, *args) <= high`, or the same of `matrix @ x`.

    Attributes:
        is_kept: For each row of the matrix, whether no function may be called outside it.
        is_cheap: Whether its function costs nothing, and no other may be called outside it.
        is_typed: Whether its limits come from a "type", and so were never written as numbers.
    """

    name: str
    low: Floats
    high: Floats
    function: Callable[..., Any] | None = None
    args: tuple[Any, ...] = ()
    matrix: Floats | None = None
    is_kept: Mask | None = None
    is_cheap: bool = False
    is_typed: bool = False

    def check_truths(self, is_truth: Mask) -> None:
        """Refuse True and False among its values, unless its limits say which one is wanted."""
        if not is_truth.any():
            return
        low, high = self.limits(len(is_truth))
        is_limited = np.isfinite(low) | np.isfinite(high)
        if self.is_typed or (is_truth & is_limited & (low <= 0) & (high >= 1)).any():
            raise TypeError(
                f"Constraint {self.name} gives True or False, and its limits do not say which is "
                "wanted. Return a margin, such as a - b for a >= b. If there is none, "
                "NonlinearConstraint(test, 1, 1) asks for True."
            )

    def limits(self, size: int) -> Floats:
        """The lower and the upper limit of each of its values."""
        if any(end.size not in (1, size) for end in (self.low, self.high)):
            n = max(self.low.size, self.high.size)
            raise ValueError(f"Constraint {self.name} has {n} limits, but gives {size} value(s).")
        low, high = (np.broadcast_to(end, size) for end in (self.low, self.high))
        if not ((low <= high) & (low < np.inf) & (high > -np.inf)).all():
            raise ValueError(f"Constraint {self.name} has no value between {low} and {high}.")
        return np.array([low, high])


def read_constraints(given: Any, n_var: int, keep_feasible: bool) -> list[Constraint]:
    """From one constraint, a list of them, or a dict of them by name."""
    if isinstance(given, Mapping) and not given.keys() & _DICT_KEYS:
        named = {str(name): one for name, one in given.items()}
    else:
        is_one = isinstance(given, Mapping) or not np.iterable(given)
        listed = [] if given is None else [given] if is_one else given
        named = {f"c{i + 1}": one for i, one in enumerate(listed)}
    return [_read(name, one, n_var, keep_feasible) for name, one in named.items()]


def _read(name: str, given: Any, n_var: int, keep_feasible: bool) -> Constraint:
    if isinstance(given, Mapping):
        return _read_dict(name, given)
    if not isinstance(given, LinearConstraint | NonlinearConstraint):
        raise TypeError(
            f"Constraint {name} must say its sign: NonlinearConstraint(g, -np.inf, 0) for g <= 0, "
            f'{{"type": "ineq", "fun": g}} for g >= 0, or a LinearConstraint. Got {given!r}.'
        )
    low, high = (
        np.ravel(np.array(none if end is None else end, dtype=float))
        for end, none in ((given.lb, -np.inf), (given.ub, np.inf))
    )
    if isinstance(given, NonlinearConstraint):
        return Constraint(name, low, high, given.fun, is_cheap=bool(np.any(given.keep_feasible)))
    matrix = np.array(given.A.toarray() if issparse(given.A) else given.A, dtype=float, ndmin=2)
    if matrix.shape[1] != n_var or not np.isfinite(matrix).all():
        raise ValueError(
            f"Constraint {name} needs a finite matrix with a column for each of {n_var} "
            f"variables, but has one of shape {matrix.shape}."
        )
    is_kept = np.broadcast_to(given.keep_feasible, len(matrix)) | keep_feasible
    return Constraint(name, low, high, matrix=matrix, is_kept=is_kept)


def _read_dict(name: str, given: Mapping[str, Any]) -> Constraint:
    for key in given.keys() - _DICT_KEYS:
        raise ValueError(f"Constraint {name} has no key {key!r}.{suggestion(str(key), _DICT_KEYS)}")
    kind = given.get("type")
    kind = kind.lower() if isinstance(kind, str) else kind
    check_choice(f'The "type" of constraint {name}', kind, ("ineq", "eq"))
    if not callable(given.get("fun")):
        raise TypeError(f'The "fun" of constraint {name} must be a function.')
    high = np.array([0.0 if kind == "eq" else np.inf])
    args = tuple(given.get("args", ()))
    return Constraint(name, np.zeros(1), high, given["fun"], args, is_typed=True)
