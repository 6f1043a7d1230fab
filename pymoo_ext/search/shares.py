"""Sharing a budget among searches by what each has lately earned."""

import math
from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar

_BONUS = 2.0

Key = TypeVar("Key", bound=Hashable)


class Shares(Generic[Key]):
    """Stride scheduling: the next turn goes to whoever is furthest behind its share.

    A share is a fixed base, so that nobody starves, plus a bonus that an improvement earns and
    that wears off over the next `horizon` evaluations that its earner spends.
    """

    def __init__(self, bases: Mapping[Key, float], horizon: float) -> None:
        self.bases, self.horizon = dict(bases), horizon
        self.clocks = dict.fromkeys(bases, 0.0)
        self._earnings = dict.fromkeys(bases, 0.0)

    def next_turn(self) -> Key:
        return min(self.clocks, key=self.clocks.__getitem__)

    def clock(self, name: Key, unsettled: int) -> float:
        """Where it will stand once a cost that is under way has been charged."""
        return self.clocks[name] + unsettled / (self.bases[name] + _BONUS * self._earnings[name])

    def settle(self, name: Key, cost: int, earned: float) -> None:
        """Charge a turn. `earned` is from 0, for nothing, to 1."""
        self._earnings[name] = max(self._earnings[name] * math.exp(-cost / self.horizon), earned)
        self.clocks[name] = self.clock(name, max(cost, 1))
