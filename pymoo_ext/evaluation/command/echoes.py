"""Telling a result from a program's listing of its own input."""

import re
from collections.abc import Iterable

from pymoo_ext.evaluation.command.printout import Occurrence, Printout


def is_echo(printout: Printout, found: Occurrence, given: str, output_lines: Iterable[str]) -> bool:
    """Whether it is in a JSON object of this input, or on a line of it that comes with a neighbour.

    One line proves nothing: a script may well set `excess = 0`, and then print just that.

    Args:
        output_lines: Those that give the outputs. For the same reason, they are no neighbours.
    """
    if found.json_object is not None:
        return Printout(given).holds_json(found.json_object)
    line = _plain(printout.line_at(found.place))
    word = re.search(r"[^\W\d_]+", printout.line_at(found.place).lower())
    if word is None or word[0] not in given.lower():  # spares splitting most large inputs
        return False
    lines = list(filter(None, map(_plain, given.split("\n"))))
    nearby, outputs = (
        list(map(_plain, printout.around(found.place))),
        set(map(_plain, output_lines)),
    )

    def nearest(indices: range) -> str:
        return next((lines[i] for i in indices if not _is_among(outputs, lines[i])), "")

    for index in (i for i, candidate in enumerate(lines) if _is_among([line], candidate)):
        neighbours = {nearest(range(index, -1, -1)), nearest(range(index, len(lines)))} - {""}
        if not neighbours or any(_is_among(nearby, neighbour) for neighbour in neighbours):
            return True
    return False


def is_listing(lines: list[str], given: str) -> bool:
    """Whether all these lines of a table are in this input."""
    if not all(word.lower() in given.lower() for word in lines[-1].split()):
        return False  # spares splitting most large inputs
    return set(map(_plain, lines)) <= set(map(_plain, given.split("\n")))


def _plain(line: str) -> str:
    return "".join(line.lower().split())


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


def _is_among(printed: Iterable[str], given: str) -> bool:
    """A listing may put a line number or a prompt before a line of words."""
    return any(
        line == given or (_has_letters(given) and not _has_letters(line.removesuffix(given)))
        for line in printed
        if line.endswith(given)
    )
