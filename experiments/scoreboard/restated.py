"""Benchmarks stated in the awkward ways of real models. Each keeps its optimum."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.algorithms.edge import EDGE
from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.experiments.catalogue.problems import ProblemEntry

_TOLERANCE = 1e-3  # of the optimum
_BEYOND = 0.5  # of a variable's range
_LOOSENESS, _WIDENING, _ALMOST_ZERO = 1e5, 50, 1e-10  # likewise

PINCHED = [f"pinched g{n:02}" for n in (3, 5, 11, 14, 15, 23)]
THRESHOLDS = [f"threshold {name}" for name in ("g01", "g04", "g16", "g19", "g23", "speed-reducer")]
OPEN = [
    f"{form} {name}"
    for form in ("loose", "open")
    for name in ("g04", "g06", "g08", "g10", "g12", "g24", "spring", "welded-beam")
] + ["free g07", "free g09", "free minimax"]
VALLEYS = [
    f"{form}rotated-{name}" for form in ("", "wide ") for name in ("ellipsoid", "rosenbrock")
]
UNSMOOTH = ["threshold g04", "threshold g23", "minimax", "g09:variant=largest"]


class Restated(ProblemWrapper):
    """The base of the forms. A run starts from `guess`, if there is one."""

    guess: Floats | None = None

    def __init__(self, problem: Problem, random_state: np.random.Generator) -> None:
        super().__init__(problem)
        self.xl, self.xu, self.constraint_names = problem.xl.copy(), problem.xu.copy(), None
        self._restate(random_state)

    def _restate(self, random_state: np.random.Generator) -> None:
        raise NotImplementedError


class Pinched(Restated):
    """Each equality is two inequalities, with no tolerance."""

    def _restate(self, random_state: np.random.Generator) -> None:
        inner = self.problem
        self.n_ieq_constr, self.n_eq_constr = inner.n_ieq_constr + 2 * inner.n_eq_constr, 0

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        out = super()._outputs(X, **kwargs)
        return {"F": out["F"], "G": np.hstack([out["G"], out["H"], -out["H"]])}


class Threshold(Restated):
    """An active bound is not stated. Beyond it a fee is due, or the objective is undefined."""

    def _restate(self, random_state: np.random.Generator) -> None:
        is_active = np.isclose([self.xl, self.xu], self.best_point)
        side, column = random_state.choice(np.argwhere(is_active))
        (self.xl, self.xu)[side][column] += (2 * side - 1) * _BEYOND * (self.xu - self.xl)[column]
        self._fee = random_state.choice([abs(self.best_known), np.nan])

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        inside = np.clip(X, self.problem.xl, self.problem.xu)
        out = super()._outputs(inside, **kwargs)
        return out | {"F": out["F"] + np.where((inside != X).any(axis=1), self._fee, 0)[:, None]}


class Loose(Restated):
    """Upper bounds are far too high. They are inequalities as well, which keeps the optimum."""

    def _restate(self, random_state: np.random.Generator) -> None:
        self.n_ieq_constr += self.n_var
        self.xu = self.xu + _LOOSENESS * (self.xu - self.xl)

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        out = super()._outputs(X, **kwargs)
        return out | {"G": np.hstack([out["G"], X - self.problem.xu])}


class Open(Loose):
    """There are no upper bounds. The guess is too near the lower ones, in one variable by far."""

    def _restate(self, random_state: np.random.Generator) -> None:
        shares = 10 ** random_state.uniform(-4, 0, self.n_var)
        shares[random_state.integers(self.n_var)] = _ALMOST_ZERO
        self.guess = self.xl + (self.xu - self.xl) * shares
        super()._restate(random_state)
        self.xu = np.full(self.n_var, np.inf)


class Wide(Restated):
    """The box is a hundred times too wide."""

    def _restate(self, random_state: np.random.Generator) -> None:
        reach = _WIDENING * (self.xu - self.xl)
        self.guess = random_state.uniform(self.xl, self.xu)
        self.xl, self.xu = self.xl - reach, self.xu + reach


class Free(Restated):
    """There are no bounds, and one variable's guess is a tiny number that stands for zero."""

    def _restate(self, random_state: np.random.Generator) -> None:
        self.guess = random_state.uniform(self.xl, self.xu)
        self.guess[random_state.integers(self.n_var)] = _ALMOST_ZERO
        self.xl, self.xu = np.full(self.n_var, -np.inf), np.full(self.n_var, np.inf)


_FORMS = {form.__name__.lower(): form for form in (Pinched, Threshold, Loose, Open, Wide, Free)}


def cost(budget: int, workers: int, label: str, seed: int) -> dict[str, float]:
    """What EDGE spends to come within 0.1%, on a problem such as `g04` or `threshold g04`."""
    form, _, name = label.rpartition(" ")
    problem = ProblemEntry.listed(name)[0].build(seed)
    if form:
        problem = _FORMS[form](problem, np.random.default_rng([seed, 4]))
    target, is_solved = problem.best_known + _TOLERANCE * abs(problem.best_known), False
    solver = EDGE(x0=getattr(problem, "guess", None), workers=workers)
    solver.setup(problem, termination=("n_eval", budget), seed=seed)
    with np.errstate(all="ignore"):
        while solver.has_next() and not is_solved:
            solver.next()
            is_solved = solver.best is not None and solver.best.standing() <= (0, target)
    spent = solver.evaluator.n_eval if is_solved else 2 * budget
    return {"solved": is_solved, "evaluations" if workers == 1 else "rounds": spent / workers}
