"""The text that a program has written, and the places in it that give a value for a name."""

import contextlib
import difflib
import json
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import takewhile
from pathlib import Path
from typing import Any

from pymoo_ext.evaluation.command.quantities import (
    MOST_QUOTED,
    Unreadable,
    check_label,
    finite_number,
    is_numeral,
    leading_number,
    matched_number,
)
from pymoo_ext.support.text import encoding_of, leniently_decoded

_MOST_JSON_STARTS = 1000
_MOST_SUGGESTED = 200
_MOST_SEARCHED, _MOST_COMPARED = 1_000_000, 2000  # characters, and lines
_LIKENESS = 0.7
_REACH = 400  # characters of a line, to each side of a place
_COLOUR = re.compile(r"\x1b\[[0-9;]*[A-Za-z]")
_EQUALS = r"[ \t]*+=[ \t]*+"
# Of `mass: 12.5`, `mass [kg] = 12.5` and `mass ..... 12.5`.
_SEPARATOR = (
    r"(?:[ \t]*+[(\[](?P<unit>(?!\d+[)\]])[^()\[\]\n]{1,24})[)\]])?"
    r"[ \t]*+(?:(?:\.{3,}+[ \t]*+)?[=:]|\.{3,}+(?=[ \t]))[ \t]*+"
)
# A name begins a line, a clause or a further pair, so "yield stress = 355" gives no stress.
_BEFORE_NAME = re.compile(r"(?:^|[,;]|=[ \t]*+[^\s=]++[ \t])[ \t]*+\Z")
# Or it follows a log's time, level and tags. A number in a complaint is no result.
_BEFORE_LOGGED_NAME = re.compile(
    r"(?:^(?!.*(?i:warn|error|fatal))(?:\[[^\]]*+\]|\d[-\d/]*+T?[\d:.,]*+Z?(?<=\d\d)|[-#*>|: \t]"
    r"|(?:INFO|DEBUG|NOTE|[Ii]nfo)\b(?::[\w.]++:)?)*+|[,;]|[=:][ \t]*+[-+.\d]\S*+[ \t])[ \t]*+\Z"
)
_ANY_NAME = re.compile(r"^[ \t]*+([^\s=]++)[ \t]*+=", re.MULTILINE)
_BRACE = r'[ \t]*+(\{)(?=\s*+(?:"|\Z))'
_JSON_START = re.compile(f"^{_BRACE}", re.MULTILINE)
_NEXT_JSON = re.compile(rf"[ \t]*+,?{_BRACE}")  # `json.dump` ends no line
_OPEN_LIST = re.compile(r"\s*+,\s*+\Z")


