"""The parts of `search/fronts`."""

from pymoo_ext.experiments.scoreboard.part import Part

PARTS: dict[str, Part] = {}
