"""A stored study, read back and scored."""

import logging
import os
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.study.indicators import INDICATORS, Yardstick, pooled_front
from pymoo_ext.experiments.study.run import Run
from pymoo_ext.experiments.study.store import SECTIONS, DamagedFile, Store, settings_of

log = logging.getLogger("pymoo_ext")

_COLUMNS = [
    "problem", "algorithm", "seed", "evaluations", "feasible", "f", "cv", "gap", "success",
    "success_at", "first_feasible", "feasible_share", "n_points", *INDICATORS, "seconds", "error",
]  # fmt: skip


class Study:
    """The runs in a study's folder.

    Attributes:
        problems: What is known of each problem that has runs, by label.
        algorithms: The labels of the algorithms that have runs.
        damaged: A message for each file that is left out, as unreadable or of other settings.
        unchecked: By label, the parts of a user's object whose change would go unnoticed.
        revised: The algorithms whose runs may come from more than one of their versions.
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        store = Store(folder)
        self.folder, manifest = store.folder, store.manifest()
        self.evals: int | None = manifest["evals"]
        self.stop_at_success: bool = manifest["stop_at_success"]
        self.damaged: list[str] = []
        self._cells: dict[tuple[str, str], list[Run]] = {}
        for path in store.run_paths():
            try:
                run = store.load(path)
                settings = settings_of(manifest, run.problem, run.algorithm)
                if settings is None or (run.settings != settings and run.error is not None):
                    continue  # not asked for, or the failure of a model that is now repaired
                if run.settings != settings:
                    raise DamagedFile(f"{path} has other settings than its study")
            except DamagedFile as error:
                self.damaged.append(str(error))
                log.warning("%s. It is left out.", error)
                continue
            _pack(run, manifest["problems"][run.problem]["n_obj"])
            self._cells.setdefault((run.problem, run.algorithm), []).append(run)
        self.unchecked: dict[str, list[str]] = {
            label: record["unchecked"]
            for section in SECTIONS
            for label, record in manifest[section].items()
            if "unchecked" in record
        }
        self.revised = [k for k, v in manifest["algorithms"].items() if "began_with" in v]
        for runs in self._cells.values():
            runs.sort(key=lambda run: run.seed)
        problems, algorithms = ({cell[i] for cell in self._cells} for i in (0, 1))
        self.problems: dict[str, Any] = {
            k: v for k, v in manifest["problems"].items() if k in problems
        }
        self.algorithms = [label for label in manifest["algorithms"] if label in algorithms]
        self._yardsticks: dict[str, Yardstick | None] = {}

    def runs(self, problem: str, algorithm: str) -> list[Run]:
        """In the order of their seeds."""
        return self._cells.get((problem, algorithm), [])

    def runs_on(self, problem: str) -> dict[str, list[Run]]:
        return {label: runs for label in self.algorithms if (runs := self.runs(problem, label))}

    def has_front(self, problem: str) -> bool:
        return bool(self.problems[problem]["n_obj"] > 1)

    def is_pooled(self, problem: str) -> bool:
        """Whether the reference front is made of the study's own runs, as no true one is known."""
        return self.has_front(problem) and self.problems[problem]["front"] is None

    def yardstick(self, problem: str) -> Yardstick | None:
        """None if no front is known and no run found a feasible point."""
        if problem not in self._yardsticks:
            reference: Floats | None = np.array(self.problems[problem]["front"], dtype=float)
            if self.is_pooled(problem):
                cells = self.runs_on(problem).values()
                reference = pooled_front(run.front for runs in cells for run in runs)
            self._yardsticks[problem] = None if reference is None else Yardstick(reference)
        return self._yardsticks[problem]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run: the content of runs.csv."""
        cells = (runs for problem in self.problems for runs in self.runs_on(problem).values())
        table = pd.DataFrame([self._row(run) for runs in cells for run in runs], columns=_COLUMNS)
        numbers = ["f", "cv", "gap", "success_at", "first_feasible", "feasible_share", *INDICATORS]
        return table.astype(
            dict.fromkeys(numbers, float) | {"feasible": bool, "success": "boolean"}
        )

    def rows(self, problem: str, algorithm: str) -> pd.DataFrame:
        return self.table.iloc[self._row_numbers.get((problem, algorithm), [])]

    @cached_property
    def _row_numbers(self) -> dict[tuple[str, str], Any]:
        return dict(self.table.groupby(["problem", "algorithm"]).indices)

    def _row(self, run: Run) -> dict[str, Any]:
        row = {name: getattr(run, name, None) for name in _COLUMNS}
        if self.has_front(run.problem):
            yardstick = self.yardstick(run.problem)
            return (
                row
                | {"n_points": len(run.front)}
                | (yardstick.measure(run.front) if yardstick else {})
            )
        if (best := self.problems[run.problem]["best_known"]) is not None:
            row |= {
                "gap": None if run.f is None else run.f - best,
                "success": run.success_at is not None,
            }
        return row


def _pack(run: Run, n_obj: int) -> None:
    """Lists become arrays, which take a quarter of the memory."""
    if n_obj == 1:
        run.trace = np.array(run.trace, dtype=float).reshape(-1, 4)
        return
    run.front = np.array(run.front, dtype=float).reshape(-1, n_obj)
    run.trace = [
        (count, np.array(F, dtype=np.float32).reshape(-1, n_obj)) for count, F in run.trace
    ]
    if run.x and not isinstance(run.x[0], dict):
        run.x = np.array(run.x)
