"""Matching a table's titles to a problem's names."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from pymoo_ext.designs.cells import text_of

_UNIT = re.compile(r"(\([^()]*\)|\[[^\[\]]*\])$")
_ELEMENT = re.compile(r"\S\[\d+\]$")


def _loose(title: str) -> str:
    return re.sub(r"[\s_#-]+", "", title.casefold())


def _loose_without_unit(title: str) -> str:
    return _loose(_UNIT.sub("", title))


def _loose_name(name: str) -> str:
    """Without its unit. The index of a vector's element stays."""
    return _loose(name) if _ELEMENT.search(name) else _loose_without_unit(name)


def _unit_of(title: str) -> str | None:
    return match[0][1:-1].strip() if (match := _UNIT.search(title)) else None


class NameIndex:
    """Finds each name's columns: exactly, or else loosely where no other name then fits too.

    >>> NameIndex(["d", "D", "wall_size"]).columns(["Wall size [mm]", "D", "d (m)"])
    {'d': [], 'D': [1], 'wall_size': [0]}
    """

    def __init__(self, names: Iterable[str]) -> None:
        self._texts = {name: text_of(name) for name in names}
        self._known = distinct = set(self._texts.values())
        self._owners: list[tuple[Callable[[str], str], dict[str, str]]] = []
        folds = (str, str), (_loose, _loose), (_loose, _loose_without_unit), (_loose_name, _loose)
        for fold, fold_title in folds:
            counts = Counter(map(fold, self._known))
            distinct = {text for text in distinct if counts[fold(text)] == 1}
            self._owners.append((fold_title, {fold(text): text for text in distinct}))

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


def check_units(
    source: str, header: Sequence[object], columns: Mapping[str, int], units: Mapping[str, str]
) -> None:
    """A title's unit must be the stated one, since nothing is converted."""
    for name in (name for name in columns if name in units):
        title = text_of(header[columns[name]])
        if _loose(title) == _loose(text_of(name)) or not (unit := _unit_of(title)):
            continue
        given, stated = (
            re.sub(r"[\s^*\N{MIDDLE DOT}]", "", text_of(u)) for u in (unit, units[name])
        )
        # Only a title in one letter case has lost the difference between mW and MW.
        has_lost_case = title.isupper() or title.islower()
        if given != stated and not (has_lost_case and given.lower() == stated.lower()):
            raise ValueError(
                f"{source} has {name} in {unit}, but it must be in {units[name]}. Convert the "
                "column, or correct its title."
            )
