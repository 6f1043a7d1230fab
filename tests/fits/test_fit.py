"""`fit`, and a pymoo problem that gives residuals, against scipy and hand-worked cases."""

import json
import logging
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.core.problem import Problem
from pymoo.core.variable import Integer
from pymoo.optimize import minimize
from scipy import optimize
from scipy.optimize import LinearConstraint, NonlinearConstraint

from pymoo_ext import EDGE, SES, Journal, JournalError, explain, fit, plots
from pymoo_ext.description.knowledge import Knowledge
from pymoo_ext.description.residuals import Residuals

T = np.linspace(0, 8, 120)
NOISE = np.random.default_rng(0).normal(0, 0.05, len(T))
GUESS = [2.0, 1.0, 0.5]


def decay(t, height, rate, floor):
    with np.errstate(over="ignore", invalid="ignore"):  # restarts look far away
        return height * np.exp(-rate * t) + floor


Y = decay(T, 3, 0.6, 1) + NOISE
BEST, COVARIANCE = optimize.curve_fit(decay, T, Y, GUESS, xtol=1e-14, ftol=1e-14)
STDERR = np.sqrt(COVARIANCE.diagonal())


def misfit(p):
    return decay(T, *p) - Y


class Counted:
    def __init__(self, function):
        self.function = function

    def __call__(self, p):
        CALLS.append(p)
        return self.function(p)


CALLS = []


class Decay(Problem):
    knowledge = Knowledge(residuals=Residuals())

    def __init__(self, factor=1):
        super().__init__(n_var=3, xl=0, xu=5)
        self.factor = factor

    def _evaluate(self, X, out, *args, **kwargs):
        out["R"] = np.array([misfit(x) for x in X])
        out["F"] = self.factor * self.knowledge.residuals.cost(out["R"])


def test_a_short_fit_agrees_with_curve_fit_and_counts_every_call():
    CALLS.clear()
    res = fit(Counted(misfit), GUESS, evals=25, seed=1)
    assert res.x == pytest.approx(BEST, rel=1e-5) and res.success
    assert res.covariance == pytest.approx(COVARIANCE, rel=1e-3)
    assert res.stderr == pytest.approx(STDERR, rel=1e-3)
    assert np.array_equal(res.residuals, misfit(res.x))
    assert res.fun == pytest.approx(res.residuals @ res.residuals)
    assert explain(res).stderr["x2"] == res.stderr[1] and len(CALLS) == res.nfev == 25


def test_a_fit_that_is_cut_short_has_no_standard_errors():
    for evals in (2, 5):
        res = fit(misfit, GUESS, evals=evals, seed=1)
        assert res.stderr is None and res.covariance is None and res.converged is False
        assert "no standard errors" in res.message and "no standard errors" in str(explain(res))


def test_weights_are_inverse_variances_and_zero_drops_a_measurement():
    sigma, y = 0.5 + T / 4, np.append(np.nan, Y[1:])
    best, covariance = optimize.curve_fit(decay, T[1:], y[1:], GUESS, sigma[1:])
    weights = np.append(0, sigma[1:] ** -2)
    res = fit(lambda p: decay(T, *p) - y, GUESS, weights=weights, evals=40, seed=1)
    assert res.x == pytest.approx(best, rel=1e-5)
    assert res.covariance == pytest.approx(covariance, rel=1e-3)


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan"])
def test_a_robust_loss_is_scipys(loss):
    def spoilt(p):
        return misfit(p) - 3 * (np.arange(len(T)) % 15 == 7)

    oracle = optimize.least_squares(spoilt, BEST, loss=loss, f_scale=0.1, ftol=1e-14, xtol=1e-14)
    res = fit(spoilt, GUESS, loss=loss, f_scale=0.1, evals=60, seed=1)
    assert res.fun == pytest.approx(2 * oracle.cost, rel=1e-8)
    # The outliers are sixty deviations off, and would make plain errors fifteen times too large.
    assert res.stderr == pytest.approx(1.15 * STDERR, rel=0.2)


def test_parameters_that_cannot_be_told_apart_are_named():
    def product(a, b, rate, floor, unused):
        return misfit([a * b, rate, floor])

    res = fit(product, {"a": 1, "b": 2, "rate": 1, "floor": 0.5, "unused": 3}, evals=60, seed=1)
    assert [res.stderr[name] for name in ("a", "b", "unused")] == [np.inf] * 3
    assert [res.stderr["rate"], res.stderr["floor"]] == pytest.approx(STDERR[1:], rel=1e-3)
    text = str(explain(res))
    assert "cannot tell a, b apart" in text and "do not determine unused" in text


