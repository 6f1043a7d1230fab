"""Constrained optimisation for pymoo."""

import pkgutil
from typing import TYPE_CHECKING

# From a checkout's root this folder hides the installed package, which also holds `problems`
# and `experiments`.
__path__ = pkgutil.extend_path(__path__, __name__)

from pymoo_ext.support.lazy import load as _load

if TYPE_CHECKING:
    from pymoo_ext.algorithms.conga import CONGA
    from pymoo_ext.algorithms.edge import EDGE
    from pymoo_ext.algorithms.ispaes import ISPAES
    from pymoo_ext.algorithms.moedge import MOEDGE
    from pymoo_ext.algorithms.ray_ga import RayGA
    from pymoo_ext.algorithms.self_adaptive_es import SelfAdaptiveES
    from pymoo_ext.algorithms.ses import SES
    from pymoo_ext.core.conditions import Conditional
    from pymoo_ext.core.variables import LogReal, Ordinal, Permutation
    from pymoo_ext.designs.sheet import read_designs
    from pymoo_ext.diagnosis.explain import explain
    from pymoo_ext.driving.run import drive
    from pymoo_ext.evaluation.command.problem import CommandProblem
    from pymoo_ext.functions.fit import fit
    from pymoo_ext.functions.restricted import Restricted
    from pymoo_ext.functions.solve import solve
    from pymoo_ext.journalling.journal import Journal
    from pymoo_ext.journalling.lines import JournalError
    from pymoo_ext.recorder import Recorder

__all__ = [
    "CONGA",
    "EDGE",
    "ISPAES",
    "MOEDGE",
    "SES",
    "CommandProblem",
    "Conditional",
    "Journal",
    "JournalError",
    "LogReal",
    "Ordinal",
    "Permutation",
    "RayGA",
    "Recorder",
    "Restricted",
    "SelfAdaptiveES",
    "drive",
    "explain",
    "fit",
    "read_designs",
    "solve",
]
__version__ = "0.2.0"

_HOMES = {
    "CONGA": "algorithms.conga",
    "EDGE": "algorithms.edge",
    "ISPAES": "algorithms.ispaes",
    "MOEDGE": "algorithms.moedge",
    "RayGA": "algorithms.ray_ga",
    "SelfAdaptiveES": "algorithms.self_adaptive_es",
    "SES": "algorithms.ses",
    "read_designs": "designs.sheet",
    "Conditional": "core.conditions",
    "LogReal": "core.variables",
    "Ordinal": "core.variables",
    "Permutation": "core.variables",
    "explain": "diagnosis.explain",
    "drive": "driving.run",
    "CommandProblem": "evaluation.command.problem",
    "fit": "functions.fit",
    "solve": "functions.solve",
    "Journal": "journalling.journal",
    "JournalError": "journalling.lines",
    "Restricted": "functions.restricted",
    "Recorder": "recorder",
}

if not TYPE_CHECKING:  # so that a type checker still sees a misspelt name

    def __getattr__(name: str) -> object:
        return _load(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
