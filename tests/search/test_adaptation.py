"""CMA-ES and its augmented Lagrangian, against what theory says of them."""

import numpy as np
import pytest
from helpers import Formula, domain_of, drive, evaluations_to_reach, rng

from pymoo_ext.problems import get_problem
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.population.adaptation import Adaptation
from pymoo_ext.search.population.cma import Distribution, default_size


def test_the_covariance_becomes_the_inverse_of_a_rotated_hessian():
    random_state = rng()
    root = np.logspace(0, 2, 5)[:, None] * np.linalg.qr(random_state.normal(size=(5, 5)))[0]
    distribution = Distribution(np.ones(5), 0.5, default_size(5))
    for _ in range(160):
        heights = np.square(distribution.sample(random_state) @ root.T).sum(axis=1)
        distribution.update(heights.argsort())
    sample = np.vstack([distribution.sample(random_state) for _ in range(100)])
    assert np.linalg.cond(np.cov((sample @ root.T).T)) < 10  # it began as 10,000
    assert heights.min() < 1e-8


def _adapted(problem):
    frame, random_state = Frame(domain_of(problem), problem.xl), rng()
    adaptation = Adaptation(frame, Distribution(np.full(frame.n, 0.5), 0.2, 8))
    while not (adaptation.distribution.generation and adaptation.is_over()):
        adaptation.breed(random_state)
        drive(adaptation, problem)
    return adaptation


def test_the_lagrangian_learns_the_multipliers():
    def function(x, y, z):
        return [x * x + y * y + z * z], [100 * (1 - x), z - 2], [y + 0.5]

    adaptation = _adapted(Formula(function, [-3] * 3, [3] * 3))
    assert adaptation.members.X[0] == pytest.approx([1, -0.4999, 0], abs=1e-4)
    # The inequalities, and then the equality's upper and lower limits.
    assert adaptation._lagrangian.multipliers == pytest.approx([0.02, 0, 1, 0], abs=2e-3)


def test_the_distribution_stays_by_a_bound_that_it_presses_on():
    adaptation = _adapted(Formula(lambda x, y: ([x + (y - 0.3) ** 2 + 1], [], []), [0, 0], [1, 1]))
    assert adaptation.distribution.mean == pytest.approx([0, 0.3], abs=1e-3)


def test_edge_finds_a_rotated_funnel_beneath_its_ripples():
    assert evaluations_to_reach(get_problem("rotated-ackley"), 1.0001, 7000) < np.inf
