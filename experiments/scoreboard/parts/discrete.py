"""The parts of `search/discrete`."""

from pymoo_ext.experiments.scoreboard.part import Part

PARTS: dict[str, Part] = {}
