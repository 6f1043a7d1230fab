"""What each part of a descent by integer programs is for, on problems that are worked by hand."""

import itertools

import numpy as np
import pytest
from helpers import Formula, Named, domain_of, drive, evaluated, evaluations_to_reach, rng
from pymoo.core.variable import Integer, Real

from pymoo_ext.problems.discrete import FAMILIES
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.orders import with_orders
from pymoo_ext.search.discrete.outer_approximation import descent_for
from pymoo_ext.search.discrete.programming import Programming
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.record import Record


def mixed(function, lower, upper, n_integers):
    """A formula whose first variables are integers."""
    problem = Formula(function, lower, upper)
    kinds = [Integer] * n_integers + [Real] * (len(lower) - n_integers)
    boxes = enumerate(zip(kinds, lower, upper, strict=True))
    twin = Named(
        lambda v: function(*v.values()), {f"x{i}": kind(bounds=box) for i, (kind, *box) in boxes}
    )
    return problem, twin


def descended(problems, x):
    """The best point of one descent from `x`, and the rows that it asked for."""
    problem, twin = problems
    start = evaluated(problem, [x])
    context = Context(domain_of(twin), None, rng(), Record(start))
    descent = descent_for(context)(context, start, Goal(context.domain))
    return drive(descent, problem), np.array(problem.seen)


def _ball(n):
    weights = np.arange(1, 2 * n + 1) ** 0.5

    def ball(*x):
        return [-np.dot(weights, x)], [np.linalg.norm(x, axis=0) - 7], []

    grid = np.array(list(itertools.product(range(6), repeat=n)))
    room = 49 - (grid**2).sum(axis=1)
    values = grid[room >= 0] @ weights[:n] + np.linalg.norm(weights[n:]) * room[room >= 0] ** 0.5
    return mixed(ball, [0] * 2 * n, [5] * 2 * n, n), -values.max()


def test_cuts_close_in_on_a_ball():
    problems, least = _ball(3)
    best, _ = descended(problems, [1, 1, 1, 0.5, 0.7, 0.9])
    assert best.standing() == pytest.approx((0, least), abs=1e-4)


def test_the_first_design_is_cut_off_without_polishing_its_reals():
    _, rows = descended(_ball(4)[0], [1, 1, 1, 1, 0.5, 0.7, 0.9, 0.6])
    is_polishing = (np.diff(rows[:26, :4], axis=0) == 0).all(axis=1)
    longest = max(len(list(run)) for is_same, run in itertools.groupby(is_polishing) if is_same)
    assert longest <= 5


def test_a_concave_constraint_s_tangent_does_not_shut_out_a_better_design():
    def concave(y, x):
        return [x**2 - 7 * y], [np.log(1 + x) - 1 - y, 2.5 * y - x], []

    best, _ = descended(mixed(concave, [0, 0], [1, 7], 1), [0, 1.7])
    assert best.X[0] == pytest.approx([1, 2.5], abs=1e-5)


def test_a_design_whose_reals_fail_is_tried_nearer_the_centre():
    def logarithm(y, x):
        return [x - np.log(x) / 10 - y], [], []

    best, _ = descended(mixed(logarithm, [0, -1], [1, 9], 1), [0, 8])
    assert best.X[0] == pytest.approx([1, 0.1], abs=1e-3)


def test_a_move_that_disappoints_is_halved():
    def crowded(*x):
        return [np.where(sum(x) > 5, 9, -sum(x) * 1.0)], [], []

    best, _ = descended(mixed(crowded, [0] * 20, [1] * 20, 20), [0] * 20)
    assert best.F[0, 0] == -5


def test_later_descents_start_near_the_best_design_too():
    problem = Formula(lambda *x: ([sum(x)], [], []), [0] * 40, [1] * 40, vtype=int)
    start = evaluated(problem, [[0] * 40])
    search = Programming(Context(domain_of(problem), None, rng(), Record(start)), Incumbent(start))
    distances = []
    for _ in range(9):
        search.take_turn()
        distances.append(search.request[0].sum())
        drive(search, problem)
    assert min(distances[1:]) <= 4 < 12 <= max(distances)


def test_a_hard_program_is_searched_thoroughly_at_the_best_point():
    problem = FAMILIES["knapsack"]()
    assert evaluations_to_reach(problem, problem.best_known + problem.success_tolerance, 50) < 50


def test_children_inherit_from_both_orders():
    space = domain_of(FAMILIES["tour"]()).space
    parents, mates = space.sample(1, rng()).repeat(50, axis=0), space.sample(1, rng(2))
    children = with_orders(space, parents.copy(), parents, mates.repeat(50, axis=0), rng())
    links = [{*itertools.pairwise(order)} for order in (mates[0], *children)]
    assert max(len(links[0] & own) for own in links[1:]) > 12
