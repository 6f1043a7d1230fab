"""The parts that only spaces with conditional variables use."""

from pymoo_ext.experiments.scoreboard.part import Part, nothing

PARTS: dict[str, Part] = {
    "a search for each branch": Part(["branches"], {"branches.BranchSearch.take_turn": nothing}),
    "programs wait in a tree": Part(["branches"], {"discrete.programming._is_one_tree": nothing}),
}
