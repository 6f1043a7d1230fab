"""What the solvers return on fronts and under noise, and what their models cost.

    python -m pymoo_ext.experiments.benchmarks.small_budgets [FOLDER]

The harness scores the points that were evaluated. Here it is the result that is judged.
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem as get_pymoo_problem
from rich.console import Console
from threadpoolctl import threadpool_limits

from pymoo_ext import EDGE, MOEDGE
from pymoo_ext.experiments.catalogue.variants import varied
from pymoo_ext.experiments.protocols.reproduce import write_results
from pymoo_ext.experiments.reporting.report import Report
from pymoo_ext.experiments.reporting.table import Table, share
from pymoo_ext.problems import G07, Cantilever, SheetSizing, get_problem

_SEEDS = range(1, 6)
# The reference points of de Winter et al. (2021).
FRONTS: dict[str, tuple[float, ...]] = {
    "bnh": (140, 50), "srn": (301, 72), "tnk": (3, 3), "ctp1": (1, 2), "osy": (0, 386),
    "welded_beam": (350, 0.1), "carside": (42, 4.5, 13),
}  # fmt: skip
_FULL_BUDGET = 20_000
_MULTIPLES = 20, 40, 100, 250
NOISY = "g04", "g24", "g07", "g09", "g18", "three-bar-truss", "speed-reducer", "g08"
_NOISY_EVALS = 400
_TIMED_STEPS = 10


def volume(name: str, F: Any) -> float:
    return 0.0 if F is None else float(moocore.hypervolume(F, ref=FRONTS[name]))


def fronts_table() -> Table:
    def percentage(name: str, make: Callable[[], Any], multiple: int, full: float) -> float:
        problem = get_pymoo_problem(name)
        budget = "n_eval", multiple * problem.n_var
        fronts = [minimize(problem, make(), budget, seed=seed).F for seed in _SEEDS]
        return 100 * float(np.mean([volume(name, F) for F in fronts])) / full

    figures = []
    for name in FRONTS:
        long_run = minimize(get_pymoo_problem(name), MOEDGE(), ("n_eval", _FULL_BUDGET), seed=1)
        full = volume(name, long_run.algorithm.front_archive.front().F)
        figures.append([percentage(name, partial(MOEDGE, expensive=True), 40, full)])
        for multiple in _MULTIPLES:
            rivals = MOEDGE, partial(NSGA2, pop_size=20)
            figures[-1] += [percentage(name, make, multiple, full) for make in rivals]
    rows = [
        [name, f"{expensive:.1f}", *(f"{a:.1f} / {b:.1f}" for a, b in np.reshape(pairs, (-1, 2)))]
        for name, (expensive, *pairs) in zip(
            [*FRONTS, "mean"], [*figures, np.mean(figures, axis=0).tolist()], strict=True
        )
    ]
    note = (
        "The mean over five seeds of the result's hypervolume, as a percentage of that of the "
        f"whole archive of a MOEDGE run of {_FULL_BUDGET:,} evaluations. The pairs are MOEDGE() / "
        "NSGA-II with 20 members."
    )
    columns = ["problem", "expensive, 40n", *(f"{multiple}n" for multiple in _MULTIPLES)]
    return Table("Fronts on small budgets", columns, rows, note)


def under_noise(name: str, is_noisy: bool, seed: int) -> tuple[bool, bool, bool, float]:
    """Whether it is returned, truly feasible and warned of, and its excess in noise levels."""
    problem = get_problem(name)
    shaken: Any = varied(problem, "shaken", seed)
    res = minimize(shaken, EDGE(noisy=is_noisy), ("n_eval", _NOISY_EVALS), seed=seed)
    if res.X is None:
        return False, False, False, np.nan
    F, G = problem.evaluate(res.X, return_values_of=["F", "G"])
    excess = (F[0] - problem.best_known) / shaken.noise["F"][0]
    return True, G.max() <= 0, "noisy=True" in res.message, excess


def noise_table() -> Table:
    rows, totals = [], np.zeros(5, dtype=int)
    for name in NOISY:
        told, untold = (
            np.array([under_noise(name, flag, s) for s in _SEEDS]) for flag in (True, False)
        )
        is_wrong = untold[:, 0] > untold[:, 1]
        counts = [*told[:, :2].sum(axis=0), *untold[:, :2].sum(axis=0), untold[is_wrong, 2].sum()]
        totals += np.array(counts, dtype=int)
        excess = np.median(np.nan_to_num(told[:, 3], nan=np.inf))
        rows.append(_noise_row(name, list(map(int, counts)), f"{excess:.2f}"))
    rows.append(_noise_row("all", totals.tolist(), ""))
    columns = [
        "problem",
        "noisy=True: truly feasible",
        "excess",
        "without: truly feasible",
        "warned",
    ]
    note = (
        f"Five seeds and {_NOISY_EVALS} evaluations on variant=shaken. Truly feasible: of the runs "
        "that returned a point. Excess: the median by which the true objective exceeds the "
        "optimum, in standard deviations of its noise. Warned: of the truly infeasible answers, "
        "those whose message names the noise."
    )
    return Table("The returned point under noise", columns, rows, note)


def _noise_row(name: str, counts: list[int], excess: str) -> list[str]:
    returned, feasible, returned_without, feasible_without, warned = counts
    without = share(feasible_without, returned_without)
    wrong = returned_without - feasible_without
    return [name, share(feasible, returned), excess, without, share(warned, wrong)]


def time_table() -> Table:
    def milliseconds(problem: Problem, n_given: int) -> str:
        X = np.random.default_rng(1).uniform(problem.xl, problem.xu, (n_given, problem.n_var))
        algorithm = EDGE(expensive=True, sampling=Evaluator().eval(problem, Population.new(X=X)))
        started = time.process_time()
        minimize(problem, algorithm, ("n_eval", _TIMED_STEPS), seed=1, copy_algorithm=False)
        return f"{1000 * (time.process_time() - started) / _TIMED_STEPS:.0f}"

    sizes = 150, 2000
    rows = [
        [p.name(), str(p.n_var), str(p.n_constr), *(milliseconds(p, size) for size in sizes)]
        for p in (G07(), Cantilever(100), SheetSizing())
    ]
    columns = ["problem", "variables", "constraints", *(f"after {size:,} points" for size in sizes)]
    note = f"CPU milliseconds an evaluation, over {_TIMED_STEPS} steps from random given points."
    return Table("The models' own time", columns, rows, note)


def main(folder: Path) -> None:
    tables = []
    with threadpool_limits(1):
        for measure in (fronts_table, noise_table, time_table):
            tables.append(measure())
            tables[-1].print(Console())
    folder.mkdir(parents=True, exist_ok=True)
    write_results(folder, "returned", Report("What the solvers return", [], tables))


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "studies/returned"))
