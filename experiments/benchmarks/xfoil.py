"""EDGE beside random sampling on a wing section, where XFOIL mostly does not converge.

    python -m pymoo_ext.experiments.benchmarks.xfoil [FOLDER]

It needs `apt-get install xfoil xvfb`. FOLDER also gets every evaluation, in evaluations.csv.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from pymoo.optimize import minimize
from rich.console import Console
from scipy.spatial.distance import cdist
from threadpoolctl import threadpool_limits

from pymoo_ext import EDGE, CommandProblem, Journal
from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.experiments.protocols.reproduce import write_results
from pymoo_ext.experiments.reporting.report import Report
from pymoo_ext.experiments.reporting.table import Table, share

_EVALS, _SEEDS = 80, range(1, 6)
_BESIDE = 0.02  # of each variable's range

_RANDOM = "random sampling"
_METHODS = {"EDGE(expensive=True)": {"expensive": True}, "EDGE()": {}, _RANDOM: None}

_TASK = """\
command = ["xfoil"]
templates = ["foil.in"]
stdin = "foil.in"
fail_if = "VISCAL: Convergence failed"
timeout = 30
[variables]
camber = { min = 0.005, max = 0.1 }
crest = { min = 0.15, max = 0.8 }
thickness = { min = 0.03, max = 0.2 }
[outputs]
cl = { file = "polar.txt", column = "CL", size = 1 }
cd = { file = "polar.txt", column = "CD", size = 1 }
glide = { formula = "cl[0] / cd[0]" }
[objectives]
glide = "maximize"
"""
# An empty line leaves a menu, or declines a dump file.
_COMMANDS = """\
NACA 4412
GDES
TSET {thickness} {camber}
HIGH 0.3 {crest}
EXEC

PPAR
N 100


OPER
VISC 200000
PACC
polar.txt

ALFA 10

QUIT
"""


@contextmanager
def virtual_display() -> Iterator[str]:
    """Debian's XFOIL needs one. If it reset between clients, it would refuse some of them."""
    command = ["Xvfb", "-displayfd", "1", "-noreset", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            if not (server.stdout and (number := server.stdout.readline().strip())):
                raise SystemExit("Xvfb did not start.")
            yield f":{number}"
        finally:
            server.terminate()


def wing_section(folder: Path, display: str) -> CommandProblem:
    (folder / "foil.in").write_text(_COMMANDS)
    (folder / "task.toml").write_text(f'env = {{ DISPLAY = "{display}" }}\n{_TASK}')
    return CommandProblem(folder / "task.toml")


def beside_earlier_failures(U: Floats, has_failed: Mask) -> Mask:
    is_near = cdist(U, U, "chebyshev") < _BESIDE
    return np.asarray(np.tril(is_near & has_failed, -1).any(axis=1))


def evaluations(method: str, seed: int, display: str) -> pd.DataFrame:
    """One run's designs in their order. The glide ratio of a failed one is NaN."""
    with tempfile.TemporaryDirectory() as folder:
        problem = wing_section(Path(folder), display)
        names = list(problem.vars)
        lower, upper = np.transpose([variable.bounds for variable in problem.vars.values()])
        with Journal(problem, Path(folder, "run.jsonl")) as journal:
            if (options := _METHODS[method]) is None:
                X = np.random.default_rng(seed).uniform(lower, upper, (_EVALS, len(names)))
                journal.evaluate([dict(zip(names, x, strict=True)) for x in X.tolist()])
            else:
                minimize(journal, EDGE(**options), ("n_eval", _EVALS), seed=seed)
            points = journal.points()
    return pd.DataFrame(points.X, columns=names).assign(
        method=method,
        seed=seed,
        glide=np.where(points.failed, np.nan, -points.F[:, 0]),
        beside=beside_earlier_failures((points.X - lower) / (upper - lower), points.failed),
    )


def table(evaluated: pd.DataFrame) -> Table:
    best = evaluated.groupby(["method", "seed"]).glide.max().fillna(0)
    rows = []
    for method, own in evaluated.groupby("method", sort=False):
        ratios = best[method]
        wins = "-" if method == _RANDOM else share((ratios > best[_RANDOM]).sum(), len(ratios))
        figures = [f"{ratio:.1f}" for ratio in (ratios.median(), ratios.min(), ratios.max())]
        shares = [f"{flags.mean():.0%}" for flags in (own.glide.isna(), own.beside)]
        rows.append([method, *figures, wins, *shares])
    columns = ["method", "median", "worst", "best", "beats random", "failed", "beside a failure"]
    note = (
        f"The highest ratio of lift to drag in {_EVALS} evaluations, over {len(_SEEDS)} seeds. "
        "Beats random: the runs that end above the random run of the same seed. The last two "
        f"columns are shares of all evaluations. Beside a failure: within {_BESIDE:.0%} of each "
        "variable's range from an earlier failure of that run."
    )
    return Table("A wing section in XFOIL", columns, rows, note)


def main(folder: Path) -> None:
    if not (shutil.which("xfoil") and shutil.which("Xvfb")):
        raise SystemExit("This benchmark needs xfoil and Xvfb: apt-get install xfoil xvfb")
    folder.mkdir(parents=True, exist_ok=True)
    runs = []
    with virtual_display() as display, threadpool_limits(1):
        for seed, method in product(_SEEDS, _METHODS):
            runs.append(evaluations(method, seed, display))
            (evaluated := pd.concat(runs)).to_csv(folder / "evaluations.csv", index=False)
    (result := table(evaluated)).print(Console())
    write_results(folder, "xfoil", Report("XFOIL", [], [result]))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "studies/xfoil"))
