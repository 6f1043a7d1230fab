"""Families with one permutation: a tour, two schedules and a layout."""

import itertools

import numpy as np

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.core.variables import Permutation
from pymoo_ext.problems.discrete.family import Family, generator, least_cost


class Tour(Family):
    """The shortest round trip through random towns."""

    def __init__(self, towns: int = 25, instance: int = 1) -> None:
        places = generator(instance, towns=towns).uniform(0, 100, (towns, 2))
        self.distances = np.linalg.norm(places[:, None] - places, axis=2)
        super().__init__({"route": Permutation(towns)})

    def values(self, X: Array) -> tuple[Floats, ...]:
        route = X.astype(int)
        return (self.distances[route, np.roll(route, 1, axis=1)].sum(axis=1),)

    def optimum(self) -> float:
        """Two links at each town, and cuts against shorter loops (Dantzig et al. 1954)."""
        from scipy.sparse.csgraph import connected_components  # slow, and seldom needed

        n = len(self.distances)
        one, other = np.triu_indices(n, 1)
        rows = (np.eye(n)[one] + np.eye(n)[other]).T
        while True:
            high = np.append(np.full(n, 2), np.full(len(rows) - n, np.inf))
            is_used = least_cost(self.distances[one, other], rows, 2, high) > 0
            links = np.zeros((n, n))
            links[one[is_used], other[is_used]] = 1
            n_loops, loops = connected_components(links, directed=False)
            if n_loops == 1:
                return float((links * self.distances).sum())
            inside = loops == np.arange(n_loops)[:, None]
            rows = np.vstack([rows, inside[:, one] != inside[:, other]])


class Tardiness(Family):
    """The sequence of 16 jobs on one machine with the least weighted lateness."""

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        self.hours, self.weights = draw.integers(1, 100, 16), draw.integers(1, 10, 16)
        self.due = np.rint(self.hours.sum() * draw.uniform(0.1, 0.7, 16))
        super().__init__({"jobs": Permutation(16)})

    def values(self, X: Array) -> tuple[Floats, ...]:
        jobs = X.astype(int)
        lateness = np.maximum(self.hours[jobs].cumsum(axis=1) - self.due[jobs], 0)
        return ((self.weights[jobs] * lateness).sum(axis=1),)

    def optimum(self) -> float:
        """By dynamic programming over the sets of jobs that come first."""
        bits, sets = 1 << np.arange(16), np.arange(1 << 16)
        holds = sets[:, None] & bits > 0
        least = np.where(sets == 0, 0.0, np.inf)
        for size in range(1, 17):
            now = sets[holds.sum(axis=1) == size]
            last = self.weights * np.maximum((holds[now] @ self.hours)[:, None] - self.due, 0)
            least[now] = (least[now[:, None] ^ bits] + last).min(axis=1)
        return float(least[-1])


class _NineItems(Family):
    """Few enough permutations to try them all."""

    def optimum(self) -> float:
        orders = np.array(list(itertools.permutations(range(9))), dtype=np.int8)
        return float(min(self.values(part)[0].min() for part in np.array_split(orders, 30)))


class FlowShop(_NineItems):
    """The sequence of nine jobs through eight machines that ends soonest."""

    def __init__(self, instance: int = 1) -> None:
        self.hours = generator(instance).integers(1, 100, (8, 9)).astype(float)
        super().__init__({"jobs": Permutation(9)})

    def values(self, X: Array) -> tuple[Floats, ...]:
        done = np.zeros(X.shape)
        for hours in self.hours[:, X.astype(int)]:
            busy = hours.cumsum(axis=1)
            done = busy + np.maximum.accumulate(done - busy + hours, axis=1)
        return (done[:, -1],)


class PlantLayout(_NineItems):
    """Quadratic assignment: a site for each of nine departments, for the least traffic."""

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        sites = draw.integers(0, 20, (9, 2))
        self.distances = np.abs(sites[:, None] - sites).sum(axis=2).astype(float)
        self.flows = draw.integers(0, 10, (9, 9)) * (draw.random((9, 9)) < 0.6)
        super().__init__({"sites": Permutation(9)})

    def values(self, X: Array) -> tuple[Floats, ...]:
        sites = X.astype(int)
        return ((self.distances[sites[:, :, None], sites[:, None]] * self.flows).sum(axis=(1, 2)),)