def test_nearly_equal_effects_are_named_too():
    res = fit(lambda p: p[0] + p[1] * (T + 2000) - Y, [1, 1], evals=40, seed=1)
    _, covariance = np.polyfit(T + 2000, Y, 1, cov=True)
    assert res.stderr == pytest.approx(np.sqrt(covariance.diagonal()[::-1]), rel=1e-3)
    assert "hardly tell x1, x2 apart" in res.message


def test_a_parameter_on_a_bound_is_named_and_held():
    res = fit(misfit, GUESS, bounds=[(0, 5), (0, 5), (0, 0.9)], evals=40, seed=1)
    best, covariance = optimize.curve_fit(lambda t, a, b: decay(t, a, b, 0.9), T, Y)
    assert res.x == pytest.approx([*best, 0.9], rel=1e-5) and np.isnan(res.stderr[2])
    assert res.covariance[:2, :2] == pytest.approx(covariance, rel=1e-3)
    assert "without a standard error: x3" in str(explain(res))


def test_a_parameter_that_is_tiny_for_its_box_is_not_on_the_bound():
    units = np.array([1e-9, 1, 1e-9])
    bounds = [(0, 1), (0, 5), (0, 1)]
    res = fit(lambda p: misfit(p / units), GUESS * units, bounds=bounds, evals=150, seed=1)
    assert res.stderr / units == pytest.approx(STDERR, rel=1e-2) and "bound" not in res.message


def test_a_masked_measurement_has_no_value():
    is_missing = np.arange(len(T)) % 9 == 0
    data = np.ma.masked_array(Y, is_missing)
    assert not fit(lambda p: decay(T, *p) - data, GUESS, evals=5, seed=1).success
    res = fit(lambda p: decay(T, *p) - data, GUESS, weights=~is_missing, evals=40, seed=1)
    best = optimize.curve_fit(decay, T[~is_missing], Y[~is_missing], GUESS)[0]
    assert res.x == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize(
    ("limit", "floor"),
    [
        (NonlinearConstraint(lambda p: p[0] * p[2], -np.inf, 2.7), lambda a: 2.7 / a),
        (LinearConstraint([1, 0, 1], 3.8, 3.8, keep_feasible=True), lambda a: 3.8 - a),
    ],
)
def test_an_active_constraint_is_as_good_as_an_eliminated_parameter(limit, floor):
    res = fit(misfit, GUESS, constraints=limit, evals=50, seed=1)
    best, covariance = optimize.curve_fit(lambda t, a, b: decay(t, a, b, floor(a)), T, Y, [3, 1])
    assert res.x[:2] == pytest.approx(best, rel=1e-4)
    assert res.covariance[:2, :2] == pytest.approx(covariance, rel=1e-2)


def test_a_discrete_parameter_is_found_and_taken_as_known():
    bounds = {"height": (0, 5), "rate": (0, 2), "floor": Integer(bounds=(-3, 6))}
    res = fit(lambda p: misfit(list(p.values())), bounds=bounds, evals=150, seed=1)
    best, covariance = optimize.curve_fit(lambda t, a, b: decay(t, a, b, 1), T, Y)
    assert list(res.x.values()) == pytest.approx([*best, 1], rel=1e-5)
    assert res.stderr["rate"] == pytest.approx(covariance[1, 1] ** 0.5, rel=1e-3)
    assert np.isnan(res.stderr["floor"])


def test_as_many_residuals_as_parameters_give_a_root_and_no_errors():
    res = fit(lambda x: [x[0] ** 2 - 2, x[0] * x[1] - 1], [1, 1], evals=30, seed=1)
    assert res.x == pytest.approx([2**0.5, 2**-0.5]) and res.converged
    assert res.stderr is None and "leave nothing" in res.message


def test_a_pymoo_problem_gives_residuals():
    res = minimize(Decay(), EDGE(x0=GUESS), ("n_eval", 25), seed=1)
    assert res.X == pytest.approx(BEST, rel=1e-5) and res.stderr == pytest.approx(STDERR, rel=1e-3)
    other = minimize(Decay(), SES(), ("n_eval", 200), seed=1)
    assert other.stderr is None and np.array_equal(other.residuals, misfit(other.X))
    with pytest.raises(ValueError, match="but its residuals"):
        minimize(Decay(factor=0.5), EDGE(), ("n_eval", 5), seed=1)


