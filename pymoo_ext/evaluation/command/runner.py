"""Running a task's program on one design, in every load case."""

import contextlib
import errno
import json
import os
import shutil
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.case_run import CaseRun
from pymoo_ext.evaluation.command.kept import DESIGN
from pymoo_ext.evaluation.command.names import in_case
from pymoo_ext.evaluation.command.printout import quotable
from pymoo_ext.evaluation.command.readings import Found, Reading
from pymoo_ext.evaluation.command.task import Task
from pymoo_ext.evaluation.disk import DiskFull, check_room, is_full_disk
from pymoo_ext.evaluation.launch_server import ENDING

Read = dict[str, Any] | EvaluationFailed
"""The outputs by their names in their cases, or why there are none."""


class Unfinished(Exception):
    """A killed run has left a folder in which the program had not come to its end."""


class CaseResult(NamedTuple):
    """
    Attributes:
        run: None if its inputs have no values.
        outputs: Each with its value or its fault. Empty if the program failed.
        failure: The first reason why the case failed, if it did.
    """

    run: CaseRun | None
    outputs: list[tuple[Reading, Found | EvaluationFailed]]
    failure: EvaluationFailed | None

    def values(self, case: str) -> dict[str, Any]:
        found = [(reading, one) for reading, one in self.outputs if isinstance(one, Found)]
        return {in_case(case, reading.name): one.value for reading, one in found}


class Runner:
    def __init__(self, task: Task, timeout: float | None) -> None:
        self.task, self.timeout = task, timeout
        self._n_full_disks = 0

    def run(
        self,
        folder: Path,
        design: dict[str, Any],
        is_claimable: bool = False,
        seed: int | None = None,
    ) -> Read:
        """In a new folder. See `guarding` for what stays of it after an exception."""
        with self.guarding(folder, is_claimable):
            since = self.begin(folder, design)
            return self._read(folder, design, lambda run: self.launch(run, since), seed)

    def recover(self, folder: Path) -> tuple[dict[str, Any], Read]:
        """The design and outputs in a folder that a killed run has left."""

        def stored(run: CaseRun) -> dict[str, Any]:
            if (ending := run.stored_ending()) is None:
                raise Unfinished
            return ending

        try:
            design = json.loads((folder / DESIGN).read_bytes())
        except (OSError, ValueError):
            raise Unfinished from None
        return design, self._read(folder, design, stored)

    @contextlib.contextmanager
    def guarding(self, folder: Path, is_claimable: bool = False) -> Iterator[None]:
        """After an exception, remove the folder unless the next run can claim a result in it."""
        try:
            yield
        except BaseException as error:
            is_full = is_full_disk(error)
            self._n_full_disks += is_full
            last_ending = folder / list(self.task.names.cases)[-1] / ENDING
            if is_full or not (is_claimable and last_ending.exists()):
                shutil.rmtree(folder, ignore_errors=True)
            if is_full and isinstance(error, OSError) and not isinstance(error, DiskFull):
                evidence = quotable(error.strerror or os.strerror(errno.ENOSPC))
                raise DiskFull(errno.ENOSPC, evidence, str(self.task.folder)) from error
            raise

    def begin(self, folder: Path, design: dict[str, Any]) -> float:
        """Make the folder. Returns the time from which the limit counts."""
        folder.mkdir(parents=True)
        (folder / DESIGN).write_text(json.dumps(design) + "\n")
        return time.monotonic()

    def launch(self, run: CaseRun, since: float) -> dict[str, Any]:
        n_full_disks, before = self._n_full_disks, time.monotonic()
        run.fill_folder()
        ending = run.launch(self.timeout, since + time.monotonic() - before)
        # Also after a success: many programs ignore a failed write, which cuts 12500 to 12.
        check_room(run.folder)
        if self._n_full_disks != n_full_disks:  # one beside it met that, and has since made room
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if "error" in ending:
            raise OSError(f"Cannot run {ending['program']}: {ending['error']}.")
        return ending

    def result_of(
        self,
        case: str,
        folder: Path,
        design: dict[str, Any],
        finish: Callable[[CaseRun], dict[str, Any]],
        seed: int | None = None,
    ) -> CaseResult:
        """`finish` gives the program's ending, by running it or from what it has left."""
        run, outputs = None, []
        try:
            run = CaseRun(self.task, folder, design, case, seed)
            run.check_ending(finish(run), self.timeout)
            outputs = list(run.outputs())
            failure = next((one for _, one in outputs if isinstance(one, EvaluationFailed)), None)
        except EvaluationFailed as error:
            failure = error
        if run is not None and failure is not None:
            run.heed_full_disk()
        return CaseResult(run, outputs, failure)

    def _read(
        self,
        folder: Path,
        design: dict[str, Any],
        finish: Callable[[CaseRun], dict[str, Any]],
        seed: int | None = None,
    ) -> Read:
        read: dict[str, Any] = {}
        for case in self.task.names.cases:
            result = self.result_of(case, folder, design, finish, seed)
            if (failure := result.failure) is not None:
                return EvaluationFailed(f"case {case}: {failure}" if case else str(failure))
            read |= result.values(case)
        return read
