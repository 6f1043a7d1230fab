"""Linear constraints of `solve`: which variables they mean, and that they stay known."""

import numpy as np
import pytest
from pymoo.core.variable import Choice
from scipy.optimize import LinearConstraint, linprog

from pymoo_ext import Ordinal, Permutation, solve


@pytest.mark.parametrize("unit", [1, 1e4, 1e9])
def test_an_equality_may_follow_from_the_others(unit):
    rows = np.vstack([np.kron(np.eye(2), np.ones(3)), np.kron(np.ones(2), np.eye(3))])
    amounts, costs = unit * np.array([7, 11, 5, 9, 4]), np.array([3, 1, 7, 4, 6, 2.5])

    def cost(x):
        assert rows @ x == pytest.approx(amounts, rel=1e-11)
        return costs @ x

    balance = LinearConstraint(rows, amounts, amounts, keep_feasible=True)
    res = solve(cost, bounds=[(0, 12 * unit)] * 6, constraints=balance, evals=80, seed=1)
    assert res.success
    assert res.fun == pytest.approx(linprog(costs, A_eq=rows, b_eq=amounts).fun, rel=1e-6)


def test_rows_that_just_contradict_each_other_are_refused():
    rows = LinearConstraint([[1, 1], [2, 2]], [1, 2 + 1e-9], [1, 2 + 1e-9])
    with pytest.raises(ValueError, match="No point"):
        solve(sum, bounds=[(0, 1)] * 2, constraints=rows, evals=10, seed=1)


@pytest.mark.parametrize(
    ("bounds", "row", "said"),
    [
        ({"depth": (0, 9)}, [1, 0], "width, depth"),
        ({"depth": (0, 9), "width": (0, 9)}, [0, 1], "depth, width"),
        ({"width": (0, 9)}, [1, 0], None),
    ],
)
def test_columns_follow_the_dict_that_names_every_variable(bounds, row, said, caplog):
    res = solve(
        lambda width, depth: (width - 5) ** 2 + (depth - 5) ** 2, {"width": 1, "depth": 1},
        bounds=bounds, constraints=LinearConstraint(row, ub=2), evals=60, seed=1,
    )  # fmt: skip
    assert res.x == pytest.approx({"width": 2, "depth": 5}, abs=1e-3)
    assert said in caplog.text if said else not caplog.text


@pytest.mark.parametrize(
    "other", [Choice(options=["oak", "ash"]), Ordinal(["s", "m"]), Permutation(3)]
)
def test_a_row_is_kept_beside_variables_that_it_does_not_involve(other):
    def f(a, b):
        assert a + 2 * b == pytest.approx(1, abs=1e-12)
        return a**2 + b**2

    blend = LinearConstraint([1, 0, 2], 1, 1, keep_feasible=True)
    kinds = {"a": (0, 1), "other": other, "b": (0, 1)}
    res = solve(f, bounds=kinds, constraints=blend, evals=60, seed=1)
    assert (res.X["a"], res.X["b"]) == pytest.approx((0.2, 0.4), abs=1e-4)


def test_a_row_multiplies_the_value_of_an_option_and_not_its_index():
    def f(a, size):
        assert a <= 3
        return -a - 2 * size

    kinds = {"a": (0, 9), "size": Choice(options=[40, 10, 20])}
    rows = LinearConstraint([[1, 1], [1, 0]], ub=[22, 3], keep_feasible=[False, True])
    res = solve(f, bounds=kinds, constraints=rows, evals=80, seed=1)
    assert res.X == pytest.approx({"a": 2, "size": 20}, abs=1e-6)
    with pytest.raises(ValueError, match="involves the choice size"):
        solve(f, bounds=kinds, constraints=rows, keep_feasible=True, evals=80)


@pytest.mark.parametrize("other", [Choice(options=["oak", "ash"]), Permutation(3)])
def test_a_row_cannot_multiply_what_is_no_number(other):
    with pytest.raises(ValueError, match="multiplies other"):
        solve(
            lambda a: pytest.fail("evaluated"), bounds={"a": (0, 1), "other": other},
            constraints=LinearConstraint([1, 1], ub=1), evals=9,
        )  # fmt: skip
