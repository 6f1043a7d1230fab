"""The parts of the global phase and of the front's upkeep."""

import numpy as np
import pytest
from helpers import domain_of, points, rng
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Integer

from pymoo_ext.operators.spread import best_cover
from pymoo_ext.search.discrete.moves import neighbours
from pymoo_ext.search.fronts.archive import FrontArchive, evenly_spread, without_outliers
from pymoo_ext.search.population.epsilon import ViolationScale, at_level
from pymoo_ext.search.population.variation import SuccessHistory, SuccessRates
from pymoo_ext.search.shares import Shares


def test_scaled_violations_ignore_the_constraints_units():
    G = rng().normal(size=(20, 2))
    plain, scaled = points(np.zeros(20), G), points(np.zeros(20), G * [1e9, 1e-6])
    assert ViolationScale(scaled, 1e-4)(scaled) == pytest.approx(ViolationScale(plain, 1e-4)(plain))


def test_within_the_level_the_objective_decides():
    ranked = points([3, 1, np.nan, 0], [0, 1, 0.5, 3])
    assert at_level(ranked, ranked.cv, level=2).order().tolist() == [1, 0, 2, 3]


def test_the_history_takes_a_weighted_lehmer_mean():
    history = SuccessHistory()
    history.learn(np.array([0.2, 0.8]), np.array([0.1, 0.5]), np.array([3, 1]))
    assert (history.factors[0], history.rates[0]) == pytest.approx((0.76 / 1.4, 0.2))


def test_an_operator_that_fails_keeps_a_least_share():
    rates = SuccessRates([0.5, 0.5], least_share=0.1)
    for _ in range(100):
        rates.learn(np.array([0, 1]), np.array([True, False]))
    assert rates.draw(20_000, rng()).mean() == pytest.approx(0.1 / 1.1, abs=0.01)


def test_the_budget_follows_the_bases_and_the_earnings():
    def spent(earned):
        shares = Shares({"a": 1.0, "b": 0.5}, horizon=100)
        turns = []
        for _ in range(700):
            turns.append(turn := shares.next_turn())
            shares.settle(turn, 10, earned * (turn == "b"))
        return turns.count("b") / turns.count("a")

    assert (spent(0), spent(1)) == pytest.approx((0.5, 2.5), rel=0.02)


def test_neighbours_step_integers_and_swap_choices():
    problem = Problem(vars={"n": Integer(bounds=(0, 9)), "c": Choice(options=[*"abc"])})
    assert sorted(neighbours(domain_of(problem), np.zeros(2), rng()).tolist()) == [
        [0, 1],
        [0, 2],
        [1, 0],
    ]


def test_the_cover_passes_over_a_point_that_is_merely_far_behind():
    assert set(best_cover(np.array([[0, 1], [-1e-6, 9], [0.5, 0.5], [1, 0]]), 3)) == {0, 2, 3}


def test_the_archive_is_bounded_and_keeps_the_ends():
    archive, f = FrontArchive(capacity=50), rng().random((40, 100))
    for row in f:
        archive.add(points(np.column_stack([row, 1 - row])))
        assert len(archive.front()) <= 2 * 50 + 200
    assert (archive.front().F[:, 0].min(), archive.front().F[:, 0].max()) == (f.min(), f.max())


def test_an_even_choice_ignores_density_and_gaps():
    f = np.concatenate([np.linspace(0, 1, 900) ** 2 * 0.2, np.linspace(0.8, 1, 101)])
    chosen = f[evenly_spread(np.column_stack([f, 1 - f]), 10)]
    assert chosen == pytest.approx([0, 0.05, 0.1, 0.15, 0.2, 0.8, 0.85, 0.9, 0.95, 1], abs=0.003)


def test_a_huge_loss_for_no_gain_is_an_outlier_but_a_gain_in_ratio_is_not():
    t = np.linspace(1e-6, 1, 20)
    assert 20 not in without_outliers(np.vstack([np.column_stack([t, 1 - t]), [0, 5]]))
    x = np.geomspace(1e-6, 1, 50)
    assert len(without_outliers(np.column_stack([x, 1 / x]))) == 50
