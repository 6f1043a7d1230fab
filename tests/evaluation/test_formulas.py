"""Formulas give what arithmetic gives, and can do nothing else."""

import math

import pytest

from pymoo_ext.evaluation.command.formulas import Formula, FormulaError

VALUES = {"a": 2.0, "n": 3, "v": [3.0, -4.0], "yield": 5, "wall-size": 7, "max": 1, "grade": "a^"}


def value_of(text):
    return Formula(text, VALUES)(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-a^2 * 3 + 2 ** -1", -11.5),
        ("sum(abs(v)) + norm(v) + min(v) + max(v) + max", 12.0),
        ("max(v, 0, -1)", [3.0, 0.0]),
        ("[1, 2] * v + [1, 1]", [4.0, -7.0]),
        ("v[::-1][0] / a", -2.0),
        ("yield + wall-size - n", 9),
        ("2 * n + floor(a + 0.5) + sum(v > 0)", 9),
        ("10000000000 * 10000000000", 1e20),
        ("a if grade == 'a^' and not n < 1 else 0", 2.0),
        ("interp(0.5, [0, 1], v) + trapezoid(v, [0, 2]) + cos(pi)", -2.5),
        ("9 ^ 9 ^ 9", math.inf),
    ],
)
def test_a_formula_has_its_value_and_integers_stay_integers(text, expected):
    assert value_of(text) == expected and type(value_of(text)) is type(expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("open('x')", "calls open"),
        ("a.real", "uses a.real"),
        ("v[0].real", "uses v.real"),
        ("[x for x in v]", "more than arithmetic"),
        ("sum(v, axis=0)", "more than arithmetic"),
        ("a = 1", "cannot be read"),
        ("yeild", "Did you mean 'yield'"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("log(a, 10)", "takes 1 positional"),
        ("grade * 9", "not a number"),
        ("v + [1, 2, 3]", "shapes"),
        ("trapezoid([1, 2, 3], v)", "same length"),
        pytest.param("+".join("a" * 5000), "too long", id="long"),
        pytest.param("sin" + "(a)" * 500, "too long", id="nested"),
        ("v[2]", "out of bounds"),
        ("v[2:]", "neither a number nor a vector"),
    ],
)
def test_anything_else_is_refused_with_its_cause(text, words):
    with pytest.raises(FormulaError, match=words):
        value_of(text)
