"""Signs that a table's rows are not its own, or that a cell holds only a part of a number."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from pymoo_ext.evaluation.command.columns import Cell, titles_of
from pymoo_ext.evaluation.command.printout import quotable
from pymoo_ext.evaluation.command.quantities import Unreadable, is_numeral, is_unit

_SPLIT = re.compile(r"\d(?:\.?\d|[EeDd][-+]\d)|\.\d")
_COMMA_IN_NUMBER = re.compile(r"[-+]?(?:\d+,\d+(?:[Ee][-+]?\d+)?|\d{1,3},\d{3}\.\d+)")
_MANY_DECIMALS = "." + "0" * 8


class NoTable(Unreadable):
    """No rows follow a heading, or those that do may be another table's."""


def is_prose(cells: Sequence[Cell], above: Sequence[Cell]) -> bool:
    """As "Solved in 3 steps" is: several words below one, and out of line with it."""
    if len(cells) < 2 or len(above) < 2 or " " not in cells[0].text or " " in above[0].text:
        return False
    return cells[1].start != above[1].start and cells[1].end != above[1].end


def check_titles(lines: list[str], row: Sequence[Cell]) -> None:
    """If a table is empty, the rows that come next are under another heading."""
    named = [line for line in lines if not line.lstrip(" #").startswith(("(", "["))]
    for place, line in enumerate(named):
        splits = titles_of(line)
        is_over_columns = len(splits[0]) > 1
        is_below_titles = place > 0 and len(line) - len(line.lstrip()) >= row[0].end > 0
        is_alone = len(named) == 1 and len(splits[-1]) >= max(len(row) - 1, min(len(row), 2))
        if line.rstrip().endswith(":") or not (is_over_columns or is_below_titles or is_alone):
            raise _intruding(line)


def check_own_rows(
    header: Sequence[str], rows: Sequence[Sequence[Cell]], has_gap: bool, is_named: bool
) -> None:
    """An empty table may also be followed by other titles, or by a sentence with numbers.

    Args:
        header: The lines of titles.
        has_gap: Whether an empty line parts them from the rows.
        is_named: Whether the task names the first row.
    """
    n_columns = len(rows[0])
    full = [(line, t) for line in header for t in _split_into(n_columns, line)]
    for line, titles in full[1:]:
        if titles[0].text and not any(is_unit(title.text) for title in titles[1:] or titles):
            raise _intruding(line)
    if full and not is_named and (has_gap or len(rows) == 1):
        line, titles = full[0]
        if all(is_prose(row, titles) and row[0].end > titles[1].start for row in rows):
            label = rows[0][0].text
            raise NoTable(
                f"may have no rows under {quotable(line)!r}, as {label!r} is out of line with "
                "it. If that is a row, name it in rows"
            )


def _split_into(n_titles: int, line: str) -> list[list[Cell]]:
    return [titles for titles in titles_of(line) if len(titles) == n_titles][:1]


def _intruding(line: str) -> NoTable:
    return NoTable(
        f"has {quotable(line)!r} between its heading and any rows. If that belongs to its table, "
        "give it as after"
    )


def check_widths(line: str, cells: Sequence[Cell]) -> None:
    """A field that ends within a number would give a part of it."""
    for cell, following in zip_longest(cells, cells[1:], fillvalue=Cell("")):
        left, right = line[: cell.end], line[cell.end :]
        lacks_end = is_numeral(cell.text) and _SPLIT.match(line, max(cell.end - 1, 0))
        lacks_sign = left.endswith(" -") and re.match(r"\.?\d", right)
        if lacks_sign or (lacks_end and not is_numeral(following.text)):
            whole = left.split()[-1] + right.split()[0]
            raise Unreadable(f"has widths that cut {whole!r} in two")
    for word in re.finditer(r"\S+", line):
        is_cut = any(word.start() < cell.end < word.end() for cell in cells)
        # An integer may fill its field and touch a real, which then fills its own.
        fills_next = any(cell.end == word.end() and cell.start > word.start() for cell in cells)
        if is_cut and is_numeral(word[0]) and not fills_next:
            raise Unreadable(f"has widths that cut {word[0]!r} in two")


def check_commas(header: Sequence[str], lines: Sequence[str]) -> None:
    """Of the first or last column, which would be the only one if its commas part nothing."""
    has_titles = any("," in line for line in header[-1:])
    if not has_titles and all(_COMMA_IN_NUMBER.fullmatch(line.strip()) for line in lines):
        raise Unreadable(
            f"has {quotable(lines[0])!r}, which may be one number with a comma. If these are two "
            "columns, give the first as -2 and the second as 2"
        )


def check_last_number(column: Sequence[str]) -> None:
    """Of one that ends its file. If those above it share a format, it must fill that too."""
    *above, last = (re.sub(r"\d", "0", t.lstrip("+-0123456789").replace("-", "+")) for t in column)
    if len(set(above)) != 1 or above[0] == last or not above[0].startswith(last):
        return
    # The shortest text of a float varies in its last digits.
    if not last.startswith(_MANY_DECIMALS) or above[0].strip(".0"):
        raise Unreadable(
            f"may be cut short: the file ends at {column[-1]!r}, after {column[-2]!r}, with "
            "no end of line"
        )
