"""A model of kinked values: each is the largest of its linearisations at nearby points."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.search.local.frame import Frame


class Cuts:
    """Cutting planes (Kelley 1960), `heights + slopes @ (u - places)`, a row each.

    A plane of the objective is in its units. A plane of a constraint gives the distance beyond
    its limit in the unit box, so that pieces of any size can be compared.

    Args:
        table: A row for each plane, with the attributes below side by side.

    Attributes:
        outputs: Whose each plane is: zero for the objective, and then the constraints.
        limits, units: A height is a value less its limit, in this unit. The unit is negative for
            a lower limit.
    """

    def __init__(self, table: Floats) -> None:
        self._table, n = table, (table.shape[1] - 4) // 2
        self.outputs = table[:, 0].astype(np.intp)
        self.heights, self.limits, self.units = table[:, 1:4].T
        self.places, self.slopes = table[:, 4 : 4 + n], table[:, 4 + n :]

    @classmethod
    def at(cls, frame: Frame, u: Floats, values: Floats, jacobian: Floats) -> "Cuts":
        """The planes of one point, the objective's first."""
        norms = np.linalg.norm(jacobian, axis=1)
        upper = 1 + np.flatnonzero((norms[1:] > 0) & np.isfinite(frame.high))
        lower = 1 + np.flatnonzero((norms[1:] > 0) & np.isfinite(frame.low))
        outputs = np.concatenate([[0], upper, lower])
        limits = np.concatenate([[0], frame.high[upper - 1], frame.low[lower - 1]])
        units = np.concatenate([[1], norms[upper], -norms[lower]])
        heights, slopes = (values[outputs] - limits) / units, jacobian[outputs] / units[:, None]
        places = np.tile(u, (len(outputs), 1))
        return cls(np.column_stack([outputs, heights, limits, units, places, slopes]))

    def __len__(self) -> int:
        return len(self.outputs)

    @property
    def of_objective(self) -> Mask:
        return np.equal(self.outputs, 0)

    def __getitem__(self, rows: Mask) -> "Cuts":
        return Cuts(self._table[rows])

    def __add__(self, other: "Cuts") -> "Cuts":
        return Cuts(np.vstack([self._table, other._table]))

    def heights_at(self, u: Floats) -> Floats:
        return np.asarray(self.heights + np.einsum("ij,ij->i", self.slopes, u - self.places))

    def distance(self, u: Floats) -> float:
        """How far the point is beyond the constraint plane that it most violates."""
        return float(self.heights_at(u).max(initial=0.0, where=~self.of_objective))

    def lowered_to(self, u: Floats, values: Floats) -> "Cuts":
        """A plane that passes above a known value, as only a concave piece's can, is reflected."""
        excess = self.heights_at(u) - (values[self.outputs] - self.limits) / self.units
        lowered = Cuts(self._table.copy())
        lowered.heights -= 2 * np.maximum(excess, 0)
        return lowered
