"""A variable's value as the text that a program reads."""

import contextlib
import math
import re
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Real

from pymoo_ext.core.variables import Permutation

MOST_CHARACTERS = 20
"""Of a real by default. CalculiX reads no more, and so would lose a longer one's exponent."""

_PADDING = re.compile(r"(?P<align>.?[<>^])?(?P<width>[1-9]\d*)?")
_SIZES = re.compile(r"(?:.?[<>=^])?[-+ ]?z?#?(?P<width>\d*)[,_]?(?:\.(?P<decimals>\d+))?.?")
_MANY_DIGITS = math.pi / 1000


class TooWide(ValueError):
    """A value overflows its stated width, which would shift the fields after it."""


def spelt(value: Any, form: str = "") -> str:
    """The value in one of Python's formats. A switch is 1 or 0.

    >>> spelt(0.1 + 0.2), spelt(-2.314358317988899e-06), spelt(2.5, "6.2f"), spelt([True, 7])
    ('0.30000000000000004', '-2.3143583179889e-6', '  2.50', '1 7')
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list):
        return " ".join(spelt(item, form) for item in value)
    if isinstance(value, float) and (padding := _PADDING.fullmatch(form)):
        text = format(_short(value), form if padding["align"] else f">{form}")
    else:
        text = format(int(value) if isinstance(value, bool) else value, form)
    sizes = _SIZES.fullmatch(form)
    # As in the idiom 1.3f, a width that the decimals alone fill is not meant as a field.
    if sizes and int(sizes["decimals"] or 0) < (width := int(sizes["width"] or 0)) < len(text):
        raise TooWide(f"{text!r} has {len(text)} characters, and the width is {width}")
    return text


def _short(value: float) -> str:
    """With all its digits if they fit, and otherwise with as many as do: 13 at the least."""
    text, decimals = repr(value), 16
    while len(text) > MOST_CHARACTERS:
        text = np.format_float_scientific(value, decimals, trim="0", exp_digits=1)
        decimals -= 1
    return text


def as_written(value: Any, forms: set[str]) -> Any:
    """The number that a program reads, if these formats all round the value to the same one."""
    if isinstance(value, float) and not any(map(_PADDING.fullmatch, forms)):
        with contextlib.suppress(ValueError):
            (value,) = {float(spelt(value, form)) for form in forms}
    return value


def widest_values(variable: Any) -> list[Any]:
    """The values of a variable that are likely to take the most characters, in any format."""
    if isinstance(variable, Choice | Permutation):
        return list(variable.options if isinstance(variable, Choice) else variable.items)
    if isinstance(variable, Binary):
        return [True]
    low, high = variable.bounds
    if not isinstance(variable, Real):
        return [low, high]
    inner = [end + sign * abs(end) * _MANY_DIGITS for end, sign in ((low, 1), (high, -1))]
    near_zero = [sign * (high - low) * _MANY_DIGITS**3 for sign in (1, -1)]
    return [low, high, *(value for value in inner + near_zero if low < value < high)]
