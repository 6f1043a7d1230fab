"""An output that is a column of a table."""

import re
from dataclasses import dataclass

from pymoo_ext.evaluation.command.columns import Cell, column_named, has_title, units_of, units_over
from pymoo_ext.evaluation.command.printout import Printout, quotable, spaced
from pymoo_ext.evaluation.command.quantities import (
    Unreadable,
    check_label,
    finite_number,
    is_numeral,
    leading_number,
)
from pymoo_ext.evaluation.command.table_checks import NoTable, check_commas, check_last_number
from pymoo_ext.evaluation.command.tables import Table, TableReader


@dataclass(frozen=True)
class TableColumn:
    """
    Attributes:
        column: Its title, or its number from 1. Negative ones count from the right.
        after: Text in the table's heading. Without it, the title finds the table.
        rows: The first cells of the rows that are wanted, or nothing for all.
        occurrence: Which of several tables: a number from 1 or from -1, or "all".
    """

    column: str | int
    after: str | None = None
    widths: tuple[int, ...] = ()
    rows: tuple[str, ...] = ()
    occurrence: int | str | None = None

    def read(
        self, printout: Printout, size: int | None, unit: str | None
    ) -> tuple[list[float], list[Table]]:
        """The values, and the tables with only the rows that gave them."""
        # Rows that are named are found or missed, so a table may end wherever that is in doubt.
        size = 0 if self.rows else None if self.occurrence == "all" else size
        tables = self._chosen(self._tables(printout, size))
        values, used = [], []
        for table in tables:
            index, kept = self._index(table, unit), Table(table.header, end=table.end)
            for place in self._places(table):
                kept.lines.append(line := table.lines[place])
                try:
                    values.append(_number(table.rows[place], index, unit))
                except IndexError:
                    fault = f"has no column {self.column} in {quotable(line)!r}"
                    raise Unreadable(fault) from None
                except Unreadable as fault:
                    raise Unreadable(f"{fault}, in {quotable(line)!r}") from None
            is_open = table.end == len(printout.lines) and table.lines[-1] in kept.lines
            if is_open and index in (-1, len(table.rows[-1]) - 1) and table.lines[-1][-1].strip():
                check_last_number([cell.text for row in table.rows for cell in row[index:][:1]])
            used.append(kept)
        return values, used

    def headings(self, printout: Printout) -> list[int | None]:
        """The indices of their lines. A file may also be one table with no heading."""
        lines = printout.lines
        if self.after is not None:
            end = r"(?!\d)" * self.after.rstrip()[-1].isdigit()  # case 1 is not case 10
            heading = re.compile(f"(?:{spaced(self.after).pattern}){end}")
            return [index for index, line in enumerate(lines) if heading.search(line)]
        if isinstance(self.column, int):
            return [None]
        name, title = self.column, re.compile(re.escape(self.column), re.IGNORECASE)
        return [
            index
            for index, line in enumerate(lines)
            if title.search(line) and "=" not in line and has_title(line, name)
        ]

    def _tables(self, printout: Printout, size: int | None) -> list[Table | Unreadable]:
        if not (headings := self.headings(printout)):
            wanted = self.after or str(self.column)
            kind = "heading" if self.after else "column"
            hint = printout.nearest_line(wanted)
            raise Unreadable(f"has no {kind} {wanted!r}{hint and '.' + hint}")
        lines, end, found = printout.lines, 0, list[Table | Unreadable]()
        reader = TableReader(
            lines, self.widths, size, headings, self.after is None and headings != [None], self.rows
        )
        for heading, following in zip(headings, [*headings[1:], None], strict=True):
            if heading is None or heading >= end:  # or it heads a further page
                try:
                    found.append(table := reader.under(heading, following or len(lines)))
                    end = table.end
                except NoTable as fault:
                    # A mere mention is passed over. But a last table may have been cut short.
                    earlier = [one.header[0] for one in found if isinstance(one, Table)]
                    is_last = following is None and (self.after is not None or not found)
                    if is_last or (heading is not None and lines[heading] in earlier):
                        found.append(fault)
                except Unreadable as fault:
                    found.append(fault)
        if headings == [None] and isinstance(found[0], Table):
            _check_alone(reader, found[0], len(lines))
        return found

    def _chosen(self, found: list[Table | Unreadable]) -> list[Table]:
        if isinstance(place := self.occurrence, int):
            if abs(place) > len(found):
                raise Unreadable(f"has {len(found)} such table(s), so none is number {place}")
            found = [found[place - (place > 0)]]
        for one in found if place == "all" else found[-1:]:
            if isinstance(one, Unreadable):
                raise one
        tables = [one for one in found if isinstance(one, Table)]
        if place is not None:
            return tables
        # The last counts only if the others are the same table, at earlier iterations.
        if len(tables) < len(found) or len(set(map(_identity, tables))) > 1:
            raise Unreadable(
                f"could be in any of {len(found)} tables, of which the last is under "
                f"{quotable(tables[-1].header[0])!r}: give more of its heading, or occurrence = 1, "
                '"last" or "all"'
            )
        return tables[-1:]

    def _index(self, table: Table, unit: str | None) -> int:
        titles = table.header[self.after is not None :]
        if isinstance(self.column, int):
            index, units = self.column - (self.column > 0), []
            if abs(self.column) == 1:
                check_commas(table.header, table.lines)
        else:
            index = column_named(self.column, table.header, table.rows)
            units = units_of(self.column, table.header)
            titles = ["" if has_title(line, self.column) else line for line in titles]
        if -len(table.rows[0]) <= index < len(table.rows[0]):
            units += [one for one in units_over(index, titles, table.rows[0]) if one != unit]
        for printed in units:
            check_label(printed, unit)
        return index

    def _places(self, table: Table) -> list[int]:
        if not self.rows:
            return list(range(len(table.rows)))
        places: dict[str | float, list[int]] = {}
        for place, label in enumerate(table.labels):
            places.setdefault(_label(label), []).append(place)
        for label in self.rows:
            if (n := len(places.get(_label(label), []))) != 1:
                raise Unreadable(f"has {n or 'no'} rows that begin with {label}")
        return [places[_label(label)][0] for label in self.rows]


def _number(row: list[Cell], index: int, unit: str | None) -> float:
    """A word right after it may be a factor or another unit, and a dash before it its sign."""
    cell = row[index]
    value = finite_number(cell.text)
    for word in row[:index][-1:]:
        if word.end + 1 == cell.start and word.text.split()[-1:] in (["-"], ["\N{MINUS SIGN}"]):
            raise Unreadable(f"is {cell.text!r} after a dash, which may be its sign")
    for word in row[index:][1:2]:
        if word.start == cell.end + 1 and not is_numeral(word.text):
            leading_number(f"{cell.text} {word.text}", unit)
    return value


def _label(text: str) -> str | float:
    """A row that begins with 4.000 is row 4."""
    try:
        return finite_number(text)
    except Unreadable:
        return text.removesuffix(":")


def _identity(table: Table) -> tuple[str, ...]:
    names = ["" if "." in label and label != _label(label) else label for label in table.labels]
    return (" ".join("".join(table.header[:1]).split()), *names)


def _check_alone(reader: TableReader, table: Table, n_lines: int) -> None:
    """A column's number alone does not say which of two tables is meant."""
    for index in range(table.end, n_lines):
        if reader.is_row(index):
            raise Unreadable("could be in more than one table: give its heading as after")
