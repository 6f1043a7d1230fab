"""The tables of a task file, read so that each mistake names its key and the nearest right one."""

import math
import re
import tomllib
from collections.abc import Collection, Iterator
from pathlib import Path, PurePath
from typing import Any, NoReturn

from pymoo_ext.evaluation.command.inputs import is_name
from pymoo_ext.support.options import suggestion
from pymoo_ext.support.text import decoded

_KINDS = {str: "text in quotes", list: "a list", dict: "a table", bool: "true or false"}


class TaskError(ValueError):
    """A mistake in a task file."""


class Section:
    """One table, and the dotted key that leads to it."""

    def __init__(self, content: dict[str, Any], file: str, key: str = "") -> None:
        self.content, self.file, self.key = content, file, key

    @classmethod
    def of_file(cls, path: Path) -> "Section":
        if not path.is_file():
            raise TaskError(f"There is no file {path}.")
        try:
            text = decoded(content := path.read_bytes())
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            raise TaskError(f"{path.name}: line {line} is not UTF-8. Save it as that.") from None
        try:
            return cls(tomllib.loads(text), path.name)
        except tomllib.TOMLDecodeError as error:
            raise TaskError(f"{path.name}: {error}.{_syntax_hint(text, str(error))}") from None

    def __contains__(self, key: str) -> bool:
        return key in self.content

    def __iter__(self) -> Iterator[str]:
        return iter(self.content)

    def place(self, key: str = "") -> str:
        return ".".join(filter(None, (self.key, key)))

    def refuse(self, key: str, fault: str) -> NoReturn:
        raise TaskError(f"{self.file}: {self.place(key)} {fault}")

    def allow(self, keys: Collection[str]) -> None:
        for key in self.content:
            if key not in keys:
                hint = suggestion(key.lower(), keys) or f" The keys are {', '.join(keys)}."
                self.refuse(key, f"is not a known key.{hint}")

    def get(self, key: str, kind: type, default: Any = None) -> Any:
        value = self.content.get(key, default)
        if key in self.content and not isinstance(value, kind):
            self.refuse(key, f"must be {_KINDS[kind]}, not {value!r}.")
        return value

    def table(self, key: str) -> "Section":
        return Section(self.get(key, dict, {}), self.file, self.place(key))

    def number(self, key: str, *, is_positive: bool = False) -> float:
        if key not in self.content:
            self.refuse(key, "is missing.")
        value = self.content[key]
        if type(value) not in (int, float) or not (abs(value) < 1e308 and math.isfinite(value)):
            hint = " Leave out the quotes and any unit." if isinstance(value, str) else ""
            self.refuse(key, f"must be a finite number, not {value!r}.{hint}")
        if is_positive and value <= 0:
            self.refuse(key, f"must be above 0, not {value!r}.")
        return float(value)

    def numbers(self, key: str) -> float | list[float]:
        if not isinstance(values := self.content[key], list) or not values:
            return self.number(key)
        return [Section({key: value}, self.file, self.key).number(key) for value in values]

    def count(self, key: str, most: int) -> int:
        if type(value := self.content[key]) is not int or not 0 < value <= most:
            self.refuse(key, f"must be an integer from 1 to {most:,}, not {value!r}.")
        return value

    def check_name(self, key: str) -> None:
        """For one that a placeholder must be able to hold."""
        if not is_name(key) or key == "here":
            self.refuse(key, "cannot be a name. Use letters, digits, _ and -, and not 'here'.")

    def word(self, key: str, words: Collection[str], default: str | None = None) -> str:
        """One of these, in any letter case and in British spelling too."""
        value = self.content.get(key, default)
        word = str(value).strip().lower().replace("mise", "mize")
        if word not in words:
            listed = " or ".join(f'"{known}"' for known in words)
            self.refuse(key, f"must be {listed}, not {value!r}.{suggestion(word, words)}")
        return word


def is_inside(name: str) -> bool:
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _syntax_hint(text: str, message: str) -> str:
    lines, match = text.split("\n"), re.search(r"at line (\d+)", message)
    line = lines[int(match[1]) - 1].strip() if match else ""
    for pattern, hint in (
        ("[\u201c\u201d\u2018\u2019\u201e]", "Use straight quotes."),
        ("\u00a0", "It holds a non-breaking space."),
        (r'"[^"]*\\', "A backslash needs 'single quotes' around its text."),
        (r"= *-?\d+,\d", "Write numbers with a decimal point."),
        (r"= *-?(\.\d|\d+\.(?!\d))", "A number needs digits on both sides of its point."),
    ):
        if re.search(pattern, line):
            return f" The line is: {line[:120]}  {hint}"
    return f" The line is: {line[:120]}" if line else ""
