"""Small stochastic simulations whose true means are known. Every one is minimised.

Their noise is large, skewed, and different from place to place.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.result import Result
from pymoo.core.variable import Choice, Integer
from scipy import stats
from scipy.optimize import NonlinearConstraint

from pymoo_ext import solve

Draw = Callable[[Any, np.random.Generator], Any]
Mean = Callable[[Any], Any]


@dataclass(frozen=True)
class Simulation:
    """`sample` gives one replication, and `mean` its expectation.

    Attributes:
        least: The least mean, within the limit.
        limit: The same two functions for an output whose mean must not be positive.
    """

    sample: Draw
    mean: Mean
    guess: Any
    bounds: Any
    least: float
    limit: tuple[Draw, Mean] | None = None

    def solved(self, evals: int, seed: int, seeded: bool = False, **options: Any) -> Result:
        stream = np.random.default_rng([seed, 1])

        def called(draw: Draw) -> Callable[..., Any]:
            def function(x: Any, seed: int | None = None) -> Any:
                return draw(x, stream if seed is None else np.random.default_rng(seed))

            return function

        limits = [NonlinearConstraint(called(self.limit[0]), -np.inf, 0)] if self.limit else []
        return solve(
            called(self.sample), self.guess, bounds=self.bounds, constraints=limits, evals=evals,
            seed=seed, noisy=True, seeded=seeded, **options,
        )  # fmt: skip

    def gap(self, res: Result) -> float:
        """The share of the possible gain that a result leaves. An infeasible one leaves all."""
        if not res.success or (self.limit and self.limit[1](res.x) > 0):
            return 1.0
        return float((self.mean(res.x) - self.least) / (self.mean(self.guess) - self.least))


def _newsvendor() -> Simulation:
    """Five orders against exponential demands, with no upper bound."""
    demand, price = np.array([2.0, 5, 10, 4, 14]), np.array([6.0, 3, 2.5, 8, 4])

    def mean(q: Any) -> Any:
        return np.sum(q - price * demand * (1 - np.exp(-np.asarray(q) / demand)))

    return Simulation(
        lambda q, rng: np.sum(q - price * np.minimum(q, rng.exponential(demand))),
        mean, [2.0] * 5, [(0, None)] * 5, mean(demand * np.log(price)),
    )  # fmt: skip


def _queues() -> Simulation:
    """The service rates of eight M/M/1 queues. A replication is one customer's time in each."""
    arrivals, prices = np.linspace(1, 3, 8), np.geomspace(0.3, 3, 8)

    def cost(rates: Any, times: Any = 1.0) -> Any:
        return np.sum(times / (rates - arrivals) + prices * (rates - arrivals))

    return Simulation(
        lambda rates, rng: cost(rates, rng.exponential(size=8)), cost, arrivals + 4,
        [(low + 0.02, 10) for low in arrivals], cost(arrivals + prices**-0.5),
    )  # fmt: skip


def _game() -> Simulation:
    """Four settings of a player. A replication is one game: one if it is lost, or else zero."""

    def mean(x: Any) -> Any:
        return 1 - 0.75 * np.exp(-2 * np.sum((np.asarray(x) - [0.3, 0.7, 0.25, 0.8]) ** 2))

    return Simulation(
        lambda x, rng: float(rng.random() < mean(x)), mean, [0.5] * 4, [(0, 1)] * 4, 0.25
    )


def _heavy_tails() -> Simulation:
    """A slanted valley, times lognormal noise, plus Student's with three degrees of freedom."""

    def mean(x: Any) -> Any:
        return 2 + np.sum(np.cumsum(np.asarray(x) - [1, -1, 2, 0.5]) ** 2)

    return Simulation(
        lambda x, rng: mean(x) * rng.lognormal(-0.125, 0.5) + rng.standard_t(3),
        mean, [0.0, 1, 3, 0], [(-5, 5)] * 4, 2.0,
    )  # fmt: skip


def _staffing() -> Simulation:
    """The staff of four shifts, with Poisson demands and a price for each that is not met."""
    demand, counts = np.array([4.0, 9, 15, 6]), np.arange(80)[:, None]
    chances = stats.poisson.pmf(counts, demand)

    def mean(staff: Any) -> Any:
        return np.sum(staff) + 4 * np.sum(chances * np.maximum(counts - staff, 0))

    def sample(staff: Any, rng: np.random.Generator) -> Any:
        return np.sum(staff + 4 * np.maximum(rng.poisson(demand) - staff, 0))

    shifts = [Integer(bounds=(0, 30))] * 4
    return Simulation(sample, mean, [12] * 4, shifts, mean(stats.poisson.ppf(0.75, demand)))


def _suppliers() -> Simulation:
    """One of twenty suppliers, whose delays are gamma distributed. Their order says nothing."""
    delays = {f"s{i}": 1 + (7 * i + 12) % 20 / 12 for i in range(20)}
    return Simulation(
        lambda x, rng: delays[x["supplier"]] * rng.gamma(4, 1 / 4),
        lambda x: delays[x["supplier"]],
        {"supplier": "s0"}, {"supplier": Choice(options=list(delays))}, 1.0,
    )  # fmt: skip


def _machines() -> Simulation:
    """One of five machines and two settings, whose best values depend on the machine."""
    machines = {"a": (3, 0.5), "b": (2.5, 0.6), "c": (1.5, 0.4), "d": (2, 0.3), "e": (3.5, 0.7)}

    def mean(x: Any) -> Any:
        cost, speed = machines[x["machine"]]
        return cost + 6 * (x["speed"] - speed) ** 2 + 4 * (x["feed"] - 0.7) ** 2

    return Simulation(
        lambda x, rng: mean(x) * rng.gamma(9, 1 / 9), mean,
        {"machine": "a", "speed": 0.7, "feed": 0.3},
        {"machine": Choice(options=list(machines)), "speed": (0, 1), "feed": (0, 1)}, 1.5,
    )  # fmt: skip


def _bars() -> Simulation:
    """The least weight of three bars in a row, whose mean stretch under random loads is limited."""
    loads = np.array([1.0, 2, 4])

    def stretch(areas: Any, factors: Any = 1.0) -> Any:
        return np.sum(loads * factors / areas) - 2

    return Simulation(
        lambda areas, rng: np.sum(areas), np.sum, [9.0] * 3, [(0.5, 10)] * 3,
        float(np.sqrt(loads).sum() ** 2 / 2),
        (lambda areas, rng: stretch(areas, rng.lognormal(-0.08, 0.4, 3)), stretch),
    )  # fmt: skip


SIMULATIONS = {
    make.__name__[1:].replace("_", "-"): make()
    for make in (_newsvendor, _queues, _game, _heavy_tails, _staffing, _suppliers, _machines, _bars)
}
