"""Calling any pymoo crossover or mutation as pymoo's `GA` would, on rows of the search space."""

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from pymoo_ext.core.algorithm import ConstrainedAlgorithm
from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.description.wrapper import ProblemWrapper
from pymoo_ext.operators.base import keeps_methods


def is_plain(operator: Crossover | Mutation, base: type) -> bool:
    """Whether it is a `base` with nothing that its rule on arrays would leave out."""
    if not keeps_methods(operator, base, ("do", "_do", "__call__")):
        return False
    prob = getattr(operator.prob, "value", operator.prob)
    is_certain = isinstance(prob, int | float) and prob == 1
    return is_certain and operator.repair is None and operator.vtype is None


def cross(
    crossover: Crossover, algorithm: ConstrainedAlgorithm, members: Points, parents: Indices
) -> Floats:
    """The children of each row of `parents`, of shape (offspring, matings, variables)."""
    X = members.X if crossover.vtype is None else members.X.astype(crossover.vtype)
    pop = Population.new(X=X.copy(), F=members.F, G=members.G, H=members.H, CV=members.cv[:, None])
    children = crossover(
        _problem_of(algorithm),
        pop[parents],
        random_state=algorithm.random_state,
        algorithm=algorithm,
    )
    return np.asarray(children.get("X"), dtype=float).reshape(-1, len(parents), X.shape[1])


def mutate(mutation: Mutation, algorithm: ConstrainedAlgorithm, X: Floats) -> Floats:
    """The rows after mutation. They are given as floats, as booleans, or in its `vtype`."""
    is_binary = algorithm.space.dtype is bool and algorithm.space.variables is None
    pop = Population.new(X=X.astype(mutation.vtype or (bool if is_binary else float)))
    pop = mutation(
        _problem_of(algorithm), pop, random_state=algorithm.random_state, algorithm=algorithm
    )
    return np.asarray(pop.get("X"), dtype=float)


def _problem_of(algorithm: ConstrainedAlgorithm) -> Problem:
    """The problem itself or, where its bounds are not arrays, a stand-in with the rows' bounds."""
    problem, space = algorithm.problem, algorithm.space
    if space.variables is None and np.shape(problem.xl) == np.shape(problem.xu) == (space.n_var,):
        return problem
    stand_in = ProblemWrapper(problem)
    stand_in.xl, stand_in.xu, stand_in.vars = space.outer_lower, space.outer_upper, None
    return stand_in
