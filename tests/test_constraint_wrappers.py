"""pymoo's wrappers that turn constraints into a penalty or an objective."""

from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from helpers import Formula
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.constraints.as_penalty import ConstraintsAsPenalty
from pymoo.optimize import minimize
from pymoo.parallelization import StarmapParallelization
from pymoo.problems.functional import FunctionalProblem
from test_option_routes import ALGORITHMS

from pymoo_ext import Journal
from pymoo_ext.description.outputs import outputs_of
from pymoo_ext.experiments import compare

# Each wrapper, and by hand its objectives for: minimise x where 1 - x <= 0.
WRAPPERS = {
    "penalty": (lambda p: ConstraintsAsPenalty(p, 10), lambda x: [x + 10 * max(1 - x, 0)]),
    "objective": (ConstraintsAsObjective, lambda x: [max(1 - x, 0), x]),
    "violation": (lambda p: ConstraintsAsObjective(p, append=False), lambda x: [max(1 - x, 0)]),
}


def _ramp():
    return Formula(lambda x: ([x], [1 - x], []), [0], [2], constraint_names=["floor"])


@pytest.mark.parametrize("cls", ALGORITHMS)
@pytest.mark.parametrize("kind", WRAPPERS)
def test_every_algorithm_solves_a_wrapped_problem(kind, cls):
    wrap, by_hand = WRAPPERS[kind]
    problem = wrap(_ramp())
    if cls.handles_many_objectives if problem.n_obj > 1 else cls.handles_one_objective:
        res = minimize(problem, cls(), ("n_eval", 400), seed=1)
        assert np.atleast_2d(res.F).tolist() == [by_hand(x) for x in res.X.ravel()]
        assert res.X.max() > 0.9
    else:
        with pytest.raises(ValueError, match="objective"):
            minimize(problem, cls())


@pytest.mark.parametrize("kind", WRAPPERS)
@pytest.mark.parametrize("is_journal_outside", [True, False])
def test_a_journal_works_on_either_side_of_a_wrapper(tmp_path, kind, is_journal_outside):
    wrap, by_hand = WRAPPERS[kind]
    for n_served in (0, 2):
        journal = Journal(wrap(_ramp()) if is_journal_outside else _ramp(), tmp_path / "run")
        problem = journal if is_journal_outside else wrap(journal)
        out = problem.evaluate(
            np.array([[0.5], [1.5]]), return_values_of=["F", "G", "H"], return_as_dictionary=True
        )
        assert out["F"].reshape(2, -1).tolist() == [by_hand(0.5), by_hand(1.5)]
        assert (journal.n_served, problem.n_served) == (n_served, n_served)
        assert journal.n_constr == (not is_journal_outside)


def test_a_journal_keeps_the_penalty_under_a_runner(tmp_path):
    with ThreadPool(2) as pool:
        runner = StarmapParallelization(pool.starmap)
        inner = FunctionalProblem(1, sum, [lambda x: 1 - x[0]], xl=0, xu=2)
        problem = ConstraintsAsPenalty(inner, 10)
        inner.elementwise_runner = problem.elementwise_runner = runner
        F = Journal(problem, tmp_path / "run").evaluate(np.array([[0.5], [1.5]]))
    assert F.tolist() == [[5.5], [1.5]]


def test_a_study_scores_the_penalised_objective(tmp_path):
    problem = ConstraintsAsPenalty(_ramp(), 0.5)  # too weak: the best is 0.5, at x = 0
    study = compare([problem], "ses,ga,slsqp", seeds=1, evals=300, out=tmp_path, jobs=1)
    assert study.table.f.tolist() == pytest.approx([0.5] * 3, abs=0.02)


def test_a_study_checks_the_outputs_of_the_problem_within(tmp_path):
    inner = _ramp()
    inner.function = lambda x: ([x], [], [])
    study = compare([ConstraintsAsPenalty(inner)], "ses", seeds=1, evals=9, out=tmp_path, jobs=1)
    assert 'never sets out["G"]' in study.table.error[0]


def test_a_wrapper_that_drops_declared_constraints_is_refused():
    problem = ConstraintsAsPenalty(_ramp())
    problem.n_ieq_constr = 1
    with pytest.raises(ValueError, match="in G, but gives none"):
        outputs_of(problem, np.ones((1, 1)))
