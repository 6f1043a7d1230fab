"""The report on a journal, which needs neither its problem nor its run to have ended."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymoo_ext.answer.answer import Answer, answer_of
from pymoo_ext.answer.wording import figure
from pymoo_ext.core.points import Points
from pymoo_ext.core.violation import violations
from pymoo_ext.description.terms import recorded_in, user_values
from pymoo_ext.designs.table import FAILURE
from pymoo_ext.diagnosis.journal import facts_of, first_rows
from pymoo_ext.evaluation.attempts import kind_of
from pymoo_ext.experiments.reporting.journal_figures import pictures_of
from pymoo_ext.experiments.reporting.report import Report, write_csv
from pymoo_ext.experiments.reporting.table import Table, count
from pymoo_ext.experiments.study.files import write_atomically
from pymoo_ext.journalling.contents import Contents

_MOST_ROWS = 200
_MOST_KINDS = 30
_MOST_REASON_LETTERS = 500


def report_paths(journal: Path) -> tuple[Path, Path]:
    """Not plain NAME.csv, which may well be the user's own spreadsheet."""
    return journal.with_suffix(".report.html"), journal.with_suffix(".report.csv")


def journal_report(contents: Contents) -> Report:
    answer = answer_of(facts_of(contents))
    tables, pictures = list(_failure_tables(contents)), []
    if answer.points is not None:
        tables = [*_design_tables(contents, answer, answer.points), *tables]
        pictures = list(pictures_of(contents, answer.points))
    return Report(f"Journal {contents.path.name}", _remarks(contents, answer), tables, pictures)


def write_journal_report(contents: Contents, result: Report) -> None:
    page, sheet = report_paths(contents.path)
    write_atomically(page, result.html())
    write_csv(sheet, _every_evaluation(contents))


def _remarks(contents: Contents, answer: Answer) -> list[str]:
    evaluated, header = contents.points.take(slice(contents.n_evaluated)), contents.header
    remarks = [
        answer.message,
        f"{len(evaluated):,} evaluations so far: {evaluated.feasible.sum():,} feasible, "
        f"{evaluated.failed.sum():,} failed.",
    ]
    if (ending := contents.run.ending) is not None and ending.reason.startswith("ended by"):
        remarks.append(f"The last run was {ending.reason}.")
    if contents.n_left_out:
        remarks.append(
            f"Left out: {contents.n_left_out:,} of an earlier model, or made with other arguments."
        )
    if model := ", ".join(str(header[key]) for key in ("note", "tag") if header.get(key)):
        remarks.append(f"Model: {model}.")
    return remarks


