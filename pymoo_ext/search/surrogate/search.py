"""The models as one search among the others."""

from collections.abc import Callable

import numpy as np

from pymoo_ext.core.points import Points
from pymoo_ext.search.search import Search
from pymoo_ext.search.surrogate.advisor import Advisor, Suggestion


class ModelSearch(Search):
    """A turn is one suggestion for each free worker.

    Args:
        offer: Takes the points, and returns what they have gained, from 0 to 1.
    """

    _suggestions: list[Suggestion]

    def __init__(self, advisor: Advisor, offer: Callable[[Points], float]) -> None:
        self.advisor, self.offer, self.name = advisor, offer, advisor.name

    def twin(self) -> "ModelSearch":
        return ModelSearch(self.advisor, self.offer)

    def take_turn(self) -> None:
        if not self.advisor.is_ready():
            return
        self._suggestions = wanted = self.advisor.suggest(self.advisor.context.free_workers)
        X = np.repeat([one.x for one in wanted], [one.repeats for one in wanted], axis=0)
        self._evaluate(X, self._on_points)

    def _on_points(self, points: Points) -> None:
        gain, end = float(self.offer(points)), 0
        for suggestion in self._suggestions:
            end += suggestion.repeats
            self.advisor.learn(suggestion, points.take(slice(end - 1, end)))
        self.earned = self.latest_gain = self.advisor.earning(gain)
