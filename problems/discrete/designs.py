"""Families of switches, counts, choices and catalogues, some with real variables."""

import itertools

import numpy as np
from pymoo.core.variable import Binary, Choice, Integer, Real

from pymoo_ext.core.arrays import Array, Floats
from pymoo_ext.core.variables import Ordinal
from pymoo_ext.problems.discrete.family import (
    Family,
    every_row,
    generator,
    least_cost,
    named,
    one_option_each,
)


class Knapsack(Family):
    """The most valuable items within several limits, where the heavy ones are worth more."""

    def __init__(self, items: int = 40, limits: int = 5, instance: int = 1) -> None:
        draw = generator(instance, items=items, limits=limits)
        self.weights = draw.integers(1, 100, (limits, items)).astype(float)
        self.worth = np.rint(self.weights.mean(axis=0)) + draw.integers(1, 50, items)
        self.room = self.weights.sum(axis=1) // 2
        super().__init__(named("take", [Binary()] * items), limits)

    def values(self, X: Array) -> tuple[Floats, ...]:
        return -X @ self.worth, X @ self.weights.T - self.room

    def optimum(self) -> float:
        return float(-self.worth @ least_cost(-self.worth, self.weights, -np.inf, self.room))


class JobAllocation(Family):
    """Generalised assignment: a machine for each of 20 jobs, where the quick ones cost more."""

    _MACHINES = "ABCDE"

    def __init__(self, instance: int = 1) -> None:
        draw, shape = generator(instance), (20, len(self._MACHINES))
        self.hours = draw.integers(5, 26, shape).astype(float)
        self.costs = 40 - self.hours + draw.integers(0, 20, shape)
        self.capacity = np.floor(0.8 * self.hours.sum(axis=0) / shape[1])
        super().__init__(named("job", [Choice(options=[*self._MACHINES])] * shape[0]), shape[1])

    def _evaluate(self, X: Array, out: dict[str, Array], *args: object, **kwargs: object) -> None:
        rows = [[self._MACHINES.index(x[name]) for name in self.vars] for x in X]
        out["F"], out["G"] = self.values(np.array(rows))

    def values(self, X: Array) -> tuple[Floats, ...]:
        uses = X[:, :, None] == np.arange(len(self.capacity))
        return (uses * self.costs).sum(axis=(1, 2)), (uses * self.hours).sum(axis=1) - self.capacity

    def optimum(self) -> float:
        uses = np.eye(len(self.capacity))[:, None] * self.hours
        return float(self.values(one_option_each(self.costs, uses, self.capacity)[None])[0][0])


class Redundancy(Family):
    """The least chance that a chain of 12 stages fails, with one to six spares in each.

    It is a product, so its logarithm gives the exact answer by an integer program.
    """

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        self.failure, self.prices = draw.uniform(0.1, 0.4, 12), draw.uniform(1, 10, (2, 12))
        self.limits = self._uses(np.full((1, 12), 3.0))[0].sum(axis=1)
        super().__init__(named("units", [Integer(bounds=(1, 6))] * 12), 2)

    def _uses(self, X: Array) -> Floats:
        return np.asarray(self.prices * np.stack([X + np.exp(X / 4), X * np.exp(X / 4)], axis=1))

    def values(self, X: Array) -> tuple[Floats, ...]:
        return 1 - (1 - self.failure**X).prod(axis=1), self._uses(X).sum(axis=2) - self.limits

    def optimum(self) -> float:
        counts = np.arange(1.0, 7)[:, None] * np.ones(12)
        costs, uses = -np.log(1 - self.failure**counts).T, self._uses(counts).transpose(1, 2, 0)
        return float(self.values(1 + one_option_each(costs, uses, self.limits)[None])[0][0])


class FanTruss(Family):
    """The lightest six bars from a catalogue that hold one joint under two loads.

    The truss is indeterminate, so each bar's stress depends on all the sections.
    """

    _SECTIONS = 1.0, 1.4, 2.1, 2.6, 3.9, 5.1, 7.4, 9.0, 13.2

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        angles = np.linspace(0.4, 2.7, 6) + draw.uniform(-0.15, 0.15, 6)
        self.lengths, self.axes = 1 / np.sin(angles), np.array([np.cos(angles), np.sin(angles)])
        self.loads = np.array([[1.0, -0.6], [0.7, 1.4]]) * draw.uniform(8, 12, (2, 2))
        super().__init__(named("bar", [Ordinal(self._SECTIONS)] * 6), 14)

    def values(self, X: Array) -> tuple[Floats, ...]:
        (c, s), (east, north) = self.axes, self.loads
        xx, xy, yy = (X / self.lengths @ np.array([c * c, c * s, s * s]).T).T[:, :, None]
        u, v = np.array([yy * east - xy * north, xx * north - xy * east]) / (xx * yy - xy * xy)
        stresses = np.abs(u[:, :, None] * c + v[:, :, None] * s) / self.lengths
        return X @ self.lengths, np.hstack([stresses.reshape(len(X), -1) - 1.5, np.hypot(u, v) - 3])

    def optimum(self) -> float:
        parts = np.array_split(every_row(6, len(self._SECTIONS)), 20)
        found = (self.values(np.array(self._SECTIONS)[rows]) for rows in parts)
        return float(min(F[(G <= 0).all(axis=1)].min(initial=np.inf) for F, G in found))


