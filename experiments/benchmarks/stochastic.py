"""`noisy=True` on stochastic simulations: beside ASTRO-DF, and how often its intervals hold.

    python -m pymoo_ext.experiments.benchmarks.stochastic simopt|intervals [FOLDER]

The first needs simoptlib 1.2.4, the SimOpt testbed of Eckman, Henderson and Shashaani.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console
from threadpoolctl import threadpool_limits

from pymoo_ext import solve
from pymoo_ext.answer.estimates import INTERVAL
from pymoo_ext.experiments.catalogue.simulations import SIMULATIONS
from pymoo_ext.experiments.protocols.reproduce import write_results
from pymoo_ext.experiments.reporting.report import Report
from pymoo_ext.experiments.reporting.table import Table, share

# The least loss that any solver has found, judged as here.
_BEST_KNOWN = {
    "AMBULANCE-1": 8.6078,
    "CNTNEWS-1": -0.49423,
    "DYNAMNEWS-1": -162.23,
    "FIXEDSAN-1": 18.788,
    "IRONORECONT-1": -243570.0,
    "MM1-1": 1.5522,
    "PARAMESTI-1": 4.6447,
    "SAN-1": 19.952,
    "SSCONT-1": 520.74,
}
_BUDGET, _JUDGING, _SEEDS = 1000, 300, range(1, 4)
_FIRST_STREAM = 3  # of a run: the testbed keeps stream 0 for judging
_SHORT_BUDGET, _RUNS = 300, 25


class Testbed:
    """One of SimOpt's problems, as a loss to minimise."""

    def __init__(self, name: str) -> None:
        from simopt.directory import problem_directory

        self.problem = problem_directory[name](fixed_factors={"budget": _BUDGET})
        self.start, self.best = self.problem.factors["initial_solution"], _BEST_KNOWN[name]
        self.whole_gap = self.judged(self.start) - self.best

    def generators(self, stream: int, scenario: int = 0, first: int = 0) -> list[Any]:
        from mrg32k3a.mrg32k3a import MRG32k3a

        substreams = range(first, first + (3 if first else self.problem.model.n_rngs))
        return [MRG32k3a(s_ss_sss_index=[stream, one, scenario]) for one in substreams]

    def loss(self, x: Any, generators: list[Any], n: int = 1) -> float:
        from simopt.base import Solution

        design = Solution(tuple(float(value) for value in x), self.problem)
        design.attach_rngs(generators, copy=False)
        self.problem.simulate(design, n)
        return float(design.objectives_mean[0] * -self.problem.minmax[0])

    def judged(self, x: Any) -> float:
        return self.loss(x, self.generators(0), _JUDGING)

    def by_edge(self, seed: int, is_common: bool) -> tuple[float, float]:
        """The gap that is left and the error of the reported value, as shares of the whole gap."""
        stream = _FIRST_STREAM + seed
        running = self.generators(stream)

        def f(x: Any, seed: int | None = None) -> float:
            return self.loss(x, running if seed is None else self.generators(stream, seed))

        bounds = np.transpose([self.problem.lower_bounds, self.problem.upper_bounds])
        with ThreadPoolExecutor(1) as thread:  # some models raise at a bound
            res = solve(
                f, self.start, bounds=bounds.tolist(), evals=_BUDGET, seed=seed, noisy=True,
                seeded=is_common, on_error="fail", executor=thread,
            )  # fmt: skip
        loss = self.judged(res.x)
        return (loss - self.best) / self.whole_gap, abs(res.fun - loss) / self.whole_gap

    def by_astro_df(self, seed: int, is_common: bool) -> tuple[float, float]:
        """With its defaults, and the streams that the testbed gives it. It reports no value."""
        from simopt.directory import solver_directory

        solver = solver_directory["ASTRODF"](fixed_factors={"crn_across_solns": is_common})
        stream = _FIRST_STREAM + seed
        solver.attach_rngs(self.generators(stream, first=self.problem.model.n_rngs))
        solver.solution_progenitor_rngs = self.generators(stream)
        path = solver.run(self.problem)
        x = path[path["budget"] <= _BUDGET]["solution"].iloc[-1]
        return (self.judged(x) - self.best) / self.whole_gap, np.nan


