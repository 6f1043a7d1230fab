"""What a problem says about itself reaches the solvers, for as long as it is true."""

from dataclasses import replace

import numpy as np
import pytest
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.core.meta import Meta
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem

from pymoo_ext import EDGE, Journal
from pymoo_ext.description.knowledge import Knowledge, knowledge_of
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.description.terms import Term

SUM = KnownConstraints(
    np.ones((1, 3)), -np.ones(1), np.array([0]), np.array([True]), np.array([False])
)


class Blend(Problem):
    def __init__(self, rows=SUM):
        super().__init__(n_var=3, n_eq_constr=1, xl=0, xu=1)
        self.knowledge = Knowledge([Term("cost", "minimize"), Term("sum", "equals", 1)], rows)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["H"] = x**2 @ [1, 2, 2], x.sum(axis=1) - 1


class WithInequality(Meta, Problem):
    def __init__(self, problem):
        super().__init__(problem)
        self.n_ieq_constr = 1


def test_declared_rows_are_met_from_the_first_point_through_a_journal(tmp_path):
    with Journal(Blend(), tmp_path / "run.jsonl") as journal:
        assert abs(minimize(journal, EDGE(), ("n_eval", 1), seed=1).H[0]) < 1e-12
    assert not minimize(Blend(None), EDGE(), ("n_eval", 1), seed=1).success


@pytest.mark.parametrize("wrapper", [ConstraintsAsPenalty, ConstraintsAsObjective, WithInequality])
def test_a_wrapper_that_moves_outputs_voids_it(wrapper):
    known = knowledge_of(wrapper(Blend()))
    assert known.terms is None and known.constraints is None


def test_an_unrelated_attribute_is_left_alone():
    problem = Blend()
    problem.knowledge = "little"
    assert knowledge_of(problem).constraints is None


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ({"matrix": np.ones((1, 2))}, "shape"),
        ({"places": np.array([1])}, "places"),
        ({"is_equality": np.array([False])}, "places"),
    ],
)
def test_rows_that_do_not_fit_are_refused(slip, said):
    with pytest.raises(ValueError, match=said):
        minimize(Blend(replace(SUM, **slip)), EDGE(), ("n_eval", 9))


class Listener:
    def __init__(self):
        self.heard = []

    def begin_run(self, is_noisy, given, eq_tol):
        self.heard.append(("begin", is_noisy, given, eq_tol))

    def expect_repeat(self, design, sample):
        self.heard.append(("repeat", sample))

    def end_run(self, algorithm):
        self.heard.append(("end", algorithm.evaluator.n_eval))


def test_a_listener_hears_of_the_start_the_repeats_and_the_end():
    noise = np.random.default_rng(1)
    problem = FunctionalProblem(2, lambda x: x @ x + noise.normal(0, 0.1), xl=-1, xu=1)
    problem.knowledge = Knowledge(listener=(listener := Listener()))
    minimize(problem, EDGE(eq_tol=0.5), ("n_eval", 300), seed=1)
    first, *between, last = listener.heard
    assert first == ("begin", False, None, 0.5) and last == ("end", 300)
    assert ("repeat", 1) in between


def test_methods_that_only_share_a_listener_s_names_are_left_alone():
    class Logging(Listener, Blend):
        def __init__(self):
            Listener.__init__(self)
            Blend.__init__(self)

    assert minimize(problem := Logging(), EDGE(), ("n_eval", 9), seed=1).success
    assert problem.heard == []
