"""The part of EDGE's benchmark that reports on the landscapes and on the large problems."""

import numpy as np
import pandas as pd

from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.reporting.budgets import NOT_RUN
from pymoo_ext.experiments.reporting.figures import Picture, add_legend, draw_band, panels, trace_at
from pymoo_ext.experiments.reporting.statistics import success_performance
from pymoo_ext.experiments.reporting.table import Table, count, number, share
from pymoo_ext.experiments.study.results import Study

_OURS, _YARDSTICK = "EDGE", "restarted pycma"
_CUT_SHORT_AT = np.array([316, 1000, 3162, 10_000, 20_000])  # a trace is exact at these


def solved_and_cost(runs: pd.DataFrame) -> list[str]:
    if runs.empty:
        return [NOT_RUN, "-"]
    return [share(runs.success.sum(), len(runs)), count(success_performance(runs))]


def landscape_table(study: Study) -> Table:
    rows = []
    for problem in study.problems:
        ours, theirs = (success_performance(study.rows(problem, a)) for a in (_OURS, _YARDSTICK))
        cells = [c for a in study.algorithms for c in solved_and_cost(study.rows(problem, a))]
        rows.append([problem, *cells, "-" if np.isnan(ours / theirs) else f"{ours / theirs:.2f}"])
    columns = [column for label in study.algorithms for column in (label, "evaluations")]
    budgets = study.table.groupby("algorithm", sort=False).budget.min()
    note = (
        "Runs solved to within 1e-4, and the mean evaluations to success divided by the share "
        "solved. The ratio is of EDGE's evaluations to pycma's. The budgets differ: EDGE has "
        f"twice pycma's so that a ratio of two can be seen, and slow peers have less. They are "
        f"{'; '.join(f'{label} {budget:,}' for label, budget in budgets.items())}."
    )
    return Table("Landscapes in ten variables", ["problem", *columns, "ratio"], rows, note)


def _gaps(study: Study, problem: str, label: str, counts: Floats) -> Floats:
    """For each run and count, the best feasible value's excess over the optimum, in percent."""
    values = np.array([trace_at(run, counts) for run in study.runs(problem, label)])
    return np.asarray(100 * (values / study.problems[problem]["best_known"] - 1))


def large_table(study: Study) -> Table:
    rows = []
    for problem in study.problems:
        for label in study.runs_on(problem):
            runs = study.rows(problem, label)
            medians = np.median(_gaps(study, problem, label, _CUT_SHORT_AT), axis=0)
            cells = [
                NOT_RUN if at > runs.budget.min() else _percent(median)
                for at, median in zip(_CUT_SHORT_AT, medians, strict=True)
            ]
            rows.append([problem, label, *solved_and_cost(runs), *cells])
    columns = ["problem", "algorithm", "solved", "evaluations", *map(count, _CUT_SHORT_AT)]
    note = (
        "The last columns are what a run cut short there would return: the median gap from the "
        "best feasible value to the optimum. A run stops at success, which is a gap of 0.01% on "
        "power-flow and 0.1% on the others. A gap below zero uses the equality tolerance."
    )
    return Table("Large problems", columns, rows, note, 2)


def _percent(gap: float) -> str:
    return f"{gap:.2f}%" if np.isfinite(gap) else number(gap)


def large_picture(study: Study) -> Picture:
    figure, axes = panels(len(study.problems))
    for ax, problem in zip(axes, study.problems, strict=True):
        # Runs stop at success, so how far below it they end says nothing.
        solved = 100 * study.problems[problem]["tolerance"] / study.problems[problem]["best_known"]
        ax.axhline(solved, color="0.6", linewidth=0.8)
        for label in study.runs_on(problem):
            counts = np.geomspace(1, study.rows(problem, label).budget.min(), 300)
            gaps = np.maximum(_gaps(study, problem, label, counts), solved)
            draw_band(ax, counts, gaps, study.algorithms.index(label))
        ax.set(title=problem, xlabel="evaluations", ylabel="gap of the best feasible (%)")
        ax.set(xlim=(10, 1.2 * (study.evals or 10)), ylim=(solved / 2, 200))
        ax.set(xscale="log", yscale="log")
    add_legend(figure, study.algorithms)
    caption = (
        "What a run cut short returns: the median run and the quartiles. A line starts when half "
        "of the runs are feasible, and the grey line marks success."
    )
    return Picture.of("large", caption, figure)
