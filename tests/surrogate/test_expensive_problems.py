"""`expensive=True` on each kind of problem that it claims, against known optima."""

import itertools

import moocore
import numpy as np
import pytest
from helpers import Formula, Named, evaluations_to_reach, rng
from pymoo.core.evaluator import Evaluator
from pymoo.core.population import Population
from pymoo.core.variable import Choice, Integer, Real
from pymoo.optimize import minimize

from pymoo_ext import EDGE, MOEDGE, Ordinal, Permutation
from pymoo_ext.experiments.catalogue.variants import varied
from pymoo_ext.problems import G04, G05, G07, TenBarTruss


def _reaches(problem, target, budget, **options):
    return evaluations_to_reach(problem, target, budget, expensive=True, **options) <= budget


def test_a_quadratic_program_in_ten_variables_takes_a_few_jacobians():
    assert _reaches(G07(), 1.01 * G07.best_known, 66)


def test_equalities_are_met_through_rounding():
    assert _reaches(varied(G05(), "rounded", 1), 1.01 * G05.best_known, 50)


def test_a_truss_is_sized_from_its_largest_stress_and_deflection():
    assert _reaches(TenBarTruss(), 1.05 * TenBarTruss.best_known, 100)


def test_outputs_may_span_thirty_decades():
    def function(*x):
        return [np.exp(4 * sum((v - 0.3) ** 2 for v in x))], [np.exp(6 * (1.5 - sum(x))) - 1], []

    assert _reaches(Formula(function, [-2] * 3, [2] * 3), 1.01 * np.exp(0.48), 45)


def test_an_optimum_on_the_edge_of_a_failing_region():
    def function(*x):
        return [np.where(sum(x) < 2, sum((v - 1) ** 2 for v in x), np.nan)], [], []

    assert _reaches(Formula(function, [-2] * 4, [2] * 4), 1.05, 70)


def test_an_equality_may_be_two_inequalities():
    def function(*x):
        return [sum((i + 1) * v**2 for i, v in enumerate(x))], [sum(x) - 1, 1 - sum(x)], []

    assert _reaches(Formula(function, [0] * 4, [1] * 4), 1.001 * 0.48, 60)


def test_choices_catalogues_integers_and_reals_together():
    metals = {"steel": (7.8, 250), "aluminium": (2.7, 70), "titanium": (4.5, 160)}
    gauges = [0.5, 0.8, 1, 1.5, 2]

    def function(v):
        density, strength = metals[v["metal"]]
        area = v["n"] * v["gauge"] * v["width"]
        return [density * area + 2 * v["n"]], [900 / (strength * area * v["gauge"]) - 1], []

    kinds = {"metal": Choice(options=list(metals)), "gauge": Ordinal(options=gauges)}
    kinds |= {"n": Integer(bounds=(1, 6)), "width": Real(bounds=(0.5, 6))}
    # One strip of the thickest titanium, just wide enough.
    assert _reaches(Named(function, kinds), 1.01 * (4.5 * 900 / (160 * 2) + 2), 60)


def test_a_tour_is_found_among_a_twentieth_of_them():
    towns = rng().uniform(size=(7, 2))

    def length(order):
        return np.linalg.norm(towns[list(order)] - towns[np.roll(order, 1)], axis=1).sum()

    best = min(length((0, *rest)) for rest in itertools.permutations(range(1, 7)))
    problem = Named(lambda v: ([length(v["tour"])], [], []), {"tour": Permutation(7)})
    assert _reaches(problem, best + 1e-9, 50)


def test_given_points_are_learnt_from_even_if_none_is_any_good():
    problem = G04()
    X = rng().uniform(problem.xl, problem.xu, (60, 5))
    given = Evaluator().eval(problem, Population.new(X=X))
    assert _reaches(problem, 0.9999 * G04.best_known, 6, sampling=given)


def test_forty_points_make_a_whole_front():
    problem = Formula(lambda x, y: ([x, y], [1 - x**2 - y**2], []), (0, 0), (2, 2))
    F = minimize(problem, MOEDGE(expensive=True), ("n_eval", 40), seed=1).F
    assert moocore.hypervolume(F, ref=(1.5, 1.5)) > 0.98 * (2.25 - np.pi / 4)


@pytest.mark.parametrize(("solver", "n_obj"), [(EDGE, 1), (MOEDGE, 2)])
def test_rows_are_suggested_while_others_are_pending_and_learnt_in_any_order(solver, n_obj):
    def function(x, y, z):
        return [x**2 + y**2 + z**2, (x - 1) ** 2 + y**2][:n_obj], [1 - x - y - z], []

    problem = Formula(function, [-2] * 3, [2] * 3)
    algorithm = solver(expensive=True).setup(problem, termination=("n_eval", 99), seed=1)
    flying, order = algorithm.ask_points(6), rng()
    for _ in range(18):
        for _ in range(2):
            ticket, x = flying.pop(order.integers(len(flying)))
            algorithm.tell_point(ticket, problem.evaluate(x, return_as_dictionary=True))
        flying += algorithm.ask_points(2)
    seen = algorithm.context.record.points
    assert len(np.unique(np.vstack([seen.X, *(x for _, x in flying)]), axis=0)) == 42
    assert seen.F[seen.feasible, 0].min() == pytest.approx(1 / 3, rel=0.03)
