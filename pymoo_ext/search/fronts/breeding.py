"""A generation of MOEDGE."""

from pymoo_ext.core.arrays import Indices
from pymoo_ext.core.duplicates import claim_new_rows, row_keys
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.structure import repaired
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.population.repair import NewtonRepair
from pymoo_ext.search.search import Search

_THIN = 0.2  # a region is thin where fewer children than this are feasible
_THIN_REPAIR_PERIOD = 5
_THIN_REPAIRED_ONE_IN = 5


class Breeding(Search):
    """A turn is one generation: new children, Newton repair of the promising ones, survival."""

    name, share = "breeding", 2.0
    _origins: Indices

    def __init__(self, populations: Coevolution, context: Context) -> None:
        self.populations, self.context = populations, context
        self.generation = 0

    def twin(self) -> "Breeding":
        return Breeding(self.populations, self.context)

    def take_turn(self) -> None:
        populations = self.populations
        self.generation += 1
        size = populations.size
        X, origins = populations.children(size)
        shuffled = populations.random_state.permutation(len(X))
        X, origins = repaired(self.context, X[shuffled]), origins[shuffled]
        cache = self.context.cache
        if cache is None:
            new = claim_new_rows(X, set(row_keys(populations.main.X)), size)
        else:
            new = cache.new_rows(X, size)
        if len(new):
            self._origins = origins[new]
            self._evaluate(X[new], self._on_children)
        else:
            self._evaluate(self.context.random_rows(size), populations.absorb)

    def _on_children(self, children: Points) -> None:
        populations, domain = self.populations, self.populations.domain
        is_thin = children.feasible.mean() < _THIN and self.generation % _THIN_REPAIR_PERIOD == 0
        if not (domain.has_equalities or is_thin):
            populations.absorb(children, self._origins)
            return
        chosen = populations.random_state.permutation(
            populations.is_promising(children).nonzero()[0]
        )
        chosen = (
            chosen if domain.has_equalities else chosen[: populations.size // _THIN_REPAIRED_ONE_IN]
        )
        self._run(NewtonRepair(domain, children, chosen, self.context.smoothness), self._on_repair)

    def _on_repair(self, repair: NewtonRepair) -> None:
        self.populations.absorb(repair.points, self._origins)
