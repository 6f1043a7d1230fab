"""Honest mistakes that must not end in a plain success."""

import numpy as np
import pytest
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Choice, Integer
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pymoo_ext import EDGE, MOEDGE, Journal, Permutation, RayGA, explain, solve
from pymoo_ext.journalling.contents import Contents
from pymoo_ext.problems import G11


def bowl(x):
    return (x[0] - 3) ** 2 + (x[1] + 1) ** 2


class Stacked(Problem):
    def __init__(self, n_obj, transposed):
        super().__init__(n_var=2, n_obj=n_obj, n_ieq_constr=2, xl=0, xu=10)
        self.transposed = transposed

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = x[:, : self.n_obj], 3 - x
        if self.transposed:
            out[self.transposed] = out[self.transposed].T


@pytest.mark.parametrize(
    ("solver", "n_obj", "key"), [(MOEDGE, 2, "F"), (EDGE, 1, "G"), (RayGA, 1, "G")]
)
def test_transposed_outputs_are_refused_and_the_problem_is_left_as_it_was(solver, n_obj, key):
    problem = Stacked(n_obj, key)
    with pytest.raises(ValueError, match=rf'transposed out\["{key}"\]'):
        minimize(problem, solver(), ("n_eval", 300), seed=1)
    assert "_format_dict" not in vars(problem)
    assert minimize(Stacked(n_obj, None), solver(), ("n_eval", 300), seed=1).success


def test_transposed_outputs_are_refused_inside_wrappers(tmp_path):
    with Journal(Stacked(1, "G"), tmp_path / "run.jsonl") as journal:
        for problem in (journal, ConstraintsAsPenalty(Stacked(1, "G"))):
            with pytest.raises(ValueError, match="transposed"):
                minimize(problem, RayGA(), ("n_eval", 300), seed=1)


@pytest.mark.parametrize(
    "constraint",
    [
        {"type": "ineq", "fun": lambda x: x[0] + x[1] >= 4},
        {"type": "eq", "fun": lambda x: x[0] + x[1] == 4},
        {"type": "ineq", "fun": lambda x: [x[0], x[1] >= 0]},
        NonlinearConstraint(lambda x: x >= 0, 0, np.inf),
    ],
)
def test_a_comparison_is_no_constraint(constraint):
    with pytest.raises(TypeError, match="True or False"):
        solve(bowl, [1, 1], constraints=constraint, evals=20, seed=1)


def test_limits_may_ask_for_true():
    test = NonlinearConstraint(lambda x: x[1] >= 0, 1, 1)
    res = solve(bowl, [1, 1], constraints=test, evals=200, seed=1)
    assert res.X[1] >= 0 and "Try" not in res.message


def test_a_gradient_is_not_taken_for_objectives():
    with pytest.raises(TypeError, match="gradient"):
        solve(lambda x: (x @ x, 2 * x), [1, 1], evals=20)


@pytest.mark.parametrize("volume", [330e-6, 33e-6])
def test_a_tolerance_that_swallows_an_equality_is_pointed_out(volume):
    def can(unit):
        holds = {"type": "eq", "fun": lambda x: (np.pi * x[0] ** 2 * x[1] - volume) / unit}
        return solve(
            lambda x: 2 * np.pi * x[0] * (x[0] + x[1]), [0.03, 0.1], bounds=[(0, None)] * 2,
            constraints=holds, evals=400, seed=1,
        )  # fmt: skip

    loose, scaled = can(1), can(volume)
    assert "tighter tolerance" in loose.message and "tighter tolerance" in str(explain(loose))
    assert "tolerance" not in scaled.message
    assert scaled.fun == pytest.approx(6 * np.pi * (volume / 2 / np.pi) ** (2 / 3), rel=1e-3)


def test_well_scaled_equalities_get_no_advice():
    sphere = NonlinearConstraint(lambda x: x @ x, 50, 50)
    results = [
        minimize(G11(), EDGE(), ("n_eval", 200), seed=1),
        solve(bowl, [1, 1], constraints=LinearConstraint([1, 1], 4, 4), evals=100, seed=1),
        solve(sum, np.ones(50), bounds=[(0, 2)] * 50, constraints=sphere, evals=150, seed=1),
    ]
    assert all(res.success and "Try" not in res.message for res in results)


