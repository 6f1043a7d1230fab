"""A stored value is confirmed before it is believed."""

import json
import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pymoo_ext import EDGE, CommandProblem, Journal, JournalError, drive, explain, solve
from pymoo_ext.answer.origin import Origin
from pymoo_ext.experiments.cli import main
from pymoo_ext.journalling.contents import Contents
from pymoo_ext.journalling.file import read_journal
from pymoo_ext.search.surrogate.descents import Descents

FIXTURES = Path(__file__).parent / "fixtures"
PATH = Path("run.jsonl")
RUN = {"bounds": [(-5, 5)] * 2, "seed": 1, "journal": PATH}
posix = pytest.mark.skipif(sys.platform == "win32", reason="runs a shell script")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def bowl(centre, calls, version=0):
    """Its minimum is 1. `version` changes its digest, and not its values."""
    return lambda x: calls.append(version) or 1 + ((x - centre) ** 2).sum()


def paid(centre, version=0, **options):
    res = solve(bowl(centre, calls := [], version), **RUN | options)
    return res, len(calls)


def test_other_args_are_noticed_and_nothing_stored_is_lost(caplog):
    calls = []

    def f(x, c):
        calls.append(c)
        return ((x - c) ** 2).sum()

    solve(f, args=(1.0,), evals=30, **RUN)
    before = PATH.read_bytes()
    calls.clear()
    res = solve(f, args=(3.0,), evals=30, **RUN)
    assert res.x == pytest.approx([3, 3], abs=1e-3) and res.nfev == len(calls) == 30
    assert "change in f or the data" in caplog.text and "(+8)" in caplog.text
    assert PATH.read_bytes().startswith(before)
    contents = Contents(PATH)
    assert contents.points.F[:, 0] == pytest.approx(((contents.points.X - 3) ** 2).sum(axis=1))
    for c in (1.0, 3.0):
        calls.clear()
        assert solve(f, args=(c,), evals=30, **RUN).x == pytest.approx([c, c], abs=1e-3)
        assert not calls


def test_another_matrix_is_noticed(caplog):
    for row in ([1, 1], [3, 3]):
        res, _ = paid(3, constraints=LinearConstraint(row, ub=2), evals=30)
    assert res.x == pytest.approx([1 / 3, 1 / 3], abs=1e-4) and "the matrix of" in caplog.text


def test_a_data_file_that_a_function_names_is_part_of_it(tmp_path, monkeypatch):
    file, run = tmp_path / "centre.txt", RUN | {"journal": tmp_path / PATH}
    for centre in (1, 2):
        file.write_text(str(centre))
        res = solve(lambda x: ((x - np.loadtxt(file)) ** 2).sum(), evals=20, **run)
        monkeypatch.chdir(tmp_path.parent)
    assert res.x == pytest.approx([2, 2], abs=1e-3)


def test_a_model_that_hides_its_data_is_checked_every_time():
    table = sqlite3.connect(":memory:")
    for centre in (1, 2):
        table.execute(f"pragma user_version = {centre}")
        res = solve(
            lambda x: ((x - table.execute("pragma user_version").fetchone()[0]) ** 2).sum(),
            evals=20,
            **RUN,
        )
    table.close()
    assert res.x == pytest.approx([2, 2], abs=1e-3)


@pytest.mark.parametrize("seed", [1, 2], ids=["replayed", "on another path"])
def test_a_harmless_edit_costs_one_evaluation_which_counts(seed, caplog):
    paid(1, evals=20)
    for version, evals, n_calls, nfev in [(0, 20, 0, 20), (1, 30, 10, 30), (1, 30, 0, 30),
                                          (2, 30, 1, 31), (2, 30, 0, 31)]:  # fmt: skip
        res, n = paid(1, version, evals=evals, seed=seed)
        assert (n, res.nfev) == (n_calls, nfev)
    assert res.fun == Contents(PATH).points.F.min()
    assert caplog.text.count("has the same values") == len(caplog.records) == 2


def test_a_model_that_counts_its_calls_is_unchanged():
    f = bowl(1, calls := [])
    for _ in range(2):
        solve(f, evals=20, **RUN)
    assert len(calls) == 20


