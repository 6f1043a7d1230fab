"""A benchmark made rough, folded or disguised, as in `g07:variant=noisy`."""

import hashlib
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.experiments.catalogue.simulators import SIMULATORS
from pymoo_ext.support.options import check_choice

_ROUGH_TOLERANCE = 1e-3


class _Rough(ProblemWrapper):
    """Solved within 0.1% of the optimum. Evaluating a point again gives the same values."""

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem)
        self.key = str(seed).encode()
        if getattr(problem, "best_known", None):
            self.success_tolerance = _ROUGH_TOLERANCE * abs(problem.best_known)

    def _chance(self, X: Floats) -> Floats:
        """For each row, a number in (0, 1) that looks random."""
        rows = np.asarray(X, dtype=float)
        hashes = [hashlib.blake2b(x.tobytes(), digest_size=4, key=self.key).digest() for x in rows]
        return np.asarray((np.frombuffer(b"".join(hashes), dtype="<u4") + 0.5) / 2**32)


class Snapped(_Rough):
    """Inputs are rounded to 1e-5 of their range."""

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        grid = 1e-5 * np.where(self.xu > self.xl, self.xu - self.xl, 1.0)
        return super()._outputs(self.xl + np.rint((X - self.xl) / grid) * grid, **kwargs)


class Noisy(_Rough):
    """The objective has Gaussian noise with a relative standard deviation of 1e-4."""

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        from scipy.special import ndtri  # the command line checks names without scipy

        out = super()._outputs(X, **kwargs)
        return out | {"F": out["F"] * (1 + 1e-4 * ndtri(self._chance(X)))[:, None]}

    def true_objective(self, X: Floats) -> Floats:
        """Lets the harness judge a solver's choice without the luck of the noise."""
        F: Floats = super()._outputs(X)["F"]
        return F[:, 0]


class Failing(_Rough):
    """A fifth of all points give NaN for every value."""

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        out, fails = super()._outputs(X, **kwargs), (self._chance(X) < 0.2)[:, None]
        return {key: np.where(fails, np.nan, out[key]) for key in "FGH"}


class _Folded(_Rough):
    """The inequalities are reported in another form, which leaves the feasible set as it is."""

    def __init__(self, problem: Problem, seed: int) -> None:
        if not problem.n_ieq_constr:
            raise ValueError("Only a problem with inequalities can be folded.")
        super().__init__(problem, seed)
        self.n_ieq_constr = self._fold(np.zeros((1, problem.n_ieq_constr))).shape[1]
        if self.n_ieq_constr != problem.n_ieq_constr:
            self.constraint_names = None

    def _fold(self, G: Floats) -> Floats:
        raise NotImplementedError

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        out = super()._outputs(X, **kwargs)
        return out | {"G": self._fold(out["G"])}


class Largest(_Folded):
    """Only the largest inequality is reported."""

    def _fold(self, G: Floats) -> Floats:
        return np.asarray(G.max(axis=1, keepdims=True))


class Clipped(_Folded):
    """An inequality that is met is reported as zero."""

    def _fold(self, G: Floats) -> Floats:
        return np.maximum(G, 0)


class Summed(_Folded):
    """Only the sum of the inequalities' violations is reported."""

    def _fold(self, G: Floats) -> Floats:
        return np.asarray(np.maximum(G, 0).sum(axis=1, keepdims=True))


class Disguised(ProblemWrapper):
    """Variables are shuffled, mirrored and in units of 1e-3 to 1e3; G is scaled by 1e-4 to 1e4."""

    def __init__(self, problem: Problem, seed: int) -> None:
        super().__init__(problem)
        random_state, n = np.random.default_rng([seed, 2]), problem.n_var
        self.order = random_state.permutation(n)
        self.units = random_state.choice([-1, 1], n) * 10 ** random_state.uniform(-3, 3, n)
        self.weights = 10 ** random_state.uniform(-4, 4, problem.n_ieq_constr)
        ends = np.array([problem.xl, problem.xu])[:, self.order] * self.units
        self.xl, self.xu = ends.min(axis=0), ends.max(axis=0)
        if (start := getattr(problem, "feasible_start", None)) is not None:
            self.feasible_start = start[self.order] * self.units

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        original = (X / self.units)[:, np.argsort(self.order)]
        out = super()._outputs(np.clip(original, self.problem.xl, self.problem.xu), **kwargs)
        return out | {"G": out["G"] * self.weights}

    def _calc_pareto_set(self) -> None:
        return None


VARIANTS = {"snapped": Snapped, "noisy": Noisy, "failing": Failing, "disguised": Disguised}
FOLDS = {"largest": Largest, "clipped": Clipped, "summed": Summed}


def varied(problem: Problem, variant: str, seed: int) -> Problem:
    kinds = VARIANTS | FOLDS | SIMULATORS
    check_choice("variant", variant, kinds)
    if problem.vtype not in (None, float) or getattr(problem, "vars", None):
        raise ValueError(f"variant={variant} needs a problem whose variables are all real.")
    return kinds[variant](problem, seed)
