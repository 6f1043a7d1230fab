"""The parts of MOEDGE's breeding, polishing and result, each on a case that needs it."""

import numpy as np
import pytest
from helpers import Formula, domain_of, drive, evaluated, points, rng
from pymoo.optimize import minimize

from pymoo_ext import MOEDGE
from pymoo_ext.core.points import Points
from pymoo_ext.experiments.scoreboard.front_cases import ThinBand
from pymoo_ext.problems import CurvedFront
from pymoo_ext.search.context import Context
from pymoo_ext.search.fronts.archive import evenly_spread
from pymoo_ext.search.fronts.breeding import Breeding
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.fronts.pareto_walk import ParetoWalk
from pymoo_ext.search.fronts.polishing import Polishing
from pymoo_ext.search.fronts.restarts import FrontRestarts
from pymoo_ext.search.fronts.variation import Operator
from pymoo_ext.search.record import Record
from pymoo_ext.search.rules import Rules

N = 12


def _populations(problem, first, size):
    """They have their full size at once."""
    first = first if isinstance(first, Points) else evaluated(problem, first)
    rules = Rules(MOEDGE().setup(problem, seed=1))
    context = Context(domain_of(problem), rules, rng(), Record(first))
    full = type("Full", (Coevolution,), {"size": size})
    return full(context, first, size), context


def _level():
    """No point dominates another."""
    return Formula(lambda *x: ([sum(x), -sum(x)], [], []), [0] * N, [1] * N)


def _children(X):
    return _populations(_level(), X, len(X))[0].children(400)[0]


def test_some_children_follow_the_line_on_which_their_parents_lie():
    t = np.linspace(0.3, 0.7, 9)
    X = _children(np.tile(t[:, None], N))
    is_new = np.abs(X[:, :1] - t).min(axis=1) > 1e-9
    assert np.mean(is_new & (np.ptp(X, axis=1) < 1e-9)) > 0.1


def test_some_children_move_a_few_variables_by_whole_basins():
    parents = rng().choice([0.4, 0.5], (9, N))
    X = _children(parents)
    is_in_basins = (np.abs(10 * X - np.rint(10 * X)) < 1e-9).all(axis=1)
    assert np.mean(is_in_basins & (np.abs(X - 0.45) > 0.1).any(axis=1)) > 0.02


def test_some_children_take_part_of_their_variables_from_near_each_parent():
    X = _children(np.tile([[0.2], [0.8]], N))
    n_low, n_high = ((np.abs(X - value) < 0.1).sum(axis=1) for value in (0.2, 0.8))
    assert np.mean((n_low > 2) & (n_high > 2)) > 0.05


def test_breeding_follows_success_but_keeps_a_share_for_jumps():
    populations, _ = _populations(_level(), rng().random((10, N)), 10)
    for generation in range(30):  # only the scouts' children by SBX are any good
        X, origins = populations.children(100)
        is_good = (origins == [3, Operator.SBX]).all(axis=1)
        F = _level().evaluate(X) + np.where(is_good, -generation, 99)[:, None]
        populations.absorb(points(F, X=X), origins)
    sources, operators = populations.children(1000)[1].T
    assert np.mean(sources == 3) > 0.27 and np.mean(operators == Operator.SBX) > 0.27
    assert np.mean(operators == Operator.JUMP) > 0.25


@pytest.mark.parametrize("problem", [CurvedFront(), ThinBand()], ids=["equalities", "band"])
def test_repair_puts_children_where_chance_would_not(problem):
    populations, context = _populations(
        problem, rng().uniform(problem.xl, problem.xu, (20, 10)), 20
    )
    breeding = Breeding(populations, context)
    for _ in range(15):
        breeding.take_turn()
        drive(breeding, problem)
    assert populations.main.feasible.any()


def test_polishing_takes_the_free_helper_through_a_barrier():
    def barred(x, y):
        return [x + y, 1 - x + y], [(y - 0.1) * (0.9 - y)], []

    problem = Formula(barred, [0, 0], [1, 1])
    populations, context = _populations(problem, rng().uniform([0, 0.9], 1, (8, 2)), 8)
    polishing = Polishing(populations, context)
    polishing._turns = 3  # past the compromise and the ends, whose long steps would jump it
    polishing.take_turn()
    drive(polishing, problem)
    assert populations.main.F.sum(axis=1).min() == pytest.approx(1, abs=0.01)


