"""Descents along constraints that wiggle."""

import numpy as np
import pytest
from helpers import Formula, domain_of, evaluations_to_reach

from pymoo_ext.problems import get_problem
from pymoo_ext.search.local import pinch
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.quadratic_model import Model


def test_corrections_carry_long_steps_along_wiggling_constraints():
    problem = get_problem("wiggly-constraints")
    costs = [evaluations_to_reach(problem, 1.01, 1500, seed=seed) for seed in (1, 2, 3)]
    assert np.median(costs) < np.inf


def test_a_hessian_that_defeats_the_program_is_started_again(monkeypatch):
    def fails_if_singular(hessian, *args, solve=pinch.solve_quadratic):
        return None if np.linalg.cond(hessian) > 1e11 else solve(hessian, *args)

    monkeypatch.setattr(pinch, "solve_quadratic", fails_if_singular)
    problem = Formula(lambda x, y: ([x], [y - 0.6], []), [0, 0], [1, 1])
    model = Model(Frame(domain_of(problem), problem.xl), np.full(2, 0.5), np.array([0.5, -0.1]))
    model.set_jacobian(np.eye(2), None)
    model.curvature.matrix = np.diag([1e-6, 1e6])
    assert model.plan(radius=0.2).step == pytest.approx([-0.2, 0])
