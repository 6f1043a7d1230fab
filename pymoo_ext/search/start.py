"""The first points of a run, which go through the scheduler like all others."""

import math
from collections.abc import Callable

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.search import Search


class Start(Search):
    """Has one turn, and calls `then` at its end. Spare workers look around meanwhile."""

    name, share = "start", math.inf

    def __init__(self, X: Floats, then: Callable[[Points], None]) -> None:
        self._X: Floats | None = X
        self._on_points = then

    def take_turn(self) -> None:
        if self._X is not None:
            self._evaluate(self._X, self._on_points)
        self._X = None
