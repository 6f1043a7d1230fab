"""The parts of `search/surrogate` with one objective."""

import math

from pymoo_ext.experiments.scoreboard.part import Part, nothing

_EXPLORATION = "surrogate.exploration"

PARTS: dict[str, Part] = {
    "exploration": Part(["expensive-basins"], {f"{_EXPLORATION}.Exploration.suits": nothing}),
    "expected improvement": Part(
        ["expensive-basins"],
        {f"{_EXPLORATION}._PERIOD": math.inf, f"{_EXPLORATION}._SETTLED_PERIOD": math.inf},
    ),
    "relevance of variables": Part(["expensive-basins"], {f"{_EXPLORATION}._RELEVANT": 1e9}),
    "integer programs beside the models": Part(
        ["expensive-additive"], {"surrogate.companions.ExactProgramming.suits": nothing}
    ),
    "handover to the local search": Part(
        ["expensive-valleys"], {"surrogate.descents.Descents._may_hand_over": lambda *_: False}
    ),
    "logarithmic scales": Part(
        ["expensive-design"], {"surrogate.modeller.Modeller._challenge": nothing}
    ),
    "margins for the models' errors": Part(["expensive-design"], {"surrogate.step._CAUTION": 0.0}),
    "safe steps": Part(["expensive-sizing"], {"surrogate.step._LAGGING": math.inf}),
    "keeping away from failures": Part(
        ["expensive-failing"], {"surrogate.sites.Sites.is_beside_a_failure": nothing}
    ),
}
