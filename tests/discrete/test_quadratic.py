"""Problems with products of variables: learning them exactly, and programs on what is learnt."""

import itertools
import pickle

import numpy as np
import pytest
from helpers import Formula, Named, drive, evaluated, evaluations_to_reach, rng
from pymoo.core.variable import Binary, Choice, Integer, Real
from scipy.optimize import LinearConstraint

from pymoo_ext import EDGE, solve
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.highs import solve_integer_program
from pymoo_ext.search.discrete.lifting import Lifting
from pymoo_ext.search.discrete.products import Products
from pymoo_ext.search.discrete.slopes import SparseDifferences
from pymoo_ext.search.discrete.sparse_fit import sparse_quadratic
from pymoo_ext.search.smoothness import SMOOTH_STEP


def _run(problem, budget):
    """A run that is pickled on the way, until it has learnt the problem or spent the budget."""
    algorithm = EDGE().setup(problem, termination=("n_eval", budget), seed=1)
    algorithm.next()
    while algorithm.has_next() and not algorithm.context.shared(Products).polynomial:
        algorithm.next()
        if algorithm.n_iter % 10 == 0:
            algorithm = pickle.loads(pickle.dumps(algorithm))
    return algorithm.context.shared(Products)


def test_a_sparse_quadratic_is_recovered_from_fewer_points_than_terms_and_a_cubic_is_not():
    Z = np.column_stack([np.ones(150), rng().integers(2, size=(150, 30)) - 0.5])
    truth = np.triu(rng(2).normal(size=(31, 31)) * (rng(3).random((31, 31)) < 0.06), 1)
    values = (Z @ truth * Z).sum(axis=1)
    assert sparse_quadratic(Z, values)[0] == pytest.approx(truth, abs=1e-9)
    assert sparse_quadratic(Z, values + Z[:, 1:4].prod(axis=1))[0] is None


_KINDS = {
    "on": Binary(),
    "count": Integer(bounds=(-2, 4)),
    "wood": Choice(options=["oak", "ash", "elm"]),
    "x": Real(bounds=(-1, 3)),
    "y": Real(bounds=(1, 2)),
}


def _workshop(v):
    price = {"oak": 2.5, "ash": -2, "elm": 1}[v["wood"]]
    cost = price * v["count"] - 4 * v["on"] * v["x"] + v["count"] ** 2 + v["y"]
    return [cost], [v["count"] * v["y"] + v["x"] - 2.5], []


def _with_reals_multiplied(v):
    return [-v["x"] * v["y"]], [v["x"] + 2 * v["y"] - 5 + 0 * v["on"]], []


def _best_of(lifting, goal):
    program, unit = lifting.program(goal)
    z = solve_integer_program(program, np.inf, is_thorough=True).z
    return program.costs @ z * unit, lifting.row(z)


def test_products_with_an_integer_or_an_option_are_learnt_and_lifted_exactly():
    products = _run(Named(_workshop, _KINDS), 400)
    value, row = _best_of(Lifting(products.polynomial, 1), Goal(products.context.domain))
    # Oak and a count of -1 cost -1.5, and leave room for x = 3 with y = 1.
    assert row[0] == pytest.approx([1, -1, 0, 3, 1])
    assert value == pytest.approx(-1.5 - 12 + 1)


def test_products_of_reals_are_enclosed_ever_more_closely():
    products = _run(Named(_with_reals_multiplied, _KINDS), 400)
    goal = Goal(products.context.domain)
    gaps = [-25 / 8 - _best_of(Lifting(products.polynomial, n), goal)[0] for n in (1, 4, 7)]
    assert gaps[0] > gaps[1] > gaps[2] >= -1e-3
    assert gaps[2] < 0.01


def _spins(*x):
    """Of the fourth degree, and the same when every switch is turned."""
    s = 2.0 * np.array(x) - 1
    return [sum(s[i] * s[i + 1] * s[i + 3] * s[i + 4] * (-1) ** i for i in range(20))], [], []


