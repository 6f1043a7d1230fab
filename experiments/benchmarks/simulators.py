"""What driving a simulator costs, how busy its workers are, and what it survives.

    python -m pymoo_ext.experiments.benchmarks.simulators [FOLDER [MEASUREMENT ...]]

These measure wall time, as they are about waiting. The simulators are shell scripts.
"""

import json
import subprocess
import sys
import tempfile
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from pymoo.core.problem import Problem
from rich.console import Console

from pymoo_ext import EDGE, MOEDGE, CommandProblem, Journal, drive
from pymoo_ext.core.arrays import Array
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.experiments.benchmarks import chaos
from pymoo_ext.experiments.protocols.reproduce import RESULTS, write_results
from pymoo_ext.experiments.reporting.report import Report
from pymoo_ext.experiments.reporting.table import Table, count
from pymoo_ext.problems import G09, Truss

_TURNS, _CALLS_A_TURN = 10, 50
_BUSY_WORKERS, _BUSY_EVALS = 16, 480
_MANY_WORKERS, _MANY_ROUNDS, _MANY_SECONDS = 256, 4, 5

_TASK = """\
command = ["sh", "{here}/sim.sh", "{a}", "{b}"]
timeout = 600
[variables]
a = { min = -5, max = 5 }
b = { min = -5, max = 5 }
[objectives]
f = "minimize"
[constraints]
g = { min = 1 }
"""


def _command_problem(folder: str, script: str) -> CommandProblem:
    Path(folder, "sim.sh").write_text(script)
    Path(folder, "task.toml").write_text(_TASK)
    return CommandProblem(Path(folder, "task.toml"))


def overhead_table() -> Table:
    with tempfile.TemporaryDirectory() as folder:
        problem = _command_problem(folder, 'echo "f = $1"; echo "g = $2"')
        with Journal(problem, Path(folder, "run.jsonl")) as journal:
            ways: dict[str, Callable[[float], object]] = {
                "subprocess.run": lambda a: subprocess.run(
                    ["sh", f"{folder}/sim.sh", str(a), "1.0"], capture_output=True, check=True
                ),
                "CommandProblem": lambda a: problem.evaluate([{"a": a, "b": 1.0}]),
                "CommandProblem in a Journal": lambda a: journal.evaluate([{"a": a, "b": 1.0}]),
            }
            problem.evaluate([{"a": 0.0, "b": 0.0}])  # starts the launcher
            wall: dict[str, list[float]] = {name: [] for name in ways}
            cpu = dict.fromkeys(ways, 0.0)
            for turn in np.linspace(-5, 5, _TURNS * _CALLS_A_TURN).reshape(_TURNS, -1).tolist():
                for name, call in ways.items():
                    cpu[name] -= _family_cpu_seconds()
                    for a in turn:
                        start = time.perf_counter()
                        call(a)
                        wall[name].append(time.perf_counter() - start)
                    cpu[name] += _family_cpu_seconds()
    ms = 1000 * np.array([[np.median(wall[name]), cpu[name] / len(wall[name])] for name in ways])
    rows = [
        [name, *(f"{value:.1f}" for value in (each[0], *(each - ms[0])))]
        for name, each in zip(ways, ms, strict=True)
    ]
    note = (
        f"{_TURNS * _CALLS_A_TURN} calls of a script that only prints: the median wall time, and "
        "the mean CPU time of all processes. The aim is to add under 10 ms. A journal also waits "
        f"for the disk. The load average was {psutil.getloadavg()[0]:.1f}."
    )
    return Table("Time for one command", ["through", "ms", "ms added", "CPU ms added"], rows, note)


def _family_cpu_seconds() -> float:
    family = [psutil.Process(), *psutil.Process().children()]
    return float(sum(sum(member.cpu_times()[:4]) for member in family))


class _Sleeping(ProblemWrapper):
    """Each point takes from `shortest` to ten times that, evenly on a log scale."""

    def __init__(self, problem: Problem, shortest: float) -> None:
        super().__init__(problem)
        self.shortest = shortest
        self.slept: list[float] = []

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        self.slept.append(seconds := self.shortest * 10 ** (zlib.crc32(X.tobytes()) / 2**32))
        time.sleep(seconds)
        return super()._outputs(X, **kwargs)


