"""Each part of EDGE's search on models, on a problem that needs it."""

import numpy as np
from helpers import Named, evaluations_to_reach
from pymoo.core.variable import Choice, Real
from pymoo.optimize import minimize
from scipy.spatial.distance import cdist

from pymoo_ext import EDGE
from pymoo_ext.experiments.catalogue.problems import ProblemEntry
from pymoo_ext.experiments.scoreboard import short_runs
from pymoo_ext.problems import Cantilever, get_problem
from pymoo_ext.problems.basins import HiddenHartmann, StyblinskiTang


def run(problem, evals, seed=1, **options):
    """The result, and the evaluated points in turn."""
    res = minimize(problem, EDGE(expensive=True, **options), ("n_eval", evals), seed=seed)
    return res, res.algorithm.context.record.points


def test_every_variable_ends_in_its_better_valley():
    res, _ = run(StyblinskiTang(), 100)
    assert (res.X < -2).all()


def test_a_well_is_found_among_variables_without_effect():
    res, _ = run(HiddenHartmann(), 100)
    assert np.abs(res.F[0] - [HiddenHartmann.best_known, -3.20316]).min() < 6e-3  # the two deepest


def test_a_controller_is_tuned_along_its_sharp_valley():
    res, _ = run(short_runs.Loop(4, 1.0), 100, x0=[1, 0.2, 0.5])
    long_run = minimize(short_runs.Loop(4, 1.0), EDGE(), ("n_eval", 1000), seed=1)
    assert res.F[0] < 1.05 * long_run.F[0]


def test_points_are_seldom_placed_beside_known_failures():
    _, points = run(short_runs.Patchy(2), 50)
    failed = points.X[points.failed]
    assert np.tril(cdist(failed, failed) < 0.02, -1).any(axis=1).sum() <= 7


def test_a_short_run_from_a_feasible_design_returns_most_of_its_gain():
    beam = Cantilever(25)
    res, _ = run(beam, 45, x0=beam.xu)
    assert res.F[0] < 1.3 * beam.best_known  # from 2.4 times


def test_about_half_the_steps_along_curved_limits_are_feasible():
    _, points = run(get_problem("welded-beam"), 30)
    assert points.feasible[10:].mean() >= 0.5


def test_numbers_that_are_only_labels_are_tried_with_other_reals():
    places, costs = [0.1, 0.9, 0.3, 0.7, 0.5], [0.2, 0.8, 0.6, 0.0, 0.9]

    def function(v):
        return [costs[v["k"]] + 1 - np.exp(-30 * (v["x"] - places[v["k"]]) ** 2)], [], []

    variables = {"k": Choice(options=[0, 1, 2, 3, 4]), "x": Real(bounds=(0, 1))}
    assert run(Named(function, variables), 40)[0].F[0] < 0.01


def test_an_additive_problem_is_solved_exactly_beside_the_models():
    problem = ProblemEntry.listed("knapsack:items=25")[0].build()
    assert evaluations_to_reach(problem, problem.best_known, 60, expensive=True) <= 60
