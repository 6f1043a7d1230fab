"""A benchmark's values as a simulator gives them: rounded, or with noise on every call."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.description.outputs import VALUES, outputs_of
from pymoo_ext.description.wrapper import ProblemWrapper

_TOLERANCE = 0.01
_DIGITS = 4
_RELATIVE_NOISE = 1e-3
_ADDED_NOISE = 0.01
_DRAWS_FOR_SIZES = 200


class Simulated(ProblemWrapper):
    """The values as they are. A run succeeds once it evaluates a point that is truly within 1%."""

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem)
        self.random_state = np.random.default_rng([seed, 3])
        if getattr(problem, "best_known", None):
            self.success_tolerance = _TOLERANCE * abs(problem.best_known)

    def true_outputs(self, X: Array) -> dict[str, Any]:
        """What the harness scores."""
        return outputs_of(self.problem, X)

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        out = super()._outputs(X, **kwargs)
        with np.errstate(all="ignore"):
            return out | {key: self._reported(key, out[key]) for key in VALUES}

    def _reported(self, key: str, values: Floats) -> Floats:
        return values

    def _anywhere(self) -> dict[str, Any]:
        shape = _DRAWS_FOR_SIZES, self.n_var
        return self.true_outputs(np.random.default_rng(0).uniform(self.xl, self.xu, shape))


class Rounded(Simulated):
    """Every value has four significant digits, so a constraint is still exact at zero."""

    def _reported(self, key: str, values: Floats) -> Floats:
        digits = [float(f"{value:.{_DIGITS}g}") for value in values.ravel().tolist()]
        return np.reshape(digits, values.shape)


class RoundedResponse(Rounded):
    """An inequality is a response of four digits less its limit, and so is rough at zero.

    The limit is the inequality's median size over the box.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        self._limits = super()._reported("G", np.nanmedian(np.abs(self._anywhere()["G"]), axis=0))

    def _reported(self, key: str, values: Floats) -> Floats:
        limits = self._limits if key == "G" else 0.0
        return super()._reported(key, values + limits) - limits


class Scattered(Simulated):
    """Every value is multiplied by 1 + N(0, 0.001), drawn afresh on each call."""

    def _reported(self, key: str, values: Floats) -> Floats:
        return values * self.random_state.normal(1, _RELATIVE_NOISE, values.shape)


class Shaken(Simulated):
    """Objectives and inequalities get fresh Gaussian noise that does not vanish at zero.

    Its standard deviation is 1% of the output's median departure from its median over the box.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem, seed)
        out = self._anywhere()
        self.noise = {
            key: _ADDED_NOISE * np.nanmedian(np.abs(out[key] - np.nanmedian(out[key], 0)), 0)
            for key in "FG"
            if out[key].size
        }

    def _reported(self, key: str, values: Floats) -> Floats:
        return np.asarray(self.random_state.normal(values, self.noise.get(key, 0.0)))


SIMULATORS = {
    "clean": Simulated,
    "rounded": Rounded,
    "rounded-response": RoundedResponse,
    "scattered": Scattered,
    "shaken": Shaken,
}
