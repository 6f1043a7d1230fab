"""How many rounds EDGE needs when a round is one evaluation on each of many workers.

python -m pymoo_ext.experiments.benchmarks.rounds [FOLDER]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from rich.console import Console
from scipy.stats import gmean

from pymoo_ext import EDGE
from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.catalogue.problems import GROUPS
from pymoo_ext.experiments.catalogue.variants import Disguised
from pymoo_ext.experiments.protocols.reproduce import write_results
from pymoo_ext.experiments.reporting.report import Report
from pymoo_ext.experiments.reporting.table import Table, number, share
from pymoo_ext.problems import get_problem

_SEEDS = range(1, 12)
_WORKERS = 1, 8, 32
BUDGET = 50_000
_BOWL_WORKERS, _BOWL_ROUNDS = 64, 30
_RIPPLE_HEIGHTS = 2, 10


class RippledBowl(Problem):
    """A sum of squares and cosines in five variables, whose least value is zero."""

    def __init__(self, height: float) -> None:
        super().__init__(n_var=5, xl=-5.0, xu=5.0)
        self.height = height

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        Z = X - np.linspace(-2, 3, self.n_var)
        out["F"] = (Z * Z + self.height * (1 - np.cos(2 * np.pi * Z))).sum(axis=1)


def rounds_to_success(name: str, workers: int, seed: int) -> float:
    """Infinite if the budget runs out first."""
    problem = Disguised(get_problem(name), seed)
    algorithm = EDGE(workers=workers).setup(problem, termination=("n_eval", BUDGET), seed=seed)
    target, rounds = problem.best_known + problem.success_tolerance, 0
    while algorithm.has_next():
        algorithm.next()
        assert algorithm.latest is not None and algorithm.best is not None
        rounds += -(-len(algorithm.latest) // workers)
        if algorithm.best.standing() <= (0, target):
            return rounds
    return np.inf


def rounds_table() -> Table:
    names, rows = [name for name in GROUPS["cec2006-solvable"] if name != "g02"], []
    for workers in _WORKERS:
        rounds = np.array([[rounds_to_success(n, workers, s) for s in _SEEDS] for n in names])
        solved = share(np.isfinite(rounds).sum(), rounds.size)
        rows.append([str(workers), solved, f"{gmean(rounds.mean(axis=1)):.1f}"])
    note = (
        f"The geometric mean, over the {len(names)} solvable problems other than g02, of the mean "
        f"of {len(_SEEDS)} seeds. The problems are disguised."
    )
    return Table("Rounds to success on CEC 2006", ["workers", "solved", "rounds"], rows, note)


def least_on_ripples(height: float, seed: int, solver: Algorithm | None = None) -> float:
    budget = "n_eval", _BOWL_WORKERS * _BOWL_ROUNDS
    solver = solver or EDGE(workers=_BOWL_WORKERS)
    return float(minimize(RippledBowl(height), solver, budget, seed=seed).F[0])


def bowl_table() -> Table:
    rows = []
    for height in _RIPPLE_HEIGHTS:
        solvers = EDGE(workers=_BOWL_WORKERS), GA(pop_size=_BOWL_WORKERS)
        found = np.array([
            [least_on_ripples(height, seed, solver) for seed in _SEEDS]
            for solver in solvers
        ])  # fmt: skip
        cells = [number(value, 2) for runs in found for value in (np.median(runs), runs.max())]
        rows.append([str(height), *cells])
    columns = ["ripple height", "EDGE's median", "worst", "GA's median", "worst"]
    note = f"Over {len(_SEEDS)} seeds, of the least value that a run found. The optimum is zero."
    title = f"A rippled bowl in five variables: {_BOWL_WORKERS} workers, {_BOWL_ROUNDS} rounds"
    return Table(title, columns, rows, note)


def main(folder: Path) -> None:
    tables = [rounds_table(), bowl_table()]
    for table in tables:
        table.print(Console())
    folder.mkdir(parents=True, exist_ok=True)
    write_results(folder, "rounds", Report("Rounds on many workers", [], tables))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "studies/rounds"))
