"""Variables that matter only under some values of other variables."""

import copy
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeVar

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real, Variable

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.variables import LogReal, Permutation, is_same, limits_of, numbers_of
from pymoo_ext.support.options import suggestion

Kind = TypeVar("Kind", bound=Variable)

UNUSED = "unused"
"""What tables show in place of an inactive variable's value."""


def Conditional(variable: Kind, when: Mapping[str, Any], default: Any = None) -> Kind:
    """A copy of the variable that is searched only while other variables have certain values.

    >>> gamma = Conditional(LogReal(bounds=(1e-5, 10)), when={"kernel": ["rbf", "poly"]})
    >>> gamma.bounds, gamma.when
    ((1e-05, 10), {'kernel': ['rbf', 'poly']})

    Args:
        variable: Of any kind, with finite bounds.
        when: For each deciding variable, a value, or a list or a range of values. All of them
            must hold. A deciding variable is a `Choice`, `Ordinal`, `Binary` or `Integer`. If it
            is inactive itself, so is this one.
        default: What the model gets while the variable is inactive. Without one it gets the middle
            of the bounds, the first option, False, or the items in their given order.
    """
    if not isinstance(variable, Real | Integer | Binary | Choice | Permutation):
        raise TypeError(
            f"Conditional takes a variable, such as Real(bounds=(0, 1)), not {variable!r}."
        )
    if not (isinstance(when, Mapping) and when):
        raise TypeError(f'when must be a dict such as {{"model": "svm"}}, not {when!r}.')
    for name in when.keys() & condition_of(variable).keys():
        raise ValueError(f"The variable already has a condition on {name}.")
    conditional = copy.copy(variable)
    conditional.when = {**condition_of(variable), **when}
    conditional.default = getattr(variable, "default", None) if default is None else default
    return conditional


def condition_of(variable: object) -> Mapping[str, Any]:
    """Its `when`, which is empty for a variable that is always active."""
    return getattr(variable, "when", {})


@dataclass(frozen=True)
class Rule:
    """A variable is active while each deciding column is, and holds one of its values."""

    name: str
    columns: slice
    needs: list[tuple[int, Floats]]


@dataclass(frozen=True, eq=False)
class Conditions:
    """Which columns of a row are active, and what the others hold.

    Attributes:
        rules: Each comes after those of its deciding columns.
        defaults: A row with the value of each inactive column.
    """

    rules: list[Rule]
    defaults: Floats

    @property
    def deciders(self) -> Indices:
        """The columns on which others depend."""
        return np.unique([c for rule in self.rules for c, _ in rule.needs]).astype(np.intp)

    @property
    def is_conditional(self) -> Mask:
        """For each column, whether it is ever inactive."""
        is_conditional = np.zeros(len(self.defaults), dtype=bool)
        for rule in self.rules:
            is_conditional[rule.columns] = True
        return is_conditional

    def active(self, X: Floats) -> Mask:
        is_active = np.ones(X.shape, dtype=bool)
        for rule in self.rules:
            for column, values in rule.needs:
                is_met = is_active[..., column] & _is_among(np.rint(X[..., column]), values)
                is_active[..., rule.columns] &= is_met[..., None]
        return is_active

    def canonical(self, X: Floats) -> Floats:
        """With the defaults in the inactive columns, so that one design has one row."""
        return np.where(self.active(X), X, self.defaults) if self.rules else X


def _is_among(numbers: Floats, values: Floats) -> Mask:
    """As `np.isin` for sorted values, but several times quicker on one row."""
    return np.asarray(values[values[:-1].searchsorted(numbers)] == numbers)


