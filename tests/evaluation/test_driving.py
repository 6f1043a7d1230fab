"""Runs on many workers: in batches, asynchronously, on executors and on a cluster."""

import json
import os
import pickle
import subprocess
import threading
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
from processes import have_ended
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from simulators import BEAM, command_line, entries_of, lines_of, needs_sh, wait_until, write_task

from pymoo_ext import EDGE, MOEDGE, SES, CommandProblem, Journal, RayGA, drive
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.evaluation.cluster import Cluster
from pymoo_ext.problems import G06, G24, Truss


class Watched(ElementwiseProblem):
    """The nearest point to the origin with x + y >= 1. `watch` gets each call's number."""

    def __init__(self, watch=lambda n: None, **options):
        super().__init__(n_var=2, n_ieq_constr=1, xl=-2, xu=2, **options)
        self.watch, self.seen, self.lock = watch, [], threading.Lock()

    def _evaluate(self, x, out, *args, **kwargs):
        with self.lock:
            self.seen.append(tuple(x))
            n = len(self.seen)
        self.watch(n)
        out["F"], out["G"], out["serial"] = x @ x, 1 - x.sum(), n


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield {"executor": executor, "workers": 4}


@pytest.mark.parametrize(("problem", "kind"), [(G06(), EDGE), (Truss(), MOEDGE)])
def test_batches_give_the_bits_of_minimize(threads, problem, kind):
    res = drive(problem, kind(), ("n_eval", 120), seed=101, save_history=True, **threads)
    assert np.array_equal(res.F, minimize(problem, kind(workers=4), ("n_eval", 120), seed=101).F)
    assert res.problem is problem and np.array_equal(pickle.loads(pickle.dumps(res)).F, res.F)


@pytest.mark.parametrize("expensive", [False, True])
def test_no_worker_waits_for_the_slowest(threads, expensive):
    last = threading.Event()

    def hold_one_until_the_end(n):
        if n == 60:
            last.set()
        assert n != 10 or last.wait(60)

    problem, counts = Watched(hold_one_until_the_end), []
    res = drive(
        problem, EDGE(expensive=expensive), ("n_eval", 60), seed=101, asynchronous=True,
        callback=lambda algorithm: counts.append(algorithm.evaluator.n_eval), **threads,
    )  # fmt: skip
    assert len(problem.seen) == counts[-1] == 60 and res.success


def test_an_asynchronous_run_resumes_from_all_that_it_paid_for(tmp_path, threads):
    problem, path = Watched(lambda n: n == 30 and 1 / 0), tmp_path / "j"
    with pytest.raises(ZeroDivisionError):
        drive(Journal(problem, path), EDGE(), ("n_eval", 300), asynchronous=True, **threads)
    threads["executor"].shutdown()
    paid = {tuple(entry["x"]) for entry in entries_of(path)}
    assert len(paid) == len(problem.seen) - 1
    with ThreadPoolExecutor(3) as others:
        res = drive(
            Journal(repaired := Watched(), path), EDGE(workers=3), ("n_eval", 300), seed=101,
            executor=others, asynchronous=True,
        )  # fmt: skip
    assert not paid & set(repaired.seen[1:]), "the first checks the changed problem"
    assert len(repaired.seen) <= 300 - len(paid)
    assert res.algorithm.evaluator.n_eval == 300 and res.F == pytest.approx(0.5, abs=1e-3)


def test_a_noisy_asynchronous_run_gets_no_sample_twice(tmp_path, threads):
    noise, path = np.random.default_rng(101), tmp_path / "j"
    problem = FunctionalProblem(1, lambda x: x[0] + 0.1 * noise.normal(), xl=0, xu=1)
    for budget in (40, 60):
        journal = Journal(problem, path)
        drive(journal, EDGE(noisy=True), ("n_eval", budget), seed=101, asynchronous=True, **threads)
        assert (journal.n_served, len(entries_of(path))) == (0, budget)
    assert any(entry.get("sample") for entry in entries_of(path))


def test_failures_leave_further_outputs_and_the_callback_in_step(threads):
    called = []
    problem = Watched(lambda n: 1 / (n % 3), callback=lambda X, out: called.append(out["serial"]))
    res = drive(problem, EDGE(), ("n_eval", 30), seed=101, on_error="fail", **threads)
    assert "(10 failed)" in res.message and len(called) == 20
    assert problem.seen[int(res.opt.get("serial")[0]) - 1] == tuple(res.X)


