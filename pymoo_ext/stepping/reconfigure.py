"""Giving an object's constructor options after it was constructed, as `minimize` does."""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from pymoo_ext.support.options import own_keywords_of

_DEEPEST_PART = 6  # ends the comparison of parts that refer to each other


class Reconfigurable:
    """Lets options take effect late, also those that a constructor only builds something from.

    The constructor that names an option is run with its first arguments and again with the new
    ones. What comes out differently is adopted. The rest stays, with any change made since.
    """

    # A slot keeps it out of vars(), from which a stored study recognises an algorithm.
    __slots__ = ("_constructor_calls",)
    _constructor_calls: dict[str, tuple[tuple[Any, ...], dict[str, Any]]]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "__init__" in vars(cls):
            setattr(cls, "__init__", _recording(vars(cls)["__init__"], _key(cls)))  # noqa: B010

    def _reconfigure(self, options: Mapping[str, Any]) -> None:
        left = dict(options)
        for cls in type(self).__mro__:
            if _key(cls) in getattr(self, "_constructor_calls", ()):
                named = {name: left.pop(name) for name in own_keywords_of(cls) if name in left}
                if named:
                    self._construct_again(cls, named)
        for name, value in left.items():
            setattr(self, name, value)

    def _construct_again(self, cls: type, options: dict[str, Any]) -> None:
        constructor, state = vars(cls)["__init__"], vars(self)
        args, kwargs = self._constructor_calls[_key(cls)]
        call = inspect.signature(constructor).bind(self, *args, **kwargs)
        current, calls = dict(state), self._constructor_calls
        try:
            constructor(*call.args, **call.kwargs)
            before = dict(state)
            call.arguments.update(options)
            constructor(*call.args, **call.kwargs)
            after = dict(state)
        except BaseException:
            self._constructor_calls = calls
            raise
        finally:
            state.clear()
            state.update(current)
        state.update(_changes(current, before, after, 0))
        state.update({name: after[name] for name in options if name in after})


def _key(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def _recording(constructor: Callable[..., None], key: str) -> Callable[..., None]:
    @functools.wraps(constructor)
    def record(self: Reconfigurable, /, *args: Any, **kwargs: Any) -> None:
        self._constructor_calls = getattr(self, "_constructor_calls", {}) | {key: (args, kwargs)}
        constructor(self, *args, **kwargs)

    return record


def _changes(
    current: dict[str, Any], before: dict[str, Any], after: dict[str, Any], depth: int
) -> dict[str, Any]:
    """The attributes that `current` must take to change as `before` did into `after`."""
    merged = {
        name: _merged(current[name], before[name], new, depth)
        if name in current and name in before
        else new
        for name, new in after.items()
    }
    return {k: v for k, v in merged.items() if k not in current or v is not current[k]}


def _merged(current: Any, before: Any, after: Any, depth: int) -> Any:
    if before is after:
        return current
    if type(before) is not type(after):
        return after
    if not hasattr(after, "__dict__") or inspect.isroutine(after) or inspect.isclass(after):
        return current if _are_equal(before, after) else after
    if type(current) is not type(before) or depth == _DEEPEST_PART:
        return current  # the user has put in a part of their own
    if changes := _changes(vars(current), vars(before), vars(after), depth + 1):
        current = copy.copy(current)
        vars(current).update(changes)
    return current


def _are_equal(one: Any, other: Any) -> bool:
    try:
        return bool(np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other)
    except ValueError:  # containers of arrays
        return False