def conditions_of(
    variables: Mapping[str, Any], columns: Mapping[str, slice], options: Mapping[int, list[Any]]
) -> Conditions:
    """The variables' conditions, in terms of their columns and the options' indices."""
    graph = {name: condition_of(kind) for name, kind in variables.items()}
    try:
        names = [name for name in TopologicalSorter(graph).static_order() if graph.get(name)]
    except CycleError as error:
        circle = ", ".join(map(str, error.args[1][1:]))
        raise ValueError(f"The conditions of {circle} depend on themselves.") from None
    rules, defaults = [], np.zeros(max(own.stop for own in columns.values()))

    def reader(name: str) -> Callable[[Any], list[float]]:
        listed = options.get(columns[name].start)
        return lambda value: _valid_numbers(name, variables[name], listed, value)

    for name in names:
        needs = []
        for other, wanted in graph[name].items():
            _check_decider(name, other, variables)
            values = _values_in(wanted, variables[other])
            try:
                numbers = [reader(other)(value)[0] for value in values]
            except ValueError as error:
                raise ValueError(f"The condition of {name} cannot hold: {error}") from None
            if not numbers:
                raise ValueError(f"The condition of {name} lists no value of {other}.")
            needs.append((columns[other].start, np.unique(numbers)))
        rules.append(Rule(name, columns[name], needs))
        defaults[columns[name]] = reader(name)(_default_of(name, variables[name]))
    _check_reachable(rules, {own.start: name for name, own in columns.items()})
    return Conditions(rules, defaults)


def _check_reachable(rules: list[Rule], names: Mapping[int, str]) -> None:
    """A variable also needs all that its deciding variables need, and that may leave no value."""
    implied: dict[int, dict[int, set[float]]] = {}
    for rule in rules:
        allowed = {column: set(values) for column, values in rule.needs}
        for decider, _ in rule.needs:
            for column, values in implied.get(decider, {}).items():
                allowed[column] = allowed.get(column, values) & values
                if not allowed[column]:
                    raise ValueError(
                        f"The condition of {rule.name} cannot hold: it needs {names[decider]}, "
                        f"which is active only for values of {names[column]} that the rest of "
                        "the condition excludes."
                    )
        implied[rule.columns.start] = allowed


def _check_decider(name: str, other: str, variables: Mapping[str, Any]) -> None:
    if other not in variables:
        hint = suggestion(str(other), map(str, variables))
        raise ValueError(f"The condition of {name} names {other!r}, which is no variable.{hint}")
    if not isinstance(variables[other], Choice | Binary | Integer):
        raise TypeError(
            f"The condition of {name} needs a Choice, Ordinal, Binary or Integer, but {other} is "
            f"a {type(variables[other]).__name__}."
        )


def _values_in(wanted: Any, decider: Any) -> list[Any]:
    """An option may itself be a list. A range may reach beyond an integer's bounds."""
    if isinstance(decider, Choice) and any(is_same(one, wanted) for one in decider.options):
        return [wanted]
    if isinstance(wanted, range) and isinstance(decider, Integer):
        low, high = limits_of("", decider)
        return [value for value in wanted if low <= value <= high]
    is_several = isinstance(wanted, list | tuple | set | frozenset | range | np.ndarray)
    return list(wanted) if is_several else [wanted]


def _valid_numbers(name: str, kind: Any, options: list[Any] | None, value: Any) -> list[float]:
    if options is not None or isinstance(kind, Permutation):
        return numbers_of(name, kind, options, value)
    low, high = limits_of(name, kind)
    is_inside = isinstance(value, int | float | np.number | np.bool_) and low <= value <= high
    if not (is_inside and (isinstance(kind, Real) or float(value).is_integer())):
        raise ValueError(f"{value!r} is not a value of variable {name}.")
    return [float(value)]


def _default_of(name: str, kind: Any) -> Any:
    low, high = limits_of(name, kind)
    if not math.isfinite(high - low) or (isinstance(kind, LogReal) and not low > 0):
        raise ValueError(
            f"Conditional variable {name} needs bounds that are finite"
            f"{' and positive' * isinstance(kind, LogReal)}, but has [{low:g}, {high:g}]."
        )
    if kind.default is not None:
        return kind.default
    if isinstance(kind, Choice):
        return next(iter(kind.options))
    if isinstance(kind, Permutation):
        return kind.arranged(range(len(kind.items)))
    if isinstance(kind, Real):
        middle = low**0.5 * high**0.5 if isinstance(kind, LogReal) else (low + high) / 2
        return min(max(middle, low), high)
    return (math.ceil(low) + math.floor(high)) // 2
