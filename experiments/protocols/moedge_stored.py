"""MOEDGE's runs beside the stored medians of its peers."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure

from pymoo_ext.description.front_scale import FrontScale
from pymoo_ext.experiments.protocols import peer_scores
from pymoo_ext.experiments.reporting.figures import Picture, style_of
from pymoo_ext.experiments.reporting.summaries import PARTIAL_MEAN
from pymoo_ext.experiments.reporting.table import Table, number, share
from pymoo_ext.experiments.study.results import Study

STORED_MEDIANS = "moedge.json"
_OURS, _FEASIBLE = "MOEDGE", "feasible runs"
_DIGITS = 4


def short_name(problem: str) -> str:
    return problem.removesuffix(":difficulty=8")


@dataclass
class StoredMedians:
    """What is kept of the last run of the whole protocol with its peers.

    Attributes:
        source: A sentence on where the figures come from.
        tables: That run's tables, without their notes.
        scales: For each problem without a true front, the `ideal` and `nadir` of the pooled one.
            They must not follow the runs in hand, or a front that is stuck would look whole.
            `error` is how far they are known to move a hypervolume from its stored value.
    """

    source: str
    tables: list[Table]
    scales: dict[str, dict[str, Any]]

    @classmethod
    def of(cls, tables: list[Table], studies: Sequence[Study]) -> Self:
        scales = {}
        for study, problem in ((s, p) for s in studies for p in s.problems if s.is_pooled(p)):
            if yardstick := study.yardstick(problem):
                ideal, nadir = yardstick.reference.min(axis=0), yardstick.reference.max(axis=0)
                scales[problem] = {"ideal": ideal.tolist(), "nadir": nadir.tolist(), "error": 0}
        cells = (runs for s in studies for p in s.problems for runs in s.runs_on(p).values())
        versions = sorted({peer_scores.environment_of(run) for runs in cells for run in runs})
        source = f"The peers' figures are stored ones, run with {'; and '.join(versions)}."
        return cls(source, [replace(table, note="") for table in tables], scales)

    @classmethod
    def read(cls) -> Self:
        content = json.loads((peer_scores.FOLDER / STORED_MEDIANS).read_text("utf-8"))
        return cls(content["source"], [Table(**t) for t in content["tables"]], content["scales"])

    def text(self) -> str:
        """JSON with a line for each row of a table."""
        text = json.dumps(asdict(self))
        return text.replace("], [", "],\n[").replace("}, ", "},\n") + "\n"

    def beside_rows(self, index: int, ours: Table) -> Table:
        """For a table with a row for each algorithm: ours, each followed by the stored peers'."""
        at, rows = ours.columns.index("algorithm"), []
        peers = [row for row in self.tables[index].rows if row[at] != _OURS]
        for row in ours.rows:
            rows += [row, *(other for other in peers if other[:at] == row[:at])]
        is_starred = any(cell.endswith("*") for row in rows for cell in row)
        star = [PARTIAL_MEAN] if is_starred and PARTIAL_MEAN not in ours.note else []
        note = " ".join([ours.note, *star, "The peers' rows are stored ones."]).strip()
        return replace(ours, rows=rows, note=note)

    def beside_hypervolumes(self, index: int, title: str, studies: list[Study]) -> Table:
        stored = self.tables[index]
        labels = stored.columns[1:-1]
        rows = []
        for study, problem in ((suite, name) for suite in studies for name in suite.problems):
            medians = self._medians(study, problem)
            error = self.scales.get(problem, {}).get("error", 0)
            best, second = sorted(medians, key=medians.__getitem__, reverse=True)[:2]
            is_clear = medians[best] - medians[second] > (error if _OURS in (best, second) else 0)
            cells = [number(medians[label], _DIGITS) for label in labels]
            rows.append([short_name(problem), *cells, number(error, 1), best if is_clear else "-"])
        leaders = [row[-1] for row in rows]
        note = (
            f"{_OURS} has the best median on {leaders.count(_OURS)} of {len(rows)} problems, with "
            f"{leaders.count('-')} too close to call. Only the peers' medians are stored, so "
            "no difference is tested for significance. Objectives are scaled to the true front or "
            f"else a stored range. {self.source}"
        )
        feasible = np.concatenate([study.table.feasible for study in studies])
        theirs = next(row for row in stored.rows if row[0] == _FEASIBLE)[2:-1]
        rows.append([_FEASIBLE, share(feasible.sum(), len(feasible)), *theirs, "", ""])
        return Table(title, ["problem", *labels, "scale error", "best"], rows, note)

    def _medians(self, study: Study, problem: str) -> dict[str, float]:
        """Of the hypervolume: the peers' as stored, and ours to the same digits."""
        table, row = next(
            (table, row)
            for table in self.tables
            for row in table.rows
            if table.columns[-1] == "best" and row[0] == short_name(problem)
        )
        ends = self.scales.get(problem)
        reference = [ends["ideal"], ends["nadir"]] if ends else study.problems[problem]["front"]
        scale = FrontScale(np.array(reference, dtype=float))
        ours = np.median([scale.hypervolume(run.front) for run in study.runs(problem, _OURS)])
        stored = dict(zip(table.columns[1:-1], map(float, row[1:-1]), strict=True))
        return stored | {_OURS: float(number(ours, _DIGITS))}

    def picture(self, studies: list[Study]) -> Picture:
        medians = {short_name(p): self._medians(s, p) for s in studies for p in s.problems}
        figure = Figure(figsize=(10, 4.2), layout="constrained")
        ax = figure.add_subplot()
        for index, label in enumerate(self.tables[0].columns[1:-1]):
            shares = [m.get(label, np.nan) / max(*m.values(), 1e-300) for m in medians.values()]
            colour = style_of(index)["color"]
            ax.plot(shares, "ox+1"[index], color=colour, fillstyle="none", label=label)
        ax.set_xticks(range(len(medians)), list(medians), rotation=60, ha="right", size="small")
        ax.set(ylabel="median hypervolume (share of the best)")
        ax.grid(axis="x", color="0.92")
        figure.legend(loc="outside upper center", ncols=4, frameon=False)
        return Picture.of(
            "medians", "MOEDGE's medians beside the stored ones of its peers.", figure
        )
