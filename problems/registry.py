"""Problems by name."""

import difflib
import inspect
import re
from typing import Any

from pymoo_ext.problems import basins, boxes, g01_g13, g14_g24, landscapes
from pymoo_ext.problems.benchmark import Benchmark
from pymoo_ext.problems.conga import CongaG4
from pymoo_ext.problems.curved_front import CurvedFront
from pymoo_ext.problems.discrete import FAMILIES
from pymoo_ext.problems.discrete.family import Family
from pymoo_ext.problems.engineering import SpeedReducer, TensionSpring, ThreeBarTruss, WeldedBeam
from pymoo_ext.problems.gear_train import GearTrain
from pymoo_ext.problems.power_flow import PowerFlow
from pymoo_ext.problems.pressure_vessel import PressureVessel
from pymoo_ext.problems.sizing import Cantilever, SheetSizing
from pymoo_ext.problems.ten_bar_truss import TenBarTruss
from pymoo_ext.problems.truss import Truss
from pymoo_ext.support.options import refuse_unknown

_CEC_2006 = {
    f"g{number:02}": getattr(g01_g13 if number <= 13 else g14_g24, f"G{number:02}")
    for number in range(1, 25)
}

LANDSCAPES: dict[str, type[Benchmark]] = {
    "rotated-ellipsoid": landscapes.RotatedEllipsoid,
    "rotated-rosenbrock": landscapes.RotatedRosenbrock,
    "sharp-ridge": landscapes.SharpRidge,
    "rotated-rastrigin": landscapes.RotatedRastrigin,
    "rotated-ackley": landscapes.RotatedAckley,
    "minimax": landscapes.Minimax,
    "absolute-sum": landscapes.AbsoluteSum,
    "constrained-ellipsoid": landscapes.ConstrainedEllipsoid,
    "constrained-minimax": landscapes.ConstrainedMinimax,
    "constrained-griewank": landscapes.ConstrainedGriewank,
}

BOXES: dict[str, type[Benchmark]] = {
    "shifted-rastrigin": boxes.ShiftedRastrigin,
    "skewed-rastrigin": boxes.SkewedRastrigin,
    "deceptive-schwefel": boxes.DeceptiveSchwefel,
    "michalewicz": boxes.Michalewicz,
    "shifted-griewank": boxes.ShiftedGriewank,
    "rippled-cone": boxes.RippledCone,
    "constrained-rastrigin": boxes.ConstrainedRastrigin,
    "balanced-schwefel": boxes.BalancedSchwefel,
    "wiggly-ellipsoid": boxes.WigglyEllipsoid,
    "wiggly-constraints": boxes.WigglyConstraints,
}

BASINS: dict[str, type[Benchmark]] = {
    "hartmann": basins.Hartmann,
    "hidden-hartmann": basins.HiddenHartmann,
    "offset-ackley": basins.OffsetAckley,
    "constrained-ackley": basins.ConstrainedAckley,
    "levy": basins.Levy,
    "gramacy": basins.Gramacy,
    "styblinski-tang": basins.StyblinskiTang,
}

PROBLEMS: dict[str, type[Benchmark]] = {
    **_CEC_2006,
    "conga-g1": _CEC_2006["g01"],
    "conga-g2": _CEC_2006["g10"],
    "conga-g3": _CEC_2006["g09"],
    "conga-g4": CongaG4,
    "conga-g5": _CEC_2006["g07"],
    "spring": TensionSpring,
    "three-bar-truss": ThreeBarTruss,
    "speed-reducer": SpeedReducer,
    "welded-beam": WeldedBeam,
    "pressure-vessel": PressureVessel,
    **LANDSCAPES,
    **BOXES,
    **BASINS,
    "power-flow": PowerFlow,
    "sheet-sizing": SheetSizing,
    "cantilever": Cantilever,
    "ten-bar-truss": TenBarTruss,
    "truss": Truss,
    "gear-train": GearTrain,
    "curved-front": CurvedFront,
}

ALL_PROBLEMS: dict[str, type[Benchmark] | type[Family]] = {**PROBLEMS, **FAMILIES}


def canonical_name(name: str) -> str:
    """The spelling that `ALL_PROBLEMS` uses: "G6" is "g06" and "Gear_Train" is "gear-train"."""
    name = re.sub(r"^g(\d)$", r"g0\1", name.strip().lower())
    bare = re.sub(r"[-_ ]", "", name)
    for known, cls in ALL_PROBLEMS.items():
        if bare in (known.replace("-", ""), cls.__name__.lower()):
            return known
    return name


def options_of(name: str) -> list[str]:
    """The keywords that set a problem's size or instance."""
    parameters = inspect.signature(ALL_PROBLEMS[name]).parameters.values()
    return [p.name for p in parameters if p.default is not p.empty]


def get_problem(name: str, **options: Any) -> Benchmark | Family:
    """A new instance of the named problem, in any letter case. Its class gets the options.

    >>> get_problem("G6").name()
    'G06'
    >>> get_problem("knapsack", items=12, instance=2).n_var
    12
    """
    key = canonical_name(name)
    if key not in ALL_PROBLEMS:
        nearest = difflib.get_close_matches(key, ALL_PROBLEMS, n=1, cutoff=0)[0]
        raise ValueError(f"There is no problem {name!r}. Did you mean {nearest!r}?")
    refuse_unknown(key, options, options_of(key))
    return ALL_PROBLEMS[key](**options)
