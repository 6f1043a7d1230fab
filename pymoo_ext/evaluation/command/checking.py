"""What `pymoo-ext check` shows: one design's inputs and outputs, and each variable's effect."""

import shlex
import shutil
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

from pymoo_ext.core.names import listed, plural
from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.description.residuals import RESIDUALS
from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.case_run import CaseRun
from pymoo_ext.evaluation.command.changes import Design, changed
from pymoo_ext.evaluation.command.cheap import CheapConstraints
from pymoo_ext.evaluation.command.inputs import filled
from pymoo_ext.evaluation.command.kept import DESIGN
from pymoo_ext.evaluation.command.layout import Layout, unknown_sizes
from pymoo_ext.evaluation.command.printout import Printout, quotable, tail_of
from pymoo_ext.evaluation.command.readings import MOST_BYTES, Found, Reading
from pymoo_ext.evaluation.command.runner import CaseResult, Runner
from pymoo_ext.evaluation.command.task import Task

_MOST_INPUT_LINES, _MOST_ROWS, _MOST_VALUES = 40, 12, 6


class Check:
    """
    Args:
        say: Gets each line as soon as it is known.
    """

    def __init__(self, task: Task, timeout: float | None, say: Callable[[str], None]) -> None:
        self._task, self._say, self._variables = task, say, task.names.variables
        self._runner, self._cheap = Runner(task, timeout or task.timeout), CheapConstraints(task)
        self._folder = task.folder / "check"

    def run(self, design: Design | None, changes_variables: bool) -> None:
        """Raises `EvaluationFailed` if the design fails, after showing all that can be read."""
        design = self._cheap.inside(self._variables.completed(design or self._variables.start))
        unused = self._variables.space.unused(self._variables.space.encode([design])[0])
        self._block("Design", (
            f"{self._stated(name, value)}{'  (unused)' * (name in unused)}"
            for name, value in design.items()
        ))  # fmt: skip
        _clear(self._folder)
        read: dict[str, Any] = {}
        with self._runner.guarding(self._folder):
            since = self._runner.begin(self._folder, design)
            faults = [
                f for case in self._task.names.cases for f in self._case(design, case, since, read)
            ]
        try:
            if faults:
                raise EvaluationFailed(faults[0])
            self._layout = Layout(self._task, {n: len(read[n]) for n in unknown_sizes(self._task)})
            self._results(design, read)
        finally:
            self._say(f"The files of this run are in {self._folder}")
        if changes_variables:
            self._effects(design, read)

    def _block(self, title: str, lines: Iterable[str]) -> None:
        if indented := [f"  {line}" for line in lines]:
            self._say("\n".join([title, *indented, ""]))

    def _stated(self, name: str, value: Any) -> str:
        return f"{name} = {_text(value)} {self._task.units.get(name, '')}".rstrip()

    def _case(self, design: Design, case: str, since: float, read: dict[str, Any]) -> list[str]:
        """Adds its outputs to `read`, and returns its first fault, if any."""
        where = f" in case {case}" if case else ""

        def launch(run: CaseRun) -> dict[str, Any]:
            self._block(f"Inputs{where}", self._inputs(run))
            return self._runner.launch(run, since)

        result = self._runner.result_of(case, self._folder, design, launch)
        read |= result.values(case)
        if result.run is not None and (result.outputs or result.failure is None):
            self._block(f"Outputs{where}", self._outputs(result.run, result))
        return [] if result.failure is None else [f"{result.failure}{where}"]

    def _outputs(self, run: CaseRun, result: CaseResult) -> Iterable[str]:
        for reading, found in result.outputs:
            if isinstance(found, EvaluationFailed):
                yield f"{reading.name} FAILED: {found}"
            else:
                yield from self._output(reading, found) + _passed_over(run, reading)
        for text, file in self._task.program.fail_if:
            if file is not None and not (run.folder / file).is_file():
                yield f"Note: there is no file {file} in which to look for {text!r}."

    def _inputs(self, run: CaseRun) -> Iterable[str]:
        program = self._task.program
        yield from (f"command: {shlex.join(command)}" for command in run.commands)
        yield from (f"env: {k}={v}" for k, v in program.environment(run.values).items())
        for template in program.templates:
            numbered = enumerate(template.text.splitlines(), start=1)
            written = [(n, old, filled(old, run.values, run.values)) for n, old in numbered]
            lines = [
                f"{template.name}, line {n}: {quotable(new)}"
                for n, old, new in written
                if "{" in old
            ]
            yield from _shortened(lines, _MOST_INPUT_LINES)

    def _output(self, reading: Reading, found: Found) -> list[str]:
        lines = _shortened([line.expandtabs().rstrip()[:200] for line in found.lines], _MOST_ROWS)
        printable = ["".join(c if c.isprintable() else " " for c in line) for line in lines]
        return [
            f"{self._stated(reading.name, found.value)}, from {reading.source}:",
            *(f"    | {line}" for line in printable),
        ]

    def _results(self, design: Design, read: dict[str, Any]) -> None:
        task, layout = self._task, self._layout
        values, out = layout.values(design, read), layout.out(design, read)
        formulas = task.names.reached([*layout.elements, *(curve.name for curve in task.curves)])
        self._block("Formulas", (
            f"{self._stated(name, values[name])}, from {formula.text}"
            for name, formula in task.names.formulas.items() if name in formulas
        ))  # fmt: skip
        row = dict(zip(layout.terms, np.hstack([out[key][0] for key in "FGH"]), strict=True))
        lines = []
        for aim, terms in zip(task.aims, layout.terms_of_aims, strict=True):
            if terms[0].is_objective:
                value = terms[0].to_user(row[terms[0]])
                lines.append(f"{self._stated(aim.name, value)}, to {aim.kind}")
                continue
            excess = {t: abs(row[t]) - EQ_TOL if t.kind == "equals" else row[t] for t in terms}
            worst, n_broken = (
                max(terms, key=excess.__getitem__),
                sum(e > 0 for e in excess.values()),
            )
            state = f"{'violated' if n_broken else 'met'}, at {_text(worst.to_user(row[worst]))}"
            among = f" (the worst of {len(terms)}; {n_broken} violated)" * (len(terms) > 1)
            cheap = ", checked before each run" * (aim.name in task.cheap)
            lines.append(f"{worst.label} is {state}{among}{cheap}")
        if RESIDUALS in out:
            n, size = out[RESIDUALS].size, np.sqrt(np.mean(out[RESIDUALS] ** 2))
            lines.append(f"{n} measurements, which are missed by {size:.4g} (root mean square)")
        self._block("Objectives and constraints", lines)

    def _effects(self, design: Design, read: dict[str, Any]) -> None:
        self._say("\nEach variable, changed once")
        seen, idle, moved = {repr(design): self._numbers(design, read)}, [], set()

        def numbers_at(one: Design) -> dict[str, Any]:
            if repr(one) not in seen:
                seen[repr(one)] = self._numbers(one, self._read(one))
            return seen[repr(one)]

        for name in self._variables.kinds:
            if (pair := changed(name, design, self._variables, self._cheap)) is None:
                self._say(f"  {name} has no other value")
                continue
            before, after = pair
            others = [one for one in design if one != name and after[one] != design[one]]
            step = f"{name} from {_text(before[name])} to {_text(after[name])}"
            step += f" (with {listed(others)} also changed)" * bool(others)
            try:
                old, new = numbers_at(before), numbers_at(after)
            except EvaluationFailed as failure:
                self._say(f"  {step} FAILED: {failure}")
                continue
            moved |= set(differing := [one for one in old if old[one] != new[one]])
            effect = f"changes {listed(differing)}" if differing else "has NO EFFECT"
            if (
                differing
                and read
                and read.keys().isdisjoint(differing)
                and name in self._task.formats
            ):
                effect = f"has NO EFFECT on the program's outputs, and only {effect}"
            idle += [name] * ("NO EFFECT" in effect)
            self._say(f"  {step} {effect}")
        if idle:
            self._say(
                f"\nNo effect: {listed(idle)}. Check that the program reads "
                f"{'it' if len(idle) == 1 else 'them'}, and that it prints enough digits."
            )
        if (constant := [name for name in read if name not in moved]) and len(seen) > 1:
            self._say(
                f"\n{plural(len(constant), 'Output')} that never changed: {listed(constant)}."
            )

    def _read(self, design: Design) -> dict[str, Any]:
        folder = self._folder.with_name("check-change")
        _clear(folder)
        read = self._runner.run(folder, design)
        shutil.rmtree(folder, ignore_errors=True)
        if isinstance(read, EvaluationFailed):
            raise read
        return read

    def _numbers(self, design: Design, read: dict[str, Any]) -> dict[str, Any]:
        """The program's outputs, and then the formulas'."""
        layout = self._layout
        values, out = layout.values(design, read), layout.out(design, read)
        formulas = {
            name: values[name] for name in layout.elements if name in self._task.names.formulas
        }
        misfit = {layout.terms[0].name: out["F"].item()} if RESIDUALS in out else {}
        return read | formulas | misfit