class Bisection(Family):
    """Halve a weighted graph of 20 nodes across the least weight: a quadratic in binaries."""

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        links = np.triu(draw.integers(1, 10, (20, 20)) * (draw.random((20, 20)) < 0.4), 1)
        self.links = (links + links.T).astype(float)
        super().__init__(named("side", [Binary()] * 20), n_eq=1)

    def values(self, X: Array) -> tuple[Floats, ...]:
        return (X @ self.links * (1 - X)).sum(axis=1), X.sum(axis=1) - 10

    def optimum(self) -> float:
        rows = every_row(20, 2)
        return float(self.values(rows[rows.sum(axis=1) == 10].astype(float))[0].min())


class Lattice(Family):
    """Eight integers in a narrow, rotated bowl, whose floor is planted at an integer point."""

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        self.basis = np.linalg.qr(draw.standard_normal((8, 8)))[0] * np.geomspace(1, 10, 8)
        self.floor = draw.integers(-30, 31, 8)
        super().__init__(named("n", [Integer(bounds=(-50, 50))] * 8))

    def values(self, X: Array) -> tuple[Floats, ...]:
        return (1 + np.square((X - self.floor) @ self.basis).sum(axis=1),)

    def optimum(self) -> float:
        return 1.0


class UnitCommitment(Family):
    """Which of ten generators meet a demand, each off or within its range at a quadratic cost."""

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        self.most = draw.uniform(50, 200, 10)
        self.least, self.demand = 0.3 * self.most, 0.45 * self.most.sum()
        self.fixed, self.linear, self.square = draw.uniform(
            [200, 15, 0.02], [600, 25, 0.08], (10, 3)
        ).T
        powers = named("power", [Real(bounds=(0, most)) for most in self.most.tolist()])
        super().__init__(powers | named("on", [Binary()] * 10), 21)

    def values(self, X: Array) -> tuple[Floats, ...]:
        power, on = X[:, :10], X[:, 10:]
        cost = on @ self.fixed + power @ self.linear + power**2 @ self.square
        shortfall = self.demand - power.sum(axis=1, keepdims=True)
        return cost, np.hstack([power - on * self.most, on * self.least - power, shortfall])

    def optimum(self) -> float:
        """For every set of generators, the marginal cost that meets the demand, by bisection."""
        on = every_row(10, 2)
        on = on[on @ self.most >= self.demand]
        price = np.zeros((len(on), 1))
        for step in 64 / 2.0 ** np.arange(50):
            power = on * np.clip((price - self.linear) / (2 * self.square), self.least, self.most)
            price += np.where(power.sum(axis=1, keepdims=True) < self.demand, step, -step)
        return float(self.values(np.hstack([power, on]))[0].min())


class BestSubset(Family):
    """The least squares fit with at most four of twelve correlated regressors."""

    _LARGEST = 10.0

    def __init__(self, instance: int = 1) -> None:
        draw = generator(instance)
        self.regressors = draw.standard_normal((40, 12)) + draw.standard_normal((40, 1))
        self.target = self.regressors @ draw.normal(0, 0.7, 12) + draw.standard_normal(40)
        weights = named("weight", [Real(bounds=(-self._LARGEST, self._LARGEST))] * 12)
        super().__init__(weights | named("used", [Binary()] * 12), 25)

    def values(self, X: Array) -> tuple[Floats, ...]:
        weights, room = X[:, :12], self._LARGEST * X[:, 12:]
        misfit = np.square(weights @ self.regressors.T - self.target).mean(axis=1)
        surplus = X[:, 12:].sum(axis=1, keepdims=True) - 4
        return misfit, np.hstack([weights - room, -weights - room, surplus])

    def optimum(self) -> float:
        subsets = itertools.combinations(range(12), 4)
        fits = (np.linalg.lstsq(self.regressors[:, used], self.target) for used in subsets)
        return float(min(fit[1][0] for fit in fits) / len(self.target))
