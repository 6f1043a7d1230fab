"""The files that a study or a reproduction leaves for its reader."""

import base64
import os
from dataclasses import dataclass, field
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.catalogue.entries import describe_revised, describe_unchecked
from pymoo_ext.experiments.reporting.figures import Picture, pictures_of
from pymoo_ext.experiments.reporting.summaries import tables_of
from pymoo_ext.experiments.reporting.table import Table
from pymoo_ext.experiments.study.files import write_atomically
from pymoo_ext.experiments.study.results import Study
from pymoo_ext.experiments.study.store import file_stem


@dataclass
class Report:
    """Tables and pictures. `write` leaves report.html, tables.md, tables.tex and figures/."""

    title: str
    remarks: list[str]
    tables: list[Table]
    pictures: list[Picture] = field(default_factory=list)

    def html(self) -> str:
        """One page that needs no other file and no network."""
        source = resources.files(__package__).joinpath("report.html.jinja").read_text("utf-8")
        pictures = [(p.caption, base64.b64encode(p.png).decode()) for p in self.pictures]
        template = jinja2.Template(source, autoescape=True)
        return str(template.render(vars(self) | {"pictures": pictures}))

    def markdown(self) -> str:
        return "\n".join(table.markdown() for table in self.tables)

    def latex(self) -> str:
        return "\n".join(table.latex() for table in self.tables)

    def write(self, folder: Path) -> None:
        write_atomically(folder / "report.html", self.html())
        write_atomically(folder / "tables.md", self.markdown())
        write_atomically(folder / "tables.tex", self.latex())
        for picture in self.pictures:
            (folder / "figures").mkdir(exist_ok=True)
            write_atomically(folder / "figures" / f"{picture.name}.png", picture.png)


def report(study: Study | str | os.PathLike[str]) -> Report:
    """Write a study's report, runs.csv and fronts into its folder, and return the report."""
    study = study if isinstance(study, Study) else Study(study)
    result = report_of(study)
    result.write(study.folder)
    write_data(study)
    return result


def report_of(study: Study) -> Report:
    """The report, not yet written."""
    title = f"Study {study.folder.resolve().name}"
    return Report(title, _remarks(study), tables_of(study), list(pictures_of(study)))


def write_data(study: Study) -> None:
    """runs.csv, and a file in fronts/ for each problem with several objectives."""
    counts = dict.fromkeys(["success_at", "first_feasible", "n_points"], "Int64")
    write_csv(study.folder / "runs.csv", study.table.astype(counts))
    for problem in filter(study.has_front, study.problems):
        runs = [run for runs in study.runs_on(problem).values() for run in runs if run.feasible]
        if not runs:
            continue
        X = [x for run in runs for x in run.x]
        table = front_table(np.concatenate([run.front for run in runs]), X, study.problems[problem])
        sizes = [len(run.front) for run in runs]
        table.insert(0, "seed", np.repeat([run.seed for run in runs], sizes), allow_duplicates=True)
        table.insert(
            0, "algorithm", np.repeat([run.algorithm for run in runs], sizes), allow_duplicates=True
        )
        (study.folder / "fronts").mkdir(exist_ok=True)
        write_csv(study.folder / "fronts" / f"{file_stem(problem)}.csv", table)


def front_table(F: Floats, X: Any, facts: dict[str, Any]) -> pd.DataFrame:
    is_mixed = len(X) > 0 and isinstance(X[0], dict)
    variables = pd.DataFrame(
        list(X) if is_mixed else np.array(X), columns=None if is_mixed else facts["variable_names"]
    )
    return pd.concat([pd.DataFrame(F, columns=facts["objective_names"]), variables], axis=1)


def write_csv(path: Path, table: pd.DataFrame) -> None:
    write_atomically(path, csv_text(table))


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) else text


def csv_text(table: pd.DataFrame) -> str:
    def as_text(value: object) -> object:
        if isinstance(value, np.ndarray):  # a permutation, which numpy would wrap and abridge
            return value.tolist()
        return spreadsheet_text(value) if isinstance(value, str) else value

    columns = [
        column if column.dtype.kind in "fiub" else column.map(as_text)
        for _, column in table.items()
    ]
    header = list(map(as_text, table.columns))
    return str(pd.concat(columns, axis=1).to_csv(index=False, header=header))


def _remarks(study: Study) -> list[str]:
    budget = f"exactly {study.evals:,} evaluations" if study.evals else "their own terminations"
    stopping = (
        " They stopped at success, where an optimum is known." if study.stop_at_success else ""
    )
    runs = (
        run
        for problem in study.problems
        for runs in study.runs_on(problem).values()
        for run in runs
    )
    environments = {", ".join(f"{k} {v}" for k, v in run.versions.items()) for run in runs}
    return [
        f"{len(study.table):,} runs of {len(study.algorithms)} algorithm(s) on "
        f"{len(study.problems)} problem(s), scored on {budget}.{stopping}",
        *(f"Run with {environment}." for environment in sorted(environments)),
        *(describe_unchecked(label, parts) for label, parts in study.unchecked.items()),
        *map(describe_revised, study.revised),
        *(f"Left out: {message}." for message in study.damaged),
    ]
