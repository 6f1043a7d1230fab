"""pymoo's own algorithms by short name, set up fairly for the problem at hand."""

import copy
import importlib
import math
from typing import Any, NamedTuple

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.core.sampling import Sampling
from pymoo.core.survival import Survival
from pymoo.util.ref_dirs import get_reference_directions

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.support.options import keywords_of, refuse_unknown


class Stock(NamedTuple):
    module: str
    class_name: str
    needs_directions: bool = False
    passed_on: tuple[str, ...] = ()
    """Options that the class hands to a part of its own."""

    @property
    def many_objectives(self) -> bool:
        return self.module.startswith("moo")


STOCK = {
    "ga": Stock("soo.nonconvex.ga", "GA"),
    "de": Stock("soo.nonconvex.de", "DE", passed_on=("F", "CR", "jitter", "prob_mut")),
    "pso": Stock("soo.nonconvex.pso", "PSO"),
    "es": Stock("soo.nonconvex.es", "ES"),
    "sres": Stock("soo.nonconvex.sres", "SRES"),
    "isres": Stock("soo.nonconvex.isres", "ISRES"),
    "g3pcx": Stock("soo.nonconvex.g3pcx", "G3PCX"),
    "nelder-mead": Stock("soo.nonconvex.nelder", "NelderMead"),
    "nsga2": Stock("moo.nsga2", "NSGA2"),
    "nsga3": Stock("moo.nsga3", "NSGA3", needs_directions=True),
    "unsga3": Stock("moo.unsga3", "UNSGA3", needs_directions=True),
    "ctaea": Stock("moo.ctaea", "CTAEA", needs_directions=True),
    "smsemoa": Stock("moo.sms", "SMSEMOA"),
    "spea2": Stock("moo.spea2", "SPEA2"),
}
_DIRECTIONS = 100


class Relaxed(ProblemWrapper):
    """A problem with discrete variables, as real ones that are rounded when it is evaluated.

    A permutation is the ranks of a real key for each place.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.space = SearchSpace(problem)
        self.vars, self.vtype, self.variable_names = None, float, self.space.names
        self.n_var = self.space.n_var
        self.xl, self.xu = self.space.outer_lower, self.space.outer_upper

    def decode(self, X: Floats) -> Array:
        return self.space.decode(self.space.snap(X))

    def _outputs(self, X: Array, **kwargs: Any) -> dict[str, Any]:
        return super()._outputs(self.decode(X), **kwargs)


class _Rounding(Repair):
    """Rounds before duplicates are sought, so that a GA does not pay twice for one point."""

    def _do(self, problem: Relaxed, X: Floats, **kwargs: Any) -> Floats:
        return problem.space.snap(X)


class _SeededSurvival(Survival):
    """SRES and ISRES rank with an unseeded generator unless their survival brings its own."""

    def __init__(self, survival: Survival, seed: int) -> None:
        super().__init__(filter_infeasible=False)
        self.survival = survival
        self.generator = np.random.default_rng([seed, 1])

    def do(self, *args: Any, **kwargs: Any) -> Any:
        return self.survival.do(*args, **{**kwargs, "random_state": self.generator})


class _FromStart(Sampling):
    """The algorithm's own first population, with the problem's start as its first member."""

    def __init__(self, sampling: Sampling) -> None:
        super().__init__()
        self.sampling = sampling

    def _do(self, problem: Problem, n_samples: int, **kwargs: Any) -> Floats:
        X: Floats = self.sampling(problem, n_samples, **kwargs).get("X")
        X[0] = problem.feasible_start
        return X


def needs_relaxing(problem: Problem) -> bool:
    space = SearchSpace(problem)
    return space.has_discrete or space.variables is not None


def stock_algorithm(name: str, options: dict[str, Any], problem: Problem, seed: int) -> Algorithm:
    """The named algorithm. Where `needs_relaxing(problem)`, it must run on `Relaxed(problem)`."""
    stock = STOCK[name]
    if problem.n_obj > 1 and not stock.many_objectives:
        raise ValueError(f"{name} takes one objective, but the problem has {problem.n_obj}.")
    if problem.n_obj == 1 and stock.many_objectives:
        raise ValueError(f"{name} takes several objectives, but the problem has one.")
    cls = getattr(importlib.import_module(f"pymoo.algorithms.{stock.module}"), stock.class_name)
    refuse_unknown(name, options, {*keywords_of(cls), *stock.passed_on})
    fair: dict[str, Any] = {}
    if needs_relaxing(problem) and (name == "ga" or stock.many_objectives):
        fair["repair"] = _Rounding()
    if stock.needs_directions:
        fair["ref_dirs"] = _directions(problem.n_obj)
    # pymoo's default operators are shared instances, and some of them keep state.
    algorithm = copy.deepcopy(cls(**{**fair, **options}))
    if getattr(problem, "feasible_start", None) is not None:
        algorithm.initialization.sampling = _FromStart(algorithm.initialization.sampling)
    if name in ("es", "sres", "isres"):
        algorithm.survival = _SeededSurvival(algorithm.survival, seed)
    return algorithm


def _directions(n_obj: int) -> Any:
    """The Das-Dennis directions whose number is nearest to the usual population size."""
    partitions = min(
        range(1, _DIRECTIONS), key=lambda p: abs(math.comb(p + n_obj - 1, p) - _DIRECTIONS)
    )
    return get_reference_directions("das-dennis", n_obj, n_partitions=partitions)
