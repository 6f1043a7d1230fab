"""The peers' scores that come with the package, so that a protocol reruns only our solvers."""

import contextlib
import csv
import io
import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.experiments.study.results import Study
from pymoo_ext.experiments.study.run import Run
from pymoo_ext.support.plain import plain

FOLDER = Path(__file__).with_name("scores")
_RUN_WITH = "# Run with "
_DIGITS = 10
_FIELDS: dict[str, Callable[[str], Any]] = {
    "evaluations": int, "f": float, "cv": float, "first_feasible": int, "success_at": int,
    "error": str, "trace": json.loads, "front": json.loads, "seconds": float,
}  # fmt: skip


class RunKey(NamedTuple):
    """A run's problem and algorithm go by their specs, so that a label is free to change."""

    problem: str
    algorithm: str
    budget: int
    seed: int


@dataclass
class PeerScores:
    """Runs without their points, and the library versions that they were made with."""

    runs: dict[RunKey, Run] = field(default_factory=dict)
    environments: set[str] = field(default_factory=set)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Empty if there is no such file."""
        scores = cls()
        lines = path.read_text("utf-8").splitlines() if path.exists() else []
        scores.environments = {n.removeprefix(_RUN_WITH) for n in lines if n.startswith(_RUN_WITH)}
        for row in csv.DictReader(line for line in lines if not line.startswith("#")):
            try:
                key = RunKey(row["problem"], row["algorithm"], int(row["budget"]), int(row["seed"]))
                row.setdefault("seconds", "")  # older files have no such column
                known = {name: read(row[name]) for name, read in _FIELDS.items() if row[name]}
            except (KeyError, TypeError, ValueError) as error:
                raise UsageError(f"{path} is damaged ({error!r}) in the row {row}.") from error
            run = Run(key.problem, key.algorithm, key.seed, {"evals": key.budget}, {}, **known)
            run.feasible = run.error is None and (run.f is not None or len(run.front) > 0)
            scores.runs[key] = run
        return scores

    def text(self) -> str:
        text = io.StringIO()
        text.write("# The peers' scores, as written by `pymoo-ext reproduce --peers`.\n")
        text.writelines(f"{_RUN_WITH}{line}\n" for line in sorted(self.environments))
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow([*RunKey._fields, *_FIELDS])
        for key in sorted(self.runs):
            writer.writerow([*key, *(_cell(getattr(self.runs[key], name)) for name in _FIELDS)])
        return text.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, list):
        rows = [[None if v is None else _rounded(v) for v in row] for row in value]
        return json.dumps(rows, separators=(",", ":")) if rows else None
    return _rounded(value) if isinstance(value, float) else value


def _rounded(value: float) -> float:
    rounded = float(f"{value:.{_DIGITS}g}")
    return int(rounded) if rounded.is_integer() and abs(rounded) < 10**_DIGITS else rounded


def as_stored(run: Run, keep_trace: bool) -> Run:
    """Only what the file keeps. Of a trace, that is the feasible part."""
    trace = [row for row in run.trace if row[2] == 0] if keep_trace and not run.front else []
    return replace(run, x=None, feasible_share=None, trace=plain(trace))


def environment_of(run: Run) -> str:
    """Its library versions, with the installed ones of the peers' libraries, which it lacks."""
    versions = run.versions | _peer_libraries()
    return ", ".join(f"{name} {version}" for name, version in versions.items())


@cache
def _peer_libraries() -> dict[str, str]:
    found = {}
    for name in ("cma", "nlopt", "PyNomadBBO", "optuna", "torch"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


class StudyWithPeers(Study):
    """A study and the peers' runs on its problems. Its table has each run's `budget`.

    Where the study holds runs of a peer itself, those count.
    """

    def __init__(self, folder: Path, peers: Iterable[Run] = ()) -> None:
        super().__init__(folder)
        own = set(self._cells)
        for run in peers:
            cell = (run.problem, run.algorithm)
            if run.problem in self.problems and cell not in own:
                trace = np.array(run.trace, dtype=float).reshape(-1, 4)
                n_obj = self.problems[run.problem]["n_obj"]
                front = np.array(run.front, dtype=float).reshape(-1, n_obj)
                packed = replace(run, trace=trace if n_obj == 1 else [], front=front)
                self._cells.setdefault(cell, []).append(packed)
                if run.algorithm not in self.algorithms:
                    self.algorithms.append(run.algorithm)

    @cached_property
    def table(self) -> pd.DataFrame:
        cells = (runs for problem in self.problems for runs in self.runs_on(problem).values())
        return super().table.assign(budget=[r.settings["evals"] for runs in cells for r in runs])
