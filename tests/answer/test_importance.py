"""Importance is right where a model supports it, and withheld where none does."""

import numpy as np
import pytest
from helpers import rng

from pymoo_ext.diagnosis.alternatives import regional_bests
from pymoo_ext.diagnosis.importance import importance

REALS = np.zeros(3, bool)


def test_shares_are_those_of_the_variance():
    X = rng(1).random((250, 3))
    found = importance(X, 2 * X[:, 0] + X[:, 1], REALS)
    assert found.shares == pytest.approx([0.8, 0.2, 0], abs=0.06) and found.score > 0.95


def test_a_pure_interaction_with_a_label_is_seen():
    X = rng(1).random((250, 3))
    X[:, 1] = rng(2).integers(3, size=250)
    found = importance(X, (X[:, 0] - 0.5) * np.where(X[:, 1] == 1, 1, -1), np.arange(3) == 1)
    assert found.shares[:2].min() > 0.3 and found.shares[2] < 0.03


def test_twins_do_not_make_noise_look_predictable():
    X, y = np.repeat(rng(1).random((30, 3)), 8, axis=0), np.repeat(rng(2).random(30), 8)
    found = importance(X + 1e-7 * rng(3).random(X.shape), y, REALS)
    assert found.shares is None and found.n_points <= 30 and "predicts only" in found.reason


def test_too_few_points_and_variables_that_moved_together_give_no_shares():
    X = rng(1).random((200, 3))
    assert "needs 25" in importance(X[:20], X[:20, 0], REALS).reason
    assert "has 0" in importance(X, np.full(200, np.nan), REALS).reason
    X[:, 1] = X[:, 0] ** 2
    assert "moved together" in importance(X, X[:, 0], REALS).reason


def test_runners_up_are_the_bottoms_of_other_valleys_and_not_their_slopes():
    x = np.linspace(0, 3, 301)
    rows = regional_bests(x[:, None], np.cos(2 * np.pi * x) + 0.01 * x, np.zeros(1, bool), 9)
    assert x[rows] == pytest.approx([0.5, 1.5, 2.5])