def busy_table() -> Table:
    rows = []
    for name, algorithm, problem, shortest, mode in (
        ("EDGE on g09", EDGE(), G09(), 0.25, "batches"),
        ("EDGE on g09", EDGE(), G09(), 0.25, "asynchronous"),
        ("MOEDGE on the truss", MOEDGE(), Truss(), 0.25, "asynchronous"),
        ("EDGE with expensive=True on g09", EDGE(expensive=True), G09(), 1, "asynchronous"),
    ):
        sleeping, start = _Sleeping(problem, shortest), time.perf_counter()
        with ThreadPoolExecutor(_BUSY_WORKERS) as threads:
            drive(
                sleeping, algorithm, ("n_eval", _BUSY_EVALS), seed=1, workers=_BUSY_WORKERS,
                executor=threads, asynchronous=mode == "asynchronous",
            )  # fmt: skip
        busy = sum(sleeping.slept) / _BUSY_WORKERS / (time.perf_counter() - start)
        rows.append([name, mode, f"{shortest:g} to {10 * shortest:g}", f"{busy:.0%}"])
    note = f"Over the whole run of {_BUSY_EVALS} evaluations, its end included. The aim is 90%."
    title = f"{_BUSY_WORKERS} workers whose evaluations sleep"
    return Table(title, ["run", "mode", "seconds each", "busy"], rows, note, 2)


def many_table() -> Table:
    script = f"""echo + >> ../../log; sleep {_MANY_SECONDS}; echo - >> ../../log
awk -v a="$1" -v b="$2" 'BEGIN {{ printf "f = %.12g\\ng = %.12g\\n", a * a + b * b, a + b }}'"""
    rows = []
    for mode in ("batches", "asynchronous"):
        with tempfile.TemporaryDirectory() as folder:
            start, memory = time.perf_counter(), list[int]()
            with Journal(_command_problem(folder, script), Path(folder, "run.jsonl")) as journal:
                drive(
                    journal, EDGE(), ("n_eval", _MANY_WORKERS * _MANY_ROUNDS), seed=1,
                    workers=_MANY_WORKERS, asynchronous=mode == "asynchronous",
                    callback=lambda _, seen=memory: seen.append(psutil.Process().memory_info().rss),
                )  # fmt: skip
                points, seconds = journal.points(), time.perf_counter() - start
            steps = [1 if sign == "+" else -1 for sign in Path(folder, "log").read_text().split()]
        counts = np.cumsum(steps).max(), steps.count(1), (~points.failed).sum(), max(memory) / 1e6
        rows.append([mode, *map(count, counts), f"{seconds:.1f}"])
    columns = ["mode", "most at once", "started", "journalled as valid", "MB of the run", "seconds"]
    note = (
        f"Each command sleeps {_MANY_SECONDS} seconds, so {_MANY_ROUNDS * _MANY_SECONDS} is ideal."
    )
    return Table(f"{_MANY_WORKERS} commands at a time", columns, rows, note)


MEASUREMENTS = {
    "overhead": overhead_table,
    "busy": busy_table,
    "many": many_table,
    "chaos": chaos.table,
}


def main(folder: Path, names: list[str]) -> None:
    """Named measurements renew their tables in the folder's results, if it has some."""
    if sys.platform == "win32":
        raise SystemExit("These benchmarks need a POSIX shell.")
    if not MEASUREMENTS.keys() >= set(names):
        raise SystemExit(f"The measurements are {', '.join(MEASUREMENTS)}.")
    tables = {}
    if (folder / RESULTS).exists():
        stored = json.loads((folder / RESULTS).read_text("utf-8"))["tables"]
        tables = {name: Table(**table) for name, table in zip(MEASUREMENTS, stored, strict=True)}
    for name in names or MEASUREMENTS:
        tables[name] = MEASUREMENTS[name]()
        tables[name].print(Console())
    if len(tables) == len(MEASUREMENTS):
        folder.mkdir(parents=True, exist_ok=True)
        ordered = [tables[name] for name in MEASUREMENTS]
        write_results(folder, "simulators", Report("Simulators", [], ordered))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "studies/simulators"), sys.argv[2:])
