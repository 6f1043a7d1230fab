"""Searches that judge by many samples, and never by one."""

from collections.abc import Callable
from dataclasses import dataclass

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.search import Search


@dataclass(frozen=True)
class Draw:
    """Rows to evaluate, each with its seed."""

    X: Floats
    seeds: Indices


class Sampler:
    """Hands out rows at any time, and learns their values in any order."""

    name: str
    context: Context

    def draw(self, n: int) -> Draw | None:
        """About `n` rows, or None if it has nothing to do."""
        raise NotImplementedError

    def learn(self, draw: Draw, points: Points) -> None:
        raise NotImplementedError


class Sampling(Search):
    """A turn is one draw of a sampler, if `is_wanted` says so."""

    _draw: Draw

    def __init__(
        self, sampler: Sampler, share: float, is_wanted: Callable[[], bool] | None = None
    ) -> None:
        self.sampler, self.name, self.share = sampler, sampler.name, share
        self.is_wanted = is_wanted

    def twin(self) -> "Sampling":
        return Sampling(self.sampler, self.share, self.is_wanted)

    def take_turn(self) -> None:
        if self.is_wanted is not None and not self.is_wanted():
            return
        if (draw := self.sampler.draw(self.sampler.context.free_workers)) is not None:
            self._draw, self.seeds = draw, draw.seeds
            self._evaluate(draw.X, self._on_points)

    def _on_points(self, points: Points) -> None:
        self.sampler.learn(self._draw, points)
