"""Differential evolution, and the search that restarts it."""

import numpy as np
import pytest
from helpers import Formula, domain_of, drive, evaluated, rng, search_of

from pymoo_ext import EDGE
from pymoo_ext.problems import get_problem
from pymoo_ext.search.population.evolution import Evolution
from pymoo_ext.search.population.restarts import RestartedEvolution
from pymoo_ext.search.rules import Rules

HALF_PLANE = Formula(lambda x, y: ([x * x + y * y], [1 - x - y], []), [-2, -2], [2, 2])


def _evolved(problem, generations, **options):
    first = evaluated(problem, rng().uniform(problem.xl, problem.xu, (24, problem.n_var)))
    rules = Rules(EDGE().setup(problem, seed=1))
    evolution = Evolution(domain_of(problem), first, rules, rng(2), **options)
    while evolution.generation < generations and not evolution.has_stalled():
        evolution.breed()
        drive(evolution, problem)
    return evolution


@pytest.mark.parametrize("broad", [False, True])
def test_a_population_converges_and_then_stalls(broad):
    evolution = _evolved(HALF_PLANE, np.inf, broad=broad)
    assert evolution.leader().standing() == pytest.approx((0, 0.5), abs=1e-5)


def test_the_crossover_rate_falls_where_variables_are_separable_and_rises_where_coupled():
    separable, coupled = (
        _evolved(get_problem(name), 120).history.rates[:-1].mean()
        for name in ("shifted-rastrigin", "rotated-ellipsoid")
    )
    assert separable < 0.4 and coupled > 0.6


def test_beaten_parents_keep_children_apart_when_the_members_coincide():
    evolution = _evolved(HALF_PLANE, 3)
    evolution._keep(evolution.members, evolution._violation, np.zeros(24, int))
    evolution.breed()
    assert len(np.unique(evolution.request, axis=0)) > 5


def test_the_epsilon_level_lets_a_population_slide_along_an_equality():
    problem = get_problem("g03")
    assert _evolved(problem, 130).leader().standing() < (0, 0.9 * problem.best_known)


def test_greedy_and_broad_populations_alternate():
    search, kinds = search_of(RestartedEvolution, HALF_PLANE, local=False), {}
    while len(kinds) < 3:
        search.take_turn()
        drive(search, HALF_PLANE)
        if search.evolution is not None:
            kinds[len(search.evolution.members)] = search.evolution.broad
    assert kinds == {22: False, 28: True, 36: False}


def test_the_leader_is_polished_long_before_its_population_converges():
    problem = get_problem("g07")
    search = search_of(RestartedEvolution, problem)
    for _ in range(5):
        search.take_turn()
        drive(search, problem)
    assert search.evolution.spread() > 0.1
    assert search.incumbent.value == pytest.approx(problem.best_known)
