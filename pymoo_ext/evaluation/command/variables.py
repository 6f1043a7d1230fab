"""The variables of a task file. A vector is searched as its elements, `area[0]` and so on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_ext.core.conditions import Conditional
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.core.variables import LogReal, Ordinal, Permutation
from pymoo_ext.evaluation.command.sections import Section
from pymoo_ext.support.options import suggestion
from pymoo_ext.support.plain import plain

_KEYS = {
    "real": ("min", "max"),
    "log": ("min", "max"),
    "integer": ("min", "max"),
    "binary": (),
    "choice": ("options",),
    "ordinal": ("options",),
    "permutation": ("items",),
}
_GREATEST_INTEGER = 2**53
_MOST_ITEMS = 10_000
_FOR_ANY_KIND = ("type", "start", "size", "unit", "when", "default")


@dataclass
class Variables:
    """
    Attributes:
        kinds: pymoo's `vars`, which holds each element of a vector.
        vectors: The names of each one's elements.
        properties: For a name such as `pipe.price`, the variable, and the value of each option.
        start: The stated starting values, and for the other variables their middle.
    """

    kinds: dict[str, Any] = field(default_factory=dict)
    vectors: dict[str, list[str]] = field(default_factory=dict)
    properties: dict[str, tuple[str, dict[Any, Any]]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    start: dict[str, Any] = field(default_factory=dict)
    has_start: bool = False

    @cached_property
    def space(self) -> SearchSpace:
        return SearchSpace(Problem(vars=self.kinds), is_open=True)

    def completed(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """As plain data, in which an inactive variable has its fixed value."""
        if self.space.conditions.rules:
            design = self.space.decode(self.space.encode([design]))[0]
        return {name: plain(design[name]) for name in self.kinds}

    def values(self, design: Mapping[str, Any]) -> dict[str, Any]:
        """The design, with its vectors as lists and with the properties of its options."""
        values = dict(design)
        values |= {name: [design[one] for one in names] for name, names in self.vectors.items()}
        for name, (owner, listed) in self.properties.items():
            chosen = [listed[design[element]] for element in self.elements(owner)]
            values[name] = chosen if owner in self.vectors else chosen[0]
        return values

    def elements(self, name: str) -> list[str]:
        """Those of `kinds` that a name stands for or is a property of."""
        name = self.properties[name][0] if name in self.properties else name
        return self.vectors.get(name, [name] if name in self.kinds else [])


def variables_in(section: Section) -> Variables:
    if not section.content:
        section.refuse("", "is missing or empty. Add one, as in width = { min = 0.1, max = 2 }.")
    variables = Variables()
    for name in section:
        section.check_name(name)
        entry = section.table(name)
        entry.allow(("min", "max", "options", "items", *_FOR_ANY_KIND))
        for key, listed in _properties(entry).items():
            if f"{name}.{key}" in section:
                section.refuse(f"{name}.{key}", "names both a variable and a property.")
            variables.properties[f"{name}.{key}"] = name, listed
        elements = _elements(name, entry)
        if "size" in entry:
            variables.vectors[name] = list(elements)
        for element, own in elements.items():
            variables.kinds[element] = kind = _conditional(own, _variable(own))
            variables.start[element] = _start(own, kind)
        if unit := entry.get("unit", str):
            variables.units |= dict.fromkeys(elements, unit)
        variables.has_start |= "start" in entry
    try:
        variables.start = variables.completed(variables.start)
    except (ValueError, TypeError) as error:
        section.refuse("", f"has a condition that cannot be used. {error}")
    return variables


def _conditional(entry: Section, kind: Any) -> Any:
    if "when" not in entry:
        if "default" in entry:
            entry.refuse("default", "goes only with when. For a first design, give start.")
        return kind
    if not (when := entry.get("when", dict)):
        entry.refuse("when", 'needs a variable and its value, as in { model = "svm" }.')
    return Conditional(kind, when, entry.content.get("default"))


def _properties(entry: Section) -> dict[str, dict[Any, Any]]:
    """Of options that are tables. It leaves their bare values as the entry's options."""
    options = entry.get("options", list, [])
    if not any(isinstance(option, dict) for option in options):
        return {}
    for option in options:
        if not (isinstance(option, dict) and "value" in option):
            entry.refuse("options", f"holds {option!r}. Each needs the form {{ value = 2, ... }}.")
        for key in option.keys() ^ options[0].keys():
            entry.refuse("options", f"must all have the same keys, but only some have {key}.")
        for key, value in option.items():
            if not key.isidentifier() or not isinstance(value, str | int | float):
                entry.refuse("options", f"holds {key} = {value!r}: give a name a number or text.")
    entry.content["options"] = [option["value"] for option in options]
    keys = [key for key in options[0] if key != "value"]
    return {key: {option["value"]: option[key] for option in options} for key in keys}


