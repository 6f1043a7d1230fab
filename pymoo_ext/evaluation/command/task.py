"""A task file, read and checked whole before anything runs."""

import difflib
import hashlib
import logging
import re
import threading
from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from pymoo.core.variable import Choice, Real

from pymoo_ext.core.variables import Permutation
from pymoo_ext.description.terms import Term
from pymoo_ext.evaluation.command.formats import TooWide, as_written, spelt, widest_values
from pymoo_ext.evaluation.command.inputs import Template, filled, placeholders
from pymoo_ext.evaluation.command.readings import Reading
from pymoo_ext.evaluation.command.sections import Section
from pymoo_ext.evaluation.command.statement import terms_in, variables_in
from pymoo_ext.evaluation.launch_server import STDERR, STDOUT
from pymoo_ext.support.options import suggestion

_SETTINGS = ("command", "timeout", "templates", "copy", "stdin", "exit_codes", "folder", "keep")
_TABLES = ("variables", "objectives", "constraints", "outputs")
_SHELL_WORDS = ("|", "||", "&&", "<", ">", ">>", "2>", "2>&1")
_NEAR_MISS = 0.8
_MOST_DIGESTED_BYTES = 10_000_000

log = logging.getLogger("pymoo_ext")


@dataclass(frozen=True)
class Task:
    """What a task file says.

    Attributes:
        here: The file's folder.
        folder: Where the evaluations get their own folders.
        copies: Files and folders that each evaluation gets as they are, by their name there.
        formats: Those in which each variable is written.
        digest: Changes with the command, the templates, and the small files that the task names.
    """

    here: Path
    command: list[str]
    timeout: float | None
    templates: list[Template]
    copies: dict[str, Path]
    stdin: str | None
    exit_codes: list[int]
    folder: Path
    keeps_all: bool
    variables: dict[str, Any]
    formats: dict[str, set[str]]
    start: dict[str, Any] | None
    terms: list[Term]
    readings: list[Reading]
    digest: str


def read_task(path: Path) -> Task:
    top, here = Section.of_file(path), path.absolute().parent
    top.allow(_SETTINGS + _TABLES)
    _check_placing(top)
    variables, start = variables_in(top.table("variables"))
    terms = terms_in(top.table("objectives"), top.table("constraints"))
    command, copies = _command(top, here), _files(top, "copy", here)
    templates = [_template(top, *file) for file in _files(top, "templates", here).items()]
    formats = _checked_formats(top, command, templates, variables)
    inputs = [*copies, *(template.name for template in templates)]
    stdin = top.get("stdin", str)
    if stdin is not None and stdin not in inputs:
        top.refuse("stdin", f"must name a template or a copied file.{suggestion(stdin, inputs)}")
    readings = _readings(top.table("outputs"), terms, variables)
    _warn_of_neighbours(top, command, here, inputs + [reading.file for reading in readings])
    exit_codes = top.get("exit_codes", list, [0])
    if not exit_codes or not all(type(code) is int for code in exit_codes):
        top.refuse("exit_codes", "must be a list of whole numbers, such as [0, 1].")
    timeout = top.number("timeout", is_positive=True) if "timeout" in top else None
    folder = here / Path(top.get("folder", str, f"{path.stem}.runs")).expanduser()
    if any(folder.resolve().is_relative_to(source.resolve()) for source in copies.values()):
        top.refuse("copy", f"holds the evaluations' own folder, {folder}.")
    return Task(
        here, command, timeout and min(timeout, threading.TIMEOUT_MAX), templates, copies, stdin,
        exit_codes, folder, top.word("keep", ("failed", "all"), "failed") == "all",
        variables, formats, start, terms, readings,
        _digest(command, templates, copies, readings, here),
    )  # fmt: skip


def _check_placing(top: Section) -> None:
    """In TOML, a setting that is typed below a [table] belongs to that table."""
    for table in map(top.table, _TABLES):
        for key, value in table.content.items():
            is_entry = isinstance(value, dict) or str(value).lower().startswith(("min", "max"))
            if key in _SETTINGS and not is_entry:
                table.refuse(key, "is a setting, so it must stand above the first [table].")


def _command(top: Section, here: Path) -> list[str]:
    words = top.content.get("command")
    if not (isinstance(words, list) and words and all(type(w) in (str, int, float) for w in words)):
        fault = "is missing. It is" if words is None else "must be"
        top.refuse("command", f'{fault} a list of words, as in ["sh", "{{here}}/sim.sh", "{{x}}"].')
    words = list(map(str, words))
    for word in words:
        if word in _SHELL_WORDS:
            top.refuse("command", f"holds {word!r}, but no shell reads it. Put that in a script.")
    program = Path(filled(words[0], {"here": here}))
    if words[0].startswith("{here}") and "{" not in str(program) and not program.exists():
        top.refuse("command", f"starts {program}, but {_absence(program)}")
    return words


def _absence(path: Path) -> str:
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
            top.refuse(key, f"names {path}, but {_absence(path)}")
        if not _is_inside(name) or name in (STDOUT, STDERR) or names.count(name) > 1:
            top.refuse(key, f"cannot make {name!r}: it needs a name of its own within the folder.")
    return dict(zip(names, paths, strict=True))


