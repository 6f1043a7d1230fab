"""The search of a fit: its models, its steps, and rough or noisy residuals."""

import numpy as np
import pytest
from scipy import optimize

from pymoo_ext import fit
from pymoo_ext.search.local.damping import damped_step
from pymoo_ext.search.local.quadratic_model import Program
from pymoo_ext.search.local.tensor_model import TensorModel
from pymoo_ext.search.quadratic import Limits

X = np.linspace(524, 538, 80)
TRUTH, GUESS = [3e4, 530.4, 1.2, 900], [2e4, 530, 1, 500]


def peak(x, height, place, width, floor):
    return height * np.exp(-(((x - place) / width) ** 2)) + floor


Y = peak(X, *TRUTH) + np.random.default_rng(1).normal(0, 200, len(X))
BEST, COVARIANCE = optimize.curve_fit(peak, X, Y, TRUTH)
STDERR = np.sqrt(COVARIANCE.diagonal())


def test_secants_learn_quadratics_exactly():
    def values(u):
        return np.array([u[0] * u[1] + u[0], u[0] ** 2 - 3 * u[1] ** 2])

    origin, u, step = np.zeros(2), np.array([0.3, -0.2]), np.array([0.1, 0.4])
    model = TensorModel(origin, values(origin))
    model.anchor_at(origin, values(origin), np.array([[1.0, 0], [0, 0]]), 0.0)
    for point in np.array([[0.1, 0], [0.1, 0.2], [-0.1, 0.1]]):
        model.add(point, values(point))
    model.fit(origin, 1e3, np.ones(2))
    assert model.change(u, step) == pytest.approx(values(u + step) - values(u), abs=1e-6)
    assert model.jacobian(u) == pytest.approx(np.array([[0.8, 0.3], [0.6, 1.2]]), abs=1e-6)
    assert model.hessian(np.array([1, 1])) == pytest.approx(np.array([[2, 1], [1, -6]]), abs=1e-5)


def test_a_bound_that_blocks_the_steepest_variable_does_not_damp_the_others():
    limits = Limits(np.empty((0, 2)), np.array([0.0, -1]), np.array([1.0, 1]))
    program = Program(limits, np.empty(0), np.empty(0, int))
    step, _ = damped_step(program, np.diag([1, 1e-12]), np.array([9, 2e-13]), np.ones(2), 0.5)
    assert step.move == pytest.approx([0, -0.2]) and step.multipliers[0] == pytest.approx(-9)


def test_secant_steps_follow_rosenbrocks_valley():
    # Differences at every step need over 30 evaluations, and so do steps without curvature.
    res = fit(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1], evals=16, seed=1)
    assert res.fun < 1e-8


def test_a_restart_finds_the_right_frequency_and_the_run_ends_by_itself():
    t = np.linspace(0, 6, 40)
    res = fit(
        lambda p: p[0] * np.sin(p[1] * t) - 2 * np.sin(3.1 * t), [1, 1], bounds=[(0, 4)] * 2, seed=1
    )
    assert res.x == pytest.approx([2, 3.1]) and res.converged and res.nfev < 1500


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_twin_solution_does_not_replace_that_of_the_guess(seed):
    t = np.linspace(0, 4, 20)
    y = np.exp(-t) + np.exp(-3 * t) + 0.01 * np.sin(9 * t)
    res = fit(
        lambda k: np.exp(-k[0] * t) + np.exp(-k[1] * t) - y,
        [0.8, 4], bounds=[(0, 5)] * 2, evals=300, seed=seed,
    )  # fmt: skip
    assert res.x[0] < res.x[1] and res.stderr is not None


@pytest.mark.parametrize("digits", [7, 5, 4])
def test_printed_values_of_a_narrow_peak_far_from_zero(digits):
    def printed(p):
        return np.char.mod(f"%.{digits}g", peak(X, *p)).astype(float) - Y

    res = fit(printed, GUESS, evals=120, seed=1)
    assert (np.abs(res.x - BEST) < 0.3 * STDERR).all()
    assert res.stderr == pytest.approx(STDERR, rel=0.02)


def test_rounding_is_noticed_at_the_first_differences():
    def printed(p):
        return np.char.mod("%.6g", p[0] * np.exp(-p[1] * (X - 524))).astype(float) - 40 / (X - 520)

    best = optimize.least_squares(printed, [9, 0.2], diff_step=1e-3)
    assert fit(printed, [8, 0.25], evals=34, seed=1).fun < 2.001 * best.cost


def test_a_noisy_model_is_fitted_on_means():
    rng = np.random.default_rng(0)

    def scattered(p):
        return peak(X, *p) + rng.normal(0, 20, len(X)) - Y

    res = fit(scattered, GUESS, noisy=True, evals=300, seed=1)
    assert res.success and (np.abs(res.x - BEST) < 0.6 * STDERR).all()
    assert res.stderr == pytest.approx(STDERR, rel=0.1)
    assert np.std(res.residuals - (peak(X, *res.x) - Y)) < 12


def test_failures_are_stepped_around():
    calls = []

    def failing(p):
        calls.append(p)
        return np.nan if len(calls) % 4 == 0 else peak(X, *p) - Y

    res = fit(failing, GUESS, evals=70, seed=1)
    assert res.x == pytest.approx(BEST, rel=1e-5) and res.stderr == pytest.approx(STDERR, rel=0.01)


def test_long_residuals_are_held_for_few_points():
    t = np.linspace(0, 1, 10_000)
    res = fit(lambda p: p[0] * t + p[1] - t**2, [2, 1], evals=150, seed=1)
    assert res.x == pytest.approx(np.polyfit(t, t**2, 1))
    assert len(res.algorithm.residuals._held) == 100


def test_a_very_narrow_peak_needs_no_rescaling():
    def narrowed(p):
        return peak(6563 + (X - 531) / 200, *p) - Y

    res = fit(narrowed, [2e4, 6562.995, 0.005, 500], evals=120, seed=1)
    assert res.stderr == pytest.approx(STDERR / [1, 200, 200, 1], rel=1e-3)
