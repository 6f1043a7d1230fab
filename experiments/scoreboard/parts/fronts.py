"""The parts of `search/fronts`, and the searches on models that serve fronts."""

from pymoo_ext.experiments.scoreboard.part import Part, nothing

PARTS: dict[str, Part] = {
    "programs": Part(
        ["short-discrete-fronts", "expensive-discrete-fronts"],
        {"fronts.programming.FrontProgramming.take_turn": nothing},
    ),
}
