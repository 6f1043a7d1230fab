"""Finding a simulator's outputs among all else that it writes."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pymoo_ext.evaluation.attempts import EvaluationFailed
from pymoo_ext.evaluation.command.echoes import is_echo, is_listing
from pymoo_ext.evaluation.command.printout import Occurrence, Printout, quotable, tail_of
from pymoo_ext.evaluation.command.quantities import Unreadable, listed_numbers
from pymoo_ext.evaluation.command.table_column import TableColumn
from pymoo_ext.evaluation.launch_server import STDOUT
from pymoo_ext.support.options import suggestion

MOST_BYTES = 64_000_000
"""Of a longer file, only this much of the end is read."""
_AS_BEFORE = "is as it was before the program ran"


@dataclass(frozen=True)
class Reading:
    """Where one output is.

    Attributes:
        key: Its name in `key = value` or in JSON, where dots lead into objects and lists.
        pattern: In place of that, an expression whose first group, at its last match, is the value.
        table: In place of both, the column of a table.
        is_vector: Whether it is a list of numbers.
        size: The length of that list, if the task states it.
        may_resize: Whether the length may differ between designs.
        case: The one load case in which it is read, if not in all.
    """

    name: str
    key: str
    file: str = STDOUT
    pattern: re.Pattern[str] | None = None
    table: TableColumn | None = None
    is_vector: bool = False
    size: int | None = None
    may_resize: bool = False
    case: str | None = None
    unit: str | None = None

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
        # `name = value` and JSON come first, so that a log's `name: remark` cannot displace them.
        for is_plain in (True, False):
            for ignores_case in (False,) if has_twin else (False, True):
                if found := [
                    *printout.pairs(self.key, ignores_case, is_plain, self.unit),
                    *printout.fields(self.key, ignores_case),
                ]:
                    return sorted(found, key=lambda occurrence: occurrence.place)
        return []

    def is_in(self, printout: Printout) -> bool:
        """Whether the text may hold a value for it."""
        return bool(self.table.headings(printout) if self.table else self.occurrences(printout))


class Found(NamedTuple):
    """An output's value, and the lines that gave it."""

    value: float | list[float]
    lines: list[str]


def read_outputs(
    folder: Path,
    readings: Sequence[Reading],
    inputs: Mapping[str, str] | None = None,
    variables: Collection[str] = (),
) -> dict[str, float | list[float]]:
    """Raises `EvaluationFailed` unless every output is new, complete, and finite.

    Args:
        inputs: The text of the files that the program was given, by their names in the folder.
        variables: Their names, under which a program may repeat its inputs.
    """
    outputs = {}
    for reading, found in each_output(folder, readings, inputs or {}, variables):
        if isinstance(found, EvaluationFailed):
            raise found
        outputs[reading.name] = found.value
    return outputs


def each_output(
    folder: Path, readings: Sequence[Reading], inputs: Mapping[str, str], variables: Collection[str]
) -> Iterator[tuple[Reading, Found | EvaluationFailed]]:
    """As `read_outputs`, but it goes on after an output that cannot be read."""
    printouts = {file: _printout(folder, file) for file in {reading.file for reading in readings}}
    names = [*variables, *(reading.key for reading in readings)]
    places, output_lines, taken = {}, set(), set(variables)
    for reading in readings:
        if reading.table is None and (printout := printouts[reading.file]):
            places[reading] = occurrences = reading.occurrences(printout, names)
            output_lines |= {printout.line_at(last.place) for last in occurrences[-1:]}
    for reading in readings:
        result: Found | EvaluationFailed
        try:
            if (printout := printouts[reading.file]) is None:
                raise EvaluationFailed(f"no file {reading.file} was written")
            if reading.table is not None:
                result = _column(reading, reading.table, printout, inputs)
            else:
                result = _named(reading, printout, places[reading], taken)
                _check_new(reading, printout, places[reading], inputs, names, output_lines)
            if isinstance(result.value, list) and reading.size not in (None, len(result.value)):
                raise Unreadable(f"has {len(result.value)} values, but its size is {reading.size}")
            taken.add(reading.name)
        except Unreadable as fault:
            result = EvaluationFailed(f"{reading.key} in {reading.source} {fault}")
        except EvaluationFailed as failure:
            result = failure
        yield reading, result


def _named(
    reading: Reading, printout: Printout, occurrences: list[Occurrence], taken: set[str]
) -> Found:
    _check_complete(reading, printout, occurrences)
    if not occurrences:
        reason = f"no {reading.key} in {reading.source}"
        if reading.pattern is None:
            hint = suggestion(reading.key, printout.names() - taken)
            hint += printout.nearest_line(reading.key)
            reason += hint and "." + hint
        raise EvaluationFailed(reason)
    last = occurrences[-1]
    line = f'"{last.spelling}": {last.text()}' if last.json_object else printout.line_at(last.place)
    return Found(_last_value(reading, occurrences), [line])


def _check_new(
    reading: Reading,
    printout: Printout,
    occurrences: list[Occurrence],
    inputs: Mapping[str, str],
    names: list[str],
    output_lines: set[str],
) -> None:
    for name, text in inputs.items():
        if Path(name) == Path(reading.file):
            _check_renewed(reading, reading.occurrences(Printout(text), names), occurrences)
        elif is_echo(printout, occurrences[-1], text, output_lines):
            line = quotable(printout.line_at(occurrences[-1].place))
            raise Unreadable(f"only repeats the input {name}, at {line!r}")


def _column(
    reading: Reading, column: TableColumn, printout: Printout, inputs: Mapping[str, str]
) -> Found:
    if printout.is_cut and column.after is None and isinstance(column.column, int):
        raise Unreadable(f"is in a table of more than {MOST_BYTES // 10**6} MB")
    values, tables = column.read(printout, reading.size, reading.unit)
    for name, text in inputs.items():
        if is_listing([*tables[-1].header[-1:], *tables[-1].lines], text):
            is_same = Path(name) == Path(reading.file)
            raise Unreadable(_AS_BEFORE if is_same else f"only repeats the input {name}")
    lines = [line for table in tables for line in table.lines]
    return Found(values if reading.is_vector else values[0], [*tables[0].header, *lines])


def _printout(folder: Path, file: str) -> Printout | None:
    try:
        is_cut = (folder / file).stat().st_size > MOST_BYTES
        return Printout(tail_of(folder / file, MOST_BYTES), is_cut)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return None


def _last_value(reading: Reading, occurrences: list[Occurrence]) -> float | list[float]:
    """The last counts, as solvers print every iteration."""
    spellings = sorted({occurrence.spelling for occurrence in occurrences})
    if len(spellings) > 1:
        raise Unreadable(f"could be {' or '.join(spellings)}: name one as its key")
    last = occurrences[-1]
    return listed_numbers(last.text()) if reading.is_vector else last.number()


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


def _check_renewed(reading: Reading, old: list[Occurrence], new: list[Occurrence]) -> None:
    """In a file that is also an input, the program must add a value or change the last."""
    if len(old) == len(new):
        try:
            is_same = _last_value(reading, old[-1:]) == _last_value(reading, new[-1:])
        except Unreadable:  # a blank for the program to fill
            return
        if is_same:
            raise Unreadable(_AS_BEFORE)
