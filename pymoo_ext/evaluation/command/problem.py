"""`CommandProblem`: a program as a pymoo problem."""

import contextlib
import errno
import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_ext.description.knowledge import Knowledge
from pymoo_ext.description.terms import solver_values, user_values
from pymoo_ext.evaluation import launch_client
from pymoo_ext.evaluation.attempts import EvaluationFailed, Fallible, Keeper, Outcome, with_folder
from pymoo_ext.evaluation.command.folder import fill_folder, given_texts
from pymoo_ext.evaluation.command.formats import as_written
from pymoo_ext.evaluation.command.inputs import filled
from pymoo_ext.evaluation.command.printout import last_lines, quotable
from pymoo_ext.evaluation.command.readings import read_outputs
from pymoo_ext.evaluation.command.task import read_task
from pymoo_ext.evaluation.disk import DiskFull, check_room, is_full_disk, tells_of_full_disk
from pymoo_ext.evaluation.launch_server import ENDING, STDERR, STDOUT
from pymoo_ext.evaluation.supervised import describe_exit
from pymoo_ext.support.options import check_number, refuse_unknown
from pymoo_ext.support.plain import plain

DESIGN = "pymoo-ext-design.json"
# SIGHUP, SIGINT, SIGKILL and SIGTERM, also as a shell reports them: a queue or a shutdown sends
# these to a run and its commands together, which says nothing of the design.
_ENDED_WITH_THE_RUN = {code for signal in (1, 2, 9, 15) for code in (-signal, 128 + signal)}