def test_ask_and_tell_go_on_from_a_pickle():
    algorithm = EDGE(x0=GUESS).setup(Decay(), termination=("n_eval", 25), seed=1)
    while algorithm.has_next():
        for ticket, x in algorithm.ask_points():
            algorithm.tell_point(ticket, {"F": misfit(x) @ misfit(x), "R": misfit(x)})
        algorithm = pickle.loads(pickle.dumps(algorithm))
    assert algorithm.result().stderr == pytest.approx(STDERR, rel=1e-3)


def test_a_start_that_comes_without_residuals_is_still_fitted():
    known = EDGE(x0=GUESS).setup(Decay(), seed=1).ask()
    known.set("F", [[misfit(GUESS) @ misfit(GUESS)]])
    res = minimize(Decay(), EDGE(sampling=known), ("n_eval", 25), seed=1)
    assert res.stderr == pytest.approx(STDERR, rel=1e-3)


@pytest.mark.parametrize("options", [{}, {"expensive": True}])
def test_a_journal_resumes_a_fit_with_its_errors(options, tmp_path):
    def run(evals, **more):
        CALLS.clear()
        path = tmp_path / "fit.jsonl"
        return fit(Counted(misfit), GUESS, evals=evals, seed=1, journal=path, **options | more)

    run(7)
    longer = run(50)
    assert len(CALLS) == 43 and longer.stderr == pytest.approx(STDERR, rel=1e-3)
    again = run(50)
    assert not CALLS and np.array_equal(again.covariance, longer.covariance)
    assert np.array_equal(again.residuals, longer.residuals)
    assert run(50, weights=np.full(len(T), 4)).fun == pytest.approx(4 * longer.fun)


def test_long_residuals_are_stored_exactly_in_few_bytes(tmp_path):
    path, X = tmp_path / "fit.jsonl", np.array([BEST])
    with Journal(Decay(), path) as journal:
        journal.evaluate(X)
    with Journal(Decay(), path) as journal:
        out = journal.evaluate(X, return_as_dictionary=True)
        assert journal.n_served == 1 and np.array_equal(out["R"][0], misfit(BEST))
    *before, line = path.read_text().splitlines()
    packed = json.loads(line)["extra"]["R"]["packed"]
    assert len(packed) < len(json.dumps(misfit(BEST).tolist())) / 2
    path.write_text("\n".join([*before, line.replace(packed[200:208], "A" * 8), line, ""]))
    with pytest.raises(JournalError):
        Journal(Decay(), path)


@pytest.mark.parametrize(
    ("function", "keywords", "words"),
    [
        (misfit, {"weights": [1, 2]}, "2 weights for 120"),
        (misfit, {"weights": -T}, r"weights\[1\] is -0.067"),
        (misfit, {"weights": 0 * T}, "above 0"),
        (misfit, {"weights": "heavy"}, "a number for each residual"),
        (misfit, {"loss": "hubert"}, "Did you mean 'huber'"),
        (misfit, {"f_scale": 0}, "f_scale must be above 0"),
        (misfit, {"sigma": T}, "weights=1 / sigma"),
        (misfit, {"maximize": True}, "always minimises"),
        (misfit, {"bound": []}, r"fit\(\) has no option 'bound'. Did you mean 'bounds'"),
        ([misfit], {}, "one function"),
        (Decay(), {}, "goes to minimize"),
        (lambda p: [], {}, "no residual"),
        (lambda p: np.nan, {}, "number of residuals is not known"),
        (lambda p: misfit(p)[: 50 + (p[0] != 2)], {}, "50 value.* but now 51"),
    ],
)
def test_bad_input_is_named(function, keywords, words):
    with pytest.raises((TypeError, ValueError), match=words):
        fit(function, GUESS, evals=5, **keywords)


def test_a_sum_in_place_of_residuals_is_questioned(caplog):
    with caplog.at_level(logging.WARNING):
        fit(lambda p: misfit(p) @ misfit(p), GUESS, evals=2)
    assert "return the residuals themselves" in caplog.text


def test_the_plot_shows_weighted_residuals_and_marks_outliers():
    weights, spike = np.append(0, np.full(len(T) - 1, 4)), np.arange(len(T)) == 50
    res = fit(lambda p: misfit(p) + spike, GUESS, weights=weights, evals=20, seed=1)
    _, usual, far, _ = plots.residuals(res, Figure().add_subplot(), against=T).lines
    assert far.get_xydata().tolist() == [[T[50], 2 * res.residuals[50]]]
    assert np.array_equal(usual.get_ydata(), 2 * res.residuals[~spike][1:])
    with pytest.raises(ValueError, match="2 value"):
        plots.residuals(res, against=[1, 2])