def test_a_finished_asynchronous_run_pays_nothing():
    calls, counts = [], []
    with ThreadPoolExecutor(1) as thread:
        for _ in range(2):
            calls.clear()
            res = solve(
                lambda x: calls.append(0) or -x.sum(), bounds=[(0, 1)] * 2, evals=100, seed=1,
                workers=4, executor=thread, asynchronous=True, journal=PATH,
            )  # fmt: skip
            counts.append(res.nfev)
    assert not calls and counts[0] == counts[1]


def test_a_tag_refuses_another_and_needs_a_journal():
    paid(1, evals=5, tag="mesh 1")
    with pytest.raises(JournalError, match="'mesh 1', not 'mesh 2'"):
        paid(1, evals=5, tag="mesh 2")
    with pytest.raises(TypeError, match="journal="):
        paid(1, evals=5, tag="mesh 2", journal=None)


def _problem(shift):
    objectives = [lambda x: x[0] + shift, lambda x: 1 - x[0] + x[1]]
    return FunctionalProblem(2, objectives, xl=0, xu=1)


@pytest.mark.parametrize("run", [drive, minimize])
def test_a_front_holds_no_value_of_an_earlier_model(run):
    for shift in (0, 1):
        with Journal(_problem(shift), PATH) as journal:
            res = run(journal, NSGA2(10), ("n_eval", 30), seed=1)
    assert np.array_equal(res.F, _problem(1).evaluate(res.X))


def test_an_edit_that_breaks_the_model_for_a_while_costs_no_stored_value(caplog):
    def run(f, evals):
        with ThreadPoolExecutor(1) as thread:
            return solve(f, evals=evals, on_error="fail", executor=thread, workers=2, **RUN)

    first = run(bowl(1, []), 20)
    assert not run(lambda x: 1 / 0, 3).success and "fails: ZeroDivisionError" in caplog.text
    assert run(bowl(1, calls := [], version=1), 20).fun == first.fun and len(calls) == 1


@pytest.mark.parametrize(("shift", "agrees"), [(0, True), (5, False)])
def test_noise_is_told_from_a_change(shift, agrees, caplog):
    def model(seed, shift):
        rng = np.random.default_rng(seed)
        return lambda x: shift + x @ x + 0.1 * rng.normal()

    solve(model(1, 0), noisy=True, evals=40, **RUN)
    res = solve(model(2, shift), noisy=True, evals=40, **RUN)
    assert [check.agrees for check in read_journal(PATH).runs[-1].checks] == [agrees]
    assert res.fun == pytest.approx(shift, abs=0.5)
    assert ("noise would hide" in caplog.text) == agrees


@pytest.mark.parametrize("name", ["journal-v2-solve.jsonl", "journal-v3.jsonl"])
@pytest.mark.parametrize(("centre", "n_calls"), [(1, 1), (2, 10)])
def test_a_stored_journal_is_checked_and_continued(name, centre, n_calls):
    shutil.copy(FIXTURES / name, PATH)
    res, n = paid(centre, evals=10)
    assert n == n_calls and res.fun == bowl(centre, [])(res.x)
    assert PATH.read_bytes().startswith((FIXTURES / name).read_bytes())


def test_every_kind_of_line_in_version_3_is_read():
    _, evaluations, (first, second) = read_journal(FIXTURES / "journal-v3.jsonl")
    assert [one.revision for one in evaluations] == [0] * 3 + [1] * 11
    assert [one.seed for one in evaluations[-2:]] == [None, 7]
    assert first.given[0].source == "guess" and first.ending.n_eval == 3
    assert not second.checks[0].agrees and second.given[0].source == "an earlier model"


def test_a_result_is_explained_after_its_journal_has_closed():
    limit = NonlinearConstraint(lambda x: x @ x, 0, 2)
    res = solve(sum, constraints=limit, evals=12, expensive=True, **RUN)
    before = PATH.read_bytes()
    assert "Feasible" in str(explain(res, differentiate=True)) and PATH.read_bytes() == before


