"""A search's turn, while it waits for the answers to a request."""

from collections import deque
from collections.abc import Callable

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.points import Points, stacked
from pymoo_ext.search.search import Search

Answer = tuple[Points, int]
"""A batch, and a row of it."""


class Turn:
    """Collects answers in any order, and hands them to the search in the order that it asked.

    Args:
        admitted: Gives the rows to evaluate for those of a request.

    Attributes:
        kind: The search whose share pays. It is `search` itself, unless that is its twin.
        X, keys: The present request, of which the first `n_sent` rows have gone out.
        guesses: The rows that the search expects to request next, once it has been asked.
        cost: What its answered requests count as.
    """

    X: Floats
    keys: list[bytes]
    n_sent: int
    n_missing: int
    guesses: deque[Floats] | None

    def __init__(self, kind: Search, search: Search, admitted: Callable[[Floats], Floats]) -> None:
        self.kind, self.search, self.cost = kind, search, 0
        self._admitted = admitted
        self._answers: dict[int, Answer] = {}
        self._take_request()

    @property
    def is_over(self) -> bool:
        return self.search.request is None

    def _take_request(self) -> None:
        if (X := self.search.request) is not None:
            self.X = self._admitted(X)
            self.keys, self.guesses = row_keys(self.X), None
            self.n_sent, self.n_missing, self._answers = 0, len(X), {}

    def receive(self, place: int, answer: Answer) -> None:
        self._answers[place] = answer
        self.n_missing -= 1

    def advance(self) -> None:
        """Tell the search, once nothing is missing, and take its next request."""
        self.cost += self.kind.charge(len(self.X))
        self.search.tell(_gathered([self._answers[place] for place in range(len(self.X))]))
        self._take_request()


def _gathered(answers: list[Answer]) -> Points:
    batches, rows = list(dict.fromkeys(batch for batch, _ in answers)), [row for _, row in answers]
    if len(batches) > 1:
        starts = dict(zip(batches, np.cumsum([0, *map(len, batches)]).tolist(), strict=False))
        return stacked(batches).take(np.array([starts[batch] + row for batch, row in answers]))
    return batches[0] if rows == list(range(len(batches[0]))) else batches[0].take(np.array(rows))
