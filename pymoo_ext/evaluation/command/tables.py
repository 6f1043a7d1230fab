"""Where a printed table begins, and where it ends."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from pymoo_ext.evaluation.command.columns import BARS, Cell, cells_of, delimiter_of
from pymoo_ext.evaluation.command.printout import quotable
from pymoo_ext.evaluation.command.quantities import Unreadable, is_numeral
from pymoo_ext.evaluation.command.table_checks import (
    NoTable,
    check_own_rows,
    check_titles,
    check_widths,
    is_prose,
)

_RULE = re.compile(rf"[-=_+*#~.:,;\s{BARS}\u2500-\u257f]*")
_TOTAL = re.compile(r"(?i:(?:sub-?|grand )?totals?|sum)(?![\w-])")
_SUMMARY = re.compile(r"(?i:max|min|maximum|minimum|mean|average|avg)(?![\w-])")
_PAIR = re.compile(r"[^\W\d][^=:]*(?:=|:(?:\s|$))")
_RUN_TOGETHER = re.compile(r"[-+]?\d*\.\d+(?:[EeDd][-+]?\d+)?[-+]?\d*\.\d[-+.\dEeDd]*")
_DATE = re.compile(r"\d\d?\.\d\d?\.\d{2,4}")
_NO_VALUE = re.compile(r"|-{2,}|\?+|#?N/?A|FAILED|(?i:n/a|null|none)")
_WITH_SUFFIX = re.compile(r"[-+]?(?:\d+\.\d*|\.\d+)[^\W\d]+")  # as SPICE's 100.u
_ELLIPSIS = re.compile(r"(?:\s*(?:\.{2,3}|\N{HORIZONTAL ELLIPSIS})(?!\S))+\s*")
_WARNING = re.compile(r"(?i:warning)|^\W*\w+:")
_MOST_LINES_ABOVE = 60


@dataclass
class Table:
    """
    Attributes:
        header: The heading, and then the lines of titles.
        lines: Those of the rows, as they were printed.
        end: The index of the line after its last row.
    """

    header: list[str]
    lines: list[str] = field(default_factory=list)
    rows: list[list[Cell]] = field(default_factory=list)
    end: int = 0

    @property
    def labels(self) -> list[str]:
        return [row[0].text for row in self.rows]


class TableReader:
    """Reads the table under a heading.

    Args:
        widths: Of the columns, in characters, if no spaces or delimiters part them.
        size: The number of rows, if the task states it. It decides where the end is in doubt.
        headings: The indices of all the lines that may head such a table.
        are_titles: Whether those lines hold the columns' titles.
        wanted: The labels of the rows that the task names. One of them may be a total's.
    """

    def __init__(
        self,
        lines: Sequence[str],
        widths: Sequence[int],
        size: int | None,
        headings: Collection[int | None],
        are_titles: bool,
        wanted: Collection[str] = (),
    ) -> None:
        self._lines, self._widths, self._size = lines, widths, size
        self._headings, self._are_titles = set(headings), are_titles
        self._wanted = wanted
        self._wants_total = any(_is_summary([Cell(label)], True) for label in wanted)
        self._delimiter: str | None = None
        self._first_shape: list[bool] = []

    def under(self, heading: int | None, stop: int) -> Table:
        """Without a heading, the first table of the text."""
        header = [] if heading is None else [self._lines[heading]]
        start, has_gap = 0 if heading is None else heading + 1, False
        for index in range(start, min(stop, start + _MOST_LINES_ABOVE)):
            line = self._lines[index]
            if _RULE.fullmatch(line):
                has_gap |= (len(header) > 1 or self._are_titles) and not line.strip()
                continue
            self._delimiter = delimiter_of(line, header)
            if _is_first_row(line, cells := self._cells(line)):
                if len(header) > 1 and _is_blank_row(self._cells(header[-1]), cells):
                    raise _ragged(header[-1], "its next row", line)
                if heading is not None:
                    check_titles(header[1:], cells)
                table = self._rows(Table(header), index)
                if heading is not None:
                    is_named = table.labels[0] in self._wanted
                    titles = header[not self._are_titles :]
                    check_own_rows(titles, table.rows, has_gap, is_named)
                return table
            if has_gap and heading is not None:
                break
            header.append(line)
        raise NoTable(f"has no rows under {quotable(header[0])!r}" if header else "has no rows")

    def is_row(self, index: int) -> bool:
        """Whether that line is mostly numbers."""
        cells = self._cells(self._lines[index])
        n_numbers = sum(is_numeral(cell.text) for cell in cells)
        return 2 * n_numbers > len(cells) and not _is_summary(cells, True)

    def _cells(self, line: str) -> list[Cell]:
        return cells_of(line, self._delimiter, self._widths)

    def _rows(self, table: Table, index: int) -> Table:
        cells = self._cells(self._lines[index])
        following: tuple[int, list[Cell]] | None = index, cells
        self._first_shape = _shape(cells)
        while following is not None:
            index, cells = following
            table.lines.append(line := self._lines[index])
            table.rows.append(cells)
            table.end = index + 1
            if _has_joined_numbers(cells):
                hint = "check its widths" if self._widths else "give the widths of its columns"
                raise Unreadable(f"has numbers that run together in {quotable(line)!r}: {hint}")
            if self._widths:
                check_widths(line, cells)
            following = self._next_row(table)
        return table

    def _fits(self, table: Table, cells: list[Cell]) -> bool:
        """Whether it has the first row's shape. Only between spaces can no cell be empty."""
        if (shape := _shape(cells)) == self._first_shape:
            return True
        if self._widths:
            pairs = zip(self._first_shape, cells, strict=False)
            return any(shape) and all(is_numeral(c.text) for was, c in pairs if was and c.text)
        return self._delimiter is not None and len(cells) == len(table.rows[0]) and any(shape)

    def _next_row(self, table: Table) -> tuple[int, list[Cell]] | None:
        """The index and the cells of the table's next row, or None at its end."""
        skipped: list[str] = []
        is_of_totals = self._wants_total or _is_summary(table.rows[0], True)
        is_numbered = any(map(str.isdigit, table.rows[-1][0].text))
        for index in range(table.end, min(len(self._lines), table.end + _MOST_LINES_ABOVE)):
            line = self._lines[index]
            cells = self._cells(line)
            is_other = _PAIR.match(line.strip()) and not _PAIR.match(table.lines[0].strip())
            fits = not is_other and line not in table.header and self._fits(table, cells)
            if not fits and _RULE.fullmatch(line):
                skipped.append(line)
            elif _is_summary(cells, is_numbered or bool(skipped)) and not (fits and is_of_totals):
                if not fits:
                    self._check_ended(table, index)
                    return None
                skipped.append(line)  # it may be a subtotal, or a row that has such a name
            elif fits:
                return (index, cells) if self._goes_on(table, skipped, line, cells) else None
            elif index in self._headings and line not in table.header:
                return None
            elif not skipped and not is_other and self._is_ragged(table, line, cells):
                is_spaced = not (self._widths or self._delimiter)
                hint = ". If cells may be empty, give the columns' widths" * is_spaced
                raise _ragged(line, "its first row", table.lines[0], hint)
            elif line not in table.header and _remarks(table, skipped):
                self._check_ended(table, index)
                return None  # two lines of words begin something else
            else:
                skipped.append(line)
        return None

    def _check_ended(self, table: Table, start: int) -> None:
        """Words may be warnings, if rows like these follow under no titles of their own."""
        if self._size is not None:
            return
        last = table.rows[-1]
        for index, line in enumerate(self._lines[start : start + _MOST_LINES_ABOVE], start):
            if _RULE.fullmatch(line) or line in table.header[1:]:
                continue
            cells = self._cells(line)
            is_titles = len(cells) == len(last) > 1 and not any(_shape(cells))
            if index in self._headings or (is_titles and not _WARNING.search(line)):
                return
            if self._fits(table, cells) and _is_sibling(cells, last):
                if cells[0].text in table.labels:
                    return
                raise _doubtful_end(line)

    def _is_ragged(self, table: Table, line: str, cells: list[Cell]) -> bool:
        """Whether a line that directly follows a row is a broken row, and no sentence."""
        first = table.rows[0]
        if _is_blank_row(cells, table.rows[-1]):
            return True
        if self._delimiter is not None and self._delimiter in line:
            return any(_shape(cells)) or is_numeral(cells[0].text) or len(cells) == len(first)
        if is_numeral(first[0].text):
            return is_numeral(cells[0].text) or re.match(r"[-+]?\.?\d", cells[0].text) is not None
        n_numbers = sum(is_numeral(cell.text) for cell in cells)
        return n_numbers > 0 and len(cells) - n_numbers <= len(first) - sum(_shape(first))

    def _goes_on(self, table: Table, skipped: list[str], line: str, cells: list[Cell]) -> bool:
        """Whether a line of the rows' shape is one of them."""
        label, last = cells[0].text, table.rows[-1]
        is_named_alike = any(map(str.isdigit, label)) or is_numeral(label)
        is_named_alike |= not is_numeral(last[0].text)
        is_sentence = is_prose(cells, last)
        is_like, has_remarks = is_named_alike and not is_sentence, bool(_remarks(table, skipped))
        if not self._wanted and any(map(_ELLIPSIS.fullmatch, skipped)):
            raise Unreadable(f"is in a table that leaves out rows before {quotable(line)!r}")
        if self._wants_total and not has_remarks and (is_like or _is_summary(cells, True)):
            return True  # also past a subtotal, so that a second row of that name is noticed
        is_paged = "\f" in "".join(skipped)
        is_in_grid = self._delimiter in tuple(BARS) and all(map(str.strip, skipped))
        if is_like and not has_remarks and (not skipped or is_paged or is_in_grid):
            return True
        if (
            label in table.labels
            or (not is_like and skipped)
            or (is_sentence and not is_named_alike)
        ):
            return False
        if self._size is None:
            raise _doubtful_end(line)
        return len(table.rows) < self._size and not has_remarks


