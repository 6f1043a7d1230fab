"""The parts of `search/population`."""

from pymoo_ext.experiments.scoreboard.part import Part

PARTS: dict[str, Part] = {}
