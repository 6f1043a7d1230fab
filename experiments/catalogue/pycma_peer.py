"""pycma as a peer."""

from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.catalogue.peers import RestartedPeer

_FIRST_SIGMA = 0.2


class RestartedCMA(RestartedPeer):
    """pycma as in its `fmin_con2`, with an augmented Lagrangian, and a population that doubles.

    It runs by ask and tell, so that it draws from the run's generator and writes no files.
    """

    def _attempt(self, n_earlier: int) -> None:
        import cma

        start = self._start(n_earlier)
        if self._given_start(n_earlier) is not None:
            self._values(start[None])
        options = {
            "bounds": [0, 1],
            "popsize": int(4 + 3 * np.log(len(start))) * 2**n_earlier,
            "randn": lambda *shape: self.random_state.standard_normal(shape),
            "seed": np.nan,  # leaves numpy's global generator alone
            "signals_filename": "",
            "verbose": -9,
        }
        is_constrained = self.problem.n_constr > 0
        if is_constrained:
            options["tolstagnation"] = 0  # the Lagrangian moves, so its history says nothing
        strategy = cma.CMAEvolutionStrategy(start, _FIRST_SIGMA, options)
        lagrangian = _quiet_lagrangian(len(start))
        while not strategy.stop():
            points, rows = self._valid_generation(strategy)
            f, G = rows[:, 0], rows[:, 1:].tolist()
            merits = f + [sum(lagrangian(g)) for g in G] if is_constrained else f
            strategy.tell(points, merits.tolist())
            if is_constrained:
                if not lagrangian.is_initialized:
                    lagrangian.set_coefficients(f.tolist(), G)
                lagrangian.update(f[merits.argmin()], G[merits.argmin()])

    def _valid_generation(self, strategy: Any) -> tuple[list[Floats], Floats]:
        """Points and their values. Like pycma's own loop, it draws again for one that fails."""
        points = strategy.ask()
        rows = self._values(np.array(points))
        while len(failed := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
            for index, point in zip(failed, strategy.ask(len(failed)), strict=True):
                points[index] = point
            rows[failed] = self._values(np.array(points)[failed])
        return points, rows


def _quiet_lagrangian(n_var: int) -> Any:
    import cma

    class QuietLagrangian(cma.constraints_handler.AugmentedLagrangian):
        def _init_(self) -> None:
            self.logging = 0  # or its constructor makes a folder where the user stands
            super()._init_()

    return QuietLagrangian(n_var)
