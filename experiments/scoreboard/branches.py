"""Problems with conditional variables, most of whose best branches look poor at random settings."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real
from scipy.optimize import NonlinearConstraint

from pymoo_ext import Conditional, LogReal, fit, solve

Design = dict[str, Any]

_BUDGET, _UNSOLVED_COST = 600, 2
_UNIT, _SLOPE = Real(bounds=(0, 1)), Real(bounds=(-1, 1))
_T = np.linspace(0, 5, 40)
_CURVE = 2 * np.exp(-_T) + 0.3 * _T + 0.02 * np.cos(37 * _T)


@dataclass(frozen=True)
class Case:
    """`model` gives the objective, or a fit's residuals. `margin` must not be negative."""

    space: dict[str, Any]
    model: Callable[[Design], Any]
    target: float
    margin: Callable[[Design], float] | None = None
    is_fit: bool = False


def _cooling(x: Design) -> float:
    """The least is 0.2, with a chiller."""
    if x["coolant"] == "air":
        return float(1 + (x["fins"] - 12) ** 2 / 100 + (x["area"] - 0.8) ** 2)
    liquid = np.log(x["flow"] / 2) ** 2 / 4 + (x["area"] - 0.3) ** 2
    if x["chiller"]:
        return float(liquid + 0.2 + (x["inlet"] - 2) ** 2 / 6 + 30 * (x["glycol"] - 0.8) ** 2)
    return float(liquid + (0.8 if x["coolant"] == "oil" else 0.9))


def _thicknesses(x: Design) -> Any:
    return np.array([x[f"h{layer}"] for layer in (1, 2, 3, 4)])


def _drift(x: Design) -> Any:
    drift = {"none": 0, "line": x["slope"] * _T, "parabola": x["bend"] * _T**2}[x["drift"]]
    return x["height"] * np.exp(-x["rate"] * _T) + drift - _CURVE


def _wells(x: Design) -> float:
    """The deeper a kind's well, the narrower. The least is 0.1."""
    kind = x["kind"]
    own = np.array([x[f"{name}{kind}"] for name in "uvw"])
    distance = ((own - 0.5 - 0.35 * np.cos(kind + np.arange(3) * 2)) ** 2).sum()
    return float(1 - 0.3 * kind + np.log1p(3**kind * distance))


def _shared(x: Design) -> float:
    """Each switch adds one setting to six that all branches share. The least is -0.3."""
    common = np.array([x[f"s{i}"] for i in range(6)]) - 0.3
    total = np.cosh(2 * common).sum() - 6 + common.sum() ** 2
    for i, gain in enumerate((0.1, -0.1, 0.2)):
        total += x[f"on{i}"] * (np.sin(x[f"t{i}"] - 0.7) ** 2 - gain)
    return float(total)


CASES = {
    "cooling": Case(
        {
            "coolant": Choice(options=["air", "water", "oil"]),
            "area": _UNIT,
            "fins": Conditional(Integer(bounds=(1, 20)), {"coolant": "air"}),
            "flow": Conditional(LogReal(bounds=(0.01, 10)), {"coolant": ["water", "oil"]}),
            "chiller": Conditional(Binary(), {"coolant": "water"}),
            "inlet": Conditional(Real(bounds=(-10, 20)), {"chiller": True}),
            "glycol": Conditional(_UNIT, {"chiller": True}),
        },
        _cooling,
        0.201,
    ),
    "layers": Case(
        {"layers": Integer(bounds=(1, 4)), "h1": _UNIT}
        | {f"h{i}": Conditional(_UNIT, {"layers": range(i, 5)}, default=0) for i in (2, 3, 4)},
        lambda x: _thicknesses(x) @ [1, 1.1, 1.2, 1.3] + 0.12 * x["layers"],
        0.886,  # three layers give 0.8851
        lambda x: np.sqrt(_thicknesses(x)).sum() - 1.2,
    ),
    "drift": Case(
        {
            "height": Real(bounds=(0, 5)),
            "rate": Real(bounds=(0, 5)),
            "drift": Choice(options=["none", "line", "parabola"]),
            "slope": Conditional(_SLOPE, {"drift": "line"}),
            "bend": Conditional(_SLOPE, {"drift": "parabola"}),
        },
        _drift,
        0.009,  # the true line gives 0.008
        is_fit=True,
    ),
    "wells": Case(
        {"kind": Choice(options=[0, 1, 2, 3])}
        | {f"{name}{k}": Conditional(_UNIT, {"kind": k}) for k in range(4) for name in "uvw"},
        _wells,
        0.101,
    ),
    "shared": Case(
        {f"s{i}": _UNIT for i in range(6)}
        | {f"on{i}": Binary() for i in range(3)}
        | {f"t{i}": Conditional(_UNIT, {f"on{i}": True}) for i in range(3)},
        _shared,
        -0.299,
    ),
}


class _Solved(BaseException):
    """It passes through the solvers' own handlers."""


def cost(name: str, seed: int) -> dict[str, float]:
    """The evaluations until a feasible design reaches the target."""
    case, spent = CASES[name], 0

    def model(x: Design) -> Any:
        nonlocal spent
        spent, found = spent + 1, case.model(x)
        is_feasible = case.margin is None or case.margin(x) >= 0
        if is_feasible and (found @ found if case.is_fit else found) <= case.target:
            raise _Solved
        return found

    limits = [NonlinearConstraint(case.margin, 0, np.inf)] if case.margin else []
    with contextlib.suppress(_Solved):
        run = fit if case.is_fit else solve
        run(model, bounds=case.space, constraints=limits, evals=_BUDGET, seed=seed)
        return {"solved": False, "evaluations": _UNSOLVED_COST * _BUDGET}
    return {"solved": True, "evaluations": spent}
