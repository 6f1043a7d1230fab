"""Solvers from other libraries, restarted until the harness stops them.

They drive their own loops, so they are pymoo algorithms only as far as `minimize` needs.
"""

import contextlib
import itertools
import warnings
from typing import Any

import numpy as np
import scipy
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result
from scipy import optimize

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.violation import EQ_TOL
from pymoo_ext.stepping.budget import evaluation_budget

_MARGIN, _WIDE_MARGIN = 1e-11, 1e-6
_STEP = float(np.sqrt(np.finfo(float).eps))
_UNUSABLE = 1e30
_FIRST_RADIUS, _LAST_RADIUS = 0.2, 1e-10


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
            for n_earlier in itertools.count():
                self._attempt(n_earlier)
        return Result()

    def _attempt(self, n_earlier: int) -> None:
        raise NotImplementedError

    def _given_start(self, n_earlier: int) -> Floats | None:
        """The problem's own start, which is for the first attempt."""
        start = getattr(self.problem, "feasible_start", None)
        if start is None or n_earlier:
            return None
        span = self.problem.xu - self.problem.xl
        return np.asarray((start - self.problem.xl) / np.where(span > 0, span, 1.0))

    def _start(self, n_earlier: int) -> Floats:
        given = self._given_start(n_earlier)
        return np.asarray(self.random_state.random(self.problem.n_var)) if given is None else given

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

    _step, _margin = _STEP, _MARGIN

    def _attempt(self, n_earlier: int) -> None:
        start = self._start(n_earlier)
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
            centre, steps = self._raw(u), np.where(u + self._step > 1, -self._step, self._step)
            self._jacobian = (self._values(u + np.diag(steps)) - centre).T / steps
            self._jacobian_point = u.tobytes()
        return np.asarray(self._jacobian)

    def _scaled(self, u: Floats) -> Floats:
        return self._raw(u) / self._scales + self._margin

    def _usable(self, u: Floats) -> Floats:
        """As `_scaled`, with a failed value as a very bad one."""
        return np.fmax(np.fmin(self._scaled(u), _UNUSABLE), -_UNUSABLE)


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

        def constraints(result: Floats, u: Floats, gradient: Any) -> None:
            result[:] = self._usable(u)[1:]

        solver = nlopt.opt(nlopt.LN_COBYLA, len(start))
        solver.set_lower_bounds(0)
        solver.set_upper_bounds(1)
        solver.set_min_objective(lambda u, gradient: float(self._usable(u)[0]))
        if len(self._scales) > 1:
            solver.add_inequality_mconstraint(constraints, np.zeros(len(self._scales) - 1))
        solver.set_xtol_abs(1e-12)
        solver.set_maxeval(500 * len(start))
        with contextlib.suppress(nlopt.RoundoffLimited, nlopt.runtime_error):
            solver.optimize(start)


class _ModelPeer(_LocalPeer):
    """A trust-region method on interpolation. Its scales come from steps too wide for noise."""

    _step = _FIRST_RADIUS

    def _minimize(self, start: Floats, method: str, **options: Any) -> Floats:
        # The solvers ask for the objective and the constraints apart, and not always in turn.
        known = {start.tobytes(): self._usable(start)}

        def values(u: Floats) -> Floats:
            if u.tobytes() not in known:
                known[u.tobytes()] = self._usable(u)
            return known[u.tobytes()]

        constraint = optimize.NonlinearConstraint(lambda u: values(u)[1:], -np.inf, 0)
        with contextlib.suppress(np.linalg.LinAlgError):
            start = optimize.minimize(
                lambda u: values(u)[0],
                start,
                method=method,
                bounds=optimize.Bounds(np.zeros(len(start)), np.ones(len(start))),
                constraints=[constraint] if len(self._scales) > 1 else [],
                options=options,
            ).x
        return start


class RestartedPRIMA(_ModelPeer):
    """scipy's COBYLA, which since scipy 1.16 is PRIMA's."""

    def __init__(self) -> None:
        super().__init__()
        if np.lib.NumpyVersion(scipy.__version__) < "1.16.0":
            raise ValueError(f"prima needs scipy 1.16 or later, not {scipy.__version__}.")

    def _descend(self, start: Floats) -> None:
        self._minimize(
            start, "COBYLA", rhobeg=_FIRST_RADIUS, tol=_LAST_RADIUS, maxiter=500 * len(start)
        )


class RestartedCOBYQA(_ModelPeer):
    """scipy's COBYQA. It nears a boundary from outside, so it first has a wider margin."""

    def _descend(self, start: Floats) -> None:
        stages = [
            (_WIDE_MARGIN, _FIRST_RADIUS, _WIDE_MARGIN),
            (_MARGIN, 10 * _WIDE_MARGIN, _LAST_RADIUS),
        ]
        for margin, first, last in stages:
            self._margin = margin
            start = self._minimize(start, "COBYQA", initial_tr_radius=first, final_tr_radius=last)


class RestartedDifferentialEvolution(RestartedPeer):
    """scipy's `differential_evolution`, a generation at a time and without its final polish."""

    def _attempt(self, n_earlier: int) -> None:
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
            x0=self._given_start(n_earlier),
            rng=self.random_state,
        )


class RestartedDualAnnealing(RestartedPeer):
    """scipy's `dual_annealing`. Its jumps have absolute sizes, so it keeps the problem's units."""

    def _attempt(self, n_earlier: int) -> None:
        if self.problem.n_constr:
            raise ValueError("dual-annealing takes no constraints other than bounds.")
        lower, span = self.problem.xl, self.problem.xu - self.problem.xl
        span = np.where(span > 0, span, 1.0)  # `_values` holds a fixed variable in its place

        def objective(x: Floats) -> float:
            return float(np.fmin(self._values((x - lower)[None] / span)[0, 0], _UNUSABLE))

        start = self._given_start(n_earlier)
        optimize.dual_annealing(
            objective,
            optimize.Bounds(lower, lower + span),
            x0=None if start is None else lower + start * span,
            rng=self.random_state,
        )
