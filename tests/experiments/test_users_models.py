"""Models as users write them: with pools, handles, changes of folder and crashes."""

import json
import os
import subprocess
import sys
import threading
import time
from multiprocessing.pool import ThreadPool
from pathlib import Path

import psutil
import pytest
from processes import have_ended
from pymoo.core.problem import ElementwiseProblem
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.functional import FunctionalProblem

from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.experiments import UsageError, compare
from pymoo_ext.experiments.cli import main

MODEL = """\
import os, pathlib, threading, time
from pymoo.core.problem import ElementwiseProblem

HERE = pathlib.Path(__file__).parent
os.chdir(HERE / "data")

class Model(ElementwiseProblem):
    def __init__(self, habit=None):
        super().__init__(n_var=1, xl=0, xu=1, exclude_from_serialization=["licence"])
        self.habit, self.licence = habit, threading.Lock()
        self.load = float(open("load.txt").read())

    def _evaluate(self, x, out, *args, **kwargs):
        with self.licence:
            os.chdir(HERE)
        if self.habit == "abort":
            os.abort()
        if self.habit == "hang":
            (HERE / f"{os.getpid()}.pid").touch()
            time.sleep(60)
        out["F"] = self.load + 0 * x[0]
"""


class Line(ElementwiseProblem):
    def __init__(self, solver=None, **options):
        super().__init__(n_var=1, xl=0, xu=1, **options)
        self.solver = solver

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = x[0] if self.solver is None else self.solver(x[0])


@pytest.fixture
def model(tmp_path, monkeypatch):
    (tmp_path / "m/data").mkdir(parents=True)
    (tmp_path / "m/data/load.txt").write_text("7")
    (tmp_path / "m/model.py").write_text(MODEL)
    monkeypatch.chdir(tmp_path)
    return "m/model.py:Model"


def small(problems, out, **options):
    return compare(problems, "ses", out=out, **{"seeds": 2, "evals": 9, "jobs": 1} | options)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_runner_and_an_excluded_attribute_are_used_as_given(tmp_path, caplog, jobs):
    calls = []
    with ThreadPool(2) as pool:
        runner = StarmapParallelization(lambda *job: calls.append(1) or pool.starmap(*job))
        problems = {
            "runner": Line(elementwise_runner=runner),
            "excluded": Line(lambda x: x + 1, exclude_from_serialization=["solver"]),
            "wrapped": ProblemWrapper(Line(lambda x: x + 2, exclude_from_serialization=["solver"])),
            "unpicklable": Line(lambda x, lock=threading.Lock(): x + 3),  # noqa: B008
        }
        table = small(problems, tmp_path, jobs=jobs).table
    assert (table.f - table.f[:2].tolist() * 4).tolist() == pytest.approx([0, 0, 1, 1, 2, 2, 3, 3])
    assert len(calls) == 18
    assert caplog.text.count("done in this one") == (4 if jobs > 1 else 0)


def test_isolation_is_refused_where_it_cannot_be_had(tmp_path):
    with pytest.raises(UsageError, match="'solver' is excluded"):
        small(Line(abs, exclude_from_serialization=["solver"]), tmp_path, isolate=True)


def test_a_model_that_changes_folder_misplaces_nothing(model, tmp_path):
    study = small(model, "study", isolate=False)
    assert study.table.f.tolist() == [7, 7] and Path.cwd() == tmp_path
    assert len(list(tmp_path.glob("study/runs/*.json"))) == 2


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_solve_writes_where_it_was_told_and_workers_have_the_handle(model, capsys, jobs):
    with pytest.raises(SystemExit, match="0"):
        main(f"solve {model} --evals 3 --json --jobs {jobs} --front f.csv --journal j".split())
    assert json.loads(capsys.readouterr().out)["f"] == 7
    assert {"f.csv", "j"} < {path.name for path in Path().iterdir()}


def test_with_one_job_a_model_that_aborts_costs_only_its_run(model):
    def edit_the_model(done, total):
        Path("m/model.py").write_text(MODEL.replace("0 * x[0]", "1"))

    table = small(f"{model}:habit=abort,{model}", "study", seeds=1, progress=edit_the_model).table
    assert "process died" in table.error[0]
    assert table.f[1] == 7  # and not 8: an edit does not reach a running study


def test_an_object_that_aborts_can_be_isolated(tmp_path):
    fatal = FunctionalProblem(1, lambda x: os._exit(9), xl=0, xu=1)
    assert "exit code 9" in small(fatal, tmp_path, seeds=1, isolate=True).table.error[0]


@pytest.mark.parametrize(
    "line", ["compare --algorithms ses --seeds 1 --out s --jobs 2 --problems", "solve --jobs 2"]
)
def test_no_worker_outlives_a_killed_command(model, tmp_path, line):
    command = [sys.executable, "-m", "pymoo_ext.experiments", *line.split(), f"{model}:habit=hang"]
    with subprocess.Popen(command) as parent:
        while parent.poll() is None and not list(tmp_path.glob("m/*.pid")):
            time.sleep(0.02)
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert int(next(tmp_path.glob("m/*.pid")).stem) in [member.pid for member in family]
    assert have_ended(*(member.pid for member in family))
