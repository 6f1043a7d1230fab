"""Rows for the models to choose among."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.moves import moved

_PARENTS = 30
_FACTORS = 0.3, 0.9


class Candidates:
    """Makes valid rows for any kinds of variable."""

    def __init__(self, context: Context) -> None:
        self.context, self.domain, self.random_state = context, context.domain, context.random_state

    def perturbed(self, X: Floats, rates: Floats, width: float) -> Floats:
        """Each free variable changes at its rate, and in each row one at least.

        Args:
            width: Of a change in the unit box. An integer moves by one or more, a choice anywhere.
        """
        domain, random_state, space = self.domain, self.random_state, self.domain.space
        U = domain.unit(X)
        draws = random_state.random(U.shape) / (rates + 1e-300)
        is_changed = (draws < 1) | (draws == draws.min(axis=1, keepdims=True))
        moves = width * random_state.standard_normal(U.shape)
        least = np.where(space.discrete, 1 / np.maximum(domain.span, 1), 0)[domain.free]
        changed = 1 - np.abs(1 - np.abs(U + np.sign(moves) * np.maximum(np.abs(moves), least)))
        is_listed = np.isin(domain.free, list(space.options)) & (random_state.random(U.shape) < 0.5)
        changed = np.where(
            space.categorical[domain.free] | is_listed, random_state.random(U.shape), changed
        )
        rows = domain.rows(np.where(is_changed, changed.clip(0, 1), U))
        if space.orders:
            is_item = space.categorical & ~np.isin(np.arange(space.n_var), domain.integers)
            rows = np.where(is_item, moved(domain, X, random_state), rows)
        return rows

    def bred(self, n: int) -> Floats:
        """Children of the best points, as in differential evolution, by the user's `selection`."""
        rules, points = self.context.rules, self.context.points_inside()
        members = points.take(rules.ranking(points)[:_PARENTS])
        U = self.domain.unit(members.X)
        leaders, mates = U[rules.parents(members, n, 2).T]
        others = U[self.random_state.integers(len(U), size=n)]
        factors = self.random_state.uniform(*_FACTORS, (n, 1))
        return self.domain.rows((leaders + factors * (mates - others)).clip(0, 1))