def test_a_problem_that_is_no_quadratic_costs_only_the_test():
    products = _run(Formula(_spins, [0] * 24, [1] * 24, vtype=bool), 300)
    assert (products.is_possible, products.n_sampled) == (False, 8)


def _with_a_charge(v):
    charge = 5 * np.maximum(v["a"] + v["b"] + v["c"] - 2.9, 0)
    return [v["n"] * v["a"] + (v["b"] - v["c"]) ** 2 + charge], [], []


_LOADS = {"n": Integer(bounds=(0, 9))} | {name: Real(bounds=(0, 1)) for name in "abc"}


def test_slopes_are_measured_in_a_corner_that_the_samples_missed():
    products, x = _run(Named(_with_a_charge, _LOADS), 200), np.array([2, 0.99, 0.99, 0.98])
    assert products.polynomial is not None
    problem = Formula(lambda *x: _with_a_charge(dict(zip(_LOADS, x, strict=True))), x, x)
    answer = SparseDifferences(products.context, x + SMOOTH_STEP * np.eye(4)[1:])
    drive(answer, problem)
    slopes = (answer.points.F - evaluated(problem, [x]).F)[:, 0] / SMOOTH_STEP
    assert slopes == pytest.approx([7, 5.02, 4.98], rel=1e-4)


def test_sampling_ends_once_a_sample_is_off_every_quadratic():
    context = _run(Named(_with_a_charge, _LOADS), 200).context
    products, X = Products(context), context.domain.sample(30, rng())
    products.learn(X, X[:, :1] * X[:, 1:2] + np.eye(30)[:, [3]])
    assert (products.is_possible, products.n_wanted) == (False, 0)


@pytest.mark.parametrize("keep_feasible", [False, True])
@pytest.mark.parametrize("row", [[0, 0, 1, 1, 1], [0.2, 0.2, 1, 1, 1]])
def test_a_quadratic_is_learnt_under_a_linear_constraint(row, keep_feasible):
    res = solve(
        lambda x: x[0] * x[2] + x[1] * x[3] + ((x - 0.7) ** 2).sum(),
        bounds=[(0, 3)] * 2 + [(0, 1)] * 3,
        integrality=[1, 1, 0, 0, 0],
        constraints=LinearConstraint(row, -np.inf, 1.5),
        keep_feasible=keep_feasible,
        evals=120,
        seed=1,
    )
    assert res.algorithm.context.shared(Products).polynomial is not None


def test_a_ring_of_coupled_switches_is_solved_once_its_products_are_known():
    n, couplings = 60, rng().normal(size=(2, 60))

    def energy(*x):
        s = 2.0 * np.array(x) - 1
        return [sum(couplings[d - 1] @ (s * np.roll(s, d, axis=0)) for d in (1, 2))], [], []

    least = np.inf  # by dynamic programming over two spins, for each way to close the ring
    for ends in itertools.product((-1, 1), repeat=2):
        costs = {ends: 0.0}
        for near, far in couplings.T:
            costs, old = {}, costs
            for ((a, b), cost), c in itertools.product(old.items(), (-1, 1)):
                costs[b, c] = min(costs.get((b, c), np.inf), cost + c * (near * b + far * a))
        least = min(least, costs[ends])
    problem = Formula(energy, [0] * n, [1] * n, vtype=bool)
    assert evaluations_to_reach(problem, least + 1e-9, 900) < 900


def test_a_narrow_bowl_of_short_integers_is_solved_by_branching_on_its_exact_curvature():
    axes = np.linalg.qr(rng().normal(size=(8, 8)))[0] * np.logspace(0, 2.5, 8)
    centre = rng(2).uniform(0.5, 2.5, 8)

    def bowl(*x):
        return [(((np.transpose(x) - centre) @ axes) ** 2).sum(axis=-1)], [], []

    least = bowl(*np.array(list(itertools.product(range(4), repeat=8))).T)[0][0].min()
    assert evaluations_to_reach(Formula(bowl, [0] * 8, [3] * 8, vtype=int), least + 1e-9, 250) < 250
