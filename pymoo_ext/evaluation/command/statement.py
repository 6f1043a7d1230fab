"""The variables, objectives and constraints of a task file."""

from typing import Any

from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_ext.core.variables import LogReal, Ordinal, Permutation
from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.description.terms import Term
from pymoo_ext.evaluation.command.inputs import is_name
from pymoo_ext.evaluation.command.sections import Section
from pymoo_ext.support.options import suggestion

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
_SENSES = {"minimize": "minimize", "maximize": "maximize", "min": "minimize", "max": "maximize"}


def variables_in(section: Section) -> tuple[dict[str, Any], dict[str, Any] | None]:
    """The variables, and a starting design if any of them has a `start`."""
    if not section.content:
        section.refuse("", "is missing or empty. Add one, as in width = { min = 0.1, max = 2 }.")
    variables, start, has_start = {}, {}, False
    for name in section:
        if not is_name(name) or name == "here":
            section.refuse(
                name, "cannot be a name. Use letters, digits, _ and -, and do not use 'here'."
            )
        entry = section.table(name)
        variables[name] = _variable(entry)
        start[name] = _start(entry, variables[name])
        has_start |= "start" in entry
    return variables, start if has_start else None


def _variable(entry: Section) -> Any:
    entry.allow(("min", "max", "options", "items", "type", "start"))
    implied = "choice" if "options" in entry else "permutation" if "items" in entry else "real"
    kind = entry.word("type", _KEYS, implied)
    for key in entry:
        if key not in (*_KEYS[kind], "type", "start"):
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
            entry.refuse(key, f"must be a whole number, not {bound:g}.")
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
        kind = "a whole number " if is_integer else ""
        entry.refuse("start", f"must be {kind}from {low:g} to {high:g}, not {value:g}.")
    return int(value) if is_integer else value


def terms_in(objectives: Section, constraints: Section) -> list[Term]:
    """The objectives, the inequalities and the equalities, in that order."""
    if not objectives.content:
        objectives.refuse("", 'is missing or empty. Add one, as in mass = "minimize".')
    terms = [Term(name, _sense(objectives, name)) for name in objectives]
    limits = [term for name in constraints for term in _limits(name, constraints)]
    return terms + sorted(limits, key=lambda term: term.kind == "equals")


def _sense(objectives: Section, name: str) -> str:
    typed = str(objectives.content[name]).lower()
    return _SENSES.get(typed) or objectives.word(name, ("minimize", "maximize"))


def _limits(name: str, constraints: Section) -> list[Term]:
    if not isinstance(constraints.content[name], dict) or not constraints.content[name]:
        constraints.refuse(name, "needs a limit, as in { max = 250 }: min, max, both, or equals.")
    entry = constraints.table(name)
    entry.allow(("min", "max", "equals", "tolerance"))
    if "equals" in entry:
        for key in {"min", "max"}.intersection(entry):
            entry.refuse(key, "does not go with equals.")
        tolerance = entry.number("tolerance", is_positive=True) if "tolerance" in entry else EQ_TOL
        return [Term(name, "equals", entry.number("equals"), EQ_TOL / tolerance)]
    if "tolerance" in entry:
        entry.refuse("tolerance", "goes only with equals.")
    if "min" in entry and "max" in entry and len(set(bounds := _range(entry))) == 1:
        entry.refuse("", f"has the same min and max. Write equals = {bounds[0]:g}.")
    return [Term(name, key, entry.number(key)) for key in ("min", "max") if key in entry]
