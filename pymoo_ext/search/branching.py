"""The branches of a conditional space: boxes in each of which the same variables are active."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.space import SearchSpace

_MOST_OPTIONS = 50


class Branching:
    """A deciding variable's values fall into ranges, within which no condition changes.

    Each option of a choice without an order is a range of its own.
    """

    def __init__(self, space: SearchSpace) -> None:
        self.space, self._starts = space, dict[int, Floats]()
        for column in space.conditions.deciders.tolist():
            low, high = space.lower[column], space.upper[column]
            lists = [own for rule in space.conditions.rules for c, own in rule.needs if c == column]
            ends = [np.setxor1d(values, values + 1) for values in lists]
            if space.categorical[column]:
                ends.append(np.arange(high + 1))
            starts = np.unique(np.concatenate([[low], *ends]))
            self._starts[column] = starts[(low <= starts) & (starts <= high)]

    def keys(self, X: Floats) -> list[bytes]:
        """The same for rows of the same branch."""
        ranges = [starts.searchsorted(X[:, c], "right") for c, starts in self._starts.items()]
        return row_keys(np.array(ranges, dtype=float).T)

    def box(self, x: Floats) -> SearchSpace:
        """The branch of a row. Its inactive variables are fixed."""
        space, is_active = self.space, self.space.conditions.active(x)
        lower, upper = np.where(is_active, [space.lower, space.upper], x)
        for column, starts in self._starts.items():
            if is_active[column]:
                place = max(int(starts.searchsorted(x[column], "right")), 1)
                lower[column] = starts[place - 1]
                upper[column] = np.append(starts - 1, space.upper[column])[place]
        box = space.within(lower, upper, space.scale)
        box.orders = [order for order in space.orders if is_active[order.start]]
        return box

    def beside(self, x: Floats) -> Floats:
        """The rows in which one deciding variable is in another range, as near as can be."""
        rows, is_active = [x], self.space.conditions.active(x)
        for column, starts in self._starts.items():
            ends = np.append(starts[1:] - 1, self.space.upper[column])
            for value in np.clip(x[column], starts, ends)[: _MOST_OPTIONS * is_active[column]]:
                if value != x[column]:
                    rows.append(np.where(np.arange(len(x)) == column, value, x))
        return self.space.snap(np.array(rows)[1:])

    def own_share(self, X: Floats) -> float:
        """Of the variables that these rows leave to be tuned, the share that is conditional."""
        space, conditions = self.space, self.space.conditions
        is_tuned = conditions.active(X) & (space.upper > space.lower)
        is_tuned[:, conditions.deciders] = False
        return int(is_tuned[:, conditions.is_conditional].sum()) / max(int(is_tuned.sum()), 1)
