"""Projecting a point onto the linear constraints, integer variables included."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from scipy import optimize

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.linear import LinearRows
from pymoo_ext.search.polytope import Polytope

_LONGEST_UNIT = 1e3
_NO_ROOM = "No point within the bounds meets the linear constraints."


class Projection:
    """Gives the nearest valid row within linear constraints."""

    def __init__(self, rows: LinearRows, space: SearchSpace) -> None:
        self.rows, self.space = rows, space
        self._units = np.minimum(space.upper - space.lower, _LONGEST_UNIT)
        self._reals = Polytope(rows, space.lower, space.upper, self._units * ~space.discrete)

    def __call__(self, x: Floats) -> Floats:
        nearest = self._reals.nearest(x)
        if nearest is None and self.space.has_discrete:
            nearest = self._reals.nearest(self._with_other_integers(x))
        if nearest is None:
            raise ValueError(_NO_ROOM)
        return nearest

    def _with_other_integers(self, x: Floats) -> Floats:
        """The least sum of moves, each split into a rise and a fall."""
        rows, space, n = self.rows, self.space, len(x)
        wanted = -rows.values(x)
        found = optimize.milp(
            np.tile(1 / np.where(self._units > 0, self._units, 1), 2),
            integrality=np.tile(space.discrete, 2),
            bounds=(0, np.append(space.upper - x, x - space.lower)),
            constraints=(
                np.hstack([rows.matrix, -rows.matrix]),
                np.where(rows.is_equality, wanted, -np.inf),
                wanted,
            ),
        )
        if found.x is None:
            raise ValueError(_NO_ROOM)
        return space.snap(x + found.x[:n] - found.x[n:])


class ProjectionRepair(Repair):
    """For rows with integer variables, which the searches do not move into them by themselves."""

    def __init__(self, projection: Projection) -> None:
        super().__init__()
        self.projection = projection

    def _do(self, problem: Problem, X: Any, **kwargs: Any) -> Any:
        space = self.projection.space
        return space.decode(np.array([self.projection(row) for row in space.encode(X)]))
