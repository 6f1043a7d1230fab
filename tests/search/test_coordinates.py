"""The search along the axes: its lines, their additive model, and what EDGE gains by them."""

import numpy as np
import pytest
from helpers import Formula, drive, evaluated, evaluations_to_reach, rng, search_of

from pymoo_ext.problems import get_problem
from pymoo_ext.search.population.additive import AdditiveModel
from pymoo_ext.search.population.coordinates import CoordinateSearch
from pymoo_ext.search.population.lines import Lines


def _sampled(terms, centre, places):
    """`terms` gives each variable's share of each value."""
    centre = np.array(centre, float)
    at_centre, lines = terms(centre[:, None]), Lines(centre, terms(centre[:, None]).sum(axis=0)[0])
    places = np.tile(places, (len(centre), 1))
    lines.add(places, terms(places) - at_centre)
    return lines


def _turns(search, problem, count):
    for _ in range(count):
        search.take_turn()
        drive(search, problem)


def test_the_next_place_is_a_parabolas_vertex():
    lines = _sampled(lambda u: np.square(u - [[0.3], [0.77]])[..., None], [0.5, 0.5], [0.0, 1.0])
    lines.add(np.array([[0.1], [0.9]]), np.array([[[0.0]], [[0.13**2 - 0.27**2]]]))
    assert lines.next_places(np.ones(1), 1, rng())[:, 0] == pytest.approx([0.3, 0.77])


def test_on_a_plain_the_next_places_split_the_widest_gaps():
    lines = _sampled(lambda u: 0 * u[..., None], [0.1], [0.0, 0.6, 0.7, 1.0])
    assert lines.next_places(np.ones(1), 2, rng())[0] == pytest.approx([0.35, 0.85], abs=0.05)


def test_the_multiplier_is_that_of_the_separable_program():
    def terms(u):  # the least sum of squares with a sum of at least 1.2 has the multiplier 0.6
        return np.stack([u * u, 0.3 - u], axis=-1)

    lines = _sampled(terms, [0.9, 0.1, 0.5, 0.7], np.linspace(0, 1, 101))
    model = AdditiveModel(lines, np.array([False]), np.array([1.0, 0.0]))
    assert model.weights[1] == pytest.approx(0.6, abs=0.02)
    assert model.candidates(rng())[0] == pytest.approx([0.3] * 4, abs=0.015)


def test_a_kick_is_paired_with_the_move_that_keeps_an_equality():
    def terms(u):  # only one variable can be at one, and the first is best
        return np.stack([np.sin(np.pi * u) + [[1], [2], [3]] * u, u - 1 / 3], axis=-1)

    lines = _sampled(terms, [0, 0, 1], [0.0, 0.5, 1.0])
    model = AdditiveModel(lines, np.array([True]), np.array([1.0, 0.0]))
    candidates = np.vstack([model.candidates(rng(seed)) for seed in range(4)]).tolist()
    assert [1, 0, 0] in candidates and [0, 1, 0] in candidates


@pytest.mark.parametrize(
    ("name", "is_additive"), [("michalewicz", True), ("rotated-ackley", False)]
)
def test_the_lines_outlive_a_move_of_the_centre_only_if_they_stay_true(name, is_additive):
    problem = get_problem(name)
    _turns(search := search_of(CoordinateSearch, problem), problem, 2)
    lines = search.scan.lines
    assert (lines.n_places > 20) == is_additive
    U = np.where(np.eye(10, dtype=bool), lines.places[:, 5], lines.centre)
    truth = evaluated(problem, search.scan.frame.rows(U)).F
    assert lines.values + lines.changes[:, 5] == pytest.approx(truth)


def test_it_rests_where_it_finds_nothing_and_failures_do_not_stop_it():
    problem = Formula(lambda x, y: ([np.sqrt(x) + y * y], [], []), [-1, -1], [1, 1])
    search = search_of(CoordinateSearch, problem, [0.5, 0.5])
    _turns(search, problem, 60)
    search.take_turn()
    assert search.request is None and search.incumbent.value < 1e-3


@pytest.mark.parametrize(
    "name", ["skewed-rastrigin", "michalewicz", "constrained-rastrigin", "balanced-schwefel"]
)
def test_edge_solves_a_rugged_box(name):
    problem = get_problem(name)
    assert evaluations_to_reach(problem, problem.best_known + 0.01, 8000) < np.inf
