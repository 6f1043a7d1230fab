"""What each part of a descent by integer programs is for, on problems that are worked by hand."""

import itertools

import numpy as np
import pytest
from helpers import Formula, Named, domain_of, drive, evaluated, evaluations_to_reach, rng
from pymoo.core.variable import Integer, Real

from pymoo_ext.problems.discrete import FAMILIES
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete import outer_approximation
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.master import Master
from pymoo_ext.search.discrete.orders import with_orders
from pymoo_ext.search.discrete.outer_approximation import descent_for
from pymoo_ext.search.discrete.polish import Polish
from pymoo_ext.search.discrete.programming import Programming
from pymoo_ext.search.discrete.slopes import CheckedSurvey
from pymoo_ext.search.discrete.survey import Survey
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


def test_designs_are_cut_off_without_polishing_their_reals_while_that_is_cheaper(monkeypatch):
    def noted(name, function):
        return lambda *arguments: calls.append(name) or function(*arguments)

    calls = []
    monkeypatch.setattr(outer_approximation, "Polish", noted("polish", Polish))
    monkeypatch.setattr(Master, "program", noted("program", Master.program))
    descended(mixed(_chain, [0] * 21, [1] + [3] * 20, 1), [0] + [2.5] * 20)
    assert calls.index("polish") >= 3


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
    _, firsts = _turns(mixed(lambda *x: ([sum(x)], [], []), [0] * 40, [1] * 40, 40), [0] * 40, 12)
    distances = firsts[1:].sum(axis=1)
    assert distances.min() <= 4 < 12 <= distances.max()


def _turns(problems, x, n_turns):
    """The search after some turns from `x`, and each turn's first row."""
    problem, twin = problems
    start, firsts = evaluated(problem, [x]), []
    search = Programming(Context(domain_of(twin), None, rng(), Record(start)), Incumbent(start))
    for _ in range(n_turns):
        search.take_turn()
        if search.request is not None:
            firsts.append(search.request[0])
            drive(search, problem)
    return search, np.array(firsts)


def test_the_best_design_gets_other_reals_too():
    problems = mixed(lambda *x: ([sum(x)], [], []), [0] * 22, [1] * 22, 20)
    _, firsts = _turns(problems, [0] * 22, 15)
    assert ((firsts[:, :20].sum(axis=1) == 0) & (firsts[:, 20:].min(axis=1) > 0.01)).any()


@pytest.mark.parametrize("work", [0.0, 3000.0])
def test_a_design_that_its_reals_can_make_feasible_does_not_stay_infeasible(work, monkeypatch):
    def gears(a, b, c, over, under):
        return [over + under], [], [1e5 * a / (b * c) - 1e5 * 19 / (43 * 49) + over - under - 0.7]

    monkeypatch.setattr("pymoo_ext.search.discrete.allowance._AT_FIRST", work)
    monkeypatch.setattr("pymoo_ext.search.discrete.allowance._FOR_EACH_EVALUATION", 0.0)
    search, _ = _turns(
        mixed(gears, [12] * 3 + [0] * 2, [60] * 3 + [1] * 2, 3), [19, 43, 49, 0, 0], 1
    )
    assert search.incumbent.point.feasible[0]


def _chain(y, *x):
    """Each of many reals bends one constraint."""
    limits = [np.exp(v) - 2 - y * (i % 2) for i, v in enumerate(x)]
    return [y - sum(x)], limits, []


def test_polishing_many_reals_takes_few_probes_where_each_bends_one_output():
    best, rows = descended(
        mixed(_chain, [0] * 41, [1] + [3] * 40, 1), [0, *rng().uniform(1, 3, 40)]
    )
    assert best.F[0, 0] == pytest.approx(1 - 20 * np.log(6))
    assert len(rows) < 3 * 40


def test_a_slope_that_a_switch_has_hidden_is_found_by_the_check():
    problem, twin = mixed(lambda y, *x: ([sum(x) + y * x[0]], [], []), [0] * 9, [1] * 9, 1)
    off, on = evaluated(problem, [[0] + [0.5] * 8]), evaluated(problem, [[1] + [0.5] * 8])
    context, columns = Context(domain_of(twin), None, rng(), Record(off)), np.arange(9)
    first = Survey(context, Effects(off.X[0], off.F[0], np.zeros((1, 9)), {}), columns, True)
    drive(first, problem)
    drive(
        second := CheckedSurvey(context, first.effects.recentred(on.X[0], on.F[0]), columns),
        problem,
    )
    assert second.effects.slopes[0, 1:] == pytest.approx([2] + [1] * 7)


def test_a_hard_program_is_searched_thoroughly_at_the_best_point():
    problem = FAMILIES["knapsack"]()
    assert evaluations_to_reach(problem, problem.best_known + problem.success_tolerance, 50) < 50


def test_children_inherit_from_both_orders():
    space = domain_of(FAMILIES["tour"]()).space
    parents, mates = space.sample(1, rng()).repeat(50, axis=0), space.sample(1, rng(2))
    children = with_orders(space, parents.copy(), parents, mates.repeat(50, axis=0), rng())
    links = [{*itertools.pairwise(order)} for order in (mates[0], *children)]
    assert max(len(links[0] & own) for own in links[1:]) > 12
