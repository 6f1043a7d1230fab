"""Solvers from other libraries, restarted until the harness stops them.

They drive their own loops, so they are pymoo algorithms only as far as `minimize` needs.
"""

import contextlib
import warnings
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result
from scipy import optimize

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.budget import evaluation_budget
from pymoo_ext.core.violation import EQ_TOL

_MARGIN = 1e-11
_STEP = float(np.sqrt(np.finfo(float).eps))
_UNUSABLE = 1e30


class _Stop(Exception):
    """The termination has fired."""


class RestartedPeer(Algorithm):
    """Works in the unit box, with each equality as a band and one evaluation for all values."""

    def __init__(self) -> None:
        super().__init__()

    def run(self) -> Result:
        if not np.isfinite(evaluation_budget(self.termination)) or self.problem.n_obj > 1:
            raise ValueError(f"{type(self).__name__} needs one objective and a budget.")
        with contextlib.suppress(_Stop), warnings.catch_warnings(action="ignore"):
            while True:
                self._attempt()
        return Result()

    def _attempt(self) -> None:
        raise NotImplementedError

    def _values(self, U: Floats) -> Floats:
        """For each row, the objective and then the constraints, met at or below zero."""
        problem = self.problem
        X = np.clip(
            problem.xl + np.nan_to_num(U) * (problem.xu - problem.xl), problem.xl, problem.xu
        )
        out = problem.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        self.evaluator.n_eval += len(U)
        if self.termination.update(self) >= 1:
            raise _Stop
        return np.concatenate([out["F"], out["G"], out["H"] - EQ_TOL, -out["H"] - EQ_TOL], axis=1)


class _LocalPeer(RestartedPeer):
    """Starts at a uniformly random point, with each value scaled by its gradient there."""

    def _attempt(self) -> None:
        start = self.random_state.random(self.problem.n_var)
        self._point = self._jacobian_point = b""
        norms = np.linalg.norm(self._raw_jacobian(start), axis=1)
        self._scales = np.where(np.isfinite(norms) & (norms > 0), norms, 1.0)
        self._descend(start)

    def _descend(self, start: Floats) -> None:
        raise NotImplementedError

    def _raw(self, u: Floats) -> Floats:
        if u.tobytes() != self._point:
            self._point, self._at_point = u.tobytes(), self._values(u[None])[0]
        return np.asarray(self._at_point)

    def _raw_jacobian(self, u: Floats) -> Floats:
        if u.tobytes() != self._jacobian_point:
            centre, steps = self._raw(u), np.where(u + _STEP > 1, -_STEP, _STEP)
            self._jacobian = (self._values(u + np.diag(steps)) - centre).T / steps
            self._jacobian_point = u.tobytes()
        return np.asarray(self._jacobian)

    def _scaled(self, u: Floats) -> Floats:
        return self._raw(u) / self._scales + _MARGIN


class RestartedSLSQP(_LocalPeer):
    """scipy's SLSQP on forward differences."""

    def _descend(self, start: Floats) -> None:
        constraint = {
            "type": "ineq",
            "fun": lambda u: -self._scaled(u)[1:],
            "jac": lambda u: -self._raw_jacobian(u)[1:] / self._scales[1:, None],
        }
        optimize.minimize(
            lambda u: self._scaled(u)[0],
            start,
            jac=lambda u: self._raw_jacobian(u)[0] / self._scales[0],
            method="SLSQP",
            bounds=optimize.Bounds(0, 1),
            constraints=[constraint] if len(self._scales) > 1 else [],
            options={"maxiter": 100, "ftol": 1e-12},
        )


class RestartedCOBYLA(_LocalPeer):
    """NLopt's COBYLA."""

    def __init__(self) -> None:
        super().__init__()
        try:
            import nlopt  # noqa: F401
        except ImportError:
            raise ValueError(
                "cobyla needs NLopt, from the extra `peers`: pip install nlopt"
            ) from None

    def _descend(self, start: Floats) -> None:
        import nlopt

        def usable(u: Floats) -> Floats:
            return np.fmax(np.fmin(self._scaled(u), _UNUSABLE), -_UNUSABLE)

        def constraints(result: Floats, u: Floats, gradient: Any) -> None:
            result[:] = usable(u)[1:]

        solver = nlopt.opt(nlopt.LN_COBYLA, len(start))
        solver.set_lower_bounds(0)
        solver.set_upper_bounds(1)
        solver.set_min_objective(lambda u, gradient: float(usable(u)[0]))
        if len(self._scales) > 1:
            solver.add_inequality_mconstraint(constraints, np.zeros(len(self._scales) - 1))
        solver.set_xtol_abs(1e-12)
        solver.set_maxeval(500 * len(start))
        with contextlib.suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
            solver.optimize(start)


class RestartedDifferentialEvolution(RestartedPeer):
    """scipy's `differential_evolution`, a generation at a time and without its final polish."""

    def _attempt(self) -> None:
        known: dict[bytes, Floats] = {}

        def values(columns: Floats) -> Floats:
            U = np.atleast_2d(columns.T)
            if any(u.tobytes() not in known for u in U):
                known.clear()
                usable = np.nan_to_num(self._values(U), nan=_UNUSABLE)
                known.update(zip((u.tobytes() for u in U), usable, strict=True))
            return np.array([known[u.tobytes()] for u in U]).reshape(len(U), -1).T

        def constraints(columns: Floats) -> Floats:
            return values(columns)[1:] if columns.ndim == 2 else values(columns)[1:, 0]

        constraint = optimize.NonlinearConstraint(constraints, -np.inf, 0)
        optimize.differential_evolution(
            lambda columns: values(columns)[0] if columns.size else np.empty(0),
            [(0, 1)] * self.problem.n_var,
            constraints=[constraint] if self.problem.n_constr else [],
            maxiter=10**9,
            tol=1e-12,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=self.random_state,
        )
