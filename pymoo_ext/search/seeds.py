"""The seeds of a run with `seeded=True`. Each stands for one scenario, at every point."""

import numpy as np

from pymoo_ext.core.arrays import Indices
from pymoo_ext.description.seeds import FIRST_SEED, LAST_SEED

_STARTS = (LAST_SEED + 1) // 2


class Seeds:
    """Hands out each seed once. Whoever holds one may use it at several points.

    They count up from a random start, so runs with different seeds meet different scenarios.

    Args:
        n_given: The points that the run starts from. A run that goes on from another's points
            then has another start, although its own seed is the same.
    """

    def __init__(self, random_state: np.random.Generator | None = None, n_given: int = 0) -> None:
        self.are_used = random_state is not None
        self._is_first, self._next = n_given == 0, 1
        if random_state is not None:
            entropy = [int(random_state.integers(_STARTS)), n_given]
            self._next += int(np.random.default_rng(entropy).integers(_STARTS))

    def new(self, n: int) -> Indices:
        seeds, self._next = np.arange(self._next, self._next + n), self._next + n
        if self._is_first and n:
            seeds[0], self._is_first = FIRST_SEED, False
        return seeds
