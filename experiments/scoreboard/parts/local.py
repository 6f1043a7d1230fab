"""The parts of `search/local`."""

import math
from typing import Any

import numpy as np

from pymoo_ext.experiments.scoreboard.part import Part, nothing
from pymoo_ext.search.routine import Routine


def _takes_for_a_kink(test: Any, *args: object) -> None:
    test.is_kink, test.is_noise = True, False


def _no_certificate(limits: Any, *args: object) -> Any:
    return np.zeros(len(limits.low))


def _random_row(domain: Any, x: object, random_state: object) -> Any:
    return domain.sample(1, random_state)


def _off(family: str, name: str, stand_in: object = nothing) -> Part:
    return Part([family], {f"local.{name}": stand_in})


PARTS: dict[str, Part] = {
    "corrections": _off("cec2006", "trial.Trial._is_worth_correcting"),
    "feasible iterates": _off("large", "trial._LEAST_RESTORED", math.inf),
    "shortening steps that stray": _off("large", "trial._TUBE", math.inf),
    "weighted secants": _off("large", "secants._LEAST_WEIGHT", 1e9),
    "patient corrections": _off("boxes", "trial._RESCUING_CONTRACTION", 0.2),
    "restarting the Hessian": _off("boxes", "quadratic_model._SINGULAR", math.inf),
    "linear variables": _off("cec2006", "linearity.Linearity.learn"),
    "line search": _off("valleys", "quadratic_model.Model.replanned"),
    "refinement": _off("valleys", "sqp.LocalSearch._refine"),
    "giving up": _off("open-bounds", "stage._MOST_HOPELESS_STEPS", math.inf),
    "hops": _off("open-bounds", "multistart.hop", _random_row),
    "restoration": _off("folded", "restoration.Restoration._step"),
    "pinches": _off("pinched", "pinch._certificate", _no_certificate),
    "restoration to the last bit": _off("pinched", "restoration._ROUNDING", 0.0),
    "bundle method": Part(
        ["kinked"],
        {"local.symptoms.Symptoms.suspicion": nothing, "local.symptoms._MANY_SWINGS": math.inf},
    ),
    "kink test": _off("cec2006", "kinks.KinkTest.__init__", _takes_for_a_kink),
    "kinks in accepted steps": _off("kinked", "symptoms._TRAPEZOID_DEFECT", math.inf),
    "kinks in rejected steps": _off("kinked", "symptoms._UNSHRUNK", math.inf),
    "ridge symptom": _off("kinked", "symptoms._MANY_SWINGS", math.inf),
    "expecting kinks": Part(["kinked"], {"smoothness.Smoothness.expects_kinks": nothing}),
    "jumps": _off("thresholds", "symptoms._JUMP_OVER_SLOPE", math.inf),
    "noise survey": _off("rough", "sqp.LocalSearch._has_surveyed", True),
    "printed digits": _off("printed", "sqp.digits_of"),
    "scout": _off("open-bounds", "scout.Scout.suits"),
    "side probes": _off("open-bounds", "scout.SideProbes.suits"),
    "guessed differences": _off("8-workers", "stage.Stage.guesses", Routine.guesses),
    "guessed feasible points": _off("32-workers", "trial._CURVATURES", ()),
    "guessed planes": _off("unsmooth-workers", "bundle.Bundle.guesses", Routine.guesses),
    "guessed halvings": _off("unsmooth-workers", "jumps.JumpLocation.guesses"),
    "descent from each record": _off("rippled-workers", "multistart.IncumbentDescent.suits"),
}
