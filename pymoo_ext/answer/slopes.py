"""The derivatives at an optimum, from which the costs of its limits follow."""

from dataclasses import dataclass

from pymoo_ext.core.arrays import Floats, Indices


@dataclass(frozen=True)
class Slopes:
    """The derivatives at a row, in the problem's units.

    Attributes:
        jacobian: A row for the objective and each constraint, and a column for each of `columns`.
        widths: The size of the box in each of those variables, as the search saw it there.
        known_equalities: The constraints that a search may have followed without crossing them.
    """

    x: Floats
    columns: Indices
    jacobian: Floats
    widths: Floats
    known_equalities: tuple[int, ...] = ()