@pytest.mark.parametrize(("problem", "algorithm"), [(G24(), GA(10)), (Truss(), NSGA2(10))])
def test_pymoos_algorithms_rank_failures_last(threads, problem, algorithm):
    class Fragile(ProblemWrapper):
        def _outputs(self, X, **kwargs):
            return 1 / (zlib.crc32(X.tobytes()) % 3) and super()._outputs(X)

    res = drive(Fragile(problem), algorithm, ("n_eval", 60), seed=101, on_error="fail", **threads)
    assert np.isfinite(res.F).all() and not np.isnan(res.pop.get("CV")).any()


def test_a_vectorised_model_keeps_its_batches_and_a_crash_costs_one_point(tmp_path):
    class Batched(Problem):
        def _evaluate(self, X, out, *args, **kwargs):
            if (X == 0.5).any():
                os._exit(7)
            out["F"], out["size"] = X[:, 0], np.full(len(X), len(X))

    journal = Journal(Batched(1, xl=0, xu=1), tmp_path / "j", on_error="fail")
    drive(journal, RayGA(pop_size=10), ("n_eval", 10), seed=101)
    assert {entry["extra"]["size"] for entry in entries_of(journal.path)} == {10}
    drive(journal, SES(sampling=[[0.25], [0.5]]), ("n_eval", 12), seed=101)
    errors = [entry.get("error") for entry in entries_of(journal.path)[10:]]
    assert errors == [None, "its process died (exit code 7)"]


@pytest.mark.parametrize(
    ("algorithm", "options", "words"),
    [
        (SES(), {"asynchronous": True}, "Use EDGE or MOEDGE"),
        (EDGE(), {"workers": 0}, "workers must be at least 1"),
        (EDGE(), {"executor": 4}, "concurrent.futures"),
        (EDGE(), {"on_error": "retry"}, "belongs to the Journal"),
        (EDGE(), {"executor": ThreadPoolExecutor(1), "timeout": 1}, "which enforce it"),
    ],
)
def test_what_cannot_be_done_is_refused(algorithm, options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        drive(G24(), algorithm, **options)


@needs_sh
def test_commands_run_side_by_side(tmp_path):
    meeting = """echo $$ >> ../../arrived
for i in $(seq 600); do [ $(wc -l < ../../arrived) -ge 32 ] && break; sleep 0.1; done
[ $(wc -l < ../../arrived) -ge 32 ] || exit 1
"""
    problem = CommandProblem(write_task(tmp_path, meeting + "echo life=$1 stress=1"))
    res = drive(problem, EDGE(), ("n_eval", 32), seed=101, workers=32)
    assert res.algorithm.tally.n_failed == 0 and len(lines_of(tmp_path / "arrived")) == 32


@needs_sh
def test_a_dask_cluster_survives_a_killed_worker_and_keeps_no_process(
    tmp_path, capsys, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    # The tenth design hangs, once, until its worker is killed.
    stall = """if [ $(cat ../../paid | wc -l) -ge 9 ] && mkdir ../../once; then
    echo $$ > ../../stalled; sleep 60; fi
"""
    write_task(tmp_path, stall + BEAM)
    monkeypatch.chdir(tmp_path)

    def kill_its_worker(pids):
        wait_until(lambda: lines_of(tmp_path / "stalled"))
        family = psutil.Process(int(Path("stalled").read_text())).parents()
        next(process for process in family if process.pid in pids).kill()

    with (
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        ThreadPoolExecutor(1) as killer,
    ):  # fmt: skip
        killing = killer.submit(kill_its_worker, {nanny.pid for nanny in cluster.workers.values()})
        line = "solve task.toml --algorithm edge:expensive=false --evals 40 --json --scheduler"
        code, out, _ = command_line(f"{line} {cluster.scheduler_address}", capsys)
        killing.result()
        assert have_ended(int(Path("stalled").read_text()))
        assert (code, json.loads(out)["evaluations"]) == (0, 40)
        assert len(entries_of("task.jsonl")) == len(set(lines_of("paid"))) == len(lines_of("paid"))
        assert all("no mesh" in entry.get("error", "no mesh") for entry in entries_of("task.jsonl"))

        hang = ["sh", "-c", "echo $$ > pid; sleep 60"]
        with Cluster(cluster.scheduler_address) as executor:
            executor.submit(subprocess.run, hang, cwd=tmp_path)
            wait_until(lambda: lines_of("pid"))
        assert have_ended(int(Path("pid").read_text()))
