"""The parts of `search/noise`."""

from typing import Any

import numpy as np

from pymoo_ext.experiments.scoreboard.part import Part, nothing


def _same_size(cloud: Any, surface: Any, before: object) -> Any:
    return np.ones(len(surface.extent.radii))


def _one_block(cloud: Any) -> Any:
    return 0 * cloud._seeds


def _in_turn(race: Any) -> Any:
    return {one: len(one.values) for one in race._entrants.values() if one is not race.leader}


def _off(name: str, stand_in: object = nothing, family: str = "simulations") -> Part:
    return Part([family], {f"noise.{name}": stand_in})


PARTS: dict[str, Part] = {
    "confirmation": _off("confirmation.Confirmation.draw"),
    "resizing": _off("cloud.Cloud._resizing", _same_size),
    "local noise": _off("regression._NOISE_RANGE", 1.0),
    "pairs": _off("cloud.Cloud._blocks", _one_block, "seeded-simulations"),
    "challengers": _off("race.Race._indices", _in_turn),
}
