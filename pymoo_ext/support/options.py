"""Checks that turn a bad option into an error that names it."""

import difflib
import inspect
import math
from collections.abc import Collection, Iterable
from numbers import Integral, Real

import numpy as np

_BUDGET = 'Give a budget: ("n_eval", N) to minimize(), or evals=N to solve().'
_CONVERGENCE = "Local searches converge as far as the values allow. eq_tol is for equalities."
_VARIATION = "It chooses its own variation. selection=, survival= and repair= can be replaced."
_INSTEAD = {
    **dict.fromkeys(("n_gen", "n_max_gen", "n_max_evals", "maxiter", "maxfev", "n_eval"), _BUDGET),
    **dict.fromkeys(("tol", "ftol", "xtol"), _CONVERGENCE),
    **dict.fromkeys(("jac", "hess"), "Derivatives are estimated from evaluations."),
    **dict.fromkeys(("crossover", "mutation", "mating", "variant", "CR", "F"), _VARIATION),
    "n_offsprings": "For batches of N points, use EDGE(workers=N) or MOEDGE(workers=N).",
    "eliminate_duplicates": "Leave it out: EDGE and MOEDGE evaluate no discrete point twice.",
    "ref_dirs": "Leave it out: pop_size says how many points a front has.",
    "method": "Leave it out: solve() runs EDGE, or MOEDGE for several objectives.",
    "options": "Give each option as a keyword, such as evals=N or verbose=True.",
}
"""What to use in place of the options that people know from pymoo and scipy."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    nearest = difflib.get_close_matches(word, list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]!r}?" if nearest else ""


def own_keywords_of(cls: type) -> dict[str, object]:
    """The named arguments of the constructor that a class itself defines, with their defaults."""
    if "__init__" not in vars(cls):
        return {}
    parameters = list(inspect.signature(vars(cls)["__init__"]).parameters.values())[1:]
    return {
        p.name: p.default for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)
    }


def keywords_of(cls: type) -> dict[str, object]:
    """The named constructor arguments of a class and of its bases, with their defaults."""
    found: dict[str, object] = {}
    for base in cls.__mro__[:-1]:
        for name, default in own_keywords_of(base).items():
            found.setdefault(name, default)
    return found


def refuse_unknown(owner: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            is_solver = "expensive" in known
            hint = (
                f" {_INSTEAD[name]}" if is_solver and name in _INSTEAD else suggestion(name, known)
            )
            raise TypeError(f"{owner} has no option {name!r}.{hint}")


def check_number(
    name: str, value: object, low: float, high: float = math.inf, *, open_low: bool = False
) -> None:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not (math.isfinite(number) and low <= number <= high) or (open_low and number == low):
        floor = f"above {low:g}" if open_low else f"at least {low:g}"
        ceiling = f"at most {high:g}" if math.isfinite(high) else "finite"
        raise ValueError(f"{name} must be {floor} and {ceiling}, not {value!r}.")


def check_integer(name: str, value: object, low: int, high: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}.")
    if not low <= int(value) <= high:
        ceiling = f" and at most {high:g}" if math.isfinite(high) else ""
        raise ValueError(f"{name} must be at least {low}{ceiling}, not {value!r}.")


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        hint = suggestion(str(value), choices)
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.{hint}")


def check_flag(name: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")


def check_instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be an instance of pymoo's {kind.__name__}, not {value!r}.")
