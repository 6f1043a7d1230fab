"""Cubic radial basis functions through every output at once."""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from pymoo_ext.core.arrays import Floats

_RIDGE, _TAIL_RIDGE = 1e-10, 1e-6  # so that close points, or too few for a plane, do no harm


class Interpolant:
    """With a linear tail. Unlike a stationary process, it follows a funnel down past its ripples.

    Attributes:
        typical_errors: For each output, at a site that is left out, over its gap to the others.
    """

    def __init__(self, U: Floats, values: Floats) -> None:
        self._U, (n, width) = U, U.shape
        distances, tail = cdist(U, U), np.column_stack([np.ones(n), U])
        corner = -_TAIL_RIDGE * np.diag(np.arange(width + 1) > 0)
        inverse = linalg.pinvh(
            np.block([[distances**3 + _RIDGE * np.eye(n), tail], [tail.T, corner]]), rtol=1e-15
        )
        self._weights = inverse[:, :n] @ values
        np.fill_diagonal(distances, np.inf)
        left_out = self._weights[:n] / (np.abs(inverse.diagonal()[:n, None]) + 1e-300)  # Rippa 1999
        self.typical_errors = np.median(np.abs(left_out) / distances.min(axis=1)[:, None], axis=0)

    def predict(self, U: Floats) -> tuple[Floats, Floats]:
        """The values, and how far each point is from its nearest site."""
        distances = cdist(U, self._U)
        terms = np.column_stack([distances**3, np.ones(len(U)), U])
        return terms @ self._weights, distances.min(axis=1)
