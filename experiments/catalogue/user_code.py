"""Objects from a user's own file or module, and errors that point into it."""

import contextlib
import hashlib
import importlib
import os
import re
import sys
import traceback
from pathlib import Path
from types import ModuleType
from typing import Any

from pymoo_ext.experiments.catalogue.specs import Spec
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.journalling.users_files import is_users_file
from pymoo_ext.support.options import suggestion

_folder_after_import: dict[str, Path] = {}


def users_line(error: BaseException) -> str | None:
    """The innermost place in the user's own code that the error passed, as `file, line N`."""
    if isinstance(error, SyntaxError) and error.filename:
        return f"{Path(error.filename).name}, line {error.lineno}"
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    # A worker process sends its traceback as text.
    places += re.findall(r'File "(.+?)", line (\d+)', str(error.__cause__))
    for filename, line in reversed(places):
        if filename.endswith(".py") and is_users_file(filename):
            return f"{Path(filename).name}, line {line}"
    return None


def describe_error(error: BaseException) -> str:
    """One line: where in the user's code it happened, if it did, and what."""
    if isinstance(error, UsageError):
        return str(error)
    place = users_line(error)
    what = error.msg if isinstance(error, SyntaxError) else " ".join(str(error).split())
    return f"{place + ': ' if place else ''}{type(error).__name__}: {what}"


def keeping_folder() -> contextlib.AbstractContextManager[None]:
    """Return to the present working folder afterwards, wherever the user's code has gone."""
    return contextlib.chdir(Path.cwd())


def load_module(source: str, code: bytes | None = None) -> ModuleType:
    """Import a file or a module so that it can import its neighbours.

    `code` stands in for the file's content. If the first import changed the working folder, every
    call does, since the model will rely on that.
    """
    is_file = source.endswith(".py")
    path = Path(source).expanduser().resolve()
    if is_file and code is None and not path.is_file():
        raise UsageError(f"There is no file {source}.")
    folder = str(path.parent if is_file else Path.cwd())
    if folder not in sys.path:
        sys.path.insert(0, folder)
    before = Path.cwd()
    try:
        module = _load_file(path, code) if is_file else importlib.import_module(source)
    except (Exception, SystemExit) as error:
        if (
            isinstance(error, ModuleNotFoundError)
            and source.startswith(str(error.name))
            and not is_file
        ):
            hint = "An option is written name:option=value."
            raise UsageError(f"There is no module {source!r}. {hint}") from error
        raise UsageError(f"Cannot load {source}: {describe_error(error)}") from error
    if Path.cwd() != before:
        _folder_after_import[module.__name__] = Path.cwd()
    os.chdir(_folder_after_import.get(module.__name__, before))
    return module


def _load_file(path: Path, code: bytes | None) -> ModuleType:
    content = path.read_bytes() if code is None else code
    name = "_user_" + hashlib.sha256(str(path).encode() + content).hexdigest()[:16]
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(path)
        sys.modules[name] = module
        try:
            exec(compile(_as_utf8(content), str(path), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _as_utf8(content: bytes) -> bytes:
    """Python reads every marked encoding but UTF-16, which Windows tools like to write."""
    is_utf16 = content[:2] in (b"\xff\xfe", b"\xfe\xff")
    return content.decode("utf-16").encode() if is_utf16 else content


def load_object(spec: Spec, kind: type) -> Any:
    """The instance of `kind` that the spec names: an instance, a class or a function."""
    module = load_module(str(spec.source), spec.code)
    if not hasattr(module, spec.name):
        hint = suggestion(spec.name, (name for name in vars(module) if not name.startswith("_")))
        raise UsageError(f"{spec.source} has no {spec.name!r}.{hint}")
    found = getattr(module, spec.name)
    if isinstance(found, kind):
        if spec.options:
            raise UsageError(f"{spec.name} is an instance, so it takes no options.")
    elif callable(found):
        try:
            found = found(**spec.options)
        except Exception as error:
            raise UsageError(f"Cannot make {spec}: {describe_error(error)}") from error
    if not isinstance(found, kind):
        raise UsageError(f"{spec} gives a {type(found).__name__}, not a pymoo {kind.__name__}.")
    return found
