"""The fingerprint of release 0.1.0, kept only to recognise what that release stored.

It sees an object's `__dict__` alone, so it misses the content of a DataFrame, a spline or a deque.
Its values must never change.
"""

import hashlib
import inspect
import json
import sys
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from importlib import resources
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType

import numpy as np

from pymoo_ext.core.algorithm import ConstrainedAlgorithm
from pymoo_ext.journalling.fingerprint import fingerprint, globals_used
from pymoo_ext.journalling.users_files import is_users_file
from pymoo_ext.stepping.reconfigure import Reconfigurable


def first_fingerprint(value: object) -> str:
    return _digest(_tokens(value, {}))


def has_first_fingerprint(value: object, stored: str) -> bool:
    """Whether release 0.1.0 gave this fingerprint to an object that was made like this one."""
    return stored == first_fingerprint(value) or stored == _as_released(value)


def _as_released(value: object) -> str | None:
    """Our algorithms' attributes change between releases, so their tokens of 0.1.0 are on file.

    In that file an option is a pair of its name and its default's token.
    """
    is_ours = type(value).__module__.startswith("pymoo_ext.")
    if not (is_ours and isinstance(value, ConstrainedAlgorithm)):
        return None
    source = resources.files(__package__).joinpath("first_algorithms.json").read_text("utf-8")
    tokens, options = json.loads(source).get(type(value).__name__, []), {}
    for name in (token[0] for token in tokens if isinstance(token, list)):
        # Some options live on only in the operator that was built from them.
        for holder in reversed([value, *vars(value).values()]):
            if name in getattr(holder, "__dict__", ()):
                options[name] = vars(holder)[name]
    try:
        if fingerprint(type(value)(**options)) != fingerprint(value):
            return None  # more than these options sets it apart
    except (TypeError, ValueError):
        return None
    return _digest(
        token if isinstance(token, str) else repr(options[token[0]]) if token[0] in options
        else token[1]
        for token in tokens
    )  # fmt: skip


def _digest(tokens: Iterable[str]) -> str:
    digest = hashlib.sha256()
    for token in tokens:
        digest.update(token.encode(errors="replace") + b"\0")
    return digest.hexdigest()[:16]


def _tokens(value: object, seen: dict[int, object]) -> Iterator[str]:
    if value is None or isinstance(
        value, str | bytes | int | float | np.generic | PurePath | range
    ):
        yield repr(value)
    elif isinstance(value, np.ndarray) and value.dtype != object:
        yield f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, set | frozenset):
        yield from sorted(first_fingerprint(item) for item in value)
    elif id(value) not in seen:
        seen[id(value)] = value  # held, so that no other object takes its id
        yield getattr(value, "__qualname__", type(value).__qualname__)
        for part in _parts(value):
            yield from _tokens(part, seen)


def _parts(value: object) -> list[object]:
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return list(np.ravel(value) if isinstance(value, np.ndarray) else value)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, FunctionType):
        if value.__globals__.get("__name__") == Reconfigurable.__module__:
            value = inspect.unwrap(value)  # 0.1.0 did not wrap the constructors of subclasses
        assert isinstance(value, FunctionType)
        return _function_parts(value) if is_users_file(value.__code__.co_filename) else []
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__, getattr(value, "__self__", None)]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, type | ModuleType):
        module = sys.modules.get(value.__module__) if isinstance(value, type) else value
        is_main = getattr(module, "__name__", None) == "__main__"
        if not (is_main or is_users_file(getattr(module, "__file__", None))):
            return []
        own = [item for item in vars(value).items() if item[0] == "__init__" or item[0][:2] != "__"]
        return [own, getattr(value, "__bases__", ())]
    state = getattr(value, "__dict__", {})
    # pymoo remembers a problem's front under "cache".
    return [type(value), [item for item in state.items() if item[0] != "cache"]]


def _function_parts(function: FunctionType) -> list[object]:
    used = [value for _, value in globals_used(function)]
    closed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, used, closed]
