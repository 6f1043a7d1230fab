"""Finding a simulator's outputs among all else that it writes."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.echoes import is_echo
from pymoo_ext.evaluation.command.printout import Occurrence, Printout, quotable, tail_of
from pymoo_ext.evaluation.command.quantities import Unreadable
from pymoo_ext.evaluation.launch_server import STDOUT
from pymoo_ext.support.options import suggestion

MOST_BYTES = 64_000_000
"""Of a longer file, only this much of the end is read."""


@dataclass(frozen=True)
class Reading:
    """Where one output is.

    Attributes:
        key: Its name in `key = value` or in JSON, where dots lead into objects and lists.
        pattern: In place of that, an expression whose first group, at its last match, is the value.
    """

    name: str
    key: str
    file: str = STDOUT
    pattern: re.Pattern[str] | None = None

    @property
    def source(self) -> str:
        return "standard output" if self.file == STDOUT else self.file

    def occurrences(self, printout: Printout, names: Iterable[str] = ()) -> list[Occurrence]:
        """In their order. Other letter cases are tried, unless that may find one of `names`."""
        if self.pattern is not None:
            return list(printout.matches(self.pattern))
        own = {self.key, self.key.rpartition(".")[2]}
        folded = {spelling.lower() for spelling in own}
        has_twin = any(name not in own and name.lower() in folded for name in names)
        for ignores_case in (False,) if has_twin else (False, True):
            found = [
                *printout.pairs(self.key, ignores_case),
                *printout.fields(self.key, ignores_case),
            ]
            if found:
                break
        return sorted(found, key=lambda occurrence: occurrence.place)


def read_outputs(
    folder: Path,
    readings: Sequence[Reading],
    inputs: Mapping[str, str] | None = None,
    variables: Collection[str] = (),
) -> dict[str, float]:
    """Raises `EvaluationFailed` unless every output is new, complete, and one finite number.

    Args:
        inputs: The text of the files that the program was given, by their names in the folder.
        variables: Their names, under which a program may repeat its inputs.
    """
    files = dict.fromkeys(reading.file for reading in readings)
    printouts = {file: _printout(folder, file) for file in files}
    names = [*variables, *(reading.key for reading in readings)]
    found = {reading: reading.occurrences(printouts[reading.file], names) for reading in readings}
    output_lines = {
        printouts[reading.file].line_at(occurrences[-1].place)
        for reading, occurrences in found.items()
        if occurrences
    }
    outputs: dict[str, float] = {}
    for reading, occurrences in found.items():
        printout = printouts[reading.file]
        try:
            _check_complete(reading, printout, occurrences)
            if not occurrences:
                others = printout.names().difference(outputs, variables)
                hint = "" if reading.pattern else suggestion(reading.key, others)
                raise EvaluationFailed(f"no {reading.key} in {reading.source}{hint and '.' + hint}")
            outputs[reading.name] = _last_value(occurrences)
            for name, text in (inputs or {}).items():
                if Path(name) == Path(reading.file):
                    _check_renewed(reading.occurrences(Printout(text), names), occurrences)
                elif is_echo(printout, occurrences[-1], text, output_lines):
                    line = quotable(printout.line_at(occurrences[-1].place))
                    raise Unreadable(f"only repeats the input {name}, at {line!r}")
        except Unreadable as fault:
            raise EvaluationFailed(f"{reading.key} in {reading.source} {fault}") from None
    return outputs


def _printout(folder: Path, file: str) -> Printout:
    try:
        return Printout(tail_of(folder / file, MOST_BYTES))
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        raise EvaluationFailed(f"no file {file} was written") from None


def _last_value(occurrences: list[Occurrence]) -> float:
    """The last counts, as solvers print every iteration."""
    spellings = sorted({occurrence.spelling for occurrence in occurrences})
    if len(spellings) > 1:
        raise Unreadable(f"could be {' or '.join(spellings)}: name one as its key")
    return occurrences[-1].number()


def _check_complete(reading: Reading, printout: Printout, occurrences: list[Occurrence]) -> None:
    """An earlier iteration's value must not stand in for a last one that was cut short."""
    last = occurrences[-1] if occurrences else None
    is_among_json = last is not None and (
        last.json_object is not None or printout.line_at(last.place).lstrip().startswith('{"')
    )
    quoted_key = f'"{reading.key.rpartition(".")[2]}"'.lower()
    for text in printout.broken_json(last.place if last else -1):
        if is_among_json or quoted_key in text.lower():
            raise Unreadable(f"ends in JSON that is cut short or not valid: {quotable(text)!r}")


def _check_renewed(old: list[Occurrence], new: list[Occurrence]) -> None:
    """In a file that is also an input, the program must add a value or change the last."""
    if len(old) == len(new):
        try:
            is_same = old[-1].number() == new[-1].number()
        except Unreadable:  # a blank for the program to fill
            return
        if is_same:
            raise Unreadable("is as it was before the program ran")
