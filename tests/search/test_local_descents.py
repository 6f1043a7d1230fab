"""Whole descents, each on a case that only one part of the local search gets right."""

import numpy as np
import pytest
from helpers import Formula, domain_of, drive, evaluated, rng
from pymoo.optimize import minimize
from scipy.optimize import LinearConstraint, rosen

from pymoo_ext import EDGE, solve
from pymoo_ext.experiments.benchmarks.rounds import least_on_ripples
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.noise import NoiseEstimate
from pymoo_ext.search.local.quadratic_model import Model
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.local.symptoms import Symptoms
from pymoo_ext.search.smoothness import SMOOTH_STEP, Smoothness


def _box(function, n, low=0, high=1):
    return Formula(lambda *x: ([function(np.array(x))], [], []), [low] * n, [high] * n)


def _search(problem, x, smoothness=None, **options):
    start = evaluated(problem, [x])
    return LocalSearch(domain_of(problem), start, smoothness or Smoothness(), rng(), **options)


def _rounds(search, problem, workers):
    """Drive it, and count the requests that it had not guessed."""
    guessed, rounds = set(), 0
    while (X := search.request) is not None:
        if not {x.tobytes() for x in X} <= guessed:
            rounds, guesses = rounds + 1, search.guesses(workers) if workers > 1 else None
            guessed |= {x.tobytes() for x in ([] if guesses is None else guesses)}
        search.tell(evaluated(problem, X))
    return rounds


def test_variables_that_act_linearly_are_not_probed_again():
    problem = _box(lambda x: rosen(x[:2]) + x[2:].sum(axis=0), 12, -2, 2)
    search, sizes = _search(problem, [-1.2, 1, *[0.5] * 10]), []
    while search.request is not None:
        sizes.append(len(search.request))
        search.tell(evaluated(problem, search.request))
    assert sizes.count(2) > sizes.count(12) > 0
    assert search.model.values[0] == pytest.approx(-20)


def test_a_line_search_reaches_the_bottom_of_a_round_bowl_with_one_jacobian():
    problem = _box(lambda x: np.square(x - 0.6).sum(axis=0), 20)
    res = minimize(problem, EDGE(x0=np.linspace(0.1, 0.9, 20)), ("n_eval", 23), seed=1)
    assert res.F[0] < 1e-10


def test_refinement_removes_the_bias_of_forward_differences():
    problem = _box(lambda x: np.cosh(x[0] / 1e3 - 1) + 1e3 * (x[1] - x[0] / 1e3) ** 2, 2, -1e4, 1e4)
    assert drive(_search(problem, [3.0, 4]), problem).X[0] == pytest.approx([1e3, 1], rel=1e-4)


def test_a_descent_that_levels_off_far_above_its_rival_gives_up():
    problems = [_box(lambda x: np.sum((x - 0.3) ** 4, axis=0) + x[0] ** 4, 4) for _ in range(2)]
    for problem, rival in zip(problems, (-100, 0.001), strict=True):
        drive(_search(problem, [0.9, 0.1, 0.6, 0.8], rival=rival), problem)
    assert len(problems[0].seen) < min(len(problems[1].seen) / 2, 25)


def test_some_descents_start_from_the_best_point_with_a_few_variables_drawn_afresh():
    problem = _box(lambda x: np.square(x - 0.3).sum(axis=0), 6)
    minimize(problem, EDGE(evolution=False), ("n_eval", 500), seed=1)
    moves = np.abs(np.array(problem.seen) - 0.3)
    assert ((moves.max(axis=1) > 0.2) & ((moves < 1e-6).sum(axis=1) >= 3)).any()


def _at(x, value, slope):
    model = Model(Frame(domain_of(_box(sum, 1)), np.zeros(1)), np.array([x]), np.array([value]))
    model.set_jacobian(np.array([[slope]]), None)
    return model


@pytest.mark.parametrize(("rise", "is_kink"), [(0.0, False), (8e-4, True)])
def test_a_step_that_the_trapezoid_rule_does_not_fit_shows_a_kink(rise, is_kink):
    symptoms = Symptoms(1)
    for _ in range(2):  # the slope turns from -1 to 1: evenly, or all at once
        symptoms.see_step(_at(0.5, rise, 1.0), np.array([1e-3]), np.zeros(1), np.array([[-1.0]]))
    assert (symptoms.suspicion() is not None) == is_kink


