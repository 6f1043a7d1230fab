"""The names and limits that a call is checked against, before any heavy library is loaded."""

from pymoo_ext.experiments.errors import UsageError
from pymoo_ext.support.options import suggestion

ALGORITHMS = (
    "edge", "moedge", "ses", "self-adaptive-es", "ray-ga", "conga", "ispaes",
    "ga", "de", "pso", "es", "sres", "isres", "g3pcx", "nelder-mead",
    "nsga2", "nsga3", "unsga3", "ctaea", "smsemoa", "spea2",
    "slsqp", "cobyla", "prima", "cobyqa", "pycma", "scipy-de", "dual-annealing",
    "mixed-ga", "nomad", "optuna-tpe", "optuna-gp",
)  # fmt: skip
PROTOCOLS = (
    "ses",
    "ray",
    "conga",
    "ispaes",
    "edge",
    "moedge",
    "expensive",
    "discrete",
    "basins",
    "boxes",
)
_ALIASES = {"ray": "rayga", "saes": "selfadaptivees", "nsgaii": "nsga2", "nsgaiii": "nsga3"}

MOST_RUNS = 100_000
"""In one call. A report holds every run in memory."""

MOST_EVALS = 10**15
GREATEST_SEED = 2**128


def algorithm_name(typed: str) -> str:
    bare = typed.lower().replace("-", "").replace("_", "")
    bare = _ALIASES.get(bare, bare)
    for name in ALGORITHMS:
        if name.replace("-", "") == bare:
            return name
    hint = suggestion(typed.lower(), ALGORITHMS) or " `pymoo-ext list` shows the names."
    raise UsageError(f"There is no algorithm {typed!r}.{hint}")


def protocol_name(typed: str) -> str:
    if (name := typed.lower()) not in PROTOCOLS:
        raise UsageError(
            f"There is no protocol {name!r}, only {', '.join(PROTOCOLS)}."
            + suggestion(name, PROTOCOLS)
        )
    return name
