"""One load case of one design: its folder, its commands in turn, and what came of them."""

import errno
import json
import shutil
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_ext.description.seeds import FIRST_SEED
from pymoo_ext.evaluation import launch_client
from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.formulas import FormulaError
from pymoo_ext.evaluation.command.printout import Printout, last_lines, quotable, spaced, tail_of
from pymoo_ext.evaluation.command.readings import MOST_BYTES, Found, Reading, each_output
from pymoo_ext.evaluation.command.task import Task
from pymoo_ext.evaluation.disk import DiskFull, tells_of_full_disk
from pymoo_ext.evaluation.launch_server import ENDING, STDERR, STDOUT
from pymoo_ext.evaluation.supervised import describe_exit
from pymoo_ext.support.text import leniently_decoded

_AT_LAST_COMMAND = "pymoo-ext-last-command"
_MOST_ECHOED_BYTES = 1_000_000
# SIGHUP, SIGINT, SIGKILL and SIGTERM, also as a shell reports them: a queue or a shutdown sends
# these to a run and its commands together, which says nothing of the design.
_ENDED_WITH_THE_RUN = {code for signal in (1, 2, 9, 15) for code in (-signal, 128 + signal)}


class CaseRun:
    """Raises `EvaluationFailed` if a formula of the inputs has no value for this design.

    Attributes:
        values: Of the placeholders.
        commands: With those put in.
    """

    def __init__(
        self,
        task: Task,
        folder: Path,
        design: Mapping[str, Any],
        case: str,
        seed: int | None = None,
    ) -> None:
        self.task, self.folder, self.case = task, folder / case, case
        self.readings = task.names.readings_in(case)
        known = task.names.before_run(design, case)
        known.update({"here": str(task.here)} | ({"case": known.get("case", case)} if case else {}))
        try:
            self.values = {"here": known["here"]} | {n: known.finite(n) for n in task.placeholders}
        except FormulaError as error:
            raise EvaluationFailed(str(error)) from None
        self.values = dict(design) | self.values
        if seed is not None or task.is_seeded:  # otherwise a template's `{seed}` is its own
            self.values.setdefault("seed", FIRST_SEED if seed is None else seed)
        scalars = task.names.variables.kinds  # a permutation stays one argument
        vectors = [n for n, value in self.values.items() if n not in scalars and np.ndim(value)]
        self.commands = task.program.arguments(self.values, vectors)

    def fill_folder(self) -> None:
        """Copy the task's files, but no old results in its folders, and write its templates."""
        folder, program = self.folder, self.task.program
        folder.mkdir(exist_ok=True)
        for name, source in program.copies.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy)(source, folder / name)
        named = {folder / name for name in program.copies}
        for reading in self.readings:
            path = folder / reading.file
            is_incidental = path not in named and path.is_file()
            # One that holds no value can do no harm, and the program may need it.
            if is_incidental and reading.is_in(Printout(tail_of(path, MOST_BYTES))):
                path.unlink()
        for template in program.templates:
            template.write(folder, self.values)

    def launch(self, timeout: float | None, since: float) -> dict[str, Any]:
        """Run the commands until one fails. Returns the last one's ending.

        Args:
            since: When the evaluation's time began, by `time.monotonic`.
        """
        program, ending = self.task.program, dict[str, Any]()
        environment = program.environment(self.values)
        for number, command in enumerate(self.commands, start=1):
            if number > 1:
                self._prepare_next(is_last=number == len(self.commands))
            left = timeout and max(timeout - (time.monotonic() - since), 1e-3)
            ending = launch_client.launch(
                command, self.folder, left, program.stdin, self.task, environment
            )
            if "cancelled" in ending:
                raise InterruptedError("The evaluation was ended from outside.")
            ending["program"] = command[0]
            if ending.get("returncode") not in program.exit_codes or (
                number < len(self.commands) and self._sign_of_failure()
            ):
                break
        return ending

    def _prepare_next(self, is_last: bool) -> None:
        """An ending that is found after a kill must not be taken for the last command's."""
        (self.folder / ENDING).unlink(missing_ok=True)
        if is_last:
            (self.folder / _AT_LAST_COMMAND).touch()
        for name in (STDOUT, STDERR):
            with (self.folder / name).open("ab") as file:
                file.write(b"\n" * (file.tell() > 0))

    def stored_ending(self) -> dict[str, Any] | None:
        """That of a case which was finished for a run that had been killed."""
        try:
            ending: dict[str, Any] = json.loads((self.folder / ENDING).read_bytes())
        except (OSError, ValueError):
            return None
        is_last = len(self.commands) == 1 or (self.folder / _AT_LAST_COMMAND).exists()
        is_finished = is_last and ending.get("returncode") not in _ENDED_WITH_THE_RUN
        return ending | {"program": self.commands[-1][0]} if is_finished else None

    def check_ending(self, ending: dict[str, Any], timeout: float | None) -> None:
        complaints = last_lines(self.folder / STDERR)
        self._heed_full_disk(complaints)
        if "timeout" in ending:
            raise EvaluationFailed(f"no result within {timeout or ending['timeout']:g} seconds")
        if ending["returncode"] not in self.task.program.exit_codes:
            said = self._sign_of_failure() or quotable(
                complaints[-1] or last_lines(self.folder / STDOUT)[-1]
            )
            whose = f" of {Path(ending['program']).name}" * (len(self.commands) > 1)
            how = describe_exit(ending["returncode"]) + whose
            raise EvaluationFailed(how + (said and f": {said}"))
        if sign := self._sign_of_failure():
            raise EvaluationFailed(sign)

    def _sign_of_failure(self) -> str | None:
        usual = dict.fromkeys([STDOUT, STDERR, *(reading.file for reading in self.readings)])
        for text, own in self.task.program.fail_if:
            for file in [own] if own else usual:
                if (self.folder / file).is_file():
                    printout = Printout(tail_of(self.folder / file, MOST_BYTES))
                    if match := spaced(text).search(printout.text):
                        line = printout.before(match.start())[-40:] + printout.after(match.start())
                        return f"{file} says {quotable(' '.join(line.split()))!r}"
        return None

    def outputs(self) -> Iterator[tuple[Reading, Found | EvaluationFailed]]:
        variables = [*self.task.names.variables.kinds, *self.task.names.cases[self.case]]
        return each_output(self.folder, self.readings, self._given_texts(), variables)

    def _given_texts(self) -> dict[str, str]:
        """The input files that the task names, as the program got them. It may change them."""
        program, outputs = self.task.program, {Path(reading.file) for reading in self.readings}
        texts = {
            name: tail_of(source, MOST_BYTES)
            for name, source in program.copies.items()
            if source.is_file()
            and (Path(name) in outputs or source.stat().st_size <= _MOST_ECHOED_BYTES)
        }
        return texts | {
            t.name: leniently_decoded(t.content(self.values)) for t in program.templates
        }

    def heed_full_disk(self) -> None:
        """After a failure, which a full disk may explain."""
        for file in {STDOUT, *(reading.file for reading in self.readings)}:
            self._heed_full_disk(last_lines(self.folder / file))

    def _heed_full_disk(self, lines: list[str]) -> None:
        """The program may have written to another disk, or removed its files before it ended."""
        for line in filter(tells_of_full_disk, lines):
            said = f"the program said {quotable(line)!r}"
            raise DiskFull(errno.ENOSPC, said, str(self.task.folder))
