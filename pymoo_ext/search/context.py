"""What the searches of a run share."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.cache import Cache
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.pool import Pool
from pymoo_ext.search.record import Record
from pymoo_ext.search.rules import Rules
from pymoo_ext.search.seeds import Seeds
from pymoo_ext.search.smoothness import Smoothness

Part = TypeVar("Part")


@dataclass
class Context:
    """What every search may read, in EDGE and in MOEDGE.

    Attributes:
        local, evolution: Whether the user allows estimated derivatives, and populations.
        expensive: Whether an evaluation is worth long thought.
        noisy: Whether values scatter from call to call, so that a point is worth repeating.
        workers: How many points are evaluated at once.
        free_workers: How many of them have no point yet, when a turn starts.
        population_size: Of the first differential evolution, if the user has chosen it.
        second_view: Another box or scale that is worth a look, in case `domain` is the wrong one.
        cache: The known points, from which the scheduler answers. None unless searches are apt to
            meet points again, as in a discrete space or on kept constraints, and there is no noise.
        n_outside: How many of the given points break a kept constraint.
    """

    domain: Domain
    rules: Rules
    random_state: np.random.Generator
    record: Record
    local: bool = True
    evolution: bool = True
    expensive: bool = False
    noisy: bool = False
    workers: int = 1
    free_workers: int = 1
    population_size: int | None = None
    smoothness: Smoothness = field(default_factory=Smoothness)
    second_view: Domain | None = None
    cache: Cache | None = None
    n_outside: int = 0
    seeds: Seeds = field(default_factory=Seeds)
    _parts: dict[Any, Any] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        is_countable = self.domain.space.has_discrete or len(self.domain.free) == 0
        if self.cache is None and (is_countable or self.domain.is_restricted) and not self.noisy:
            self.cache = Cache(self.record.points)
            self.n_outside = int(np.count_nonzero(~self.domain.admits(self.record.points.X)))

    def within(self, domain: Domain, second_view: Domain | None = None) -> "Context":
        """For searches in another box. They keep the record, and learn their parts afresh."""
        return replace(self, domain=domain, second_view=second_view)

    def shared(self, kind: Callable[["Context"], Part]) -> Part:
        """The one part of this kind, for searches that learn something together."""
        if kind not in self._parts:
            self._parts[kind] = kind(self)
        part: Part = self._parts[kind]
        return part

    def points_inside(self) -> Points:
        """Those of the record that lie in the box."""
        points, space = self.record.points, self.domain.space
        is_inside = space.holds(points.X)
        return points.take(is_inside) if is_inside.any() and not is_inside.all() else points

    def new_rows(self, X: Floats, most: int | None = None) -> Indices:
        """The first `most` rows that would not be answered from the cache."""
        return np.arange(len(X))[:most] if self.cache is None else self.cache.new_rows(X, most)

    def random_rows(self, n: int) -> Floats:
        """From one to `n` rows from anywhere. They are new, unless no such row is left."""
        domain, cache = self.domain, self.cache
        drawn = domain.sample(n, self.random_state)
        return drawn if cache is None else cache.topped_up(drawn, domain.space, domain.admits)

    @property
    def is_exhausted(self) -> bool:
        return self.cache is not None and len(self.cache) - self.n_outside >= self.domain.n_points

    @property
    def pool(self) -> Pool:
        """The record of a noisy run."""
        assert isinstance(self.record, Pool)
        return self.record

    @property
    def uses_models(self) -> bool:
        return self.expensive or self.noisy

    @property
    def descends(self) -> bool:
        """Whether there are local searches, which need a real variable."""
        return self.local and len(self.domain.reals) > 0

    @property
    def jacobian_cost(self) -> int:
        """The evaluations of one step on estimated derivatives: the unit of effort."""
        return len(self.domain.free) + 1
