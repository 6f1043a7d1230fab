"""Every part of the searches whose worth is measured, by the name that the manual gives it."""

from pymoo_ext.experiments.scoreboard.part import Part
from pymoo_ext.experiments.scoreboard.parts import (
    branches,
    discrete,
    fits,
    fronts,
    local,
    noise,
    population,
    surrogate,
)

PARTS: dict[str, Part] = {
    f"{package.__name__.rpartition('.')[2]}: {name}": part
    for package in (local, fits, population, discrete, branches, fronts, surrogate, noise)
    for name, part in package.PARTS.items()
}
