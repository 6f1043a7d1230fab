"""The parts of `search/population`."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.experiments.scoreboard.part import Part, nothing
from pymoo_ext.search.population.lagrangian import AugmentedLagrangian

_RESTARTS = "population.restarts.RestartedEvolution"


def _feasible_first(lagrangian: AugmentedLagrangian, values: Floats) -> Floats:
    """Rows without a merit are ranked by their violation."""
    return np.where((lagrangian._inequalities(values) <= 0).all(axis=1), values[:, 0], np.nan)


PARTS: dict[str, Part] = {
    "search along the axes": Part(
        ["boxes", "rippled-workers"], {"population.coordinates.CoordinateSearch.suits": nothing}
    ),
    "keeping additive lines": Part(["boxes"], {"population.scan.Scan._is_in_frame": nothing}),
    "the lines' multipliers": Part(
        ["boxes"], {"population.additive.AdditiveModel._ascend_dual": nothing}
    ),
    "kicks": Part(
        ["g02"], {f"population.additive.{name}": 0 for name in ("_N_KICKS", "_N_PLAIN_KICKS")}
    ),
    "CMA-ES": Part(["landscapes"], {"population.adaptation.RestartedAdaptation.suits": nothing}),
    "CMA-ES's Lagrangian": Part(
        ["without-local"], {"population.lagrangian.AugmentedLagrangian.merits": _feasible_first}
    ),
    "greedy evolution": Part(["evolution-alone"], {f"{_RESTARTS}._is_next_broad": lambda _: True}),
    "broad evolution": Part(["g02"], {f"{_RESTARTS}._is_next_broad": nothing}),
    "success history": Part(
        ["evolution-alone"], {"population.variation.SuccessHistory.learn": nothing}
    ),
    "archive of parents": Part(
        ["evolution-alone"], {"population.evolution.Evolution._remember": nothing}
    ),
    "epsilon level": Part(["evolution-alone"], {"population.evolution.Evolution.level": 0.0}),
    "polishing of leaders": Part(["g02"], {f"{_RESTARTS}._descend": nothing}),
    "Newton repair": Part(
        ["equality-front"], {"population.repair.NewtonRepair._on_jacobian": nothing}
    ),
    "Broyden steps": Part(["equality-front"], {"population.repair._MOST_STEPS": 1}),
}
