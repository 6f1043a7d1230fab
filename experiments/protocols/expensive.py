"""`EDGE(expensive=True)` beside its peers, on budgets of a few evaluations for each variable."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pymoo_ext.experiments.protocols.lab import Lab
from pymoo_ext.experiments.reporting.figures import Picture, add_legend, panels, style_of
from pymoo_ext.experiments.reporting.table import Table, count, share
from pymoo_ext.experiments.study.results import Study
from pymoo_ext.problems.registry import PROBLEMS

TITLE = "Small budgets"
QUICK_EVALS = 15

_SEEDS = 5
_MULTIPLES = 10, 25, 50  # of n + 1
_FORMS = "clean", "rounded", "scattered", "rounded-response"
CEC = [f"g{number:02}" for number in (1, 4, 5, 6, 7, 8, 9, 10, 13, 18, 19, 24)]
_OTHERS = ["g11", "g14", "g15", "g16", "spring", "three-bar-truss", "speed-reducer", "welded-beam"]
_SIZING, _SIZING_EVALS = "ten-bar-truss", 100
PARTS = [*CEC, *_OTHERS, _SIZING]  # each problem has its own budget
_OURS = {"EDGE(expensive=True)": "edge:expensive=True", "EDGE()": "edge"}
_PEERS = {"restarted PRIMA COBYLA": "prima", "restarted COBYQA": "cobyqa"}
_LABELS = [*_OURS, *_PEERS]


def _unit(name: str) -> int:
    return int(PROBLEMS[name]().n_var + 1)


def require_runs(lab: Lab) -> None:
    for name in [*CEC, *_OTHERS]:
        problems = [f"{name}:variant={form}" for form in (_FORMS if name in CEC else ["rounded"])]
        evals = _MULTIPLES[-1] * _unit(name)
        lab.require(problems, _OURS, _SEEDS, evals, part=name, stop_at_success=True)
        lab.require_peers(problems, _PEERS, _SEEDS, evals, part=name, stop_at_success=True)
    lab.require([_SIZING], _OURS, _SEEDS, _SIZING_EVALS, part=_SIZING)
    lab.require_peers([_SIZING], _PEERS, _SEEDS, _SIZING_EVALS, part=_SIZING)


def _costs(studies: tuple[Study, ...], label: str, names: list[str], form: str) -> pd.Series:
    """Each run's evaluations to success over n + 1, or NaN."""
    runs = {n: studies[PARTS.index(n)].rows(f"{n}:variant={form}", label) for n in names}
    return pd.concat([rows.success_at / _unit(name) for name, rows in runs.items()])


def _shares(studies: tuple[Study, ...], names: list[str], forms: Sequence[str]) -> list[list[str]]:
    def cell(costs: pd.Series) -> str:
        return " / ".join(f"{100 * (costs <= most).mean():.0f}" for most in _MULTIPLES)

    return [
        [label, *(cell(_costs(studies, label, names, form)) for form in forms)] for label in _LABELS
    ]


def _by_problem(studies: tuple[Study, ...]) -> Table:
    rows = []
    for name in [*CEC, *_OTHERS]:
        costs = [_costs(studies, label, [name], "rounded").fillna(np.inf) for label in _LABELS]
        cells = [count(c.median() * _unit(name)) if c.median() < np.inf else "-" for c in costs]
        rows.append([name, str(_unit(name) - 1), *cells])
    note = "The median evaluations to success. A dash: most runs took more than 50(n + 1)."
    return Table("Rounded outputs, by problem", ["problem", "n", *_LABELS], rows, note)


def _sizing(study: Study) -> Table:
    rows = []
    for label in study.algorithms:
        runs = study.rows(_SIZING, label)
        excess = (runs.gap / study.problems[_SIZING]["best_known"]).fillna(np.inf)
        cells = [
            f"{e:.1%}" if np.isfinite(e) else "infeasible" for e in (excess.median(), excess.max())
        ]
        rows.append([label, share(runs.success.sum(), len(runs)), *cells])
    columns = ["algorithm", "within 5%", "median excess", "worst excess"]
    note = f"The mass of the best feasible design after {_SIZING_EVALS} evaluations."
    return Table("The ten-bar truss from its largest stress and deflection", columns, rows, note)


def tables(*studies: Study) -> list[Table]:
    measure = (
        "The percentage of runs that have evaluated a truly feasible point within 1% after "
        "10 / 25 / 50 times (n + 1) evaluations, from random starts."
    )
    cec, others = _shares(studies, CEC, _FORMS), _shares(studies, _OTHERS, ["rounded"])
    return [
        Table("Twelve problems of CEC 2006", ["algorithm", *_FORMS], cec, measure),
        Table("Eight other problems", ["algorithm", "rounded"], others, "Measured likewise."),
        _by_problem(studies),
        _sizing(studies[-1]),
    ]


def pictures(*studies: Study) -> list[Picture]:
    figure, axes = panels(len(_FORMS))
    for ax, form in zip(axes, _FORMS, strict=False):
        for index, label in enumerate(_LABELS):
            costs = _costs(studies, label, CEC, form)
            marks = [1, *np.sort(costs.dropna()), _MULTIPLES[-1]]
            solved = 100 * np.arange(len(marks) - 1) / max(len(costs), 1)
            ax.step(marks, [*solved, solved[-1]], where="post", **style_of(index))
        ax.set(title=form, xscale="log", ylim=(-2, 102))
        ax.set(xlabel="evaluations / (n + 1)", ylabel="runs within 1% (%)")
    add_legend(figure, _LABELS)
    return [Picture.of("solved", "The share of runs within 1% against evaluations.", figure)]
