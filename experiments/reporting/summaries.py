"""The tables of any study."""

import numpy as np
import pandas as pd

from pymoo_ext.core.arrays import Floats
from pymoo_ext.description.front_scale import REFERENCE_POINT
from pymoo_ext.experiments.reporting.statistics import (
    SIGNIFICANCE,
    Summary,
    mean_ranks,
    pairwise_tests,
    ranks_on,
    seeds_needed,
    success_performance,
    undecidable_pairs,
)
from pymoo_ext.experiments.reporting.table import Table, count, number, share
from pymoo_ext.experiments.study.indicators import MOST_EXACT_OBJECTIVES
from pymoo_ext.experiments.study.results import Study

PARTIAL_MEAN = "A mean marked * covers only the feasible runs; the median and the worst count all."
_MOST_FAILURES = 20


def tables_of(study: Study) -> list[Table]:
    """Those that have something to show."""
    ranks = {problem: ranks_on(study, problem) for problem in study.problems}
    tables = [objectives(study), fronts(study), tests(study, ranks), places(ranks), failures(study)]
    return [table for table in tables if table.rows]


def summary_cells(summary: Summary, digits: int = 7, sign: int = 1) -> list[str]:
    """Best, mean, median, worst and sd."""
    values = (summary.best, summary.mean, summary.median, summary.worst)
    cells = [number(sign * value, digits) for value in values]
    cells[1] += "*" if 0 < summary.n_feasible < summary.n else ""
    return [*cells, number(summary.sd, 2)]


def objectives(study: Study) -> Table:
    rows = []
    for problem in (p for p in study.problems if not study.has_front(p)):
        for algorithm in study.runs_on(problem):
            runs = study.rows(problem, algorithm)
            summary, is_known = Summary.of(runs), runs.success.notna().all()
            rows.append([
                problem, algorithm, *summary_cells(summary), _feasible_cell(runs),
                share(runs.success.sum(), len(runs)) if is_known else "-",
                count(success_performance(runs)),
            ])  # fmt: skip
    columns = [
        "problem",
        "algorithm",
        "best",
        "mean",
        "median",
        "worst",
        "sd",
        "feasible",
        "solved",
    ]
    note = (
        "Solved: feasible and within the problem's tolerance of the best known value. Evaluations: "
        "the mean to success, divided by the share solved."
    )
    return Table("Objective values", [*columns, "evaluations"], rows, _with_star(note, rows), 2)


def fronts(*studies: Study) -> Table:
    shown = [(study, name) for study in studies for name in study.problems if study.has_front(name)]
    rows = []
    for study, problem in shown:
        for algorithm in study.runs_on(problem):
            runs = study.rows(problem, algorithm)
            summary = Summary.of(runs, "igd")
            rows.append([
                problem, algorithm, *summary_cells(summary, 3),
                number(Summary.of(runs, "igd_plus").median, 3),
                number(runs.hv.fillna(0).median(), 4), _feasible_cell(runs),
            ])  # fmt: skip
    columns = ["problem", "algorithm", "best IGD", "mean", "median", "worst", "sd", "median IGD+"]
    note = (
        "Objectives are scaled to the reference front's range, and the hypervolume is taken "
        f"from {REFERENCE_POINT} in each."
    )
    if any(study.problems[problem]["n_obj"] > MOST_EXACT_OBJECTIVES for study, problem in shown):
        note += f" Beyond {MOST_EXACT_OBJECTIVES} objectives it is an estimate."
    if pooled := [problem for study, problem in shown if study.is_pooled(problem)]:
        note += (
            f" No true front is known for {', '.join(pooled)}: the reference is the pooled "
            "non-dominated set of this study's runs."
        )
    return Table("Fronts", [*columns, "median HV", "feasible"], rows, _with_star(note, rows), 2)


def _feasible_cell(runs: pd.DataFrame) -> str:
    n_raised = int(runs.error.notna().sum())
    return share(int(runs.feasible.sum()), len(runs)) + (f", {n_raised} raised" if n_raised else "")


def _with_star(note: str, rows: list[list[str]]) -> str:
    return f"{note} {PARTIAL_MEAN}" if any(row[3].endswith("*") for row in rows) else note


def tests(study: Study, ranks: dict[str, dict[str, Floats]]) -> Table:
    rows, needed = [], 0
    for problem, by_label in ranks.items():
        results, undecidable = pairwise_tests(by_label), undecidable_pairs(by_label)
        needed = max(needed, seeds_needed(len(results)) if undecidable else 0)
        for ahead, behind, p in results:
            otherwise = "too few seeds" if {ahead, behind} in undecidable else "no"
            rows.append(
                [problem, ahead, behind, number(p, 2), "yes" if p < SIGNIFICANCE else otherwise]
            )
    solved = "go by their evaluations" if study.stop_at_success else "tie"
    note = (
        f"Two-sided, Holm-corrected within each problem, at the {SIGNIFICANCE:.0%} level. Solved "
        f"runs {solved}, and infeasible runs rank last. Fronts are compared by IGD, or by "
        "hypervolume where the reference is pooled."
    )
    if needed:
        note += (
            f" Too few seeds: no outcome could have been significant. That takes {needed} seeds "
            "or more."
        )
    return Table(
        "Rank-sum tests", ["problem", "ahead", "behind", "p", "significant"], rows, note, 3
    )


def places(ranks: dict[str, dict[str, Floats]]) -> Table:
    means, n_problems = mean_ranks(ranks)
    rows = [[label, f"{means[label]:.2f}"] for label in sorted(means, key=means.__getitem__)]
    note = f"1 is best. Over the {n_problems} problem(s) on which every algorithm was run."
    return Table("Mean ranks", ["algorithm", "mean rank"], rows if len(rows) > 1 else [], note)


def failures(study: Study) -> Table:
    failed = study.table[study.table.error.notna()]
    groups = failed.groupby(["problem", "algorithm", "error"], sort=False).seed
    rows = [
        [*key, ", ".join(map(str, np.array(seeds)[:10])), str(len(seeds))] for key, seeds in groups
    ]
    note = (
        "These count as infeasible and rank last. --retry-failed runs them again. A model that "
        "returns NaN in place of raising loses only that point."
    )
    if len(rows) > _MOST_FAILURES:
        note += f" runs.csv holds the errors of all {len(failed)}."
    columns = ["problem", "algorithm", "error", "first seeds", "runs"]
    return Table("Failed runs", columns, rows[:_MOST_FAILURES], note, 4)