def simopt_table() -> Table:
    testbeds, columns = [Testbed(name) for name in _BEST_KNOWN], []
    for run in (Testbed.by_edge, Testbed.by_astro_df):
        for is_common in (False, True):
            found = np.array([[run(one, seed, is_common) for seed in _SEEDS] for one in testbeds])
            gaps, error = found[..., 0], np.median(found[..., 1])
            means = gaps.clip(0, 1).mean(axis=1)
            column = [f"{mean:.3f}" for mean in [*means, means.mean()]]
            column += [share((gaps > 1.001).sum(), gaps.size), f"{error:.3f}".replace("nan", "-")]
            print(run.__name__, is_common, *column, flush=True)
            columns.append(column)
    labels = [*_BEST_KNOWN, "mean", "worse than the start", "error of the reported value"]
    rows = [list(row) for row in zip(labels, *columns, strict=True)]
    note = (
        f"The share of the gap from the start to the best known value that is left after "
        f"{_BUDGET:,} replications, held between 0 and 1: the mean of {len(_SEEDS)} seeds. Each "
        f"answer is judged on {_JUDGING} other replications. The error is the median over all "
        "runs, as a share of the same gap."
    )
    heads = ["problem", "EDGE", "EDGE, seeded", "ASTRO-DF", "ASTRO-DF, common numbers"]
    return Table("The SimOpt testbed", heads, rows, note)


def measured(name: str, evals: int, seed: int, seeded: bool) -> tuple[float, bool, bool]:
    """The gap that is left, whether the intervals hold, and whether the guess came back."""
    simulation = SIMULATIONS[name]
    res = simulation.solved(evals, seed, seeded)
    estimates = res.algorithm.estimates
    truths = [simulation.mean(res.x), *([simulation.limit[1](res.x)] if simulation.limit else [])]
    misses = np.abs(estimates.points.values[0] - truths) - INTERVAL * estimates.errors[0]
    return simulation.gap(res), bool((misses < 1e-9).all()), estimates.keeps_guess


def intervals_table() -> Table:
    seeds = range(1, _RUNS + 1)
    runs = {
        name: np.array([measured(name, _SHORT_BUDGET, seed, seed % 2 == 0) for seed in seeds])
        for name in SIMULATIONS
    }
    runs["all"] = np.vstack(list(runs.values()))
    rows = [
        [
            name,
            f"{own[:, 0].mean():.3f}",
            *(share(n, len(own)) for n in [(own[:, 0] > 1).sum(), *own[:, 1:].sum(axis=0)]),
        ]
        for name, own in runs.items()
    ]
    heads = ["simulation", "gap left", "worse than the guess", "interval holds", "guess returned"]
    note = (
        f"{_RUNS} runs of {_SHORT_BUDGET} evaluations each, every second one with seeded=True. The "
        "gap is the mean share of the possible gain, by the true means. An answer that is truly "
        "infeasible leaves all of it. For bars the interval is the constraint's."
    )
    return Table("How often the 95% interval holds", heads, rows, note)


def main(name: str, folder: Path) -> None:
    with threadpool_limits(1):
        table = {"simopt": simopt_table, "intervals": intervals_table}[name]()
    table.print(Console())
    folder.mkdir(parents=True, exist_ok=True)
    write_results(folder, name, Report(table.title, [], [table]))


if __name__ == "__main__":
    if sys.argv[1:2] not in (["simopt"], ["intervals"]):
        sys.exit(__doc__)
    main(sys.argv[1], Path(sys.argv[2] if len(sys.argv) > 2 else f"studies/{sys.argv[1]}"))