def _doubtful_end(line: str) -> Unreadable:
    return Unreadable(
        f"is in a table that may or may not go on at {quotable(line)!r}: state its size"
    )


def _is_sibling(cells: Sequence[Cell], row: Sequence[Cell]) -> bool:
    """Whether it is numbered as that row is or, among rows with names, is in line with it."""
    label, other = cells[0].text, row[0].text
    if is_numeral(label) or is_numeral(other):
        return is_numeral(label) and is_numeral(other)
    if _PAIR.match(label) or _is_summary(cells, True):
        return False
    if any(map(str.isdigit, label)) and any(map(str.isdigit, other)):
        return True
    return any(
        a.start == b.start or a.end == b.end for a, b in zip(cells[1:2], row[1:2], strict=False)
    )


def _ragged(line: str, which: str, other: str, hint: str = "") -> Unreadable:
    return Unreadable(
        f"is in a ragged table: {quotable(line)!r} is unlike {which}, {quotable(other)!r}{hint}"
    )


def _is_blank_row(cells: Sequence[Cell], neighbour: Sequence[Cell]) -> bool:
    """Whether a line with no readable number is a row all the same, and no title or heading."""
    texts, label = [cell.text for cell in cells], neighbour[0].text
    if all(map(_WITH_SUFFIX.fullmatch, texts)):
        return True
    stem = label.rstrip("0123456789")
    if stem != label and not is_numeral(label) and re.fullmatch(rf"{re.escape(stem)}\d+", texts[0]):
        return True  # B3 after B2
    values = texts[1:] if len(neighbour) > 1 else texts
    return bool(values) and any(texts) and all(map(_NO_VALUE.fullmatch, values))


