"""Operators that hold their rule on arrays, and calls that take any pymoo operator instead."""

from typing import Any

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.selection import Selection
from pymoo.core.survival import Survival

from pymoo_ext.core.algorithm import ConstrainedAlgorithm
from pymoo_ext.core.arrays import Indices
from pymoo_ext.core.points import Points
from pymoo_ext.core.populations import eq_tol_of, points_of


class ArraySurvival(Survival):
    """A pymoo `Survival` whose rule is `survivors`."""

    def __init__(self) -> None:
        super().__init__(filter_infeasible=False)

    def survivors(
        self, points: Points, n_survive: int, eq_tol: float, random_state: np.random.Generator
    ) -> Indices:
        """The rows that stay: at most `n_survive`."""
        raise NotImplementedError

    def _do(
        self, problem: Problem, pop: Population, *args: Any, n_survive: int, **kwargs: Any
    ) -> Population:
        points = points_of(pop, problem)
        rows = self.survivors(points, n_survive, eq_tol_of(pop), kwargs["random_state"])
        # NSGA2 reads its tournaments and its result from these.
        kept = pop[rows]
        kept.set("rank", points.take(rows).fronts(), "crowding", -np.arange(len(rows), dtype=float))
        return kept


class ArraySelection(Selection):
    """A pymoo `Selection` whose rule is `parents`."""

    def parents(
        self,
        points: Points,
        n_select: int,
        n_parents: int,
        eq_tol: float,
        random_state: np.random.Generator,
    ) -> Indices:
        """`n_parents` rows for each of `n_select` matings."""
        raise NotImplementedError

    def _do(
        self, problem: Problem, pop: Population, n_select: int, n_parents: int, **kwargs: Any
    ) -> Indices:
        points = points_of(pop, problem)
        return self.parents(points, n_select, n_parents, eq_tol_of(pop), kwargs["random_state"])


def keeps_methods(operator: object, base: type, names: tuple[str, ...] = ("do", "_do")) -> bool:
    """Whether it is a `base` that overrides none of these, so that its arrays tell the truth."""
    cls = type(operator)
    return issubclass(cls, base) and all(
        getattr(cls, name) is getattr(base, name) and name not in vars(operator) for name in names
    )


def survive(
    survival: Survival, algorithm: ConstrainedAlgorithm, points: Points, n_survive: int
) -> Indices:
    """The rows that any pymoo `Survival` keeps."""
    random_state = algorithm.random_state
    if keeps_methods(survival, ArraySurvival):
        rows: Indices = survival.survivors(points, n_survive, algorithm.eq_tol, random_state)
        return rows
    # pymoo's own survivals let NaN win, so failed points only fill what is left.
    valid, failed = np.flatnonzero(~points.failed), np.flatnonzero(points.failed)
    if len(valid):
        kept = survival.do(
            algorithm.problem,
            algorithm.translator.evaluated(points.take(valid)),
            n_survive=n_survive,
            return_indices=True,
            random_state=random_state,
            algorithm=algorithm,
        )
        valid = valid[np.array(kept, dtype=np.intp)]
    return np.concatenate([valid, failed])[:n_survive]


def select(
    selection: Selection,
    algorithm: ConstrainedAlgorithm,
    points: Points,
    n_select: int,
    n_parents: int,
) -> Indices:
    """The parents that any pymoo `Selection` picks, as rows of `points`."""
    random_state = algorithm.random_state
    rows: Indices
    if keeps_methods(selection, ArraySelection):
        rows = selection.parents(points, n_select, n_parents, algorithm.eq_tol, random_state)
        return rows
    pop = algorithm.translator.evaluated(points)
    picked = selection.do(
        algorithm.problem, pop, n_select, n_parents, random_state=random_state, algorithm=algorithm
    )
    row_of = {id(member): row for row, member in enumerate(pop)}
    return np.array([[row_of[id(parent)] for parent in mating] for mating in picked], dtype=np.intp)
