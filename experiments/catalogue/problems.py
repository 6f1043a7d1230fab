"""Problems by name: ours, pymoo's, groups of them and the user's own."""

from typing import Any

import numpy as np
import pymoo.problems
from pymoo.core.problem import Problem

from pymoo_ext.core.names import objective_names, variable_names
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.experiments.catalogue.checked import with_checks
from pymoo_ext.experiments.catalogue.entries import Entry
from pymoo_ext.experiments.catalogue.specs import Spec
from pymoo_ext.experiments.catalogue.variants import varied
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.problems.benchmark import Benchmark
from pymoo_ext.problems.discrete import FAMILIES
from pymoo_ext.problems.registry import (
    ALL_PROBLEMS,
    BASINS,
    BOXES,
    LANDSCAPES,
    canonical_name,
    options_of,
)
from pymoo_ext.support.options import refuse_unknown, suggestion
from pymoo_ext.support.plain import plain

GROUPS = {
    "cec2006": [f"g{n:02}" for n in range(1, 25)],
    "cec2006-solvable": [f"g{n:02}" for n in range(1, 25) if n not in (20, 22)],
    "g01-g13": [f"g{n:02}" for n in range(1, 14)],
    "rough": [f"g{n:02}" for n in (1, 4, 6, 7, 8, 9, 10, 12, 16, 18, 19, 24)],
    "foldable": [f"g{n:02}" for n in (1, 4, 7, 9, 10, 18, 19)],
    "landscapes": list(LANDSCAPES),
    "boxes": list(BOXES),
    "basins": list(BASINS),
    "large": ["power-flow", "sheet-sizing", "cantilever"],
    "engineering": ["spring", "three-bar-truss", "speed-reducer", "welded-beam", "pressure-vessel"],
    "discrete": list(FAMILIES),
    "mw": [f"mw{n}" for n in range(1, 15)],
    "dascmop": [f"dascmop{n}" for n in range(1, 10)],
}


class ProblemEntry(Entry):
    kind = Problem

    @classmethod
    def _resolve(cls, spec: Spec) -> list[Spec]:
        name = canonical_name(spec.name)
        return [Spec(member, spec.options) for member in GROUPS.get(name, [name])]

    def build(self, seed: int = 0) -> Problem:
        """A new problem. The seed draws the details of a `variant`."""
        spec = self.built_in
        if spec is None:
            return with_checks(self.fresh_users_object())
        options = dict(spec.options)
        variant = options.pop("variant", None)
        try:
            if kind := ALL_PROBLEMS.get(spec.name):
                refuse_unknown(spec.name, options, ["variant", *options_of(spec.name)])
                problem = kind(**options)
            else:
                problem = _pymoo_problem(spec.name, options)
            return problem if variant is None else varied(problem, variant, seed)
        except (TypeError, ValueError, IndexError) as error:
            raise UsageError(str(error)) from error


def _pymoo_problem(name: str, options: dict[str, Any]) -> Problem:
    if name.startswith("dascmop") and "difficulty" not in options:
        raise UsageError(f"{name} needs a difficulty from 1 to 16, as in {name}:difficulty=9.")
    arguments = [options.pop("difficulty")] if name.startswith("dascmop") else []
    try:
        return pymoo.problems.get_problem(name, *arguments, **options)
    except Exception as error:
        if str(error) != "Problem not found.":
            raise
    raise _no_such_problem(name)


def check_problem_name(typed: str) -> None:
    """Quickly. pymoo lists its names only inside a function that imports all its problems."""
    name, pymoos = canonical_name(typed), repr(pymoo.problems.get_problem.__code__.co_consts)
    may_be_pymoos = repr(name) in pymoos or name.startswith("bbob-") or "'zdt1'" not in pymoos
    if not (may_be_pymoos or name in {*ALL_PROBLEMS, *GROUPS}):
        raise _no_such_problem(name)


def _no_such_problem(name: str) -> UsageError:
    hint = suggestion(name, [*ALL_PROBLEMS, *GROUPS]) or " `pymoo-ext list` shows the names."
    return UsageError(f"There is no problem {name!r}.{hint}")


def known_front(problem: Problem) -> Any:
    """The problem's front or optimum, unless it has none or pymoo's cannot be relied on."""
    inner = problem
    while isinstance(inner, ProblemWrapper):
        inner = inner.problem
    if getattr(inner, "__object__", inner).n_constr > inner.n_constr:
        return None  # pymoo has moved the constraints into F, where an infeasible point may win
    owners = [cls for cls in type(inner).__mro__ if "_calc_pareto_front" in vars(cls)]
    source = owners[0].__module__
    is_random = source == "pymoo.problems.many.wfg"
    ignores_constraints = source == "pymoo.problems.many.dtlz" and problem.n_constr > 0
    if is_random or ignores_constraints or any(map(_downloads_its_front, owners)):
        return None
    try:
        with np.errstate(all="ignore"):
            front = problem.pareto_front()
    except Exception:
        if source.startswith("pymoo.problems.many."):  # it wants reference directions
            return None
        raise
    return None if front is None else np.asarray(front, dtype=float).reshape(-1, problem.n_obj)


def _downloads_its_front(cls: type) -> bool:
    code = getattr(vars(cls)["_calc_pareto_front"], "__code__", None)
    return code is not None and bool({"Remote", "load_pareto_front_from_file"} & set(code.co_names))


def facts(problem: Problem) -> dict[str, Any]:
    """What a report needs to know of a problem, so that a stored study stands alone."""
    front = known_front(problem)
    known = {
        "n_obj": int(problem.n_obj),
        "variable_names": variable_names(problem),
        "objective_names": objective_names(problem),
    }
    if problem.n_obj > 1:
        log_objectives = plain(getattr(problem, "log_objectives", ()))
        return known | {"front": plain(front), "log_objectives": log_objectives}
    return known | {
        "best_known": None if front is None else float(front.min()),
        "tolerance": float(getattr(problem, "success_tolerance", Benchmark.success_tolerance)),
    }
