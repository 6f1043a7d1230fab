"""A printed line as cells, and the column that a title stands over."""

import csv
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from pymoo_ext.evaluation.command.quantities import Unreadable, is_numeral, is_unit
from pymoo_ext.support.options import suggestion

BARS = "|\N{BOX DRAWINGS LIGHT VERTICAL}\N{BOX DRAWINGS HEAVY VERTICAL}"
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
_UNIT = re.compile(rf"\s*(?:{_BRACKETED})$")
_WORD = re.compile(rf"\S+(?: +(?:{_BRACKETED})(?!\S))?")
_PHRASE = re.compile(rf"\S+(?: \S+| +(?:{_BRACKETED}))*")
_LISTED = re.compile(r"\(([^()]+,[^()]+)\)")  # as in "displacements (vx,vy,vz) for set"
_COMMENT_MARK = re.compile(r"^(\s*)[#%!](?=\s|\w)")


class Cell(NamedTuple):
    text: str
    start: int = 0
    end: int = 0


def delimiter_of(row: str, above: Sequence[str] = ()) -> str | None:
    """None for spaces. In `beam  1,500` the comma is no delimiter, unless a title line has one."""
    for mark in f"{BARS};\t":
        if mark in row.strip():
            return mark
    has_commas_above = any(line.count(",") == row.count(",") for line in above)
    is_spaced = re.search(r"[^,\s]\s+[^,\s]", re.sub(r'"[^"]*"', "x", row))
    return "," if "," in row and (has_commas_above or not is_spaced) else None


def cells_of(line: str, delimiter: str | None, widths: Sequence[int] = ()) -> list[Cell]:
    """Between spaces, words that are one space apart make one cell, as in a member's name."""
    if widths:
        ends = pairwise(accumulate(widths, initial=0))
        return [Cell(line[start:end].strip(), start, end) for start, end in ends]
    if delimiter is not None:
        bare = line.strip().strip(BARS) if delimiter in BARS else line.strip(" ")
        try:
            texts = next(csv.reader([bare], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            texts = [bare]
        return [Cell(text.strip()) for text in texts]
    cells: list[Cell] = []
    for match in re.finditer(r"\S+", line):
        last = cells[-1] if cells and cells[-1].end == match.start() - 1 else None
        if last and _is_word(match[0]) and _is_word(last.text):
            cells[-1] = Cell(f"{last.text} {match[0]}", last.start, match.end())
        else:
            cells.append(Cell(match[0], *match.span()))
    return cells


def _is_word(text: str) -> bool:
    return not text[0].isdigit() and not is_numeral(text)


def titles_of(line: str) -> list[list[Cell]]:
    """The ways to split a line of titles: at wide gaps, and at every space."""
    line = _COMMENT_MARK.sub(r"\1 ", line)
    delimiter = delimiter_of(re.sub(_BRACKETED, "", line)) or (
        "," if "," in re.sub(_BRACKETED, "", line) else None
    )
    if delimiter is not None:
        return [cells_of(line, delimiter)]
    return [[Cell(m[0], *m.span()) for m in kind.finditer(line)] for kind in (_PHRASE, _WORD)]


def _places(name: str, titles: Sequence[Cell]) -> list[int]:
    """Exactly, or else without the unit, or else in another letter case."""
    texts = [title.text for title in titles]
    bare = [_UNIT.sub("", text) for text in texts]
    for fold in (str, str.casefold):
        for spellings in (texts, bare):
            if found := [i for i, text in enumerate(spellings) if fold(text) == fold(name)]:
                return found
    return []


def has_title(line: str, name: str) -> bool:
    return any(_places(name, titles) for titles in titles_of(line) + _listed_titles(line))


def units_of(name: str, header: Sequence[str]) -> list[str]:
    """What follows that title in brackets, unless the name has it too."""
    splits = [titles for line in header for titles in titles_of(line)]
    texts = [titles[place].text for titles in splits for place in _places(name, titles)]
    units = [_UNIT.search(text) for text in texts if text.casefold() != name.casefold()]
    return [unit[0].strip()[1:-1].strip() for unit in units if unit]


def units_over(index: int, header: Sequence[str], row: Sequence[Cell]) -> list[str]:
    """Those above a column, in the last two of the lines of titles. The first has no bare ones."""
    index, units = index % len(row), []
    for place, line in list(enumerate(header))[-2:]:
        words = titles_of(line)[0]
        if words and words[0].end:  # no delimiter parts them
            words = [Cell(m[0], *m.span()) for m in re.finditer(rf"{_BRACKETED}|\S+", line)]
        own = [word for word in words if index in _below([word], [row])]
        is_all_units = place > 0 and all(is_unit(word.text) for word in words)
        if len(words) == len(row) or (is_all_units and not own and len(words) == len(row) - 1):
            own = words[index - len(row) :][:1] if index or len(words) == len(row) else []
        for word in own:
            if bracketed := re.search(rf"(?:^|\s)({_BRACKETED})$", word.text):
                units.append(bracketed[1][1:-1].strip())
            elif place > 0 and is_unit(word.text):
                units.append(word.text)
    return units


def _listed_titles(line: str) -> list[list[Cell]]:
    return [[Cell(text.strip()) for text in found.split(",")] for found in _LISTED.findall(line)]


def column_named(name: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> int:
    """Its index. Of the lines above the rows, the first is the heading, which counts last."""
    lines = [line for line in header[1:] if has_title(line, name)]
    if not (lines := lines or [line for line in header[:1] if has_title(line, name)]):
        titles = [t.text for line in header[1:] or header for t in titles_of(line)[-1]]
        hint = suggestion(name, titles) or f" Its titles are: {', '.join(titles[:12])}"
        raise Unreadable(f"is in a table that has no column {name!r}.{hint}".rstrip("."))
    found = {column for line in lines for column in _columns(name, line, rows)}
    if len(found) != 1:
        raise Unreadable(f"is in a table where {name!r} is not over one column: give its number")
    return found.pop()


def _columns(name: str, line: str, rows: Sequence[Sequence[Cell]]) -> set[int]:
    counts, splits = {len(row) for row in rows}, titles_of(line)
    counts |= {len(row) - 1 for row in rows if not row[-1].text}  # after a closing delimiter
    for titles in _listed_titles(line):  # these may leave out a first column of labels
        if (places := _places(name, titles)) and min(counts) - len(titles) in (0, 1):
            return {place + min(counts) - len(titles) for place in places}
    for way, titles in enumerate(splits):
        if len(titles) in counts and (places := _places(name, titles)):
            # The count may be right by chance, so the title's place must not contradict it.
            own = [titles[place] for place in places]
            if len(splits[0]) == 1:  # one space apart, titles are not aligned with anything
                return set(places)
            below = _below(own, rows)
            if way:
                return below if below == set(places) else set()
            return set(places) if below >= set(places) else {*places, *_flush_with(own, rows)}
    # There are fewer or more titles than columns, so only their places can tell.
    for titles in splits if len(splits[0]) > 1 else ():
        if below := _below([titles[place] for place in _places(name, titles)], rows):
            return below
    return set()


def _below(titles: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> set[int]:
    return {
        index
        for title in titles
        for row in rows
        for index, cell in enumerate(row)
        if cell.start < title.end and title.start < cell.end
    }


def _flush_with(titles: Sequence[Cell], rows: Sequence[Sequence[Cell]]) -> set[int]:
    """The columns whose cells all end where a title does."""
    ends = {title.end for title in titles if title.end}
    flush = [{index for index, cell in enumerate(row) if cell.end in ends} for row in rows]
    return set.intersection(*flush)
