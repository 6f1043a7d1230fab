"""Refusing a problem that an algorithm cannot take."""

from pymoo.core.algorithm import Algorithm
from pymoo.core.problem import Problem
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from pymoo_ext.core.names import constraint_names
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.knowledge import knowledge_of


def checked_space(algorithm: Algorithm, problem: Problem) -> SearchSpace:
    """The problem's variables, if the algorithm `handles_` them and its objectives."""
    if not isinstance(problem, Problem):
        raise TypeError(f"Expected an instance of pymoo's Problem, not {problem!r}.")
    name = type(algorithm).__name__
    if problem.n_obj > 1 and not algorithm.handles_many_objectives:
        raise ValueError(
            f"{name} takes one objective, but the problem has {problem.n_obj}. "
            "Use MOEDGE or ISPAES."
        )
    if problem.n_obj == 1 and not algorithm.handles_one_objective:
        raise ValueError(f"{name} takes several objectives, but the problem has one. Use EDGE.")
    if problem.n_obj < 1:
        raise ValueError("The problem has no objective: n_obj must be at least 1.")
    constraint_names(problem)  # wrong ones are refused now, and not after the run
    is_permutation = isinstance(algorithm.sampling, PermutationRandomSampling)
    space = SearchSpace(
        problem, is_permutation=is_permutation, is_open=algorithm.handles_open_bounds
    )
    if space.orders and not algorithm.handles_permutations:
        raise ValueError(f"{name} cannot search a permutation. Use EDGE or MOEDGE.")
    knowledge = knowledge_of(problem)
    must_keep = knowledge.constraints is not None and knowledge.constraints.is_kept.any()
    if must_keep and not (algorithm.handles_kept_constraints or knowledge.is_guarded):
        raise ValueError(
            f"{name} evaluates infeasible points as part of its method, so it cannot keep to "
            "cheap constraints. Use EDGE or MOEDGE."
        )
    return space
