"""Peers that know a discrete variable from a real one."""

from importlib.util import find_spec
from typing import Any

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mixed import MixedVariableGA
from pymoo.core.problem import Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.termination import get_termination

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.experiments.catalogue.peers import RestartedPeer
from pymoo_ext.experiments.catalogue.stock import Relaxed
from pymoo_ext.stepping.budget import evaluation_budget

_MOST_LOOK_UPS = 1_000_000
_SEEDS = 2**31 - 1


class _DiscretePeer(RestartedPeer):
    """Works on the rows of the search space, where a choice is the index of its option."""

    @property
    def space(self) -> SearchSpace:
        return (
            self.problem.space if isinstance(self.problem, Relaxed) else SearchSpace(self.problem)
        )

    def _values_of(self, X: Floats) -> Floats:
        span = self.problem.xu - self.problem.xl
        return self._values((X - self.problem.xl) / np.where(span > 0, span, 1.0))


class MixedGA(_DiscretePeer):
    """pymoo's `MixedVariableGA`, or for one permutation its GA with the operators of its manual."""

    def _attempt(self, n_earlier: int) -> None:
        space, n_limits = self.space, self.problem.n_ieq_constr + 2 * self.problem.n_eq_constr
        if space.orders == [slice(0, space.n_var)]:
            form = Problem(space.n_var, n_ieq_constr=n_limits, xl=0, xu=space.n_var - 1, vtype=int)
            operators = {"crossover": OrderCrossover(), "mutation": InversionMutation()}
            algorithm = GA(sampling=PermutationRandomSampling(), **operators)
        else:
            kinds = {str(column): _kind(space, column) for column in range(space.n_var)}
            form, algorithm = Problem(vars=kinds, n_ieq_constr=n_limits), MixedVariableGA()
        endless, seed = get_termination("n_eval", np.inf), int(self.random_state.integers(_SEEDS))
        algorithm.setup(form, termination=endless, seed=seed)
        while (children := algorithm.ask()) is not None and len(children):
            rows = [
                [x[k] for k in form.vars] if isinstance(x, dict) else x for x in children.get("X")
            ]
            values = np.nan_to_num(self._values_of(np.array(rows, dtype=float)), nan=np.inf)
            algorithm.tell(children.set(F=values[:, :1], G=values[:, 1:]))


def _kind(space: SearchSpace, column: int) -> Any:
    low, high = space.lower[column], space.upper[column]
    if not space.discrete[column] or _is_key(space, column):
        return Real(bounds=(low, high))
    if (low, high) == (0, 1):
        return Binary()
    if space.categorical[column]:
        return Choice(options=list(range(int(high) + 1)))
    return Integer(bounds=(int(low), int(high)))


def _is_key(space: SearchSpace, column: int) -> bool:
    """A solver without permutations sorts real keys in their place."""
    return any(order.start <= column < order.stop for order in space.orders)


class RestartedNOMAD(_DiscretePeer):
    """NOMAD 4 (Audet et al. 2022) with its defaults, and a progressive barrier on each limit.

    Args:
        models: Whether it fits quadratic models, which take most of its time.
    """

    def __init__(self, models: bool = True) -> None:
        super().__init__()
        self.models = models
        try:
            import PyNomad  # noqa: F401
        except ImportError:
            raise ValueError(
                "nomad needs PyNomad, from the extra `peers`: pip install PyNomadBBO"
            ) from None

    def _attempt(self, n_earlier: int) -> None:
        import PyNomad

        space = self.space
        ends: list[BaseException] = []
        free, row = np.flatnonzero(space.upper > space.lower), space.sample(1, self.random_state)

        def black_box(point: Any) -> int:
            if ends:
                return 0
            row[0, free] = [point.get_coord(i) for i in range(len(free))]
            try:
                values = self._values_of(row)[0]
            except BaseException as end:  # NOMAD would swallow it
                ends.append(end)
                return 0
            point.setBBO(" ".join(map(repr, values.tolist())).encode())
            return int(np.isfinite(values).all())

        letters = {Real: "R", Binary: "B", Integer: "I", Choice: "I"}
        types = [letters[type(_kind(space, column))] for column in free.tolist()]
        n_limits = self.problem.n_ieq_constr + 2 * self.problem.n_eq_constr
        settings = [
            f"BB_INPUT_TYPE ( {' '.join(types)} )",
            f"BB_OUTPUT_TYPE OBJ{' PB' * n_limits}",
            f"MAX_BB_EVAL {int(evaluation_budget(self.termination)) - self.evaluator.n_eval}",
            f"SEED {self.random_state.integers(1, 1000)}",
            f"MAX_EVAL {_MOST_LOOK_UPS}",  # or it announces its own limit
            "DISPLAY_DEGREE 0",
        ]
        if not self.models:
            settings += [
                "QUAD_MODEL_SEARCH no",
                "EVAL_QUEUE_SORT DIR_LAST_SUCCESS",
                "DIRECTION_TYPE ORTHO N+1 NEG",
            ]
        start, lower, upper = (x[free].tolist() for x in (row[0], space.lower, space.upper))
        PyNomad.setSeed(0)  # its generator is global, and restarts only if SEED differs from it
        PyNomad.optimize(black_box, start, lower, upper, settings)
        if ends:
            raise ends[0]


class OptunaTPE(_DiscretePeer):
    """One Optuna study with its tree-structured Parzen estimator, and its defaults."""

    _sampler = "TPESampler"
    _packages: tuple[str, ...] = ("optuna",)

    def __init__(self) -> None:
        super().__init__()
        if missing := " ".join(name for name in self._packages if find_spec(name) is None):
            raise ValueError(f"Optuna's {self._sampler} needs more packages: pip install {missing}")

    def _attempt(self, n_earlier: int) -> None:
        import optuna

        verbosity = optuna.logging.get_verbosity()
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        try:
            seed = int(self.random_state.integers(_SEEDS))
            study = optuna.create_study(sampler=getattr(optuna.samplers, self._sampler)(seed=seed))
            if (start := getattr(self.problem, "feasible_start", None)) is not None:
                study.enqueue_trial({f"x{column}": float(x) for column, x in enumerate(start)})
            while True:
                study.tell(trial := study.ask(), self._objective(trial))
        finally:
            optuna.logging.set_verbosity(verbosity)

    def _objective(self, trial: Any) -> float:
        """NaN if any value is missing, which Optuna records as a failed trial."""
        space = self.space
        row = [_suggested(trial, f"x{i}", _kind(space, i)) for i in range(space.n_var)]
        values = self._values_of(np.array([row], dtype=float))[0]
        if np.isnan(values).any():
            return np.nan
        for index, value in enumerate(values[1:]):
            trial.set_constraint(f"g{index}", value)
        return float(values[0])


class OptunaGP(OptunaTPE):
    """The same with its Gaussian process. Without greenlet, that would take a slower path."""

    _sampler = "GPSampler"
    _packages = ("optuna", "torch", "greenlet")


def _suggested(trial: Any, name: str, kind: Any) -> Any:
    if isinstance(kind, Real):
        return trial.suggest_float(name, *kind.bounds)
    if isinstance(kind, Integer):
        return trial.suggest_int(name, *kind.bounds)
    return trial.suggest_categorical(name, kind.options if isinstance(kind, Choice) else [0, 1])
