"""`seeded=True`: however a point is evaluated, it gets the seed that the solver chose."""

import json
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.optimize import minimize
from scipy.optimize import NonlinearConstraint

from pymoo_ext import EDGE, CommandProblem, Journal, drive, fit, solve
from pymoo_ext.experiments.cli import main

BOX, OPTIONS = [(-2, 2)] * 2, {"noisy": True, "seeded": True}


def _value(x, seed):
    """A scenario shifts all values by far more than they differ."""
    return (x**2).sum(axis=-1) + 100 * np.random.default_rng(seed).normal()


class _OneByOne(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=2, xl=-2, xu=2)

    def _evaluate(self, x, out, seed):
        out["F"] = _value(x, seed)


class _Together(Problem):
    def __init__(self):
        super().__init__(n_var=2, xl=-2, xu=2)

    def _evaluate(self, X, out, *args, **kwargs):
        out["F"] = _value(X, kwargs["seed"])


def _solver(**options):
    return EDGE(x0=[1, 1], **OPTIONS, **options)


def test_pairs_see_through_common_noise_and_the_confirmation_has_new_seeds():
    calls = []

    def f(x, seed):
        calls.append(seed)
        return _value(x, seed)

    res = solve(f, [1, 1], bounds=BOX, evals=100, seed=1, **OPTIONS)
    assert res.x @ res.x < 1e-3 and len(calls) == 100
    assert {type(seed) for seed in calls} == {int} and 0 <= min(calls) <= max(calls) < 2**31
    n = res.algorithm.estimates.n_fresh
    fresh = list(dict.fromkeys(calls))[-n:]
    assert max(Counter(calls)[seed] for seed in fresh) == 2  # the answer and the guess
    assert res.fun == pytest.approx(np.mean([_value(res.x, seed) for seed in fresh]))
    first = set(calls)
    solve(f, [1, 1], bounds=BOX, evals=20, seed=2, **OPTIONS)
    assert first & set(calls[100:]) == {0}


@pytest.mark.parametrize("kind", [_OneByOne, _Together])
def test_every_way_of_evaluating_gives_the_same_run(kind, tmp_path):
    budget, path = ("n_eval", 50), tmp_path / "run.jsonl"
    plain = minimize(kind(), _solver(workers=3), budget, seed=1)
    asked = _solver(workers=3).setup(kind(), termination=budget, seed=1)
    while asked.has_next():
        pop = asked.ask()
        pop.set("F", np.array([[_value(one.X, one.get("seed"))] for one in pop]))
        asked.tell(infills=pop)
    with ThreadPoolExecutor(3) as threads:
        results = [drive(kind(), _solver(), budget, workers=3, executor=threads, seed=1)]
    for n_new in (50, 0):
        with Journal(kind(), path) as journal:
            results.append(minimize(journal, _solver(workers=3), budget, seed=1))
            assert journal.n_evaluated == n_new
    assert {res.F[0] for res in [asked.result(), *results]} == {plain.F[0]}
    lines = [line for line in map(json.loads, path.read_text().splitlines()) if "crc32" in line]
    lines = [line for line in lines if "F" in line]
    assert [one["F"][0] for one in lines] == [
        _value(np.array(one["x"]), one["seed"]) for one in lines
    ]
    assert len(lines) == 50


def test_points_that_are_asked_one_by_one_have_seeds():
    solver = _solver().setup(_Together(), termination=("n_eval", 100), seed=1)
    while asked := solver.ask_points(3):
        for ticket, x in reversed(asked):
            solver.tell_point(ticket, {"F": [_value(x, solver.seed_of(ticket))]})
    assert solver.result().X @ solver.result().X < 0.01 and solver.estimates.n_fresh > 5


def test_named_variables_constraints_and_fits_get_the_seed():
    seen = {"f": [], "g": [], "r": []}
    limits = [
        NonlinearConstraint(lambda a, seed: seen["g"].append(seed) or a, -1, 3),
        NonlinearConstraint(lambda b: b, -1, 3),
    ]
    solve(
        lambda a, b, seed: seen["f"].append(seed) or a + b, bounds={"a": (0, 1), "b": (0, 1)},
        constraints=limits, evals=8, seed=1, **OPTIONS,
    )  # fmt: skip
    fit(lambda p, seed: seen["r"].append(seed) or [*p, 1], [1.0, 2], evals=8, seed=1, **OPTIONS)
    assert seen["f"] == seen["g"] and len(set(seen["f"])) > 4 and len(set(seen["r"])) > 4


def test_slips_are_named():
    with pytest.raises(TypeError, match="f is called with seed="):
        solve(lambda x: 0, [0.0], evals=5, **OPTIONS)
    with pytest.raises(ValueError, match="needs noisy=True"):
        solve(_value, [0.0], evals=5, seeded=True)
    with pytest.raises(ValueError, match="no variable may be named 'seed'"):
        solve(lambda seed: 0, {"seed": 1.0}, evals=5, **OPTIONS)


def _task(folder, program, template):
    (folder / "in").write_text(template)
    tables = '[variables]\nn = { min = 0, max = 1 }\n[objectives]\nf = "minimize"\n'
    outputs = '[outputs]\nf = { pattern = "([0-9]+)" }\n'
    (folder / "task.toml").write_text(f'{program}\ntemplates = ["in"]\n{tables}{outputs}')
    return str(folder / "task.toml")


@pytest.mark.skipif(sys.platform == "win32", reason="it calls sh and expr")
@pytest.mark.parametrize(
    "program", ['command = ["expr", "{seed}", "+", "1"]', 'command = ["sh", "in"]\nseeded = true']
)
def test_a_task_file_gets_the_seed_that_its_journal_keeps(tmp_path, program):
    task, path = _task(tmp_path, program, "expr {seed} + 1 # {n}\n"), tmp_path / "run.jsonl"
    with pytest.raises(SystemExit):
        main(["solve", task, "--evals", "8", "--journal", str(path)])
    lines = [line for line in map(json.loads, path.read_text().splitlines()) if "F" in line]
    assert len(lines) == 8 and len({line["seed"] for line in lines}) > 3
    assert [line["F"][0] for line in lines] == [line["seed"] + 1 for line in lines]


@pytest.mark.skipif(sys.platform == "win32", reason="it calls grep")
def test_a_template_keeps_its_own_braces_without_seeds(tmp_path):
    task = _task(tmp_path, 'command = ["grep", "-c", "{{seed}}", "in"]', "{n} {seed}")
    assert CommandProblem(task).evaluate([{"n": 0.5}]).item() == 1
