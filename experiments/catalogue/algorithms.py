"""Algorithms by name: ours, pymoo's, other libraries' and the user's own."""

import inspect
from typing import Any

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem

import pymoo_ext
from pymoo_ext.core.algorithm import ConstrainedAlgorithm
from pymoo_ext.experiments.catalogue import peers
from pymoo_ext.experiments.catalogue.discrete_peers import (
    MixedGA,
    OptunaGP,
    OptunaTPE,
    RestartedNOMAD,
)
from pymoo_ext.experiments.catalogue.entries import Entry
from pymoo_ext.experiments.catalogue.pycma_peer import RestartedCMA
from pymoo_ext.experiments.catalogue.specs import Spec
from pymoo_ext.experiments.catalogue.stock import STOCK, Relaxed, needs_relaxing, stock_algorithm
from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.experiments.names import algorithm_name
from pymoo_ext.search.box import refuse_unbounded
from pymoo_ext.support.plain import plain

OURS: dict[str, type[ConstrainedAlgorithm]] = {
    "edge": pymoo_ext.EDGE,
    "moedge": pymoo_ext.MOEDGE,
    "ses": pymoo_ext.SES,
    "self-adaptive-es": pymoo_ext.SelfAdaptiveES,
    "ray-ga": pymoo_ext.RayGA,
    "conga": pymoo_ext.CONGA,
    "ispaes": pymoo_ext.ISPAES,
}
_REVISIONS = {pymoo_ext.CONGA: 2, pymoo_ext.EDGE: 2, pymoo_ext.MOEDGE: 2}
PEERS: dict[str, type[peers.RestartedPeer]] = {
    "slsqp": peers.RestartedSLSQP,
    "cobyla": peers.RestartedCOBYLA,
    "prima": peers.RestartedPRIMA,
    "cobyqa": peers.RestartedCOBYQA,
    "pycma": RestartedCMA,
    "scipy-de": peers.RestartedDifferentialEvolution,
    "dual-annealing": peers.RestartedDualAnnealing,
    "mixed-ga": MixedGA,
    "nomad": RestartedNOMAD,
    "optuna-tpe": OptunaTPE,
    "optuna-gp": OptunaGP,
}
NAMES = [*OURS, *STOCK, *PEERS]


class AlgorithmEntry(Entry):
    kind = Algorithm

    @classmethod
    def _resolve(cls, spec: Spec) -> list[Spec]:
        return [Spec(algorithm_name(spec.name), spec.options)]

    def build(self, problem: Problem, seed: int) -> tuple[Algorithm, Problem]:
        """A new algorithm, and the form of the problem that it must be given."""
        spec = self.built_in
        if spec is None:
            return self.fresh_users_object(), problem
        try:
            if spec.name in OURS:
                start = getattr(problem, "feasible_start", None)
                given = {} if start is None else {"sampling": start}
                return OURS[spec.name](**(given | spec.options)), problem
            if spec.name in PEERS:
                algorithm = PEERS[spec.name](**spec.options)
            else:
                algorithm = stock_algorithm(spec.name, spec.options, problem, seed)
            return algorithm, Relaxed(problem) if needs_relaxing(problem) else problem
        except (TypeError, ValueError) as error:
            raise UsageError(str(error)) from error

    def check_fit(self, problem: Problem, problem_label: str, has_start: bool = False) -> None:
        """Refuse now what would be refused at the start of every run."""
        try:
            algorithm, form = self.build(problem, seed=0)
            if algorithm.problem is not None:
                raise ValueError("it has already been set up; give a new instance.")
            if isinstance(algorithm, ConstrainedAlgorithm):
                algorithm.setup(form)
                if not has_start and algorithm.sampling is None and algorithm.x0 is None:
                    refuse_unbounded(algorithm.space)
        except (TypeError, ValueError) as error:
            raise UsageError(f"Cannot run {self.label} on {problem_label}: {error}") from error

    def revision(self) -> int:
        cls = OURS.get(spec.name, object) if (spec := self.built_in) else type(self.users_object())
        return next((n for ours, n in _REVISIONS.items() if issubclass(cls, ours)), 1)

    def settings(self) -> dict[str, Any]:
        settings = super().settings()
        if (spec := self.built_in) and spec.name in OURS:
            # With the defaults spelt out, a release that changes one cannot reuse older runs.
            parameters = inspect.signature(OURS[spec.name]).parameters.values()
            defaults = {p.name: p.default for p in parameters if p.default is not p.empty}
            settings["options"] = plain(defaults | spec.options)
        return settings