def _elements(name: str, entry: Section) -> dict[str, Section]:
    """Each has the vector's entry, with its own item of each list such as `min` or `start`."""
    if "size" not in entry:
        return {name: entry}
    if "items" in entry:
        entry.refuse("size", "does not go with a permutation.")
    size = entry.count("size", _MOST_ITEMS)
    lists = {k: v for k, v in entry.content.items() if isinstance(v, list) and k != "options"}
    for key, values in lists.items():
        if len(values) != size:
            entry.refuse(key, f"has {len(values)} values, but the size is {size}.")
    return {
        f"{name}[{i}]": Section(
            entry.content | {key: values[i] for key, values in lists.items()},
            entry.file,
            f"{entry.key}[{i}]" if lists else entry.key,
        )
        for i in range(size)
    }


def _variable(entry: Section) -> Any:
    implied = "choice" if "options" in entry else "permutation" if "items" in entry else "real"
    kind = entry.word("type", _KEYS, implied)
    for key in entry:
        if key not in (*_KEYS[kind], *_FOR_ANY_KIND):
            entry.refuse(key, f'does not go with type = "{kind}".')
    if kind == "binary":
        return Binary()
    if kind == "permutation":
        count = entry.content.get("items")
        is_counted = type(count) is int and 0 < count <= _MOST_ITEMS
        return Permutation(count if is_counted else _listed(entry, "items"))  # type: ignore[arg-type]
    if kind in ("choice", "ordinal"):
        return (Ordinal if kind == "ordinal" else Choice)(options=_listed(entry, "options"))
    low, high = _range(entry)
    if kind == "real":
        return Real(bounds=(low, high))
    if kind == "log":
        if low <= 0:
            entry.refuse("min", f'must be positive for type = "log", not {low:g}.')
        return LogReal(bounds=(low, high))
    for key, bound in (("min", low), ("max", high)):
        if not (bound.is_integer() and abs(bound) <= _GREATEST_INTEGER):
            entry.refuse(key, f"must be an integer, not {bound:g}.")
    return Integer(bounds=(int(low), int(high)))


def _range(entry: Section) -> tuple[float, float]:
    low, high = entry.number("min"), entry.number("max")
    if low > high:
        entry.refuse("min", f"is {low:g}, which is above its max of {high:g}.")
    return low, high


def _listed(entry: Section, key: str) -> list[Any]:
    values: list[Any] = entry.get(key, list, [])
    if not values or not all(isinstance(value, str | int | float) for value in values):
        entry.refuse(key, "must be a list of numbers or of text, with at least one.")
    seen = set()
    for value in values:
        if value in seen:
            entry.refuse(key, f"holds {value!r} twice.")
        seen.add(value)
    return values


def _start(entry: Section, variable: Any) -> Any:
    """Without a `start`: the middle of a range or a catalogue, off, or the order as listed."""
    given = entry.content.get("start")
    if isinstance(variable, Binary):
        return bool(given) if given in (None, 0, 1) else entry.get("start", bool)
    if isinstance(variable, Permutation):
        order = entry.get("start", list, variable.items)
        if len(order) != len(variable.items) or any(item not in order for item in variable.items):
            entry.refuse("start", "must hold each of the items once.")
        return order
    if isinstance(variable, Choice):
        options = variable.options
        if given is not None and given not in options:
            hint = suggestion(str(given), map(str, options))
            entry.refuse("start", f"is {given!r}, which is not among its options.{hint}")
        return options[len(options) // 2 if given is None else options.index(given)]
    low, high = variable.bounds
    is_integer = isinstance(variable, Integer)
    if given is None and isinstance(variable, LogReal):
        return min(max(low**0.5 * high**0.5, low), high)
    if given is None:
        return (low + high) // 2 if is_integer else low / 2 + high / 2
    value = entry.number("start")
    if not low <= value <= high or (is_integer and not value.is_integer()):
        kind = "an integer " if is_integer else ""
        entry.refuse("start", f"must be {kind}from {low:g} to {high:g}, not {value:g}.")
    return int(value) if is_integer else value
