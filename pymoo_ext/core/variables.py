"""Kinds of variable for `problem.vars`, beside pymoo's Real, Integer, Binary and Choice."""

import copy
from collections.abc import Iterable, Iterator, Mapping, Set
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np
from pymoo.core.variable import Choice, Real, Variable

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
    """An order of items, such as a tour or a schedule.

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


def _listed(what: str, values: Any) -> list[Any]:
    # A set's order differs from one process to the next, so no seed or journal would hold.
    is_set = isinstance(values, Set) and not isinstance(values, type({}.keys()))
    if is_set or isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
        raise TypeError(f"{what} must be a list in a fixed order, not {values!r}.")
    return list(values)
