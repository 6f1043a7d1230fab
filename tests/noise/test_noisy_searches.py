"""The cloud, its regressions and the race, on simulations whose true means are known."""

import numpy as np
import pytest
from helpers import rng

from pymoo_ext import solve
from pymoo_ext.experiments.catalogue.simulations import SIMULATIONS
from pymoo_ext.search.noise.regression import Basis, robust_regression


@pytest.mark.parametrize(
    ("name", "evals", "most"),
    [("queues", 600, 0.08), ("heavy-tails", 400, 0.1), ("machines", 250, 0.1), ("bars", 300, 0.15)],
)
def test_most_of_the_gain_is_found(name, evals, most):
    simulation = SIMULATIONS[name]
    assert 0 <= simulation.gap(simulation.solved(evals, seed=1)) < most


def test_the_race_finds_the_best_of_twenty_and_spends_little_on_the_worst():
    res = SIMULATIONS["suppliers"].solved(400, seed=1)
    pool, delay = res.algorithm.context.pool, SIMULATIONS["suppliers"].mean
    delays = np.array([delay(x) for x in res.algorithm.space.decode(pool.points.X)])
    assert len(delays) == 20 and delay(res.x) < 1.1 and pool.counts[delays > 2].mean() < 10


def test_an_optimum_on_a_bound_is_reached_and_one_beyond_the_first_box():
    noise = rng()

    def f(x):
        return noise.normal(5 * x[0] + (x[1] / 10 - 3) ** 2, 0.2)

    res = solve(f, [0.5, 1], bounds=[(0, 1), (0, None)], noisy=True, evals=400, seed=1)
    assert res.x[0] < 0.02 and abs(res.x[1] - 30) < 2


def _fitted(Z, values, blocks=None):
    basis = Basis(2, 2)
    blocks = np.zeros(len(Z), int) if blocks is None else blocks
    return basis, robust_regression(basis, basis(Z), values, np.ones(len(Z)), blocks)


def test_a_regression_recovers_a_polynomial_and_its_slopes():
    Z, z = rng().uniform(-1, 1, (60, 2)), np.array([0.3, -0.5])
    basis, fit = _fitted(Z, 1 + 2 * Z[:, 0] + Z[:, 0] * Z[:, 1] + 3 * Z[:, 1] ** 2 + Z[:, 0] ** 3)
    assert fit.values(basis(z[None])) == pytest.approx(2.227, abs=1e-4)
    assert basis.slopes(z) @ fit.coefficients == pytest.approx([1.77, -2.7], abs=1e-4)
    assert basis.quadratic(fit.coefficients).ravel() == pytest.approx([0, 0.5, 0.5, 3], abs=1e-4)


def test_samples_from_a_noisy_corner_count_less():
    errors = []
    for seed in range(10):
        noise = rng(seed)
        Z = noise.uniform(-1, 1, (100, 2))
        values = Z[:, 0] + noise.normal(0, 0.05 * np.exp(2 + 2 * Z[:, 1]))
        errors.append(_fitted(Z, values)[1].coefficients[0] - 1)
    assert np.sqrt(np.mean(np.square(errors))) < 0.09  # least squares errs by 0.17


def test_scenarios_cancel_in_the_slopes_but_not_in_the_level():
    noise, blocks = rng(), np.repeat(np.arange(25), 4)
    Z = noise.uniform(-1, 1, (100, 2))
    basis, fit = _fitted(Z, Z[:, 0] + noise.normal(0, 10, 25)[blocks], blocks)
    assert fit.coefficients[0] == pytest.approx(1, abs=1e-4)
    assert fit.errors(basis(np.zeros((1, 2)))) == pytest.approx(10 / 25**0.5, rel=0.3)
