"""EDGE with a hundred variables and more."""

import numpy as np
import pytest
from helpers import Formula, domain_of, evaluated, evaluations_to_reach, rng
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

from pymoo_ext import EDGE, MOEDGE
from pymoo_ext.problems import get_problem
from pymoo_ext.problems.sizing import Cantilever
from pymoo_ext.search.local.curvature import Curvature
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.linearity import Linearity
from pymoo_ext.search.local.quadratic_model import Model
from pymoo_ext.search.local.secants import Secants
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.smoothness import Smoothness


@pytest.mark.parametrize("name", ["power-flow", "cantilever"])
def test_edge_solves_many_equalities_and_many_variables(name):
    problem = get_problem(name)
    target = problem.best_known + problem.success_tolerance
    assert evaluations_to_reach(problem, target, 20_000) < np.inf


def test_a_run_cut_short_has_a_feasible_point_with_most_of_the_gain():
    problem = get_problem("sheet-sizing")
    start = problem.evaluate(problem.feasible_start)[0].item()
    res = minimize(problem, EDGE(sampling=problem.feasible_start), ("n_eval", 520), seed=1)
    assert res.F[0] - problem.best_known < 0.05 * (start - problem.best_known)


@pytest.mark.parametrize("n", [30, 60])
def test_three_jacobians_size_a_beam_with_a_stress_limit_for_each_segment(n):
    moments = np.linspace(1, 0.1, n)[:, None]
    beam = Formula(lambda *h: ([sum(h)], list(moments / np.square(h) - 1), []), [0.1] * n, [3] * n)
    res = minimize(beam, EDGE(x0=np.full(n, 2.0)), ("n_eval", int(3.5 * n)), seed=1)
    assert res.F[0] == pytest.approx(np.sqrt(moments).sum(), rel=0.01)  # fully stressed


@pytest.mark.parametrize("n", [20, 40, 100])
def test_a_descent_from_a_feasible_design_never_moves_far_outside(n):
    problem = Cantilever(segments=n)
    start = evaluated(problem, [[1.1] * n])
    search = LocalSearch(domain_of(problem), start, Smoothness(), rng(), most_steps=9)
    while search.request is not None:
        search.tell(evaluated(problem, search.request))
        assert search.model.values[1] < 0.1
    assert search.model.values[0] < 1.01 * problem.best_known


def test_secants_find_the_new_slopes_of_constraints_in_one_variable_each():
    problem = Formula(lambda x, y: ([x], [x * x, 3 * y * y], []), [0, 0], [1, 1])
    u = np.array([0.2, 0.5])
    model = Model(Frame(domain_of(problem), u), u, np.array([0.2, 0.04, 0.75]))
    model.set_jacobian(np.array([[1, 0], [0.4, 0], [0, 3]]), None)
    secants = Secants(model)
    secants.follow(np.array([0.3, -0.2]), np.array([0.5, 0.25, 0.27]))
    assert secants.jacobian == pytest.approx(np.array([[1, 0], [1, 0], [0, 1.8]]), abs=0.02)


def test_the_hessian_stays_well_conditioned_under_negative_curvature():
    random_state, curvature = rng(), Curvature(40, 1.0)
    for _ in range(200):
        s = random_state.normal(size=40)
        curvature.update(s, 50 * random_state.normal(size=40) - 100 * s, 0.0)
        eigenvalues = np.linalg.eigvalsh(curvature.matrix)
        assert eigenvalues[0] > 1e-13 * eigenvalues[-1]


def test_a_small_slope_that_changes_beside_a_huge_one_is_not_linear():
    linearity = Linearity(3)
    before, after = np.array([[1e9, 1.0, 5]]), np.array([[2e9, 2.0, 5]])
    linearity.learn(np.full(3, 0.1), before, after, np.array([1e9]))
    assert linearity.to_measure().tolist() == [True, True, False]


@pytest.mark.parametrize(("solver", "n_obj"), [(EDGE, 1), (MOEDGE, 2)])
@pytest.mark.parametrize(
    ("n_var", "n_ieq_constr", "words"),
    [(10_000, 0, "at most 4,000 free variables"), (1000, 100_000, "variables times constraints")],
)
def test_a_problem_too_large_for_dense_algebra_is_refused_at_once(
    solver, n_obj, n_var, n_ieq_constr, words
):
    with pytest.raises(ValueError, match=words):
        solver().setup(Problem(n_var, n_obj, n_ieq_constr, xl=0, xu=1))
