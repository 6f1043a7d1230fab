"""The contract under `expensive=True` and `noisy=True`, on runs short enough for their cost."""

import pickle

import numpy as np
import pytest
from helpers import Formula
from pymoo.optimize import minimize

from pymoo_ext import EDGE, MOEDGE


def _one(x, y):
    return [x**2 + y**2], [1 - x - y], []


def _two(x, y):
    return [x**2 + y**2, (x - 1.5) ** 2 + y**2], [1 - x - y], []


@pytest.fixture(params=[(EDGE, _one), (MOEDGE, _two)], ids=["EDGE", "MOEDGE"])
def pair(request):
    solver, function = request.param
    return solver, lambda: Formula(function, (-2, -2), (2, 2))


@pytest.mark.parametrize("option", ["expensive", "noisy"])
def test_watching_pickling_and_the_budget_leave_the_path_as_it_is(pair, option):
    solver, make = pair
    plain = make()
    minimize(plain, solver(**{option: True}), ("n_eval", 14), seed=1)
    budget = 14 if option == "noisy" else 99  # the end of a noisy run confirms its answer
    watched = solver().setup(make(), termination=("n_eval", budget), seed=1, **{option: True})
    while watched.evaluator.n_eval < 14:
        watched.next()
        assert len(watched.result().message) > 0
        watched = pickle.loads(pickle.dumps(watched))
    assert len(plain.seen) == 14
    assert np.array_equal(plain.seen, watched.problem.seen[:14])


def test_an_option_that_is_no_flag_is_refused():
    with pytest.raises(TypeError, match="expensive must be True or False"):
        EDGE(expensive="yes")