class CommandProblem(Fallible):
    """A simulator that a TOML task file describes.

    Each evaluation runs the command, with no shell, in a folder of its own. A time-out, a crash, a
    wrong exit code or a missing output makes it a failed evaluation: its values are NaN, its
    reason is logged or journalled, and its folder is kept. A full disk raises `OSError`.

    F, G and H are in pymoo's signs. `explain` and `outputs` give them in the task's own terms.

    Args:
        path: The task file. A mistake in it raises `ValueError` now.
        timeout: Seconds for one evaluation, in place of the file's.
        **kwargs: pymoo's `elementwise_runner` or `callback`. Threads are enough for a runner.

    Attributes:
        start: The design that the file's `start` values make, for `sampling=`, or None.
    """

    def __init__(
        self, path: str | os.PathLike[str], *, timeout: float | None = None, **kwargs: Any
    ) -> None:
        refuse_unknown("CommandProblem", kwargs, ("timeout", "elementwise_runner", "callback"))
        if timeout is not None:
            check_number("timeout", timeout, 0, 1e9, open_low=True)
        self.task = task = read_task(Path(path).expanduser())
        self.timeout = task.timeout if timeout is None else float(timeout)
        self.terms, self.start = task.terms, task.start
        self.knowledge = Knowledge(terms=task.terms)
        self._n_full_disks = 0
        self.objective_names = [term.name for term in task.terms if term.is_objective]
        self.constraint_names = [term.label for term in task.terms if not term.is_objective]
        n_eq_constr = sum(term.kind == "equals" for term in task.terms)
        super().__init__(
            vars=task.variables, n_obj=len(self.objective_names),
            n_ieq_constr=len(self.constraint_names) - n_eq_constr, n_eq_constr=n_eq_constr,
            **kwargs,
        )  # fmt: skip

    def outputs(self, F: Any, G: Any = (), H: Any = ()) -> dict[str, float]:
        """One point's outputs by name, in the task's terms: `outputs(res.F, res.G, res.H)`."""
        return user_values(self.terms, np.concatenate([F, G, H]).tolist())

    def attempt(self, x: Any, keep: Keeper | None, /, *args: Any, **kwargs: Any) -> Outcome:
        if not isinstance(x, Mapping) or not x.keys() >= self.vars.keys():
            raise TypeError(
                f"A design is a dict with the keys {list(self.vars)}, not {x!r}. Of pymoo's "
                "algorithms, use MixedVariableGA."
            )
        design, task = {name: plain(x[name]) for name in self.vars}, self.task
        folder = task.folder / (self._prefix(keep.path if keep else None) + secrets.token_hex(4))
        try:
            outcome = self._outcome(folder, design, self._run(folder, design))
        except BaseException as error:
            is_full = is_full_disk(error)
            self._n_full_disks += is_full
            if is_full or keep is None or not (folder / ENDING).exists():
                shutil.rmtree(folder, ignore_errors=True)  # otherwise the next run will claim it
            if is_full and isinstance(error, OSError) and not isinstance(error, DiskFull):
                evidence = quotable(error.strerror or os.strerror(errno.ENOSPC))
                raise DiskFull(errno.ENOSPC, evidence, str(task.folder)) from error
            raise
        if keep is not None:
            keep(outcome)
        self._settle(folder, outcome)
        return outcome

    def unclaimed(self, journal: Path) -> Iterator[tuple[Any, Outcome]]:
        for folder in sorted(self.task.folder.glob(f"{self._prefix(journal)}*")):
            try:
                design, ending = (json.loads((folder / f).read_bytes()) for f in (DESIGN, ENDING))
            except (OSError, ValueError):
                design, ending = {}, {}
            if not ending or ending.get("returncode") in _ENDED_WITH_THE_RUN:
                shutil.rmtree(folder, ignore_errors=True)
                continue
            try:
                outcome = self._outcome(folder, design, ending)
            except DiskFull:
                shutil.rmtree(folder, ignore_errors=True)
                continue
            yield design, outcome
            self._settle(folder, outcome)

    def interrupt(self) -> None:
        launch_client.cancel(self.task)

    def _prefix(self, journal: Path | None) -> str:
        """It tells the folders of one model and journal from those of other runs beside them."""
        owner = ascii((str(journal), self.task.digest, list(self.vars)))
        return f"running-{hashlib.sha256(owner.encode()).hexdigest()[:8]}-"

    def _values(self, design: dict[str, Any]) -> dict[str, Any]:
        return design | {"here": str(self.task.here)}

    def _run(self, folder: Path, design: dict[str, Any]) -> dict[str, Any]:
        """Fill the folder and run the command. Returns its ending."""
        task, values, n_full_disks = self.task, self._values(design), self._n_full_disks
        folder.mkdir(parents=True)
        (folder / DESIGN).write_text(json.dumps(design) + "\n")
        fill_folder(folder, task, values)
        command = [filled(word, values) for word in task.command]
        ending = launch_client.launch(command, folder, self.timeout, task.stdin, owner=task)
        if "cancelled" in ending:
            raise InterruptedError("The evaluation was ended from outside.")
        # Also after a success: many programs ignore a failed write, which cuts 12500 to 12.
        check_room(folder)
        if self._n_full_disks != n_full_disks:  # one beside it met that, and has since made room
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        if "error" in ending:
            raise OSError(f"Cannot run {command[0]}: {ending['error']}.")
        return ending

    def _outcome(self, folder: Path, design: dict[str, Any], ending: dict[str, Any]) -> Outcome:
        task, complaints = self.task, last_lines(folder / STDERR)
        _heed_full_disk(complaints, task.folder)
        try:
            if "timeout" in ending:
                raise EvaluationFailed(f"no result within {ending['timeout']:g} seconds")
            if ending["returncode"] not in task.exit_codes:
                said = quotable(complaints[-1] or last_lines(folder / STDOUT)[-1])
                raise EvaluationFailed(describe_exit(ending["returncode"]) + (said and f": {said}"))
            inputs = given_texts(task, self._values(design))
            outputs = read_outputs(folder, task.readings, inputs, task.variables)
        except EvaluationFailed as failure:
            for file in {STDOUT, *(reading.file for reading in task.readings)}:
                _heed_full_disk(last_lines(folder / file), task.folder)
            return Outcome(failure=with_folder(str(failure), _renamed(folder, "failed")))
        # Or the search would gain on a variable by digits that the program never sees.
        for name in design.keys() & {term.name for term in self.terms}:
            outputs[name] = as_written(design[name], task.formats[name])
        values = np.array([solver_values(self.terms, outputs)])
        blocks = np.hsplit(values, [self.n_obj, self.n_obj + self.n_ieq_constr])
        return Outcome(dict(zip("FGH", blocks, strict=True)))

    def _settle(self, folder: Path, outcome: Outcome) -> None:
        if outcome.failure is None and not self.task.keeps_all:
            shutil.rmtree(folder, ignore_errors=True)
            return
        with contextlib.suppress(OSError):
            folder.rename(_renamed(folder, "done" if outcome.failure is None else "failed"))


def _heed_full_disk(lines: list[str], folder: Path) -> None:
    """The program may have written to another disk, or removed its files before it ended."""
    for line in filter(tells_of_full_disk, lines):
        raise DiskFull(errno.ENOSPC, f"the program said {quotable(line)!r}", str(folder))


def _renamed(folder: Path, state: str) -> Path:
    return folder.with_name(state + folder.name.removeprefix("running"))
