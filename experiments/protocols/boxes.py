"""EDGE beside scipy's dual annealing, on boxes with very many local optima."""

from pymoo_ext.experiments.catalogue.problems import GROUPS
from pymoo_ext.experiments.protocols.edge_own_problems import solved_and_cost
from pymoo_ext.experiments.protocols.lab import Lab
from pymoo_ext.experiments.reporting.figures import Picture
from pymoo_ext.experiments.reporting.table import Table
from pymoo_ext.experiments.study.results import Study
from pymoo_ext.problems import get_problem

TITLE = "EDGE on rugged boxes"
QUICK_EVALS = 200

_SEEDS, _BUDGET = 5, 20_000
_EDGE, _ANNEALING = {"EDGE": "edge"}, {"dual annealing": "dual-annealing"}


def require_runs(lab: Lab) -> None:
    unconstrained = [name for name in GROUPS["boxes"] if not get_problem(name).n_constr]
    lab.require("boxes", _EDGE, _SEEDS, _BUDGET, stop_at_success=True)
    lab.require_peers(unconstrained, _ANNEALING, _SEEDS, _BUDGET, stop_at_success=True)


def tables(study: Study) -> list[Table]:
    labels = [*_EDGE, *_ANNEALING]
    rows = [
        [
            problem,
            *(cell for label in labels for cell in solved_and_cost(study.rows(problem, label))),
        ]
        for problem in study.problems
    ]
    columns = ["problem", *(column for label in labels for column in (label, "evaluations"))]
    note = (
        f"Runs solved to within 0.01 in {_BUDGET:,} evaluations, and the mean evaluations to "
        "success divided by the share solved. Dual annealing takes no constraints."
    )
    return [Table("Rugged boxes in ten variables", columns, rows, note)]


def pictures(study: Study) -> list[Picture]:
    return []