class Knapsack(Problem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = -(x @ [5, 4, 3]), x @ [4, 4, 4] - 6


@pytest.mark.parametrize(
    ("sampling", "vtype"), [(BinaryRandomSampling, bool), (IntegerRandomSampling, int)]
)
def test_fractions_after_a_whole_sampling_are_pointed_out(sampling, vtype):
    def run(**declared):
        problem = Knapsack(n_var=3, n_ieq_constr=1, xl=0, xu=1, **declared)
        return minimize(problem, EDGE(sampling=sampling()), ("n_eval", 200), seed=1)

    assert f"vtype={vtype.__name__}" in run().message
    repaired = run(vtype=vtype)
    assert repaired.F[0] == -5 and "vtype" not in repaired.message


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        ({50, 150}, "Choice"),
        (range(2), "Choice"),
        (Choice([50, 150]), "by keyword"),
        (Integer(50, 150), "by keyword"),
    ],
)
def test_misdeclared_variables_are_refused(kind, said):
    with pytest.raises((TypeError, ValueError), match=said):
        solve(lambda size: size, bounds={"size": kind}, evals=5)


def test_misspelt_parameters_are_refused():
    bounds = {"width": (1, 2), "height": (1, 2)}
    for f in (lambda hieght, width: 0, lambda width, hieght: 0, lambda width, hieght=1: 0):
        with pytest.raises(TypeError, match="Did you mean 'height'"):
            solve(f, bounds=bounds, evals=5)
    assert solve(lambda width, weight=3: width * weight, bounds=bounds, evals=30, seed=1).fun == 3


def test_residuals_are_not_taken_for_objectives(caplog):
    calls = []

    def run(size, **options):
        calls.clear()
        return solve(
            lambda x: calls.append(x) or x[0] * np.linspace(-1, 1, size), bounds=[(0, 1)],
            evals=10, seed=1, **options,
        )  # fmt: skip

    with pytest.raises(ValueError, match=r"60 values.*call fit"):
        run(60)
    assert len(calls) == 1
    assert run(60, maximize=[False] * 60).F.shape[1] == 60 and run(5).success and not caplog.text
    assert run(8).F.shape[1] == 8 and "8 values, which are taken as objectives" in caplog.text


@pytest.mark.parametrize("items", [4, list("wxyz")])
def test_a_function_may_write_to_its_permutation(items):
    target = Permutation(items).arranged([2, 0, 3, 1])

    def misplaced(route):
        count = sum(a != b for a, b in zip(route, target, strict=True))
        route[:] = route[::-1]
        return count

    same = NonlinearConstraint(misplaced, 0, 0)
    res = solve(misplaced, bounds={"route": Permutation(items)}, constraints=same, evals=24, seed=1)
    assert list(res.X["route"]) == list(target)


def test_a_problem_may_write_to_its_design():
    class Route(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = x["route"].index("a") + x["load"]
            x["route"].reverse()
            x["load"] = 0

    problem = Route(vars={"route": Permutation(list("abcd")), "load": Integer(bounds=(1, 9))})
    res = minimize(problem, EDGE(), ("n_eval", 1), seed=1)
    assert res.F[0] == res.X["route"].index("a") + res.X["load"]


def test_a_report_reads_an_output_from_its_nearest_limit(tmp_path):
    limit = NonlinearConstraint(lambda x: x[0] / 3, -1e20, 5)
    solve(sum, [2.0], constraints=limit, evals=1, journal=tmp_path / "run.jsonl")
    assert Contents(tmp_path / "run.jsonl").outputs[0].tolist() == pytest.approx([2, 2 / 3, 2 / 3])


def test_a_function_may_write_to_an_option():
    def width(design):
        design["net"]["layers"].append(1)
        return sum(design["net"]["layers"]) + design["rate"]

    nets = [{"layers": [8, 8]}, {"layers": [4]}]
    res = solve(width, bounds={"net": Choice(options=nets), "rate": (0, 1)}, evals=30, seed=1)
    assert res.fun == 5 and res.X["net"] is nets[1] and nets[1] == {"layers": [4]}


@pytest.mark.parametrize(("low", "high"), [(-1e20, 2.5), (2.5, 1e30), (-1e13, 2.5)])
def test_a_far_limit_does_not_swallow_an_output(low, high):
    limit = {"size": NonlinearConstraint(lambda x: x[0] / 3, low, high)}
    res = solve(
        lambda x: x[0], bounds=[(1, 20)], maximize=high > 9, constraints=limit, evals=20, seed=1
    )
    assert res.outputs["size"] == pytest.approx(res.x[0] / 3, rel=1e-14)
    assert {state.value for state in explain(res).constraints} == {res.outputs["size"]}
