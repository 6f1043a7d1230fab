"""The parts of `search/discrete`."""

import numpy as np

from pymoo_ext.experiments.scoreboard.part import Part, nothing
from pymoo_ext.search.discrete.descent import DesignDescent

_ADDITIVE, _COUPLED, _MIXED = "additive-integers", "coupled-integers", "mixed"
_ORDERS = "permutations"
_OUTER = "outer_approximation.OuterApproximation"


def _part(families: list[str], name: str, stand_in: object = nothing) -> Part:
    return Part(families, {f"discrete.{name}": stand_in})


PARTS: dict[str, Part] = {
    "integer programs": _part([_COUPLED, _MIXED], "programming.Programming.suits"),
    "thorough programs": _part([_ADDITIVE], "descent.DesignDescent._holds_record"),
    "trust region": _part([_COUPLED], "descent.DesignDescent._shrink"),
    "curved model": _part([_COUPLED, _MIXED], "curved.CurvedModel.better_row"),
    "outer approximation's cuts": _part([_MIXED], "master.Master.set_cuts"),
    "cuts before polishing": _part([_MIXED], "outer_approximation._CUTTING", (0, 0)),
    "relaxation": _part([_MIXED], f"{_OUTER}._stall", DesignDescent._stall),
    "skipped probes": _part([_MIXED], "structure.Structure.doubtful", lambda _, x, every: every),
    "shared probes": _part(
        [_MIXED], "survey.Survey._shared_rows", lambda _, columns: np.arange(len(columns))
    ),
    "check of the slopes": _part([_MIXED], "slopes.CheckedSurvey._on_check"),
    "sparse differences": _part([_MIXED], "slopes._LEAST_SAVING", np.inf),
    "quadratic model": _part([_COUPLED, _MIXED], "products.Products.n_wanted", 0),
    "lifted programs": _part([_COUPLED], "lifted_search._MOST_PARTS", 0),
    "kicks": _part([_COUPLED], "programming._KICKED_SHARE", 0.0),
    "new reals": _part([_MIXED], "programming._NEW_REALS_SHARE", 0.0),
    "repair": _part([_COUPLED], "structure.Structure.model_repair"),
    "redrawing": _part([_MIXED], "recovery._REDRAWS", (0, 0)),
    "backtracking": _part([_MIXED], "recovery._MOST_HALVINGS", 0),
    "walk": _part([_ORDERS], "walk.Walk.suits"),
    "pair model": _part([_ORDERS], "pairs.PairModel.ranking", lambda _, X, at: np.arange(len(X))),
    "order crossover": _part([_ORDERS], "orders._CROSSED_SHARE", 0.0),
    "allowance": _part([_COUPLED], "allowance.Allowance.charge"),
}
