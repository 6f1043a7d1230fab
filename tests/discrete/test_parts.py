"""The additive model, its programs, repair and the moves of permutations."""

import ctypes
import itertools
import os
import sys

import numpy as np
import pytest
from helpers import Formula, domain_of, drive, evaluated, rng

from pymoo_ext import EDGE
from pymoo_ext.problems.discrete import FAMILIES
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete import descent, highs
from pymoo_ext.search.discrete.curved import curvature
from pymoo_ext.search.discrete.effects import Effects, Table
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.layout import Layout
from pymoo_ext.search.discrete.master import Master
from pymoo_ext.search.discrete.orders import Move, crossed, moves
from pymoo_ext.search.discrete.structure import Structure, repaired
from pymoo_ext.search.discrete.survey import Survey
from pymoo_ext.search.record import Record

NONE = np.empty(0, dtype=int)


def _survey(context, problem, x, is_thorough=True):
    point, old = evaluated(problem, [x]), context.shared(Structure).effects
    outputs = np.hstack([point.F, point.G, point.H])[0]
    old = old or Effects(point.X[0], outputs, np.zeros((len(outputs), len(x))), {})
    context.shared(Structure).check(old, point.X, outputs[None])
    columns = np.arange(len(x))
    columns = columns if is_thorough else context.shared(Structure).doubtful(point.X[0], columns)
    survey = Survey(context, old.recentred(point.X[0], outputs), columns, is_thorough)
    drive(survey, problem)
    return survey.effects


def _surveyed(problem, x):
    context = Context(domain_of(problem), None, rng(), Record(evaluated(problem, [x])))
    return context, _survey(context, problem, x)


def _master(problem, x):
    context, effects = _surveyed(problem, x)
    layout = Layout(context.domain, effects, np.arange(len(x)))
    return Master(layout, effects, Goal(context.domain))


def _choice(master, radius=np.inf, locked=NONE, excluded=()):
    program, _ = master.program(radius, locked, list(excluded))
    z = highs.solve_integer_program(program, np.inf, is_thorough=True).z
    return None if z is None else master.layout.row(z).tolist()


def test_a_table_is_linear_within_and_a_parabola_beyond():
    table = Table(np.array([1.0, 2, 4]), np.array([[1.0], [4], [16]]))
    assert table.at(np.array([-3.0, 2, 3, 10]))[:, 0] == pytest.approx([9, 4, 10, 100])


def test_a_survey_of_integers_predicts_an_additive_problem_everywhere():
    problem = Formula(
        lambda a, b, c: ([np.sin(a) + 3 * b], [c**2 - 2.0**a], []),
        [0, 0, -99],
        [7, 9, 99],
        vtype=int,
    )
    context, effects = _surveyed(problem, [3, 0, 50])
    assert len(problem.seen) == 2 + 7 + 2 + 2
    truth = evaluated(problem, context.domain.space.sample(50, rng()))
    assert effects.predict(truth.X) == pytest.approx(np.hstack([truth.F, truth.G]))


def test_a_later_survey_skips_constant_effects_and_shares_probes():
    problem = Formula(lambda *x: ([sum(x)], [v**2 for v in x[:4]], []), [0] * 8, [1] * 8)
    first, second, third = rng().random((3, 8))
    context, _ = _surveyed(problem, first)
    _survey(context, problem, second, is_thorough=False)
    problem.seen.clear()
    effects = _survey(context, problem, third, is_thorough=False)
    assert len(problem.seen) == 2
    expected = np.vstack([np.ones(8), np.diag(2 * third)[:4]])
    assert effects.slopes == pytest.approx(expected, abs=1e-5)


def test_exclusion_lists_the_designs_within_the_radius_from_best_to_worst():
    def f(a, b, c):
        return np.cos(a) + 0.37 * b - 0.11 * c

    master = _master(
        Formula(lambda *x: ([f(*x)], [], []), [0] * 3, [4, 4, 1], vtype=int), [2, 2, 1]
    )
    found = []
    while (x := _choice(master, radius=2, excluded=np.array(found))) is not None:
        found.append(x)
    grid = itertools.product(range(5), range(5), range(2))
    near = [list(x) for x in grid if np.abs(np.subtract(x, [2, 2, 1])).sum() <= 2]
    assert found == sorted(near, key=lambda x: f(*x))
    assert _choice(master, locked=np.array([1])) == [3, 2, 1]


@pytest.mark.parametrize(("sign", "expected"), [(1, 0), (-1, -1)])
def test_another_centre_s_model_is_a_cut_only_if_it_stays_below(sign, expected):
    problem = Formula(lambda x: ([sign * x**2 + (1 - sign) * x], [], []), [-1], [1])
    master, other = _master(problem, [0.5]), _surveyed(problem, [-0.5])[1]
    seen = evaluated(problem, [[0.5], [-0.5]])
    master.set_cuts([other], seen.X, seen.F, is_relaxed=False)
    assert _choice(master) == pytest.approx([expected], abs=1e-5)
    assert len(master.program(np.inf, NONE, [])[0].rows) == (2 if sign > 0 else 1)


