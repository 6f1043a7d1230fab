"""Matching a table's titles to a problem's names."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from pymoo_ext.designs.cells import text_of

_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\])$")


def _loose(title: str) -> str:
    return re.sub(r"[\s_#-]+", "", title.casefold())


def _loose_without_unit(title: str) -> str:
    return _loose(_UNIT.sub("", title))


class NameIndex:
    """Finds each name's columns: exactly, or else loosely where no other name then fits too.

    >>> NameIndex(["d", "D", "wall_size"]).columns(["Wall size [mm]", "D", "d (m)"])
    {'d': [], 'D': [1], 'wall_size': [0]}
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._texts = {name: text_of(name) for name in names}
        self._known = distinct = set(self._texts.values())
        self._owners: list[tuple[Callable[[str], str], dict[str, str]]] = []
        for fold in (str, _loose, _loose_without_unit):
            counts = Counter(map(fold, self._known))
            distinct = {text for text in distinct if counts[fold(text)] == 1}
            self._owners.append((fold, {fold(text): text for text in distinct}))

    def columns(self, header: Sequence[object]) -> dict[str, list[int]]:
        titles = list(map(text_of, header))
        found: dict[str, list[int]] = {}
        for fold, owners in self._owners:
            matches: dict[str, list[int]] = {}
            for column, title in enumerate(titles):
                owner = owners.get(fold(title))
                if owner is not None and (title == owner or title not in self._known):
                    matches.setdefault(owner, []).append(column)
            found = matches | found
        return {name: found.get(text, []) for name, text in self._texts.items()}
