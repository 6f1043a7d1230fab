"""The parts of `search/local`."""

from pymoo_ext.experiments.scoreboard.part import Part, nothing

PARTS: dict[str, Part] = {
    "linear variables": Part(["cec2006"], {"local.linearity.Linearity.learn": nothing}),
}