def _cell(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _outputs(contents: Contents, answer: Answer, points: Points, row: int) -> list[str]:
    """In the user's terms, and with their standard errors if they are estimates."""
    values = np.concatenate([points.F[row], points.G[row], points.H[row]]).tolist()
    errors = np.zeros(len(values)) if answer.estimates is None else answer.estimates.errors[row]
    named = user_values(contents.terms, values) if "terms" in contents.header else {}
    return [
        figure(named.get(term.name, value), error / term.scale, 10)
        for term, value, error in zip(contents.terms, values, errors, strict=True)
    ]


def _design_tables(contents: Contents, answer: Answer, points: Points) -> Iterator[Table]:
    objectives, places = contents.terms[: points.F.shape[1]], first_rows(contents, points.X)
    outputs, place = _outputs(contents, answer, points, answer.row), int(places[answer.row])
    rows = [[t.name, f"{t.kind}d", cell] for t, cell in zip(objectives, outputs, strict=False)]
    rows += [[name, "variable", _cell(value)] for name, value in contents.design(place).items()]
    if place < contents.n_evaluated:
        recorded = recorded_in(contents.evaluations[place].extra)
        rows += [[name, "recorded", _cell(value)] for name, value in recorded.items()]
    title = "Most balanced design" if len(points) > 1 else "Best design"
    title = title if points.feasible.all() else "Closest design"
    note = f"Evaluation {place + 1:,}." if place < contents.n_evaluated else "A given design."
    yield Table(title, ["name", "role", "value"], rows, note, 2)
    if len(contents.terms) > len(objectives):
        yield _constraints(contents, answer, points.take(np.array([answer.row])), outputs)
    if len(points) > 1:
        shown = np.unique(np.linspace(0, len(points) - 1, _MOST_ROWS).astype(int)).tolist()
        columns = ["evaluation", *(term.name for term in objectives), *contents.variables]
        rows = [
            [
                count(places[row] + 1) if places[row] < contents.n_evaluated else "given",
                *_outputs(contents, answer, points, row)[: len(objectives)],
                *map(_cell, contents.design(places[row]).values()),
            ]
            for row in shown
        ]
        yield Table("Front", columns, rows, f"{len(shown):,} of its {len(points):,} designs.", 0)


def _constraints(contents: Contents, answer: Answer, point: Points, outputs: list[str]) -> Table:
    points, n_obj, eq_tol = contents.points, point.F.shape[1], contents.run.start.eq_tol
    values, excess = np.append(point.G, point.H), violations(point.G, point.H, eq_tol)[0]
    n_met, rows = (violations(points.G, points.H, eq_tol)[~points.failed] == 0).sum(axis=0), []
    order = np.argsort(-excess, kind="stable") if len(n_met) > _MOST_ROWS else range(len(n_met))
    for i in list(order)[:_MOST_ROWS]:
        term = contents.terms[n_obj + i]
        distance = f"{abs(values[i]) / term.scale:.4g}"
        met = "met" if term.kind == "equals" else f"met, with {distance} to spare"
        state = "unsure" if i in answer.unsure else f"violated by {distance}" if excess[i] else met
        rows.append([term.label, state, outputs[n_obj + i], count(n_met[i])])
    note = f"At that design. The last column is out of {count((~points.failed).sum())} valid ones."
    if len(n_met) > _MOST_ROWS:
        note += f" Of {len(n_met):,} constraints, the most violated come first."
    return Table("Constraints", ["constraint", "state", "value", "met by"], rows, note, 2)


def _failure_tables(contents: Contents) -> Iterator[Table]:
    reasons = {row: reason for row, reason in enumerate(contents.reasons) if reason is not None}
    kinds = {row: kind_of(reason) for row, reason in reasons.items()}
    latest, counts = {kind: row for row, kind in kinds.items()}, Counter(kinds.values())
    rows = [
        [reasons[latest[kind]][:_MOST_REASON_LETTERS], count(n), count(latest[kind] + 1)]
        for kind, n in counts.most_common(_MOST_KINDS)
    ]
    if rows:
        note = "The latest failure of each kind. The CSV file has every one, with its design."
        if len(counts) > _MOST_KINDS:
            note += f" These are the commonest of {len(counts):,} kinds."
        yield Table("Failures", ["reason", "times", "evaluation"], rows, note)


def _every_evaluation(contents: Contents) -> pd.DataFrame:
    """`read_designs` reads it back, so its own columns give way to the problem's names."""
    n = len(contents.points)
    table = pd.DataFrame(list(map(contents.design, range(n))), columns=contents.variables)
    columns: dict[str, Any] = {}
    for column, term in enumerate(contents.terms):
        if term.name not in table:
            columns.setdefault(term.name, contents.outputs[:, column])
    table = table.join(pd.DataFrame(columns))
    recorded = pd.DataFrame([recorded_in(one.extra) for one in contents.evaluations])
    table = table.join(recorded.drop(columns=table.columns, errors="ignore"))
    own = {"evaluation": range(1, n + 1), "feasible": contents.points.feasible}
    for place, (name, values) in enumerate((own | {FAILURE: contents.reasons}).items()):
        title = f"{name} of the run" if name in table else name
        table.insert(len(table.columns) if place else 0, title, values)
    return table