def _is_inside(name: str) -> bool:
    path = PurePath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def _template(top: Section, name: str, source: Path) -> Template:
    try:
        return Template.read(name, source)
    except (OSError, UnicodeError) as error:
        top.refuse("templates", f"names {source}, which cannot be read as text: {error}")


def _checked_formats(
    top: Section, command: list[str], templates: list[Template], variables: dict[str, Any]
) -> dict[str, set[str]]:
    known, unknown = [*variables, "here"], {}
    used: dict[str, set[str]] = {}
    texts = [("command", word) for word in command] + [(t.name, t.text) for t in templates]
    for index, (place, text) in enumerate(texts):
        for name, form, is_shells in placeholders(text):
            if name in known:
                if form not in used.setdefault(name, set()):
                    _check_format(top, place, name, form, variables.get(name))
                used[name].add(form)
            elif index < len(command) and not is_shells:
                hint = (
                    suggestion(name, known) or f" For the braces themselves, write {{{{{name}}}}}."
                )
                top.refuse("command", f"holds {{{name}}}, which is not a variable.{hint}")
            else:
                unknown[name] = place
    for name in variables:
        if name not in used:
            near = difflib.get_close_matches(name, unknown, 1)
            hint = f" {unknown[near[0]]} has {{{near[0]}}}." if near else ""
            top.table("variables").refuse(
                name, f"is not used: put {{{name}}} in the command or in a template.{hint}"
            )
    for name, place in unknown.items():
        if near := difflib.get_close_matches(name, variables, 1, _NEAR_MISS):
            log.warning(
                "%s has {%s}, which stays as it is. Did you mean {%s}?", place, name, near[0]
            )
    return used


def _check_format(top: Section, place: str, name: str, form: str, variable: Any) -> None:
    held = f"holds {{{name}:{form}}}, but"
    for example in ["a folder"] if variable is None else widest_values(variable):
        try:
            spelt(example, form)
        except TooWide as error:
            top.refuse(place, f"{held} {error}. Widen it, leave it out, or ask for fewer digits.")
        except ValueError:
            top.refuse(place, f"{held} {example!r} has no such format.")
    for bound in variable.bounds if isinstance(variable, Real) else ():
        if bound and not as_written(bound, {form}):
            log.warning("%s %s that writes its bound of %g as zero.", place, held, bound)


def _readings(outputs: Section, terms: list[Term], variables: dict[str, Any]) -> list[Reading]:
    """An objective or a limit that has a variable's name is that variable, and is not read."""
    names = list(dict.fromkeys(term.name for term in terms))
    for name in outputs:
        if name not in names:
            outputs.refuse(name, f"is no objective or constraint.{suggestion(name, names)}")
    readings = []
    for name in names:
        if name in variables:
            options = variables[name].options if isinstance(variables[name], Choice) else []
            is_text = any(isinstance(option, str) for option in options)
            if name in outputs or is_text or isinstance(variables[name], Permutation):
                Section({}, outputs.file).refuse(name, "names both a variable and an output.")
            continue
        entry = outputs.table(name)
        entry.allow(("file", "key", "pattern"))
        if not _is_inside(file := entry.get("file", str, STDOUT)):
            entry.refuse("file", "must be within the evaluation's folder, as runs go side by side.")
        readings.append(Reading(name, entry.get("key", str, name), file, _pattern(entry)))
    return readings


def _pattern(entry: Section) -> re.Pattern[str] | None:
    if "pattern" not in entry:
        return None
    if "key" in entry:
        entry.refuse("key", "does not go with pattern.")
    try:
        pattern = re.compile(entry.get("pattern", str), re.MULTILINE)
    except re.error as error:
        entry.refuse("pattern", f"is not a regular expression: {error}.")
    if not pattern.groups:
        entry.refuse("pattern", r"needs brackets around the value, as in 'Mass:\s*(\S+)'.")
    return pattern


def _warn_of_neighbours(top: Section, command: list[str], here: Path, own: list[str]) -> None:
    for index, word in enumerate(command):
        is_path = index > 0 or len(PurePath(word).parts) > 1 or word.startswith(".")
        is_own = any(PurePath(word).is_relative_to(name) for name in own)
        if is_path and not is_own and not PurePath(word).anchor and _is_file(here / word):
            log.warning(
                "%s: the command runs in a folder of its own, which has no %s. Did you mean %r?",
                top.file, word, f"{{here}}/{PurePath(word)}",
            )  # fmt: skip


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except (OSError, ValueError):  # an argument that cannot be a path
        return False


def _digest(
    command: list[str],
    templates: list[Template],
    copies: dict[str, Path],
    readings: list[Reading],
    here: Path,
) -> str:
    digest = hashlib.sha256(ascii((command, [t.text for t in templates], readings)).encode())
    named = [Path(filled(word, {"here": here})) for word in command if word.startswith("{here}")]
    for path in [*named, *copies.values()]:
        if _is_file(path) and path.stat().st_size <= _MOST_DIGESTED_BYTES:
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
