"""Objectives in units of a reference front's ranges, and the hypervolume in those units."""

import moocore
import numpy as np

from pymoo_ext.core.arrays import Floats

REFERENCE_POINT = 1.1


class FrontScale:
    """Maps each objective to [0, 1] over a reference front. A constant one is only shifted."""

    def __init__(self, reference: Floats) -> None:
        self._ideal, span = reference.min(axis=0), np.ptp(reference, axis=0)
        self._span = np.where(span > 0, span, 1.0)

    def scaled(self, F: Floats) -> Floats:
        return np.asarray((F - self._ideal) / self._span)

    def hypervolume(self, F: Floats) -> float:
        """Up to REFERENCE_POINT in each scaled objective."""
        corner = np.full(len(self._ideal), REFERENCE_POINT)
        return float(moocore.hypervolume(self.scaled(F), ref=corner)) if len(F) else 0.0
