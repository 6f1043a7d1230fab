"""The parts of `search/surrogate`."""

from pymoo_ext.experiments.scoreboard.part import Part

PARTS: dict[str, Part] = {}
