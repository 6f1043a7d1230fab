"""The pressure vessel, with its plates in multiples of a sixteenth of an inch."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.core.variable import Integer, Real

from pymoo_ext.problems.benchmark import Benchmark, Formulas, Values, power, square

_PLATE_STEP = 0.0625


class PressureVessel(Benchmark):
    """The cheapest cylinder with round heads (Sandgren, 1990; optimum by Yang et al., 2013).

    It has mixed variables, so a point is a dict. `evaluate` also takes rows of numbers.
    """

    bounds_of = ((1, 99), (1, 99), (10, 200), (10, 200))
    constraint_names = ("shell thickness", "head thickness", "volume", "length")
    best_known = 6059.714335
    best_point = (13, 7, 42.0984455958549, 176.6365958424394)
    success_tolerance = 1e-4 * best_known

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        kinds = {"shell": Integer, "head": Integer, "radius": Real, "length": Real}
        self.vars = {
            name: kind(bounds=bounds)
            for (name, kind), bounds in zip(kinds.items(), self.bounds_of, strict=True)
        }

    def _evaluate(self, X: NDArray[Any], out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
        rows = [[x[name] for name in self.vars] if isinstance(x, dict) else x for x in X]
        super()._evaluate(np.array(rows, dtype=float), out)

    def evaluate(self, X: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(X, dict):
            X = np.array([X[name] for name in self.vars], dtype=float)
        return super().evaluate(X, *args, **kwargs)

    def formulas(self, x: Values) -> Formulas:
        shell, head, radius, length = _PLATE_STEP * x[0], _PLATE_STEP * x[1], x[2], x[3]
        cost = (
            0.6224 * shell * radius * length
            + 1.7781 * head * square(radius)
            + square(shell) * (3.1661 * length + 19.84 * radius)
        )
        volume = math.pi * square(radius) * length + 4 / 3 * math.pi * power(radius, 3)
        g = [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume, length - 240]
        return [cost], g, []
