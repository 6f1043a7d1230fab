"""What to call a problem's variables, objectives and constraints."""

import logging

from pymoo.core.problem import Problem

_MOST_LISTED = 8

log = logging.getLogger("pymoo_ext")


def variable_names(problem: Problem) -> list[str]:
    """The keys of `problem.vars`, else the problem's `variable_names`, else x1, x2, ..."""
    if getattr(problem, "vars", None) is not None:
        return [str(name) for name in problem.vars]
    return _given(problem, "variable_names", [f"x{i + 1}" for i in range(problem.n_var)])


def objective_names(problem: Problem) -> list[str]:
    """The problem's `objective_names`, else f1, f2, ... A slip in them costs no finished run."""
    numbered = [f"f{i + 1}" for i in range(problem.n_obj)]
    try:
        names = _given(problem, "objective_names", numbered)
    except ValueError:
        names = []
    if len(set(names)) == problem.n_obj:
        return names
    log.warning("objective_names must be %d different names, so it is not used.", problem.n_obj)
    return numbered


def constraint_names(problem: Problem) -> list[str]:
    """The problem's `constraint_names` (inequalities, then equalities), else g1, ..., h1, ..."""
    numbered = [f"g{i + 1}" for i in range(problem.n_ieq_constr)]
    numbered += [f"h{i + 1}" for i in range(problem.n_eq_constr)]
    # pymoo's wrappers that move the constraints into F leave their names behind.
    return _given(problem, "constraint_names", numbered) if numbered else []


def listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def plural(n: int, noun: str) -> str:
    return noun if n == 1 else f"{noun}s"


def _given(problem: Problem, attribute: str, numbered: list[str]) -> list[str]:
    # pymoo files the keywords that Problem() does not know under `data`.
    names = getattr(problem, attribute, None)
    if names is None and isinstance(problem.data, dict):
        names = problem.data.get(attribute)
    if names is None:
        return numbered
    if isinstance(names, str) and len(numbered) == 1:
        return [names]
    if isinstance(names, str) or len(names) != len(numbered):
        raise ValueError(f"{attribute} must be a list of {len(numbered)} names, not {names!r}.")
    return [str(name) for name in names]
