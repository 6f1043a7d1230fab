"""Small families of fronts, each problem with its own budget and a box around its front."""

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
from pymoo_ext.problems import CurvedFront, GearTrain


class TwoKnapsacks(Problem):
    """As in Zitzler and Thiele (1999): each item has two weights and two profits."""

    def __init__(self, items: int = 30) -> None:
        self.weights, self.profits = np.random.default_rng(0).integers(10, 101, (2, items, 2))
        super().__init__(n_var=items, n_obj=2, n_ieq_constr=2, xl=0, xu=1, vtype=int)

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], out["G"] = -X @ self.profits, (X - 0.5) @ self.weights


class ThinBand(Problem):
    """`CurvedFront`, with each equality as two inequalities that leave a thin band."""

    def __init__(self) -> None:
        self.curved = curved = CurvedFront()
        n_limits = 2 * curved.n_eq_constr
        super().__init__(curved.n_var, n_obj=2, n_ieq_constr=n_limits, xl=curved.xl, xu=curved.xu)

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        out["F"], H = self.curved.evaluate(X, return_values_of=["F", "H"])
        out["G"] = np.hstack([H, -H]) - 1e-3


class Case(NamedTuple):
    build: Callable[[], Problem]
    evals: int
    ideal: tuple[float, ...]
    nadir: tuple[float, ...]


def _pymoo(name: str, *args: int, **options: int) -> Callable[[], Problem]:
    return partial(get_problem, name, *args, **options)


def _wfg(number: int, n_obj: int, evals: int) -> Case:
    k = 2 * (n_obj - 1)
    build = _pymoo(f"wfg{number}", n_var=k + 10, n_obj=n_obj, k=k)
    return Case(build, evals, (0,) * n_obj, tuple(range(2, 2 * n_obj + 1, 2)))


_DTLZ7 = (0, 0, 2.6), (0.86, 0.86, 6)

BROKEN = {
    "zdt3": Case(_pymoo("zdt3", n_var=6), 100, (0, -0.78), (0.86, 1)),
    "dtlz7": Case(_pymoo("dtlz7", n_var=6), 100, *_DTLZ7),
    "wfg2": Case(_pymoo("wfg2", n_var=6, n_obj=2, k=4), 100, (0, 0), (2, 4)),
    "kursawe": Case(_pymoo("kursawe"), 100, (-20, -11.7), (-14.4, 0)),
    "ctp2": Case(_pymoo("ctp2"), 100, (0, 0), (1, 1)),
    "mw7": Case(_pymoo("mw7", n_var=6), 100, (0, 0), (1.15, 1.15)),
}
DISCRETE = {
    "two-knapsacks": Case(TwoKnapsacks, 80, (-1400, -1400), (-900, -900)),
    "gear-train": Case(GearTrain, 80, (0, 12), (0.74, 49)),
}
HARD = {
    "mw5": Case(_pymoo("mw5"), 4000, (0, 0), (1, 1)),
    "mw9": Case(_pymoo("mw9"), 4000, (0, 0), (1.25, 1.3)),
    "dascmop1": Case(_pymoo("dascmop1", 8), 10_000, (0.5, 0.6), (1.45, 1.5)),
    "dascmop2": Case(_pymoo("dascmop2", 8), 4000, (0.5, 0.525), (1.45, 1.5)),
    "dascmop5": Case(_pymoo("dascmop5", 8), 12_000, (0.5, 0.525), (1.45, 1.5)),
    "dtlz7": Case(_pymoo("dtlz7", n_var=22), 2000, *_DTLZ7),
    "thin-band": Case(ThinBand, 2000, (0, 0), (1, 1)),
}
MANY = {"wfg9-3": _wfg(9, 3, 8000), "wfg9-5": _wfg(9, 5, 10_000), "wfg4-5": _wfg(4, 5, 5000)}


def hypervolume(
    cases: dict[str, Case], expensive: bool, problem: str, seed: int
) -> dict[str, float]:
    build, evals, *box = cases[problem]
    with np.errstate(invalid="ignore"):  # pymoo's CTP divides zero by zero in a corner
        F = minimize(build(), MOEDGE(expensive=expensive), ("n_eval", evals), seed=seed).F
    return {"hypervolume": 0.0 if F is None else FrontScale(np.array(box)).hypervolume(F)}


def gear_points(name: str, seed: int) -> dict[str, float]:
    """The share of the front's points that are found, which its hypervolume hardly shows."""
    F = minimize(problem := GearTrain(), MOEDGE(), ("n_eval", 6000), seed=seed).F
    is_found = np.isclose(problem.pareto_front()[:, None], F, atol=0).all(axis=2).any(axis=1)
    return {"found": float(is_found.mean())}
