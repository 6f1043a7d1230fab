"""`EDGE(expensive=True)` beside Optuna, on problems with several basins and few evaluations."""

import numpy as np
import pandas as pd

from pymoo_ext.experiments.protocols.lab import Lab
from pymoo_ext.experiments.reporting.figures import Picture
from pymoo_ext.experiments.reporting.table import Table, number
from pymoo_ext.experiments.study.results import Study

TITLE = "Several basins"
QUICK_EVALS = 15

_EVALS, _SEEDS, _GP_SEEDS = 100, 9, 3
_OURS = {"EDGE(expensive=True)": "edge:expensive=True"}
_TPE, _GP = {"Optuna TPE": "optuna-tpe"}, {"Optuna GP": "optuna-gp"}
_LABELS = [*_OURS, *_GP, *_TPE]


def require_runs(lab: Lab) -> None:
    lab.require("basins", _OURS, _SEEDS, _EVALS)
    lab.require_peers("basins", _GP, _GP_SEEDS, _EVALS)
    lab.require_peers("basins", _TPE, _SEEDS, _EVALS)


def _gaps(runs: pd.DataFrame) -> str:
    if runs.empty:
        return "not run"
    gaps = runs.gap.fillna(np.inf).clip(lower=0)
    median, best, worst = (number(gap, 2) for gap in (gaps.median(), gaps.min(), gaps.max()))
    return f"{median} ({best} to {worst})"


def tables(study: Study) -> list[Table]:
    runs = {name: [study.rows(name, label) for label in _LABELS] for name in study.problems}
    gaps = [[name, *map(_gaps, row)] for name, row in runs.items()]
    seconds = [[name, *(number(r.seconds.median(), 2) for r in row)] for name, row in runs.items()]
    gap_note = (
        "The best feasible value less the optimum: the median, and the best to the worst run. "
        f"Optuna GP has only {_GP_SEEDS} seeds, as it is slow. The others have {_SEEDS}."
    )
    time_note = "The median, on one thread. The peers' times are stored with their scores."
    return [
        Table(f"The gap after {_EVALS} evaluations", ["problem", *_LABELS], gaps, gap_note),
        Table("CPU seconds a run", ["problem", *_LABELS], seconds, time_note),
    ]


def pictures(study: Study) -> list[Picture]:
    return []
