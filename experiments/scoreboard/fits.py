"""Fits from textbook formulas. `python -m pymoo_ext.experiments.scoreboard.fits` compares solvers.

The data are a model's values with normal errors, and the guess is up to a third off in each
parameter. Both change with the seed. The least sum is what scipy finds from the true parameters.
"""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares

from pymoo_ext.core.arrays import Floats
from pymoo_ext.functions.fit import fit
from pymoo_ext.functions.solve import solve

Function = Callable[[Floats], Floats]
Fitter = Callable[[Function, Floats, int, int], object]

SEEDS = 5
_T = np.linspace(0.25, 10, 40)
_BUDGET, _UNSOLVED_COST = 200, 2  # for each parameter and one more; and in budgets
_OFF = 1 / 3
_CLOSE, _CLOSE_IF_ROUNDED = 1e-3, 0.3  # above the least sum, in variances of a measurement


@dataclass(frozen=True)
class Curve:
    """A model of the values at `_T`, its true parameters, and the data's standard deviation."""

    model: Function
    truth: list[float]
    error: float


def _intermediate(p: Floats) -> Floats:
    """Bateman's solution for B in the reactions A -> B -> C."""
    return np.asarray(p[0] * p[1] / (p[2] - p[1]) * (np.exp(-p[1] * _T) - np.exp(-p[2] * _T)))


def _two_lines(p: Floats) -> Floats:
    return np.asarray(p[6] + p[:2] @ (1 / (1 + ((_T - p[2:4, None]) / p[4:6, None]) ** 2)))


def _ringing(p: Floats) -> Floats:
    return np.asarray(p[0] * np.exp(-p[1] * _T) * np.cos(p[2] * _T + p[3]) + p[4])


def _impedance(p: Floats) -> Floats:
    """Of a resistor in series with two arcs of Cole and Cole, over six decades."""
    omega = 1j * np.logspace(-1, 5, len(_T) // 2)
    z = p[0] + p[1] / (1 + (omega * p[2]) ** p[3]) + p[4] / (1 + (omega * p[5]) ** p[6])
    return np.append(z.real, z.imag)


CURVES = {
    "michaelis-menten": Curve(lambda p: p[0] * _T / (p[1] + _T), [210, 1.4], 6),
    "arrhenius": Curve(lambda p: p[0] * np.exp(-p[1] / (300 + 10 * _T)), [2e6, 4500], 0.3),
    "gompertz": Curve(lambda p: p[0] * np.exp(-p[1] * np.exp(-p[2] * _T)), [70, 6, 0.6], 1.5),
    "antoine": Curve(lambda p: 10 ** (p[0] - p[1] / (p[2] + 10 * _T)), [8.07, 1731, 233], 2),
    "bateman": Curve(_intermediate, [5, 1.3, 0.25], 0.05),
    "hill": Curve(lambda p: p[0] + p[1] / (1 + (p[2] / _T) ** p[3]), [8, 90, 3.5, 2.5], 2),
    "two-decays": Curve(lambda p: p[:2] @ np.exp(-p[2:, None] * _T), [4, 2, 1.1, 0.2], 0.02),
    "ringing": Curve(_ringing, [2, 0.25, 1.8, 0.6, 0.4], 0.05),
    "two-lines": Curve(_two_lines, [900, 500, 3.5, 6.5, 0.8, 1.2, 60], 12),
    "impedance": Curve(_impedance, [12, 80, 2e-4, 0.9, 150, 0.08, 0.75], 0.5),
}


class _Over(BaseException):
    """It passes through the solvers' own handlers."""


def _by_fit(residuals: Function, x0: Floats, evals: int, seed: int) -> object:
    return fit(residuals, x0, evals=evals, seed=seed)


def _by_solve(residuals: Function, x0: Floats, evals: int, seed: int) -> object:
    return solve(lambda x: np.sum(residuals(x) ** 2), x0, evals=evals, seed=seed)


def _by_scipy(residuals: Function, x0: Floats, evals: int, seed: int, step: float) -> object:
    tight = dict.fromkeys(("ftol", "xtol", "gtol"), 1e-14)
    return least_squares(residuals, x0, x_scale=np.abs(x0), diff_step=step, max_nfev=evals, **tight)


def cost(digits: int | None, name: str, seed: int, fitter: Fitter = _by_fit) -> dict[str, float]:
    """The evaluations until a point is close, if the model is printed to these `digits`."""
    curve, rng = CURVES[name], np.random.default_rng(seed)
    truth = np.array(curve.truth, dtype=float)
    data = curve.model(truth) + rng.normal(0, curve.error, len(_T))
    guess = truth * (1 + rng.uniform(-_OFF, _OFF, len(truth)))
    least = 2 * least_squares(lambda p: curve.model(p) - data, truth, x_scale=truth).cost
    target = least + (_CLOSE if digits is None else _CLOSE_IF_ROUNDED) * curve.error**2
    sums, evals = [], _BUDGET * (len(truth) + 1)

    def residuals(p: Floats) -> Floats:
        values = curve.model(p)
        sums.append(np.sum((values - data) ** 2))
        if sums[-1] <= target or len(sums) == evals:
            raise _Over
        return (np.char.mod(f"%.{digits}g", values).astype(float) if digits else values) - data

    with contextlib.suppress(_Over), np.errstate(all="ignore"):
        fitter(residuals, guess, evals, seed)
    is_solved = bool(sums[-1] <= target)
    return {"solved": is_solved, "evaluations": len(sums) if is_solved else _UNSOLVED_COST * evals}


def main() -> None:
    """scipy is told the difference step that suits the digits."""
    for digits, step in ((None, 1.5e-8), (5, 3e-3)):
        fitters: dict[str, Fitter] = {"fit": _by_fit, "solve on the sum": _by_solve}
        fitters["least_squares"] = partial(_by_scipy, step=step)
        for label, fitter in fitters.items():
            runs = [cost(digits, name, s + 1, fitter) for name in CURVES for s in range(SEEDS)]
            mean = np.exp(np.mean(np.log([run["evaluations"] for run in runs])))
            solved = f"{sum(run['solved'] for run in runs)} of {len(runs)}"
            print(f"{digits or 'all'} digits, {label}: {solved}, {mean:.0f} evaluations")


if __name__ == "__main__":
    main()
