"""Runs with conditional variables: what is paid for, who gets a chance, and what is shown."""

import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint

from pymoo_ext import (
    CONGA,
    EDGE,
    ISPAES,
    SES,
    Conditional,
    JournalError,
    RayGA,
    SelfAdaptiveES,
    explain,
    fit,
    read_designs,
    solve,
)  # fmt: skip
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.experiments.cli.app import main
from pymoo_ext.experiments.reporting.report import write_data
from pymoo_ext.experiments.scoreboard import branches
from pymoo_ext.experiments.scoreboard.parts import PARTS
from pymoo_ext.experiments.study.compare import compare
from pymoo_ext.search.branching import Branching
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.stencil import stencil_at

UNIT = Real(bounds=(0, 1))
PUMP = {
    "drive": Choice(options=["belt", "gear"]),
    "tension": Conditional(UNIT, {"drive": "belt"}, default=0),
    "teeth": Conditional(Integer(bounds=(10, 30)), {"drive": "gear"}),
    "helix": Conditional(UNIT, {"teeth": range(20, 31)}),
}


def loss(drive, tension, teeth, helix):
    if drive == "belt":
        assert (teeth, helix) == (20, 0.5)
        return 1 + (tension - 0.3) ** 2
    assert tension == 0 and (teeth >= 20 or helix == 0.5)
    return (teeth - 24) ** 2 / 50 + (helix - 0.8) ** 2


class Pump(ElementwiseProblem):
    def __init__(self):
        super().__init__(vars=PUMP)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = loss(**x)


def test_the_branches_of_a_nested_space_are_its_boxes():
    space = SearchSpace(Pump())
    branching, X = Branching(space), space.sample(50, np.random.default_rng(1))
    boxes = dict(zip(branching.keys(X), map(branching.box, X), strict=True))
    assert sorted([*box.lower, *box.upper] for box in boxes.values()) == [
        [0, 0, 20, 0.5, 0, 1, 20, 0.5],
        [1, 0, 10, 0.5, 1, 0, 19, 0.5],
        [1, 0, 20, 0, 1, 0, 30, 1],
    ]
    assert branching.beside(np.array([1, 0, 12, 0.5])).tolist() == [
        [0, 0, 20, 0.5],
        [1, 0, 20, 0.5],
    ]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_branch_that_looks_poor_at_random_settings_gets_its_chance(seed):
    space = {"kind": Choice(options=["easy", "hard"]), "e": Conditional(UNIT, {"kind": "easy"})}
    space |= {name: Conditional(UNIT, {"kind": "hard"}) for name in "uvwz"}

    def f(kind, e, u, v, w, z):
        if kind == "easy":
            return 1 + (e - 0.3) ** 2
        return 9 * np.linalg.norm([u - 0.9, v - 0.1, w - 0.2, z - 0.8]) ** 0.8

    assert solve(f, bounds=space, expensive=True, evals=50, seed=seed).fun < 1


def test_the_branches_of_one_choice_do_not_wait_for_the_integer_programs():
    assert max(branches.cost("wells", seed)["evaluations"] for seed in (1, 2, 3)) < 130


@pytest.mark.parametrize("seed", [1, 5])
def test_a_point_that_was_only_drawn_is_not_called_converged(seed):
    """With the programs first, these runs end on a random point: of a sweep, and of a sample."""
    case = branches.CASES["cooling"]
    with PARTS["branches: programs wait in a tree"].switched_off():
        res = solve(case.model, bounds=case.space, evals=150, seed=seed)
    assert not res.converged or min(abs(res.fun - least) for least in (0.2, 0.8, 0.9, 1)) < 1e-6


def test_a_descent_takes_no_difference_in_an_inactive_variable():
    space = {"a": Real(bounds=(0.1, 0.7)), "on": Integer(bounds=(0, 1))}
    space |= {name: Conditional(UNIT, {"on": 1}) for name in "uv"}
    domain = Domain(problem := Problem(vars=space), SearchSpace(problem), 0)
    frame = Frame(domain, x := np.array([0.3, 0, 0.5, 0.5]))
    stencil = stencil_at(frame, frame.unit(x[None])[0], 0.01, False, np.arange(3))
    assert stencil.offsets.tolist() == [[0.01, 0, 0]]
    assert stencil.jacobian(np.array([[7.0]])).tolist() == [[7, 0, 0]]


def test_a_small_space_is_tried_once_for_each_design():
    sizes, seen = Integer(bounds=(1, 4)), []
    space = {"n": Integer(bounds=(0, 2)), "a": Conditional(sizes, {"n": [1, 2]})}
    space["b"] = Conditional(sizes, {"n": 2})
    res = solve(lambda x: seen.append(x) or sum(x.values()), bounds=space, evals=99, seed=1)
    assert len(seen) == len({str(x) for x in seen}) == 1 + 4 + 16 and "21" in res.message


