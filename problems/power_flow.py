"""AC optimal power flow on a synthetic grid."""

from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.problems.matrix import Blocks, MatrixBenchmark, fixed_draws, mapped
from pymoo_ext.support.options import check_integer

_BUSES_PER_GENERATOR = 8
_IMPORT_PRICES = (2.0, 0.2)
_LEAST_COSTS = {16: 8.51985639, 31: 15.64719184, 46: 27.57326912, 61: 33.39014746}
"""By the number of buses, with the balances met exactly. Found with exact derivatives."""


class PowerFlow(MatrixBenchmark):
    """The cheapest generation that balances the complex current at every bus.

    The grid is a ring of long lines, with a chord from every third bus and a generator at every
    eighth, in per unit. The first bus is held at 1 and imports what is lacking. The variables are
    the real and then the imaginary voltages of the others, and the generators' active and then
    reactive powers: with 46 buses, 102 under 90 equalities. The balances also have costly
    solutions at collapsed voltages. The optimum is known for 16, 31, 46 and 61 buses.

    Attributes:
        admittance: The complex bus admittance matrix.
        demand: The complex power drawn at each bus but the first.
        sites: The generators' places among those buses.
        prices: The linear and the quadratic cost of the import and of each generator, as two rows.
    """

    def __init__(self, buses: int = 46, **kwargs: Any) -> None:
        check_integer("buses", buses, 9)
        draws, n = fixed_draws(buses), buses - 1
        self.admittance = Y = _admittance(buses, draws)
        self._real_admittance = np.block([[Y.real, -Y.imag], [Y.imag, Y.real]])
        demand = draws.uniform(0.05, 0.35, buses) * (1 + 1j * draws.uniform(0.2, 0.5, buses))
        self.demand, self.sites = demand[1:], np.arange(0, n, _BUSES_PER_GENERATOR)
        n_sites = len(self.sites)
        prices = [draws.uniform(1, 4, n_sites), draws.uniform(0.1, 0.6, n_sites)]
        self.prices = np.column_stack([_IMPORT_PRICES, prices])
        self.bounds_of = ((-1.05, 1.05),) * (2 * n) + ((0, 2),) * n_sites + ((-1, 1),) * n_sites
        self.best_known = _LEAST_COSTS.get(buses)
        self.success_tolerance = 1e-4 * (self.best_known or 1)
        super().__init__(**kwargs)

    def blocks(self, X: Floats) -> Blocks:
        n, ones = len(self.demand), np.ones((len(X), 1))
        real, imaginary, active, reactive = np.hsplit(X, [n, 2 * n, 2 * n + len(self.sites)])
        voltages = np.hstack([ones, real, 0 * ones, imaginary])
        in_phase, quadrature = np.hsplit(mapped(self._real_admittance, voltages), 2)
        P, Q = -ones * self.demand.real, -ones * self.demand.imag
        P[:, self.sites] += active
        Q[:, self.sites] += reactive
        squares = real * real + imaginary * imaginary
        with np.errstate(all="ignore"):  # no current delivers power at zero volts
            balances = [
                in_phase[:, 1:] - (P * real + Q * imaginary) / squares,
                quadrature[:, 1:] - (P * imaginary - Q * real) / squares,
            ]
        bought = np.hstack([in_phase[:, :1], active])
        cost = (bought * (self.prices[0] + self.prices[1] * bought)).sum(axis=1)
        return cost, None, np.hstack(balances)


def _admittance(buses: int, draws: np.random.RandomState) -> Any:
    """Each line is a series impedance with half of its charging at each end."""
    ring = [(bus, (bus + 1) % buses) for bus in range(buses)]
    chords = [(bus, (bus + draws.randint(3, 8)) % buses) for bus in range(0, buses, 3)]
    Y = np.zeros((buses, buses), dtype=complex)
    for ends in ring + chords:
        reactance = 10 ** draws.uniform(-1, -0.5)
        series = 1 / (reactance * (draws.uniform(0.15, 0.4) + 1j))
        own = series + 0.1j * reactance
        Y[np.ix_(ends, ends)] += [[own, -series], [-series, own]]
    return Y