def test_curvature_is_exact_for_a_bowl_and_flat_where_it_is_unknown_or_concave():
    root, steps = rng().standard_normal((2, 4, 4))
    assert curvature(steps, steps @ root @ root.T) == pytest.approx(root @ root.T)
    assert curvature(np.eye(3)[:2], np.diag([5.0, -1, 7])[:2]) == pytest.approx(np.diag([5, 0, 0]))


def test_repair_meets_the_exact_constraints_and_leaves_the_others_and_held_cells():
    def rules(*x):
        cells = np.reshape(x[:16], (4, 4, -1))
        sums = [*(cells.sum(0) - 1), *(cells.sum(1) - 1), x[16] + 3 * x[17] - 500]
        return [x[0]], [x[18] * x[17] + 1], sums

    problem = Formula(rules, [0] * 19, [1] * 16 + [999, 999, 5], vtype=int)
    context, _ = _surveyed(problem, [0] * 16 + [5, 5, 2])
    X = context.domain.space.sample(100, rng())
    context.record.add(evaluated(problem, X))
    origin = X.copy()
    origin[:, 0] = 1 - X[:, 0]
    fixed = repaired(context, X, origin)
    assert (evaluated(problem, fixed).H == 0).all(axis=1).mean() > 0.6
    assert np.array_equal(fixed[:, [0, 18]], X[:, [0, 18]])


def test_the_population_s_children_are_repaired():
    algorithm = EDGE().setup(FAMILIES["bisection"](), termination=("n_eval", 2000), seed=1)
    shares = []
    while algorithm.has_next():
        algorithm.next()
        if algorithm.status()["phase"] == "evolution":
            shares.append(algorithm.latest.feasible.mean())
    assert min(shares) == 1


def test_the_programs_give_way_where_values_are_random_and_their_work_is_bounded(monkeypatch):
    def counted(*arguments):
        answers.append(highs.solve_integer_program(*arguments))
        return answers[-1]

    answers = []
    monkeypatch.setattr(descent, "solve_integer_program", counted)
    monkeypatch.setattr("pymoo_ext.search.discrete.allowance._AT_FIRST", 100.0)
    monkeypatch.setattr("pymoo_ext.search.discrete.allowance._FOR_EACH_EVALUATION", 0.01)
    keys = rng().uniform(1, 1000, 20)
    problem = Formula(lambda *x: ([np.sin(keys @ x)], [], []), [0] * 20, [1] * 20, vtype=bool)
    algorithm, n_by_programs = EDGE().setup(problem, termination=("n_eval", 3000), seed=1), 0
    while algorithm.has_next():
        algorithm.next()
        n_by_programs += len(algorithm.latest) * (algorithm.status()["phase"] == "programs")
    assert n_by_programs < 0.25 * 3000
    assert 100 < sum(answer.work for answer in answers) < 400


@pytest.mark.skipif(sys.platform == "win32", reason="finds printf in the C library")
def test_highs_own_lines_are_dropped_and_others_are_passed_on(capfd):
    with highs._without_highs_output():
        ctypes.CDLL(None).printf(b"HighsMipSolverData::note\n")
        os.write(1, b"from another thread\n")
    highs._flush_c_streams()
    assert capfd.readouterr().out == "from another thread\n"


@pytest.mark.parametrize("kind", Move)
def test_each_kind_of_move_gives_its_whole_neighbourhood(kind):
    items, expected = list(range(6)), set()
    for i, j in itertools.combinations(items, 2):
        head, span, tail = items[:i], items[i : j + 1], items[j + 1 :]
        spans = {Move.REVERSAL: [span[::-1]], Move.SWAP: [[span[-1], *span[1:-1], span[0]]]}
        spans[Move.INSERTION] = [span[1:] + span[:1], span[-1:] + span[:-1]]
        lengths = {min(length, len(span) - 1) for length in (2, 3)}
        spans[Move.BLOCK] = [
            moved
            for k, way in itertools.product(lengths, (1, -1))
            for moved in (span[k:] + span[:k][::way], span[-k:][::way] + span[:-k])
        ]
        expected |= {(*head, *moved, *tail) for moved in spans[kind]}
    assert {*map(tuple, moves(np.full(3000, kind), 6, rng()).tolist())} == expected


def test_a_crossed_order_keeps_a_stretch_and_follows_its_mate_elsewhere():
    rising = np.tile(np.arange(4.0), (300, 1))
    children = {"".join(map(str, row)) for row in crossed(rising, 3 - rising, rng()).astype(int)}
    assert children == {"0321", "3120", "2103", "0132", "1023", "0123"}


def test_repair_stops_while_its_allowance_is_spent(monkeypatch):
    monkeypatch.setattr("pymoo_ext.search.discrete.allowance._AT_FIRST", 1.0)
    monkeypatch.setattr("pymoo_ext.search.discrete.allowance._FOR_EACH_EVALUATION", 0.01)
    problem = Formula(lambda *x: ([x[0]], [], [sum(x) - 2]), [0] * 30, [1] * 30, vtype=int)
    context, _ = _surveyed(problem, [0] * 30)
    X = np.ones((5, 30))
    assert [repaired(context, X).sum() for _ in range(2)] == [5 * 2, 5 * 30]
    context.record.add(evaluated(problem, X.repeat(200, axis=0)))
    assert repaired(context, X).sum() == 5 * 2
