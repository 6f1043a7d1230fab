"""Broken and discrete fronts on small budgets. The catalogue has no scales for these."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from pymoo_ext import MOEDGE
from pymoo_ext.core.arrays import Floats
from pymoo_ext.description.front_scale import FrontScale
from pymoo_ext.problems import GearTrain


class TwoKnapsacks(Problem):
    """As in Zitzler and Thiele (1999): each item has two weights and two profits."""

    def __init__(self, items: int = 30) -> None:
        self.weights, self.profits = np.random.default_rng(0).integers(10, 101, (2, items, 2))
        super().__init__(n_var=items, n_obj=2, n_ieq_constr=2, xl=0, xu=1, vtype=int)

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = -X @ self.profits, (X - 0.5) @ self.weights


class Case(NamedTuple):
    """A problem, and a box around its front."""

    build: Callable[[], Problem]
    ideal: tuple[float, ...]
    nadir: tuple[float, ...]


BROKEN = {
    "zdt3": Case(partial(get_problem, "zdt3", n_var=6), (0, -0.78), (0.86, 1)),
    "dtlz7": Case(partial(get_problem, "dtlz7", n_var=6), (0, 0, 2.6), (0.86, 0.86, 6)),
    "wfg2": Case(partial(get_problem, "wfg2", n_var=6, n_obj=2, k=4), (0, 0), (2, 4)),
    "kursawe": Case(partial(get_problem, "kursawe"), (-20, -11.7), (-14.4, 0)),
    "ctp2": Case(partial(get_problem, "ctp2"), (0, 0), (1, 1)),
    "mw6": Case(partial(get_problem, "mw6", n_var=6), (0, 0), (1.1, 1.1)),
}
DISCRETE = {
    "two-knapsacks": Case(TwoKnapsacks, (-1400, -1400), (-900, -900)),
    "gear-train": Case(GearTrain, (0, 12), (0.74, 49)),
}


def hypervolume(expensive: bool, evals: int, problem: str, seed: int) -> dict[str, float]:
    build, *box = (BROKEN | DISCRETE)[problem]
    with np.errstate(invalid="ignore"):  # pymoo's CTP divides zero by zero in a corner
        F = minimize(build(), MOEDGE(expensive=expensive), ("n_eval", evals), seed=seed).F
    return {"hypervolume": 0.0 if F is None else FrontScale(np.array(box)).hypervolume(F)}
