"""The scoreboard's figures and verdicts, and the switches of the ablation."""

import pytest
from helpers import evaluations_to_reach

from pymoo_ext.experiments.scoreboard import board
from pymoo_ext.experiments.scoreboard.families import FAMILIES
from pymoo_ext.experiments.scoreboard.parts import PARTS
from pymoo_ext.problems import get_problem


def test_costs_have_geometric_means_and_only_a_change_beyond_the_noise_has_a_verdict():
    stored = {"evaluations": {"a": [10, 10], "b": [900, 1111.111]}}
    slower, unclear = ({"evaluations": {"a": a, "b": [1000, 1000]}} for a in ([40, 40], [4, 400]))
    (row,) = board.compared("f", slower, stored)
    assert row == ["f", "evaluations", "100", "200", "+100.0% ± 5.3%", "WORSE"]
    assert next(board.compared("f", stored, slower))[-1] == "better"
    assert next(board.compared("f", unclear, stored))[-1] == ""


def test_a_family_s_costs_are_those_of_plain_runs():
    problem = get_problem("spring")
    target = problem.best_known + problem.success_tolerance
    cost = FAMILIES["engineering"].measure("spring", 3)["evaluations"]
    assert cost <= evaluations_to_reach(problem, target, 999, seed=3) < cost + 8  # a batch


def test_every_family_has_stored_scores_for_its_problems():
    stored = board.read(board.STORED)
    for name, family in FAMILIES.items():
        assert all(list(scores) == list(family.problems) for scores in stored[name].values())


@pytest.mark.parametrize("name", PARTS)
def test_each_switch_names_something_that_exists(name):
    with PARTS[name].switched_off():  # which raises otherwise
        assert set(PARTS[name].families) <= FAMILIES.keys()
