"""Where an algorithm whose state is arrays meets pymoo's individuals."""

from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.evaluator import Evaluator
from pymoo.core.individual import Individual
from pymoo.core.population import Population

from pymoo_ext.core.points import Proposal
from pymoo_ext.description.knowledge import knowledge_of
from pymoo_ext.description.outputs import VALUES
from pymoo_ext.description.seeds import seeded_calls, with_seeds


class PopulationView:
    """One of pymoo's population attributes, built from arrays only when somebody reads it."""

    def __init__(self, source: str) -> None:
        self.source = source

    def __get__(self, algorithm: Any, owner: type | None = None) -> Population | None:
        points = getattr(algorithm, self.source, None)
        if points is None:
            return None
        shown, view = algorithm._views.get(self.source, (None, None))
        if shown is not points:
            view = algorithm.translator.evaluated(points)
            algorithm._views[self.source] = (points, view)
        return view

    def __set__(self, algorithm: Any, pop: Population | None) -> None:
        # pymoo's own bookkeeping assigns these; the arrays remain the algorithm's state.
        if pop is not None and len(pop):
            algorithm._views[self.source] = (getattr(algorithm, self.source), pop)


def needs_individuals(algorithm: Algorithm) -> bool:
    """Whether its evaluator or its archive would see those of the next batch."""
    evaluator = algorithm.evaluator
    is_stock = type(evaluator) is Evaluator and evaluator.callback is None
    is_plain = is_stock and evaluator.evaluate_values_of == VALUES and algorithm.archive is None
    return not (is_plain and algorithm.is_initialized)


def evaluate_individuals(infills: Population, algorithm: Algorithm) -> None:
    """By the algorithm's evaluator, each with its seed if it has one."""
    seeds = np.array(infills.get("seed"), dtype=int) if algorithm.seeded else None
    for rows, kwargs in seeded_calls(
        algorithm.problem, with_seeds({"algorithm": algorithm}, seeds)
    ):
        algorithm.evaluator.eval(algorithm.problem, infills[rows], **kwargs)


def in_asked_order(asked: Population, infills: Population | Individual | None) -> Population:
    """What `tell` has got, sorted by `batch_row` if each member still has its own."""
    told = asked if infills is None else infills
    told = Population([told] if isinstance(told, Individual) else list(told))
    if len(told) != len(asked):
        raise ValueError(f"ask() gave {len(asked)} points, but tell() got {len(told)}.")
    rows = [member.get("batch_row") for member in told]
    return told[np.argsort(rows)] if set(rows) == set(range(len(told))) else told


def with_known_values(told: Population, algorithm: Algorithm) -> Population:
    """Fill in the known constraints, where their values were left out or are pymoo's infinity."""
    problem = algorithm.problem
    if (known := knowledge_of(problem).constraints) is None:
        return told
    n_ieq = problem.n_ieq_constr
    is_known = np.isin(np.arange(problem.n_constr), known.places)
    for member in told:
        blocks = []
        for given, own in zip((member.G, member.H), np.split(is_known, [n_ieq]), strict=True):
            block = np.ravel(np.array(() if given is None else given, dtype=float))
            if len(block) == np.count_nonzero(~own):
                block, others = np.full(len(own), np.inf), block
                block[~own] = others
            blocks.append(block)
        if list(map(len, blocks)) != [n_ieq, problem.n_eq_constr]:
            continue  # reading it will say what is missing
        values = np.concatenate(blocks)
        if not np.isfinite(values[known.places]).all():
            x = algorithm.translator.space.encode([member.X])[0]
            values[known.places] = known.snapped(known.values(x), x)
            member.G, member.H = np.split(values, [n_ieq])
    return told


def repaired(proposal: Proposal, algorithm: Algorithm) -> Proposal:
    """The rows after the user's `repair`, if there is one."""
    if algorithm.repair is None:
        return proposal
    pop, random_state = algorithm.translator.unevaluated(proposal.X), algorithm.random_state
    pop = algorithm.repair(algorithm.problem, pop, random_state=random_state, algorithm=algorithm)
    space = algorithm.translator.space  # a repair may leave the box that a solver works in
    X = space.encode([member.X for member in pop])
    return replace(proposal, X=space.snap(np.where(np.isnan(X), proposal.X, X)))
