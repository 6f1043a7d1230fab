"""Constraints that are known to be linear, so that they can be met without an evaluation."""

from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask

ROUNDING = 1e-13
"""Of the size of a row's terms: an equality that is missed by less is met."""


@dataclass(frozen=True, eq=False)
class LinearRows:
    """Some of a problem's G and H are `matrix @ x + constants`.

    Attributes:
        places: Which they are, counting through G and then H.
        is_kept: For each, whether the model has no values of its own outside it.
    """

    matrix: Floats
    constants: Floats
    places: Indices
    is_equality: Mask
    is_kept: Mask

    def values(self, X: Floats) -> Floats:
        return np.asarray(X @ self.matrix.T + self.constants)

    def sizes(self, X: Floats) -> Floats:
        """The summed sizes of each row's terms, to which its rounding error is in proportion."""
        return np.asarray(np.abs(X) @ np.abs(self.matrix.T) + np.abs(self.constants))

    def take(self, rows: Mask) -> "LinearRows":
        return LinearRows(*(field[rows] for field in vars(self).values()))