def test_a_long_expensive_run_goes_on_without_thinking_through_its_past(monkeypatch):
    first, _ = paid(1, evals=45, expensive=True)
    turns, suggest = [], Descents.suggest
    monkeypatch.setattr(Descents, "suggest", lambda self, n: turns.append(0) or suggest(self, n))
    res, n = paid(1, evals=48, expensive=True)
    assert (n, res.nfev) == (3, 48) and 1 <= len(turns) <= 4 and res.fun <= first.fun


@pytest.mark.parametrize(
    ("values", "n_checks"), [([1.5, 3], 1), ([1.4999, 1.49995], 2), ([0.0015, 0.003], 1)]
)
def test_a_given_winner_has_been_evaluated(values, n_checks, caplog):
    X = [[0.5, 0.5], [0.0, 0.0] if n_checks == 1 else [1.5, 1.5]]
    table = pd.DataFrame(np.column_stack([X, values]), columns=["x1", "x2", "f"])
    calls = []
    problem = FunctionalProblem(2, bowl(1, calls), xl=-5, xu=5)
    problem.objective_names = ["f"]
    res = drive(problem, EDGE(sampling=table), ("n_eval", n_checks), seed=1)
    assert res.F[0] == 1.5 and len(calls) == res.algorithm.evaluator.n_eval == n_checks
    assert ("f is 1.5, not 0.0015" in caplog.text) == (values[0] < 1)


def task(script, settings="", tables=""):
    Path("sim.sh").write_text(script)
    Path("task.toml").write_text(
        f'command = ["sh", "{{here}}/sim.sh", "{{w}}"]\n{settings}\n[variables]\n'
        f'w = {{ min = 0.1, max = 2 }}\n[objectives]\nmass = "minimize"\n{tables}'
    )


@posix
@pytest.mark.parametrize(
    ("file", "base", "settings"),
    [
        ("sim.sh", "4", ""),
        ("base.txt", '$(cat "$(dirname "$0")/base.txt")', ""),
        ("base.txt", "$(cat base.txt)", 'copy = ["base.txt"]'),
        ("base.txt", "$(cat base.txt)", 'templates = ["base.txt"]'),
        ("case/base", "$(cat case/*)", 'copy = ["case"]'),
    ],
    ids=["script", "named by the script", "copied file", "template", "copied folder"],
)
def test_an_edit_to_a_task_is_noticed(file, base, settings):
    def run():
        with Journal(CommandProblem("task.toml"), PATH) as journal:
            res = drive(journal, EDGE(x0={"w": 0.5}), ("n_eval", 3), seed=1)
        return res.F[0], journal.n_evaluated

    Path("case").mkdir()
    Path(file).write_text("4")
    task(f'echo $1 >> "$(dirname "$0")/calls"; echo mass = {base}\n', settings)
    assert [run(), run()] == [(4, 3), (4, 0)]
    Path("sim.sh").write_text(Path("sim.sh").read_text() + "# in kilograms\n")
    assert [run(), run()] == [(4, 1), (4, 0)]
    Path(file).write_text(Path(file).read_text().replace("4", "12"))
    assert [run(), run()] == [(12, 3), (12, 0)]


@posix
def test_a_start_file_in_other_units_gives_only_a_start(capsys, caplog):
    Path("old.csv").write_text("w,mass [t],stress [GPa]\n0.2,0.2,1.0\n0.3,0.3,0.67\n")
    script = """awk -v w="$1" 'BEGIN { print "mass =", 1000 * w; print "stress =", 200 / w }'"""
    task(script, tables="[constraints]\nstress = { max = 400 }")
    with pytest.raises(SystemExit, match="0"):
        main(["solve", "task.toml", "--evals", "15", "--start", "old.csv", "--json"])
    assert 499 < json.loads(capsys.readouterr().out)["f"] < 520
    assert "old.csv" in caplog.text and "mass is 200, not 0.2" in caplog.text
    contents = Contents(Path("task.jsonl"))
    assert contents.origins(contents.points.X[:1]) == [Origin("given", "old.csv", True)]
    assert len(contents.points) == 15
