"""Putting a design's values into arguments and input files."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pymoo_ext.evaluation.command.formats import TooWide, spelt
from pymoo_ext.support.text import encoding_of

_NAME = r"[^\W\d][\w.-]*"
# A name, an element of a vector with or without a property, or a formula.
_FIELD = rf"{_NAME}(?:\[-?\d+\](?:\.\w+)?)?|=(?:[^{{}}\[\n:]|\[[^{{}}\]\n]*\])+"
_PLACEHOLDER = re.compile(
    rf"\{{(?P<escaped>\{{{_NAME}\}})\}}|\{{(?P<name>{_FIELD})(?::(?P<format>[^{{}}\n]*))?\}}"
)


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None


def placeholders(text: str) -> Iterator[tuple[str, str, bool]]:
    """The name and format of each `{name}` or `{name:format}`, and whether `$` comes before it."""
    for match in _PLACEHOLDER.finditer(text):
        if match["name"]:
            yield match["name"], match["format"] or "", text[match.start() - 1 :][:1] == "$"


def filled(text: str, values: Mapping[str, Any], escapes: Collection[str] | None = None) -> str:
    """The text with its values put in, in one pass, so that no value is itself read for braces.

    Other braces stay, since many input languages use them. `{{name}}` gives `{name}`, for the
    names in `escapes` or by default for any.

    >>> filled("R1 {r:.1f} {r*2} {{r}} {note}", {"r": 4.72, "note": "{r}"})
    'R1 4.7 {r*2} {r} {r}'
    """

    def replacement(match: re.Match[str]) -> str:
        if escaped := match["escaped"]:
            return escaped if escapes is None or escaped[1:-1] in escapes else match[0]
        name = match["name"]
        try:
            return spelt(values[name], match["format"] or "") if name in values else match[0]
        except TooWide as error:
            raise TooWide(f"A value does not fit {match[0]}: {error}.") from None

    return _PLACEHOLDER.sub(replacement, text)


@dataclass(frozen=True)
class Template:
    """An input file as it was when the task was read. Its encoding and line ends are kept."""

    name: str
    text: str
    encoding: str
    mode: int

    @classmethod
    def read(cls, name: str, source: Path) -> "Template":
        content = source.read_bytes()
        encoding = encoding_of(content)
        return cls(
            name, content.decode(encoding, "surrogateescape"), encoding, source.stat().st_mode
        )

    def content(self, values: Mapping[str, Any]) -> bytes:
        return filled(self.text, values, values).encode(self.encoding, "surrogateescape")

    def write(self, folder: Path, values: Mapping[str, Any]) -> None:
        path = folder / self.name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.content(values))
        if executable := self.mode & 0o111:
            path.chmod(path.stat().st_mode | executable)
