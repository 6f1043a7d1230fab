"""How the seeds of a run with `seeded=True` reach a problem.

A user's problem is called once for each seed, as `evaluate(X, seed=k)`. The layers around it, such
as a journal or workers, take a whole batch with a seed for each row, so that it stays parallel.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Indices

FIRST_SEED = 0
"""That of a run's first evaluation, which `solve` makes before there is a solver."""

LAST_SEED = 2**31 - 1

ROW_SEEDS = "row_seeds"
"""The keyword for a problem whose attribute `takes_row_seeds` is true."""

_ONLY_SEEDS = "seeds"


def with_seeds(kwargs: Mapping[str, Any], seeds: Indices | None) -> dict[str, Any]:
    return dict(kwargs) if seeds is None else {**kwargs, ROW_SEEDS: seeds}


def seeded_calls(
    problem: Problem, kwargs: Mapping[str, Any]
) -> list[tuple[Indices | slice, dict[str, Any]]]:
    """The rows of a batch that are evaluated together, and the keywords for them."""
    if (seeds := kwargs.get(ROW_SEEDS)) is None:
        return [(slice(None), dict(kwargs))]
    # Otherwise pymoo drops every keyword, and the seed would be lost without a word.
    problem.requires_kwargs = problem.requires_kwargs or _ONLY_SEEDS
    others = {} if problem.requires_kwargs == _ONLY_SEEDS else dict(kwargs)
    others.pop(ROW_SEEDS, None)
    if getattr(problem, "takes_row_seeds", False):
        return [(slice(None), with_seeds(others, seeds))]
    return [
        (np.flatnonzero(seeds == seed), others | {"seed": seed})
        for seed in dict.fromkeys(seeds.tolist())
    ]
