"""The optima of the landscapes and of the sizing problems, and the folds."""

import numpy as np
import pytest
from helpers import rng
from scipy.optimize import Bounds, minimize

from pymoo_ext.core.names import constraint_names
from pymoo_ext.experiments.catalogue.problems import GROUPS, ProblemEntry, facts
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.problems import Cantilever, SheetSizing, get_problem


def _built(spec):
    return ProblemEntry.listed(spec)[0].build(seed=1)


def _values(problem, X):
    return problem.evaluate(X, return_values_of=["F", "G"])


@pytest.mark.parametrize("name", GROUPS["landscapes"])
def test_only_an_infeasible_point_is_below_a_landscapes_optimum(name):
    problem = get_problem(name)
    best = problem.pareto_set()
    assert 1 <= np.abs(best).min() <= np.abs(best).max() <= 3.5
    steps = rng().standard_normal((4000, 10)) * 10 ** rng(2).uniform(-7, 0.5, (4000, 1))
    F, G = _values(problem, best + steps)
    feasible = (G <= 0).all(axis=1)
    assert feasible.sum() > 100 and F[feasible].min() >= 1 - 1e-12
    assert (F.min() < 1 - 1e-9) == (problem.n_ieq_constr > 0)
    assert not _values(problem, best)[1].any()


@pytest.mark.parametrize(
    "name", [n for n in GROUPS["boxes"] if get_problem(n).n_ieq_constr < 6 and "balanced" not in n]
)
def test_no_feasible_point_along_an_axis_is_below_a_boxs_optimum(name):
    problem = get_problem(name)
    values = np.linspace(problem.xl, problem.xu, 500)[:, None]
    X = np.where(np.eye(10, dtype=bool), values, problem.pareto_set()).reshape(-1, 10)
    F, G = _values(problem, X)
    assert F[(G <= 0).all(axis=1)].min() >= problem.best_known - 1e-9


def test_dynamic_programming_finds_the_balanced_optimum():
    x = np.arange(-500, 501, 2.0)
    terms, least = -x * np.sin(np.sqrt(np.abs(x))), np.zeros(1)  # for each sum of variables
    for _ in range(5):
        shifted = [np.pad(least, (k, 500 - k), constant_values=np.inf) for k in range(501)]
        least = (terms[:, None] + shifted).min(axis=0)
    assert 0 < (least + least[::-1]).min() - get_problem("balanced-schwefel").best_known < 1


def test_the_ellipsoid_is_ill_conditioned_along_no_axis():
    problem, eye = get_problem("rotated-ellipsoid"), np.eye(10)
    pairs = problem.evaluate(problem.pareto_set() + (eye[:, None] + eye).reshape(-1, 10)) - 1
    diagonal = np.diag(pairs.reshape(10, 10)) / 4
    hessian = pairs.reshape(10, 10) - diagonal - diagonal[:, None]
    assert np.linalg.cond(hessian) == pytest.approx(1e6, rel=1e-6)
    assert diagonal.max() / diagonal.min() < 1e3


@pytest.mark.parametrize(("problem", "n_active"), [(SheetSizing(), 40), (Cantilever(40), 1)])
def test_slsqp_finds_the_stated_optimum_of_a_sizing_problem(problem, n_active):
    def slopes(x, block):
        return (problem.blocks(x + 1e-30j * np.eye(len(x)))[block].imag / 1e-30).T

    def values(x, block):
        return problem.blocks(x[None])[block][0]

    limits = {"type": "ineq", "fun": lambda x: -values(x, 1), "jac": lambda x: -slopes(x, 1)}
    found = minimize(
        values, problem.xu, args=(0,), jac=slopes, method="SLSQP", constraints=limits,
        bounds=Bounds(problem.xl, problem.xu), options={"ftol": 1e-11, "maxiter": 500},
    )  # fmt: skip
    assert found.fun == pytest.approx(problem.best_known, rel=1e-8)
    assert found.x == pytest.approx(problem.best_point, abs=1e-3)
    assert (values(found.x, 1) > -1e-6).sum() == n_active


def test_the_start_is_feasible_and_far_from_the_optimum_also_in_disguise():
    for problem in map(_built, ["sheet-sizing", "sheet-sizing:variant=disguised"]):
        f, G = _values(problem, problem.feasible_start)
        assert G.max() < 0 and f > 140


def test_a_size_is_an_option():
    assert _built("cantilever:segments=7").n_var == 7
    with pytest.raises(UsageError, match="Did you mean 'buses'"):
        _built("power-flow:busses=30")


@pytest.mark.parametrize(
    ("fold", "expected"),
    [
        ("largest", [[2], [-3]]),
        ("clipped", [[2, 2, 0, 0, 0, 0, 2, 0, 0], [0] * 9]),
        ("summed", [[6], [0]]),
    ],
)
def test_a_fold_of_g01_by_hand(fold, expected):
    problem = _built(f"g01:variant={fold}")
    X = np.array([[1] * 9 + [5, 3, 3, 1], [1] * 9 + [0, 0, 0, 1]], dtype=float)
    assert _values(problem, X)[1].tolist() == expected
    assert facts(problem)["tolerance"] == pytest.approx(0.015)


def test_a_fold_drops_names_that_no_longer_fit_and_needs_inequalities():
    assert len(constraint_names(_built("spring:variant=largest"))) == 1
    with pytest.raises(UsageError, match="inequalities"):
        _built("g03:variant=summed")