def test_a_settled_population_is_led_to_a_front_that_it_could_not_see():
    def trap(a, b, *rest):
        g = np.minimum(4 * sum((v - 0.3) ** 2 for v in rest), 0.5 + sum(1 - v for v in rest))
        return [a + g, b + g, 2 - a - b + g], [], []

    problem = Formula(trap, [0] * 5, [1] * 5)
    populations, context = _populations(problem, np.c_[rng().random((20, 2)), np.ones((20, 3))], 20)
    restarts = FrontRestarts(populations, context)
    for _ in range(40):
        context.record.n_seen += 100  # as if the others were at work, and found nothing
        restarts.take_turn()
        drive(restarts, problem)
    assert np.median(populations.main.F.sum(axis=1)) < 2.3  # from 3.5; the front is at 2


def test_the_result_leaves_out_points_that_lag_although_none_dominates_them():
    directions = np.abs(rng().normal(size=(1500, 5)))
    lengths = np.where(np.arange(1500) % 2, 1, 1.1)
    F = directions * (lengths / np.linalg.norm(directions, axis=1))[:, None]
    assert np.mean(lengths[evenly_spread(F, 50)] > 1) < 0.4


def test_the_walk_passes_over_a_point_that_its_neighbour_dominates():
    problem = Formula(lambda x, y: ([x + y, 9 - x + y], [], []), [0, 0], [9, 9], vtype=int)
    populations, context = _populations(problem, [[5, 4], [5, 5]], 2)
    walk = ParetoWalk(populations, context)
    walk.take_turn()
    drive(walk, problem)
    walk._queue = evaluated(problem, [[5, 5]])
    walk.take_turn()
    assert walk.request is None


def test_the_population_starts_small_and_grows():
    sizes = [len(minimize(_level(), MOEDGE(), ("n_eval", n), seed=1).pop) for n in (100, 900)]
    assert sizes == [8, 32]


def test_the_helpers_keep_what_the_main_population_drops():
    problem = Formula(lambda x, y: ([x, y], [1 - x - y], []), [0, 0], [1, 1])
    first = evaluated(problem, rng().random((200, 2)))
    populations, _ = _populations(problem, first, 10)
    assert populations.main.feasible.all()
    assert populations.free.F.sum(axis=1).min() == first.F.sum(axis=1).min()
    assert not populations.border.feasible.any()
    assert populations.border.cv.min() == first.cv[first.cv > 0].min()


def test_a_scout_stays_in_an_empty_direction_though_it_is_dominated():
    problem = Formula(lambda x, y: ([x, y], [], []), [0, 0], [2, 2])
    t = np.append(np.linspace(0, 0.1, 10), np.linspace(0.9, 1, 10))
    first = evaluated(problem, [*np.column_stack([t, 1 - t]), [1.5, 1.5]])
    populations, _ = _populations(problem, first, 10)
    assert [1.5, 1.5] in populations.scouts.F.tolist()
    assert [1.5, 1.5] not in populations.main.F.tolist()


def test_polishing_puts_a_point_in_the_middle_of_a_gap_and_is_paid_only_for_news():
    problem = Formula(lambda x, y: ([x + y * y, 1 - x * x + y * y], [], []), [0, -1], [1, 1])
    x = np.append(np.linspace(0, 0.1, 10), np.linspace(0.9, 1, 10))
    first = evaluated(problem, np.column_stack([x, 0 * x]))
    populations, context = _populations(problem, first, 30)
    polishing, earnings = Polishing(populations, context), []
    for _ in range(4):
        polishing.take_turn()
        drive(polishing, problem)
        earnings.append(polishing.earned)
    assert earnings == [0, 0, 0, 1]
    middle = populations.main.X[np.abs(populations.main.X[:, 0] - 0.5).argmin()]
    assert middle == pytest.approx([0.55, 0], abs=0.15)


def test_a_pareto_walk_reaches_the_whole_front_and_repeats_no_point():
    problem = Formula(
        lambda x, y: ([x + abs(y - x), 9 - x + abs(y - x)], [], []), [0, 0], [9, 9], vtype=int
    )
    populations, context = _populations(problem, evaluated(problem, [[0, 9]]), 10)
    walk = ParetoWalk(populations, context)
    for _ in range(25):
        walk.take_turn()
        if walk.request is not None:
            walk.observe(batch := evaluated(problem, walk.request))
            context.cache.add(batch.X, batch)
            walk.tell(batch)
    assert len(np.unique(problem.seen, axis=0)) == len(problem.seen)
    assert sorted(populations.main.X.tolist()) == [[x, x] for x in range(10)]
