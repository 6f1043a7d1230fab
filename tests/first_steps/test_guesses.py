"""A guess's own descent comes first, and the result says whether the search had settled."""

import numpy as np
import pytest
from helpers import Formula, rng
from pymoo.optimize import minimize
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pymoo_ext import EDGE, MOEDGE, Permutation, solve
from pymoo_ext.problems import get_problem
from pymoo_ext.search.local.curvature import Curvature


def _hs77(x):
    a, b, c, d, e = x
    return (a - 1) ** 2 + (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6


def _hs77_equalities(x):
    a, b, c, d, e = x
    return a * a * d + np.sin(d - e) - 2 * 2**0.5, b + c**4 * d * d - 8 - 2**0.5


# From Hock and Schittkowski (1981): the objective, the guess, the constraints and the optimum.
TEXTBOOK = {
    "6": (lambda x: (1 - x[0]) ** 2, [-1.2, 1], (lambda x: 10 * (x[1] - x[0] ** 2), 0, 0), 0),
    "7": (
        lambda x: np.log(1 + x[0] ** 2) - x[1],
        [2, 2],
        (lambda x: (1 + x[0] ** 2) ** 2 + x[1] ** 2, 4, 4),
        -(3**0.5),
    ),
    "10": (
        lambda x: x[0] - x[1],
        [-10, 10],
        (lambda x: 3 * x[0] ** 2 - 2 * x[0] * x[1] + x[1] ** 2, -np.inf, 1),
        -1,
    ),
    "29": (lambda x: -x.prod(), [1, 1, 1], (lambda x: x**2 @ [1, 2, 4], 0, 48), -16 * 2**0.5),
    "77": (_hs77, [2] * 5, (_hs77_equalities, 0, 0), 0.24150513),
}


@pytest.mark.parametrize("workers", [1, 8])
@pytest.mark.parametrize("name", TEXTBOOK)
def test_textbook_problems_are_solved_from_their_guesses(name, workers):
    f, x0, (g, low, high), best = TEXTBOOK[name]
    problem = solve(f, x0, constraints=NonlinearConstraint(g, low, high), evals=1).problem
    res = minimize(problem, EDGE(x0=x0, workers=workers), ("n_eval", 100 * workers**0.5), seed=1)
    assert res.F[0] == pytest.approx(best, abs=1e-3)


def test_a_guess_is_followed_although_a_random_point_beats_it():
    problem = Formula(lambda x, y: ([x + y], [], []), [0, 0], [1, 1])
    minimize(problem, EDGE(x0=[0.99, 0.99], workers=4), ("n_eval", 8), seed=1)
    assert np.array(problem.seen[4:6]) == pytest.approx(0.99, abs=1e-6)


def test_the_box_stays_where_nothing_is_gained_at_its_sides():
    res = solve(lambda x: (x[0] - 1.5) ** 2, [1, 1], evals=300, seed=1)
    assert res.algorithm.box.upper[0] == 3


def test_a_descent_leaves_the_first_box_without_starting_again():
    res = solve(lambda x: ((x - [4000, -700, 90]) ** 2) @ [1, 10, 100], [1, 1, 1], evals=90, seed=1)
    assert res.fun < 1e-3


def test_a_guess_that_is_far_too_small_is_outgrown():
    res = solve(lambda x: (x[0] - 1) ** 2 + (x[1] - 2) ** 2 + 1, [3, 1e-14], evals=150, seed=1)
    assert res.fun == pytest.approx(1)


def test_an_ill_conditioned_bowl_takes_at_most_twice_slsqp_s_evaluations():
    turn = np.linalg.qr(rng().normal(size=(8, 8)))[0] * np.logspace(0, 3, 8)[:, None]
    values = []

    def bowl(x):
        values.append(((turn @ (x - 1.5)) ** 2).sum())
        return values[-1]

    optimize.minimize(bowl, np.ones(8), method="SLSQP", options={"ftol": 1e-12})
    slsqp = np.argmax(np.array(values) < 1e-5)
    assert slsqp > 0 and solve(bowl, np.ones(8), evals=2 * int(slsqp), seed=1).fun < 1e-5


def test_a_flat_step_leaves_a_steep_direction_as_it_was_learnt():
    curvature, (steep, flat) = Curvature(2, 1.0), np.eye(2)
    curvature.update(steep, 1e4 * steep, 0.0)
    for _ in range(5):
        curvature.update(flat, flat, 0.0)
    assert curvature.matrix == pytest.approx(np.diag([1e4, 1]))


@pytest.mark.parametrize(("evals", "converged"), [(40, False), (600, True)])
def test_a_descent_is_cut_short_or_has_settled(evals, converged):
    res = solve(optimize.rosen, [-1.2, 1, 0.5], evals=evals, seed=1)
    assert res.converged is converged is bool(res.fun < 1e-8)
    assert ("had not converged" in res.message) is not converged


def test_a_first_descent_that_has_no_feasible_gain_yet_has_not_converged():
    problem = get_problem("sheet-sizing")
    res = minimize(problem, EDGE(x0=problem.feasible_start), ("n_eval", 100), seed=1)
    assert res.success and res.converged is False


def test_models_that_have_stalled_at_a_kink_have_not_converged():
    def ridge(x):  # convex, and 1 at its least
        return 1 + max(0.2 * abs(x[0] - 0.3) + 3 * abs(x[1] - x[0]), 2 * abs(x[2] + x[1]))

    def check(algorithm):
        assert not algorithm.converged or algorithm.best.F[0, 0] < 1.01

    res = solve(ridge, bounds=[(-3, 3)] * 3, evals=75, seed=2, expensive=True, callback=check)
    res.algorithm.incumbent.fruitless_evaluations = 1000  # however long it waits
    check(res.algorithm)


def test_models_do_not_go_back_to_the_guess_when_the_box_widens():
    far = np.array([4000, -900])
    res = solve(
        lambda x: 1 + np.sqrt(1 + (x - far) ** 2 @ [1, 3]), [1, 1], evals=20, seed=1, expensive=True
    )
    assert res.fun < 800  # from 4,300


def test_models_that_see_nothing_more_to_gain_have_converged():
    res = solve(lambda x: 1 + x @ x, [1, -2], evals=40, seed=1, expensive=True)
    assert res.fun == pytest.approx(1) and res.converged


@pytest.mark.parametrize(("evals", "converged"), [(30, False), (1500, True)])
def test_a_search_of_permutations_has_settled_once_it_has_long_gained_nothing(evals, converged):
    places = {"p": Permutation(9)}
    res = solve(lambda p: np.abs(p - np.arange(9)).sum(), bounds=places, evals=evals, seed=1)
    assert res.converged is converged is (res.fun == 0)


@pytest.mark.parametrize(("evals", "converged"), [(60, False), (4000, True)])
def test_a_front_has_settled_once_it_stops_moving(evals, converged):
    assert (
        minimize(get_problem("truss"), MOEDGE(), ("n_eval", evals), seed=1).converged is converged
    )


@pytest.mark.parametrize("options", [{}, {"expensive": True}, {"noisy": True}])
def test_every_mode_keeps_to_a_known_equality_in_small_units(options):
    total = LinearConstraint([1, 1, 1], 3e-6, 3e-6)
    res = solve(
        lambda x: 1e12 * x @ (x * [1, 2, 2]), bounds=[(0, 5e-6)] * 3, constraints=total, evals=40,
        seed=1, **options,
    )  # fmt: skip
    assert res.x == pytest.approx([1.5e-6, 0.75e-6, 0.75e-6], rel=0.01)