@pytest.mark.parametrize(("power", "is_kink"), [(2, False), (1, True)])
def test_surprises_that_shrink_only_with_the_step_show_a_kink(power, is_kink):
    symptoms, model = Symptoms(1), _at(0.5, 0.0, -1.0)
    for length in np.array([[0.4], [0.1], [0.025]]):
        symptoms.see_rejection(model, length, 50 * length**power - length)
    assert (symptoms.suspicion() is not None) == is_kink


def test_after_many_kinks_a_descent_begins_with_the_bundle_method():
    problem = _box(lambda x: np.abs(x - 0.3).sum(axis=0), 3)
    smoothness = Smoothness(n_descents=50, n_kinked=50)
    assert drive(_search(problem, [0.9, 0.1, 0.6], smoothness), problem).F.item() < 1e-6
    assert smoothness.n_descents == 50


def test_a_survey_sees_past_plateaus():
    problem = _box(lambda x: np.cosh(np.round(x, 4) - 0.3).sum(axis=0), 3)
    assert drive(_search(problem, [0.9, 0.1, 0.6]), problem).X[0] == pytest.approx(0.3, abs=1e-3)


def test_a_root_at_its_bound_is_not_taken_for_noise():
    problem = _box(lambda x: np.square(np.sqrt(x) - 0.5).sum(axis=0), 2)
    frame, u = Frame(domain_of(problem), np.zeros(2)), np.array([0.3, 0.0])
    values = frame.values(evaluated(problem, [u]))[0]
    drive(survey := NoiseEstimate(frame, u, values, rng(), steps_aside=True), problem)
    assert survey.step == SMOOTH_STEP


def test_printed_values_get_wide_differences_at_once():
    problem = _box(lambda x: np.round(1 + np.square(x - 0.3).sum(axis=0), 3), 3)
    first, *_, fifth = minimize(problem, EDGE(), ("n_eval", 5), seed=1).problem.seen
    assert np.abs(fifth - first).max() > 0.1 and np.abs(problem.seen[1] - first).max() > 1e-3


@pytest.mark.parametrize(
    ("function", "kinks"),
    [
        (lambda x: np.cosh(3 * x - x[0]).sum(axis=0), 0),
        (lambda x: np.abs(x - 0.3).sum(axis=0), 50),
        (lambda x: np.square(x - 0.8).sum(axis=0) + (x[1] > 0.5), 0),
    ],
    ids=["smooth", "kinked", "jumping"],
)
def test_guesses_save_two_fifths_of_the_rounds(function, kinks):
    problem = _box(function, 3)
    alone, together = (
        _rounds(_search(problem, [0.9, 0.4, 0.6], Smoothness(n_kinked=kinks)), problem, workers)
        for workers in (1, 32)
    )
    assert together < 0.6 * alone


def test_beside_a_short_step_out_of_a_disc_a_feasible_point_is_guessed():
    disc = Formula(lambda x, y: ([x + y], [x * x + y * y - 0.5], []), [-1, -1], [1, 1])
    search = _search(disc, [-0.505, -0.494])
    while search.request is not None:
        tried, guesses = evaluated(disc, search.request), search.guesses(8)
        if guesses is not None and 1e-5 < tried.G[0, 0] < 1e-2:
            break
        search.tell(tried)
    assert evaluated(disc, guesses).feasible.any()


def test_with_many_workers_a_population_s_record_is_polished_at_once():
    assert sum(least_on_ripples(2, seed) < 1e-4 for seed in range(5)) >= 2


def test_guessed_differences_keep_to_a_kept_equality():
    calls = []

    def cost(x):
        calls.append(x.tobytes())
        return np.cosh(x * [1, 2, 3, 4] - 1).sum()

    total = LinearConstraint([1, 1, 0, 0], 1, 1, keep_feasible=True)
    problem = solve(cost, [0.5] * 4, bounds=[(0, 1)] * 4, constraints=total, evals=1).problem
    calls.clear()
    minimize(problem, EDGE(x0=[0.4, 0.6, 0.5, 0.5], workers=6), ("n_eval", 36), seed=1)
    assert len(set(calls)) == len(calls) == 36


def test_a_smooth_optimum_of_zero_is_not_taken_for_a_ridge():
    problem = Formula(lambda x, y: ([(x * x - 1) ** 2 + y * y], [], []), [-2, -2], [2, 2])
    res = minimize(problem, EDGE(x0=[0.79613819, -1.30265791]), ("n_eval", 150), seed=1)
    assert res.algorithm.context.smoothness.n_kinked == 0 and res.converged
