"""A function's variables, from its bounds and its guess."""

import inspect
from collections.abc import Callable, Mapping, Set
from typing import Any

import numpy as np
from pymoo.core.variable import Choice, Integer, Real, Variable
from scipy.optimize import Bounds

from pymoo_ext.core.conditions import condition_of
from pymoo_ext.support.options import suggestion

_LEAST_RESPELT = 4  # letters; shorter names, such as t and T or x12 and x21, differ on purpose


def declared(bounds: Any, x0: Any, integrality: Any) -> dict[str, Any]:
    """The keywords that declare the variables to pymoo's `Problem`."""
    if isinstance(bounds, Mapping) or isinstance(x0, Mapping):
        if integrality is not None:
            raise ValueError("Named variables take Integer(bounds=...) in place of integrality.")
        return {"vars": _named(bounds, x0)}
    kinds = _listed(bounds, x0)
    if integrality is not None:
        if np.size(integrality) not in (1, len(kinds)):
            raise ValueError(f"integrality needs {len(kinds)} values, not {np.size(integrality)}.")
        marks = zip(kinds, np.broadcast_to(integrality, len(kinds)), strict=True)
        kinds = [Integer(bounds=kind.bounds) if is_integer else kind for kind, is_integer in marks]
    if any(type(kind) is not Real for kind in kinds):
        return {"vars": {f"x{i + 1}": kind for i, kind in enumerate(kinds)}}
    low, high = np.array([kind.bounds for kind in kinds], dtype=float).T
    low, high = np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)
    return {"n_var": len(kinds), "xl": low, "xu": high}


def _named(bounds: Any, x0: Any) -> dict[str, Variable]:
    if not isinstance(bounds, Mapping | None):
        raise TypeError("x0 names its variables, so bounds must be a dict with those names too.")
    bounds = {} if bounds is None else bounds
    names = list(bounds)
    if isinstance(x0, Mapping):
        for name in (name for name in bounds if name not in x0 and not condition_of(bounds[name])):
            hint = suggestion(str(name), map(str, x0.keys() - bounds.keys()))
            raise ValueError(f"x0 has no value for the variable {name!r}.{hint}")
        names += [name for name in x0 if name not in bounds]
    return {name: _kind(name, bounds.get(name, (None, None))) for name in names}


def _listed(bounds: Any, x0: Any) -> list[Any]:
    if x0 is not None and (np.ndim(x0) > 1 or np.size(x0) == 0):
        raise ValueError(f"x0 must be one point, but has shape {np.shape(x0)}.")
    n = None if x0 is None else np.size(x0)
    if bounds is None:
        if n is None:
            raise ValueError("Give x0, bounds or both, so that the variables are known.")
        bounds = [(None, None)] * n
    elif isinstance(bounds, Bounds):
        bounds = list(zip(*np.broadcast_arrays(bounds.lb, bounds.ub), strict=True))
        bounds *= n if n and len(bounds) == 1 else 1
    elif not np.iterable(bounds):
        raise TypeError(
            f"bounds must be a list of (low, high), a Bounds or a dict, not {bounds!r}."
        )
    kinds = [_kind(f"x{i + 1}", pair) for i, pair in enumerate(bounds)]
    if len(kinds) != (n or len(kinds) or 1):
        raise ValueError(
            f"bounds needs one (low, high) for each of {n or 'the'} variables, not {len(kinds)}."
        )
    return kinds


def _kind(name: object, bounds: Any) -> Variable:
    if isinstance(bounds, Variable):
        # The first argument of pymoo's variables is a value.
        is_unlisted = isinstance(bounds, Choice) and bounds.options is None
        if is_unlisted or np.isscalar(getattr(bounds, "bounds", None)):
            form = "options=[...]" if is_unlisted else "bounds=(low, high)"
            raise TypeError(f"Declare {name} by keyword: {type(bounds).__name__}({form}).")
        return bounds
    try:
        if isinstance(bounds, Set | Mapping | range | str):  # two options, and no interval
            raise TypeError
        low, high = (None if end is None else float(end) for end in bounds)
    except (TypeError, ValueError):
        raise ValueError(
            f"The bounds of {name} must be (low, high), with None for no bound, or a variable "
            f"such as Integer(bounds=(1, 5)) or Choice(options=[...]), not {bounds!r}."
        ) from None
    return Real(bounds=(low, high))


def _parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # some built-in functions do not say
        return []


def takes_seed(function: Callable[..., Any]) -> bool:
    return any(
        p.kind is p.VAR_KEYWORD or (p.name == "seed" and p.kind is not p.POSITIONAL_ONLY)
        for p in _parameters(function)
    )


def check_parameters(name: str, function: Callable[..., Any], names: list[Any]) -> None:
    """Refuse a parameter that no variable fills, unless it has a default and is no near miss."""
    parameters = _parameters(function)
    parameters = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    untaken = [str(one) for one in names if one not in {p.name for p in parameters}]
    n_required = sum(p.default is p.empty for p in parameters)
    if n_required <= 1 and keywords_taken(function, names) is None:
        return  # it takes the dict
    for p in (p for p in parameters if p.name not in names):
        is_respelt = any(sorted(p.name.lower()) == sorted(one.lower()) for one in untaken)
        if p.default is p.empty or (is_respelt and len(p.name) >= _LEAST_RESPELT):
            hint = suggestion(p.name, untaken)
            raise TypeError(f"{name} has a parameter {p.name!r}, which is no variable.{hint}")


def keywords_taken(function: Callable[..., Any], names: list[Any]) -> list[str] | None:
    """The variables that a function has as parameters, or None if it takes them as one dict."""
    parameters = _parameters(function)
    if parameters and parameters[0].kind is parameters[0].VAR_KEYWORD:
        return names
    taken = [p.name for p in parameters if p.name in names]
    # `lambda x: x["x"] + x["y"]` is as likely as `lambda x: x**2`; only the first has no other way.
    if not parameters or parameters[0].name not in names or (taken == ["x"] and len(names) > 1):
        return None
    return names if parameters[-1].kind is parameters[-1].VAR_KEYWORD else taken
