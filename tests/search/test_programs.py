"""The quadratic programs of a step, pinched or not, against hand-worked answers."""

import daqp
import numpy as np
import pytest
from helpers import rng

from pymoo_ext.search.local.pinch import MARGIN, step_within
from pymoo_ext.search.quadratic import Limits, least_violation, solve_quadratic

HALF = 0.5**0.5


def _at_most(rows, high, lower=-9.0):
    n = len(rows[0])
    low = np.append(np.full(n, lower), np.full(len(rows), -1e30))
    return Limits(np.array(rows, float), low, np.append(np.full(n, 9.0), high))


def test_a_quadratic_program_and_its_multiplier():
    step, multipliers = solve_quadratic(2 * np.eye(2), np.full(2, -4.0), _at_most([[1, 1]], [1]))
    assert step == pytest.approx([0.5, 0.5])
    assert multipliers == pytest.approx([0, 0, 3])


def test_conflicting_rows_have_no_solution_but_a_compromise():
    limits = _at_most([[-1], [1]], [-3, 1])
    assert solve_quadratic(np.eye(1), np.zeros(1), limits) is None
    assert least_violation(limits) == pytest.approx([2], abs=1e-6)
    step = step_within(np.eye(1), np.zeros(1), limits, np.full(2, MARGIN))
    assert (step.multipliers, *step.move) == (None, pytest.approx(2, abs=1e-6))


def test_a_singular_hessian_is_not_read_as_infeasibility():
    direction = rng().normal(size=30)
    limits = _at_most([direction / np.linalg.norm(direction)], [-1])
    hessian = np.outer(direction, direction) - 1e-11 * np.eye(30)
    step, _ = solve_quadratic(hessian, np.zeros(30), limits)
    assert limits.rows @ step == pytest.approx([-1], abs=1e-6)


@pytest.mark.parametrize(
    ("status", "is_repaired"),
    [
        (-2, lambda hessian, senses, settings: settings.get("cycle_tol", 0) > 100),
        (-2, lambda hessian, senses, settings: settings["primal_tol"] > 1e-11),
        (-4, lambda hessian, senses, settings: settings.get("iter_limit", 0) > 10_000),
        (-3, lambda hessian, senses, settings: hessian[0, 0] > 1 + 1e-10),
        (-5, lambda hessian, senses, settings: hessian[0, 0] > 1 + 1e-10),
        (-6, lambda hessian, senses, settings: not senses.any()),
    ],
)
def test_each_trouble_gets_its_own_cure(monkeypatch, status, is_repaired):
    def troubled(hessian, *program, solve=daqp.solve, **settings):
        d, value, flag, info = solve(hessian, *program, **settings)
        return d, value, flag if is_repaired(hessian, program[-1], settings) else status, info

    monkeypatch.setattr(daqp, "solve", troubled)
    limits = Limits(np.array([[HALF, HALF]]), np.array([-9, -9, HALF]), np.array([9, 9, HALF]))
    step, _ = solve_quadratic(np.eye(2), np.zeros(2), limits, np.array([True]))
    assert step == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize(
    ("limits", "best"),
    [
        (_at_most([[1, 0]], [-0.25], lower=-0.25), [-0.25, -0.25]),
        (_at_most([[HALF, HALF], [-HALF, -HALF - 1e-9]], [HALF, -HALF]), [2, -1]),
        (_at_most([[HALF, HALF], [-1, 0], [0, -1]], [HALF, -0.25, -0.75]), [0.25, 0.75]),
    ],
    ids=["at a bound", "a pair with inexact slopes", "three in a corner"],
)
def test_pinched_rows_give_the_best_step_and_true_multipliers(limits, best):
    gradient = np.array([-1.0, 2])
    step = step_within(np.eye(2), gradient, limits, np.full(len(limits.rows), 1e-6))
    assert step.is_pinched
    assert step.move == pytest.approx(best, abs=1e-8)
    on_bounds, on_rows = step.multipliers[:2], step.multipliers[2:]
    assert step.move + gradient + on_bounds + on_rows @ limits.rows == pytest.approx(0, abs=1e-5)
    assert (on_rows >= -1e-12).all()
