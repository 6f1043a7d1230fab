"""One record of evaluated points, of bounded size, that any search can learn from."""

import copy
from typing import Any

import numpy as np

from pymoo_ext.core.points import Points, stacked

_MOST_NUMBERS = 4_000_000
_LEAST_CAPACITY = 16


class Record:
    """The given points and those that any search has had evaluated, oldest first.

    When it is over `capacity` it keeps half as many: the best, the latest, and an even choice
    from the rest, which remembers where the run has been. Failed points stay like any others.

    Args:
        capacity: Lowered if the rows are very long, and raised to twice the first points.
        n_more: The first points that are still to come.

    Attributes:
        n_seen: All the points that were ever added.
    """

    def __init__(self, given: Points, capacity: int = 1000, n_more: int = 0) -> None:
        row_length = sum(block.shape[1] for block in (given.X, given.F, given.G, given.H))
        capacity = min(capacity, _MOST_NUMBERS // row_length)
        self.capacity = max(capacity, 2 * (len(given) + n_more), _LEAST_CAPACITY)
        self.n_seen = self._n_held = 0
        self._batches: list[Points] = []
        self.add(given)

    def add(self, points: Points) -> None:
        self._batches = self._batches if self._n_held else []
        self._batches.append(points)
        self.n_seen += len(points.cv)
        self._n_held += len(points.cv)
        if self._n_held > self.capacity:
            self._batches = [_thinned(self.points, self.capacity // 2)]
            self._n_held = len(self._batches[0])

    @property
    def points(self) -> Points:
        """What it holds. Batches are only joined here, so a record that nobody reads is cheap."""
        if len(self._batches) > 1:
            self._batches = [stacked(self._batches)]
        return self._batches[0]

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_batches": [self.points]}

    def __deepcopy__(self, memo: dict[int, Any]) -> "Record":
        # `save_history` copies the algorithm at every step, and nobody writes to the points.
        twin = object.__new__(Record)
        twin.__dict__ = {**self.__dict__, "_batches": copy.copy(self._batches)}
        return twin


def _thinned(points: Points, size: int) -> Points:
    is_one_objective = points.F.shape[1] == 1
    order = points.order() if is_one_objective else points.fronts().argsort(kind="stable")
    is_kept = np.zeros(len(points), dtype=bool)
    is_kept[order[: size // 3]] = is_kept[-(size // 3) :] = True
    rest = np.flatnonzero(~is_kept)
    is_kept[rest[np.linspace(0, len(rest) - 1, size - is_kept.sum()).astype(int)]] = True
    return points.take(is_kept)
