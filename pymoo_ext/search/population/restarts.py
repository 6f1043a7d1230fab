"""Differential evolution, restarted with ever larger populations."""

from functools import partial

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.structure import repaired
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.local.descent import DescendingSearch
from pymoo_ext.search.population.evolution import Evolution

HEAD_START = 50.0
"""In Jacobians. Local searches solve most smooth problems before a population could get going."""

# CMA-ES has a first small run before this search: in Jacobians for each squared variable, at most.
_FIRST_ADAPTATION = 3, 300
_FIRST_SIZE = 16, 3  # at least, and for each variable
_GROWTH = 1.3
_FIRST_POLISH = 20  # generations
_POLISH_SPACING = 1.4
_GENERATIONS_A_TURN = 5
_LARGEST_POPULATION = 600
_ONE_BASIN = 0.02


class RestartedEvolution(DescendingSearch):
    """Evolution over the whole box: greedy and broad populations in turn, ever larger.

    The user's points join the first one.
    """

    name, share = "evolution", 1.0

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        self.delay = HEAD_START * context.jacobian_cost * context.descends
        if not len(self.domain.discrete):
            wait = min(_FIRST_ADAPTATION[0] * len(self.domain.free) ** 2, _FIRST_ADAPTATION[1])
            self.delay += wait * context.jacobian_cost
        self.evolution: Evolution | None = None
        self._given: Points | None = context.points_inside()
        self._broad: bool | None = None
        self._size = min(self.domain.scaled(*_FIRST_SIZE), _LARGEST_POPULATION // 4)
        self._size = context.population_size or self._size
        self._generations_left = self._next_polish = 0

    @classmethod
    def suits(cls, context: Context) -> bool:
        return context.evolution and len(context.domain.free) > 0

    def twin(self) -> "RestartedEvolution | None":
        """More local searches are a better use of spare workers, where there can be any."""
        if self.context.descends:
            return None
        twin = RestartedEvolution(self.context, self.incumbent)
        twin._given = None
        return twin

    def population(self) -> Points | None:
        return None if self.evolution is None else self.evolution.members

    def take_turn(self) -> None:
        if self.evolution is None:
            self._evaluate(self._first_rows(), self._on_first_points)
        else:
            self._generations_left = _GENERATIONS_A_TURN
            self._on_generation(self.evolution)

    def _first_rows(self) -> Floats:
        n_given = 0 if self._given is None else len(self._given)
        X = self.domain.sample(max(self._size - n_given, 1), self.random_state)
        return repaired(self.context, X)

    def _on_first_points(self, points: Points) -> None:
        if self._given is not None:
            points = self._given.join(points)
            points, self._given = points.take(points.order()[: self._size]), None
        smoothness = self.context.smoothness if self.context.descends else None
        self._broad = self._is_next_broad()
        self.evolution = Evolution(
            self.domain,
            points,
            self.context.rules,
            self.random_state,
            smoothness=smoothness,
            broad=self._broad,
            repair=partial(repaired, self.context),
        )
        self._next_polish = _FIRST_POLISH

    def _is_next_broad(self) -> bool:
        """Converging local searches do a greedy population's work, so it then goes second."""
        return self.incumbent.is_certified if self._broad is None else not self._broad

    def _on_generation(self, evolution: Evolution) -> None:
        if self._generations_left:
            self._generations_left -= 1
            evolution.breed()
            self._run(evolution, self._on_generation)
            return
        # Where local searches converge, they finish a basin far sooner than the population can.
        is_over = evolution.has_stalled() or (
            self.incumbent.is_certified and evolution.spread() < _ONE_BASIN
        )
        if is_over:
            self.evolution = None
            self.incumbent.fruitless_populations += 1
            self._size = max(min(int(_GROWTH * self._size), _LARGEST_POPULATION), self._size)
        if is_over or evolution.generation >= self._next_polish:
            self._next_polish = int(_POLISH_SPACING * evolution.generation)
            self._descend(evolution.leader())