def tail_of(path: Path, most: int) -> str:
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size <= most:
            return _COLOUR.sub("", leniently_decoded(file.read(most)))
        encoding = encoding_of(file.read(4096))
        file.seek((size - most) // 4 * 4)
        text = leniently_decoded(file.read(most + 4), encoding)
    return _COLOUR.sub("", text.partition("\n")[2] or text)  # its first line is cut


def last_lines(path: Path) -> list[str]:
    """What a program said last, or nothing if the file cannot be read."""
    with contextlib.suppress(OSError):
        return tail_of(path, 16384).strip().split("\n")
    return [""]


def quotable(line: str) -> str:
    return "".join(c if c.isprintable() else " " for c in line.strip()[:MOST_QUOTED])


def spaced(text: str) -> re.Pattern[str]:
    """Finds this text, whatever spaces part its words and however its accents are encoded."""
    spellings = dict.fromkeys([text, *(unicodedata.normalize(f, text) for f in ("NFC", "NFD"))])
    return re.compile("|".join(r"[^\S\n]+".join(map(re.escape, s.split())) for s in spellings))


@dataclass(frozen=True)
class Occurrence:
    """One place that gives a value.

    Attributes:
        spelling: Of the name there.
        number: Gives the value, or raises `Unreadable`.
        text: Gives all that follows the name, for an output that is a list.
        json_object: The one that holds it, if any.
    """

    place: int
    spelling: str
    number: Callable[[], float]
    text: Callable[[], str]
    json_object: dict[str, Any] | None = None


class Printout:
    def __init__(self, text: str, is_cut: bool = False) -> None:
        self.text, self.is_cut = text, is_cut

    @cached_property
    def lines(self) -> list[str]:
        return self.text.split("\n")

    def nearest_line(self, wanted: str) -> str:
        """A sentence to end a message: the last line that has this text, or else the most like."""
        lines = self.text[-_MOST_SEARCHED:].split("\n")[::-1]
        lines.sort(key=lambda line: not any(map(str.isdigit, line)))
        nearest = next((line for line in lines if wanted.lower() in line.lower()), None)
        if nearest is None:
            n_words, starts = len(wanted.split()), dict[str, str]()
            for line in lines[:_MOST_COMPARED]:
                words = re.findall(r"[^\W\d][\w.]*", line.lower())[:12]
                for index in range(len(words)):
                    starts.setdefault(" ".join(words[index : index + n_words]), line)
            like = difflib.get_close_matches(wanted.lower(), starts, 1, _LIKENESS)
            nearest = starts[like[0]] if like else None
        return "" if nearest is None else f" The nearest line is {quotable(nearest)!r}"

    def before(self, place: int) -> str:
        return self.text[max(place - _REACH, 0) : place].rpartition("\n")[2]

    def after(self, place: int) -> str:
        return self.text[place : place + _REACH].partition("\n")[0]

    def line_at(self, place: int) -> str:
        return self.before(place) + self.after(place)

    def around(self, place: int) -> list[str]:
        """The lines near a place."""
        return self.text[max(place - 2 * _REACH, 0) : place + 2 * _REACH].split("\n")

    def names(self) -> set[str]:
        fields = [key for _, _, content in self._objects for key in content or ()]
        return set((_ANY_NAME.findall(self.text) + fields)[-_MOST_SUGGESTED:])

    def matches(self, pattern: re.Pattern[str]) -> Iterator[Occurrence]:
        for match in pattern.finditer(self.text):
            place, text = max(match.start(1), match.start()), partial(str, match[1])
            yield Occurrence(place, "", partial(self._group, match), text)

    def _group(self, match: re.Match[str]) -> float:
        if match[1] is None:
            return finite_number("")
        return matched_number(match, self.before(match.start(1)), self.after(match.end(1)))

    def pairs(
        self, key: str, ignores_case: bool, is_plain: bool, unit: str | None
    ) -> Iterator[Occurrence]:
        """Those of the plain form `name = value`, or else those of every form."""
        flags = re.IGNORECASE if ignores_case else 0
        separator = _EQUALS if is_plain else _SEPARATOR
        for match in re.finditer(f"({re.escape(key)}){separator}", self.text, flags):
            before, printed = self.before(match.start()), match.groupdict().get("unit")
            if _BEFORE_NAME.search(before) or (not is_plain and _BEFORE_LOGGED_NAME.search(before)):
                spelling = f"{match[1]} [{printed}]" if printed else match[1]
                number = partial(self._value, match.end(), printed, unit)
                yield Occurrence(match.start(), spelling, number, partial(self._rest, match.end()))

    def _value(self, place: int, printed_unit: str | None, unit: str | None) -> float:
        if printed_unit:
            check_label(printed_unit, unit)
        if self.after(place).strip() or not (words := self._rest(place).split()):
            return leading_number(self.after(place), unit)
        if len(words) > 1:
            raise Unreadable(f"is {quotable(' '.join(words))!r}, which is more than one number")
        return finite_number(words[0])

    def _rest(self, place: int) -> str:
        """Of the line. If that is empty, the lines of numbers below it, as Octave prints them."""
        line, _, below = self.text[place : place + _MOST_SEARCHED].partition("\n")
        if line.strip():
            return line
        lines = below.lstrip().split("\n")
        return " ".join(takewhile(lambda one: is_numeral("".join(one.split()[:1])), lines))

    def fields(self, key: str, ignores_case: bool) -> Iterator[Occurrence]:
        for start, _, content in self._objects:
            for spelling, value in _fields(content, key, ignores_case):
                text = value if isinstance(value, str) else json.dumps(value)
                yield Occurrence(start, spelling, partial(finite_number, text), text.strip, content)

    def holds_json(self, json_object: dict[str, Any]) -> bool:
        return any(content == json_object for _, _, content in self._objects)

    def broken_json(self, after: int) -> list[str]:
        """The objects beyond a place that are cut short or are not valid."""
        return [
            self.text[start:end] + self.after(end)
            for start, end, content in self._objects
            if content is None and end > after
        ]

    @cached_property
    def _objects(self) -> list[tuple[int, int, dict[str, Any] | None]]:
        """Start, end and content of the JSON objects that begin a line or follow such a one.

        A broken one has None.
        """
        starts = [match.start(1) for match in _JSON_START.finditer(self.text)]
        objects, end, decoder = [], 0, json.JSONDecoder()
        for start in starts[:1] + starts[1:][-_MOST_JSON_STARTS:]:
            while start >= end:
                try:
                    content, end = decoder.raw_decode(self.text, start)
                except (ValueError, RecursionError) as error:
                    content, end = None, getattr(error, "pos", start + 1)
                objects.append((start, end, None if _OPEN_LIST.match(self.text, end) else content))
                if content is None or not (following := _NEXT_JSON.match(self.text, end)):
                    break
                start = following.start(1)
        # The first may hold all the others. If it does not, those left out may have outdated it.
        left_out = starts[1:-_MOST_JSON_STARTS]
        return objects[1:] if left_out and objects[0][1] <= left_out[-1] else objects


def _fields(content: Any, key: str, ignores_case: bool) -> Iterator[tuple[str, Any]]:
    """Each value under a dotted key, with the key as it is spelt there."""
    if isinstance(content, list):
        content = {str(index): item for index, item in enumerate(content)}
    if not isinstance(content, dict):
        return
    fold: Callable[[str], str] = str.lower if ignores_case else str
    head, dot, rest = key.partition(".")
    if whole := [name for name in content if fold(name) == fold(key)]:
        yield from ((name, content[name]) for name in whole)
    elif dot:
        for name in (name for name in content if fold(name) == fold(head)):
            for spelling, value in _fields(content[name], rest, ignores_case):
                yield f"{name}.{spelling}", value