def test_a_linear_row_is_met_by_the_active_variables_alone():
    space = {"a": UNIT, "on": Binary(), "b": Conditional(UNIT, {"on": True}, default=0), "c": UNIT}

    def f(a, on, b, c):
        assert a + b + c == pytest.approx(1, abs=1e-12) and (on or b == 0)
        return a * a + b * b + c * c + 0.1 * on

    blend = LinearConstraint([1, 0, 1, 1], 1, 1, keep_feasible=True)
    res = solve(f, bounds=space, constraints=blend, evals=200, seed=1)
    assert res.fun == pytest.approx(1 / 3 + 0.1)


def test_results_and_reports_show_what_is_unused(tmp_path):
    path, guess = tmp_path / "run.jsonl", {"drive": "belt", "tension": 0.9}
    res = solve(loss, guess, bounds=PUMP, evals=80, seed=1, journal=path)
    assert res.x == {"drive": "gear", "tension": None, "teeth": 24, "helix": pytest.approx(0.8)}
    assert solve(loss, res.x, bounds=PUMP, evals=1).fun == res.fun
    report = explain(res)
    assert report.unused == ["tension"] and report.x["tension"] is None and not report.at_bounds
    assert ["tension", "unused"] in [line.split() for line in str(report).splitlines()]

    with pytest.raises(SystemExit, match="0"):
        main(["report", str(path)])
    table = pd.read_csv(sheet := next(tmp_path.rglob("*.csv")), dtype=str)
    assert ((table.tension == "unused") == (table.drive == "gear")).all()
    has_helix = pd.to_numeric(table.teeth, errors="coerce") >= 20
    assert ((table.helix != "unused") == has_helix).all() and 0 < has_helix.sum() < 80
    designs = read_designs(sheet, res.problem)
    assert [loss(**one.X) for one in designs] == pytest.approx(designs.get("F").ravel())
    sheet.write_text("drive,tension,teeth,helix\nbelt,0.2,,\ngear,,unused,\n")
    with pytest.raises(ValueError, match="row 3: Variable teeth is active"):
        read_designs(sheet, res.problem)

    for teeth in (
        Integer(bounds=(10, 30)),
        Conditional(Integer(bounds=(10, 30)), {"drive": "belt"}),
    ):
        with pytest.raises(JournalError, match="conditions"):
            solve(loss, bounds=PUMP | {"teeth": teeth}, evals=9, journal=path)


class PumpAndPrice(ElementwiseProblem):
    def __init__(self):
        super().__init__(vars=PUMP, n_obj=2)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [loss(**x), x["drive"] == "gear"]


def test_a_study_shows_what_is_unused(tmp_path):
    options = {"seeds": 1, "evals": 120, "jobs": 1}
    write_data(compare([PumpAndPrice()], ["moedge", "nsga2"], out=tmp_path / "front", **options))
    table = pd.read_csv(next(tmp_path.glob("front/fronts/*.csv")), dtype=str)
    assert set(table.drive) == {"belt", "gear"} and table.algorithm.nunique() == 2
    assert ((table.tension == "unused") == (table.drive == "gear")).all()

    study = compare([Pump()], ["edge"], out=tmp_path / "best", **options)
    [[run]] = study.runs_on(*study.problems).values()
    assert (run.x["tension"], run.x["teeth"]) == ("unused", 24)


def test_a_fit_may_choose_between_laws():
    t = np.linspace(0, 2, 9)
    y = 2 * t + 0.01 * np.cos(9 * t)
    space = {"law": Choice(options=["root", "line"])}
    space |= {name: Conditional(Real(bounds=(0, 5)), {"law": name}) for name in ("root", "line")}
    res = fit(lambda law, root, line: (line * t if law == "line" else root * t**0.5) - y,
              bounds=space, evals=60, seed=1)  # fmt: skip
    assert res.x == {"law": "line", "root": None, "line": pytest.approx(t @ y / (t @ t))}
    assert np.isnan(res.stderr["root"]) and res.stderr["line"] < 0.01


@pytest.mark.parametrize("algorithm", [SES, RayGA, CONGA, ISPAES, SelfAdaptiveES])
def test_the_papers_algorithms_give_the_model_the_defaults_too(algorithm):
    res = minimize(Pump(), algorithm(), ("n_eval", 500), seed=1)
    assert res.X["drive"] == "gear" and res.X["tension"] is None


@pytest.mark.parametrize(("expensive", "workers"), list(product([False, True], [1, 3])))
def test_a_pickled_run_goes_on_as_its_original(expensive, workers):
    solver = EDGE(expensive=expensive, workers=workers).setup(Pump(), seed=1)
    while solver.evaluator.n_eval < 12:
        solver.next()
    twin = pickle.loads(pickle.dumps(solver))
    for _ in range(4):
        solver.next()
        twin.next()
        assert np.array_equal(solver.latest.X, twin.latest.X)