def _clear(folder: Path) -> None:
    """Of an earlier check, and not of anything that the user has put there."""
    if (folder / DESIGN).exists():
        shutil.rmtree(folder)
    elif folder.exists():
        raise FileExistsError(f"{folder} is in the way. Move it, or set another folder.")


def _passed_over(run: CaseRun, reading: Reading) -> list[str]:
    """`name = value` prevails over a later `name: value`, which may be what was meant."""
    if reading.table is not None or reading.pattern is not None:
        return []
    printout = Printout(tail_of(run.folder / reading.file, MOST_BYTES))
    used = reading.occurrences(printout)[-1]
    later = [
        one for one in printout.pairs(reading.key, False, False, None) if one.place > used.place
    ]
    lines = [quotable(printout.line_at(one.place)) for one in later[-1:]]
    return [f"    Note: the later {line!r} is in another form, and not used." for line in lines]


def _text(value: Any) -> str:
    if not isinstance(value, list):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    more = ", ..." * (len(value) > _MOST_VALUES)
    return f"[{', '.join(map(_text, value[:_MOST_VALUES]))}{more}] ({len(value)} values)"


def _shortened(lines: list[str], most: int) -> list[str]:
    """The end stays, since it shows where a table was taken to stop."""
    if len(lines) <= most + 1:
        return lines
    return [*lines[: most - 2], f"... {len(lines) - most} more lines ...", *lines[-2:]]