def _remarks(table: Table, skipped: list[str]) -> list[str]:
    return [line for line in skipped if not _RULE.fullmatch(line) and line not in table.header]


def _shape(cells: Sequence[Cell]) -> list[bool]:
    """Which cells are numbers. A first of several is a label, and words may follow the last."""
    shape = [is_numeral(cell.text) for cell in cells]
    while shape and not shape[-1]:
        shape.pop()
    return [False, *shape[1:]] if len(shape) > 1 else shape


def _is_summary(cells: Sequence[Cell], is_set_apart: bool) -> bool:
    """Among rows that are named by words, "max" may be a name like the others."""
    label = cells[0].text if cells else ""
    return bool(_TOTAL.match(label) or (is_set_apart and _SUMMARY.match(label)))


def _has_joined_numbers(cells: Sequence[Cell]) -> bool:
    joined = (cell.text for cell in cells if cell.text.count(".") > 1)
    return any(_RUN_TOGETHER.fullmatch(text) and not _DATE.fullmatch(text) for text in joined)


def _is_first_row(line: str, cells: Sequence[Cell]) -> bool:
    if _has_joined_numbers(cells):
        return True
    numbers = [cell.text for cell in cells if is_numeral(cell.text)]
    if not numbers or "=" in line or line.lstrip().startswith(("#", "%", "!")):
        return False
    if is_numeral(cells[0].text) or not all(map(str.isdigit, numbers)):
        return True
    # Titles may hold integers, as "Node 1   Node 2" does.
    is_titled = re.search(r"\S\s\s|\t", line.strip()) and not re.search(r"(\s\s|\t)\d", line)
    return is_numeral(cells[-1].text) and not (is_titled and cells[0].end)
