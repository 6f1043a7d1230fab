"""`fit`, and a pymoo problem that gives residuals, against scipy and hand-worked cases."""

import json
import logging

import numpy as np
import pytest
from pymoo.core.problem import Problem
from scipy import optimize

from pymoo_ext import Journal, JournalError, fit
from pymoo_ext.description.knowledge import Knowledge
from pymoo_ext.description.residuals import Residuals

T = np.linspace(0, 8, 120)
NOISE = np.random.default_rng(0).normal(0, 0.05, len(T))
GUESS = [2.0, 1.0, 0.5]


def decay(t, height, rate, floor):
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
