"""Kinds of variable for `problem.vars`, beside pymoo's Real, Integer, Binary and Choice."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from pymoo_ext.core.arrays import Array


class LogReal(Real):
    """A positive real that is searched by ratios, so that each decade gets the same attention.

    >>> LogReal(bounds=(1e-9, 1e-3)).bounds
    (1e-09, 0.001)

    The problem gets the value itself. EDGE and MOEDGE search its logarithm, and every algorithm
    draws its random points evenly over the decades.
    """

    def _sample(self, n: int, random_state: Any = None) -> Array:
        values: Array = np.exp(random_state.uniform(*np.log(self.bounds), size=n))
        return values.clip(*self.bounds)


class Ordinal(Choice):
    """One of a catalogue's options, whose order as given means something.

    >>> Ordinal(options=["S235", "S275", "S355"]).options
    ['S235', 'S275', 'S355']

    The solvers try neighbouring options first. A `Choice` of numbers is searched in rising order
    without being told.
    """

    def __init__(self, options: Iterable[Any], **kwargs: Any) -> None:
        super().__init__(options=_listed("An Ordinal's options", options), **kwargs)


class Permutation(Variable):
    """A permutation of items, such as a tour or a schedule.

    >>> Permutation(4).arranged([2, 0, 3, 1])
    array([2, 0, 3, 1])
    >>> Permutation(["cut", "weld", "paint"]).arranged([0, 2, 1])
    ['cut', 'paint', 'weld']

    Args:
        items: A count n, for an integer array that holds 0 to n - 1 once each. Or the items
            themselves, for a list of them.
    """

    vtype = object

    def __init__(self, items: int | Iterable[Any], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.is_counted = isinstance(items, Integral) and not isinstance(items, bool)
        listed: Any = range(int(items)) if self.is_counted else items  # type: ignore[arg-type]
        self.items = _listed("A Permutation's items", listed)
        if not self.items:
            raise ValueError(f"A Permutation needs at least one item, but got {items!r}.")
        if not self.is_counted:
            for index, item in enumerate(self.items):
                if any(is_same(item, earlier) for earlier in self.items[:index]):
                    raise ValueError(
                        f"A Permutation's items must differ, but {item!r} is repeated."
                    )

    def arranged(self, indices: Any) -> Any:
        """The value that a problem gets, for the items' indices in their order."""
        indices = np.array(indices, dtype=int)
        return indices if self.is_counted else [self.items[index] for index in indices]

    def _sample(self, n: int, random_state: Any = None) -> Array:
        values = np.empty(n, dtype=object)
        for row in range(n):
            values[row] = self.arranged(random_state.permutation(len(self.items)))
        return values


@contextmanager
def restoring(points: Iterable[Any], variables: Mapping[str, Any] | None) -> Iterator[None]:
    """Undo what a problem writes to its points: pymoo hands it each individual's own dict."""
    orders = [name for name, kind in (variables or {}).items() if isinstance(kind, Permutation)]
    originals = [
        (point, point | {name: copy.copy(point[name]) for name in orders})
        for point in points
        if isinstance(point, dict)
    ]
    yield
    for point, original in originals:
        point.update(original)


def is_same(one: object, other: object) -> bool:
    """Equality that also works for options that are arrays."""
    return np.array_equal(np.array(one, dtype=object), np.array(other, dtype=object))


def numbers_of(name: str, kind: Any, options: list[Any] | None, value: Any) -> list[float]:
    """What a variable's columns hold for a value. A choice's `options` are listed by index."""
    if options is not None:
        return [float(_option_index(name, options, value))]
    if isinstance(kind, Permutation):
        return list(map(float, _item_indices(name, kind, value)))
    return [float(value)]


def limits_of(name: str, kind: Any) -> tuple[float, float]:
    """The bounds of a variable's columns."""
    if isinstance(kind, Binary):
        return 0, 1
    if isinstance(kind, Choice):
        if kind.options is None or len(kind.options) == 0:
            raise ValueError(f"{type(kind).__name__} variable {name} has no options.")
        return 0, len(kind.options) - 1
    if isinstance(kind, Permutation):
        return 0, len(kind.items) - 1
    if not isinstance(kind, Real | Integer):
        raise TypeError(
            f"Variable {name} must be Real, Integer, Binary, Choice, Ordinal or Permutation, "
            f"not {kind!r}."
        )
    return -np.inf if kind.lb is None else kind.lb, np.inf if kind.ub is None else kind.ub


def _item_indices(name: str, kind: Permutation, value: Any) -> list[int]:
    is_listed = isinstance(value, list | tuple) or (
        isinstance(value, np.ndarray) and value.ndim > 0
    )
    indices = list(value) if is_listed else []
    if not kind.is_counted:
        indices = [_option_index(name, kind.items, item) for item in indices]
    if len(indices) != len(kind.items) or set(indices) != set(range(len(indices))):
        raise ValueError(
            f"Variable {name} must hold each of its {len(kind.items)} items once, not {value!r}."
        )
    return indices


def _option_index(name: str, options: list[Any], value: object) -> int:
    # Identity goes first because options such as 1, 1.0 and True are equal to each other.
    for index, option in enumerate(options):
        if option is value:
            return index
    for index, option in enumerate(options):
        if is_same(option, value):
            return index
    raise ValueError(f"{value!r} is not an option of variable {name}.")


def _listed(what: str, values: Any) -> list[Any]:
    # A set's order differs from one process to the next, so no seed or journal would hold.
    is_set = isinstance(values, Set) and not isinstance(values, type({}.keys()))
    if is_set or isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise TypeError(f"{what} must be a list in a fixed order, not {values!r}.")
    return list(values)
