"""What a task file says of its program: the commands, their files, and their signs of failure."""

import logging
import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from pymoo_ext.evaluation.command.formats import spelt
from pymoo_ext.evaluation.command.inputs import Template, filled, placeholders
from pymoo_ext.evaluation.command.sections import Section, is_inside
from pymoo_ext.evaluation.launch_server import STDERR, STDOUT
from pymoo_ext.support.options import suggestion

_SHELL_WORDS = ("|", "||", "&&", "<", ">", ">>", "2>", "2>&1")
_INHERITED = re.compile(r"\$\{(\w+)\}|\$(\w+)")

log = logging.getLogger("pymoo_ext")


@dataclass(frozen=True)
class Program:
    """
    Attributes:
        commands: Run in turn, in one folder.
        copies: Files and folders that each evaluation gets as they are, by their name there.
        fail_if: Texts that show a failure, each with its file or with None for any output.
    """

    commands: list[list[str]]
    env: dict[str, str]
    templates: list[Template]
    copies: dict[str, Path]
    stdin: str | None
    exit_codes: list[int]
    fail_if: list[tuple[str, str | None]]

    @property
    def words(self) -> list[str]:
        return [word for command in self.commands for word in command]

    def texts(self) -> Iterator[tuple[str, str]]:
        """All that may hold placeholders, each after the name of its place."""
        yield from (("command", word) for word in self.words)
        yield from (("env", _INHERITED.sub("", text)) for text in self.env.values())
        yield from ((template.name, template.text) for template in self.templates)

    def arguments(self, values: Mapping[str, Any], vectors: Collection[str]) -> list[list[str]]:
        """The commands for one design. A vector that is a word by itself gives one an element."""

        def words_of(word: str) -> list[str]:
            for name, form, _ in placeholders(word):
                if name in vectors and word in (f"{{{name}}}", f"{{{name}:{form}}}"):
                    return [spelt(element, form) for element in values[name]]
            return [filled(word, values)]

        return [[one for word in command for one in words_of(word)] for command in self.commands]

    def environment(self, values: Mapping[str, Any]) -> dict[str, str]:
        """What is added to this process's, from which `${PATH}` and the like are put in."""

        def value_of(text: str) -> str:
            pieces, end = [], 0
            for match in _INHERITED.finditer(text):
                pieces += [filled(text[end : match.start()], values)]
                pieces += [os.environ.get(match[1] or match[2], "")]
                end = match.end()
            return "".join([*pieces, filled(text[end:], values)])

        return {name: value_of(text) for name, text in self.env.items()}


def program_in(top: Section, here: Path) -> Program:
    given = top.content.get("command")
    is_sequence = isinstance(given, list) and given and all(isinstance(c, list) for c in given)
    commands = [_command(top, words, here) for words in (given if is_sequence else [given])]  # type: ignore[union-attr]
    copies = _files(top, "copy", here)
    templates = [_template(top, *file) for file in _files(top, "templates", here).items()]
    inputs, stdin = [*copies, *(template.name for template in templates)], top.get("stdin", str)
    if stdin is not None and stdin not in inputs:
        top.refuse("stdin", f"must name a template or a copied file.{suggestion(stdin, inputs)}")
    exit_codes = top.get("exit_codes", list, [0])
    if not exit_codes or not all(type(code) is int for code in exit_codes):
        top.refuse("exit_codes", "must be a list of integers, such as [0, 1].")
    env = _env(top.table("env"))
    return Program(commands, env, templates, copies, stdin, exit_codes, _fail_if(top))


def _env(section: Section) -> dict[str, str]:
    for name, value in section.content.items():
        if not name or re.search("[=\0]", name):
            section.refuse(name, "cannot name an environment variable.")
        if type(value) not in (str, int, float):
            section.refuse(name, f"must be text or a number, not {value!r}.")
    return {name: str(value) for name, value in section.content.items()}


def _fail_if(top: Section) -> list[tuple[str, str | None]]:
    given, signs = top.content.get("fail_if", []), []
    for sign in given if isinstance(given, list) else [given]:
        entry = Section(sign if isinstance(sign, dict) else {"text": sign}, top.file, "fail_if")
        entry.allow(("text", "file"))
        text, file = entry.content.get("text"), entry.get("file", str)
        if not (isinstance(text, str) and text.strip()) or "\n" in text:
            top.refuse("fail_if", 'must be words from one line, as in "NOT CONVERGED", or a list.')
        if file is not None and not is_inside(file):
            entry.refuse("file", "must be within the evaluation's folder.")
        signs.append((text, file))
    return signs


def _command(top: Section, given: Any, here: Path) -> list[str]:
    if not (isinstance(given, list) and given and all(type(w) in (str, int, float) for w in given)):
        fault = "is missing. It is" if given is None else "must be"
        top.refuse("command", f'{fault} a list of words, as in ["sh", "{{here}}/sim.sh", "{{x}}"].')
    words = list(map(str, given))
    for word in words:
        if word in _SHELL_WORDS:
            hint = "Give a list of commands." if word == "&&" else "Put that in a script."
            top.refuse("command", f"holds {word!r}, but no shell reads it. {hint}")
    program = Path(filled(words[0], {"here": here}))
    if words[0].startswith("{here}") and "{" not in str(program) and not program.exists():
        top.refuse("command", f"starts {program}, but {absence(program)}")
    return words


def absence(path: Path) -> str:
    neighbours = [near.name for near in path.parent.glob("*")]
    return f"there is no such file.{suggestion(path.name, neighbours)}"


def _files(top: Section, key: str, here: Path) -> dict[str, Path]:
    """A list of files, or a table of `"name in the evaluation's folder" = "file"`."""
    given = top.content.get(key, [])
    given = [given] if isinstance(given, str) else given
    sources = list(given.values()) if isinstance(given, dict) else given
    if not (isinstance(sources, list) and all(isinstance(source, str) for source in sources)):
        top.refuse(key, 'must be a list of files, or a table of "new name" = "file".')
    paths = [here / Path(filled(source, {"here": here})).expanduser() for source in sources]
    names = list(given) if isinstance(given, dict) else [path.name for path in paths]
    for name, path in zip(names, paths, strict=True):
        if not path.exists():
            top.refuse(key, f"names {path}, but {absence(path)}")
        if not is_inside(name) or name in (STDOUT, STDERR) or names.count(name) > 1:
            top.refuse(key, f"cannot make {name!r}: it needs a name of its own within the folder.")
    return dict(zip(names, paths, strict=True))


def _template(top: Section, name: str, source: Path) -> Template:
    try:
        return Template.read(name, source)
    except (OSError, UnicodeError) as error:
        top.refuse("templates", f"names {source}, which cannot be read as text: {error}")


def warn_of_neighbours(top: Section, program: Program, here: Path, outputs: list[str]) -> None:
    own = [*program.copies, *(template.name for template in program.templates), *outputs]
    for index, word in (pair for command in program.commands for pair in enumerate(command)):
        is_path = index > 0 or len(PurePath(word).parts) > 1 or word.startswith(".")
        is_own = any(PurePath(word).is_relative_to(name) for name in own)
        if is_path and not is_own and not PurePath(word).anchor and is_file(here / word):
            log.warning(
                "%s: the command runs in a folder of its own, which has no %s. Did you mean %r?",
                top.file, word, f"{{here}}/{PurePath(word)}",
            )  # fmt: skip


def is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # an argument that cannot be a path
        return False
