"""EDGE with `expensive=True` on what a smooth model does not expect."""

import zlib
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from scipy import signal

from pymoo_ext import EDGE
from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.catalogue.problems import ProblemEntry

_LEAST_GAP = 1e-6
_PERIOD, _N_SAMPLES = 0.1, 600
_CELLS = 60

LOOPS = {"short delay": (4, 1.0), "long delay": (12, 2.0), "low gain": (8, 0.6)}
"""The delay in samples, and the plant's gain."""


class Loop(Problem):
    """Gains of a PID controller, for the least time-weighted error with 5% overshoot at most.

    Most of the box is unstable, and the best gains lie in a sharp valley.
    """

    def __init__(self, delay: int, gain: float) -> None:
        super().__init__(n_var=3, n_obj=1, n_ieq_constr=1, xl=0, xu=10)
        poles = np.exp(-_PERIOD / np.array([5, 1.5, 0.5]))
        self._lags = np.append(np.poly(poles), np.zeros(delay))
        self._drive = np.append(np.zeros(delay + 3), gain * np.prod(1 - poles))

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        # The proportional, integral and filtered derivative terms, over one denominator.
        terms = np.array([[1, -1.5, 0.5], [1, -0.5, 0], [1, -2, 1]])
        scaled = terms * np.array([[1], [_PERIOD], [0.5 / _PERIOD]])
        opens = [np.convolve(gains @ scaled, self._drive) for gains in X]
        lags, step = np.convolve(terms[0], self._lags), np.ones(_N_SAMPLES)
        Y = np.array([signal.lfilter(one, lags + one, step) for one in opens])
        out["F"] = _PERIOD**2 * np.abs(Y - 1) @ np.arange(_N_SAMPLES)
        out["G"] = Y.max(axis=1) - 1.05


class Patchy(Problem):
    """A bowl whose evaluation fails in three of four small cells, and most around its bottom."""

    def __init__(self, n_var: int) -> None:
        super().__init__(n_var=n_var, n_obj=1, xl=0, xu=1)

    def _evaluate(self, X: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        cells = np.floor(_CELLS * X + 3 * np.sin(7 * X[:, ::-1]))
        chances = np.array([zlib.crc32(cell.tobytes()) / 2**32 for cell in cells])
        works = chances < 0.75 * np.exp(-3 * ((X - 0.6) ** 2).sum(axis=1))
        out["F"] = np.where(works, (X - 0.35) ** 2 @ np.arange(1, self.n_var + 1), np.nan)


def _least(problem: Problem, evals: int, seed: int, x0: Any = None) -> float:
    F = minimize(problem, EDGE(expensive=True, x0=x0), ("n_eval", evals), seed=seed).F
    return np.inf if F is None else float(F[0])


def in_basins(name: str, seed: int) -> dict[str, float]:
    problem = ProblemEntry.listed(name)[0].build()
    gap = _least(problem, 100, seed) - problem.best_known
    return {"gap": float(np.clip(gap, _LEAST_GAP, 100))}


def in_valleys(name: str, seed: int) -> dict[str, float]:
    return {"cost": min(_least(Loop(*LOOPS[name]), 100, seed, [1, 0.2, 0.5]), 100)}


def among_failures(n_var: str, seed: int) -> dict[str, float]:
    return {"gap": float(np.clip(_least(Patchy(int(n_var)), 80, seed), _LEAST_GAP, 1))}


def from_feasible(name: str, seed: int) -> dict[str, float]:
    """A run of three Jacobians from the heaviest design."""
    problem = ProblemEntry.listed(name)[0].build()
    least = _least(problem, 3 * (problem.n_var + 1), seed, problem.xu)
    return {"gap": float(np.clip(least / problem.best_known - 1, _LEAST_GAP, 10))}
