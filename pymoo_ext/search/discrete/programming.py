"""EDGE's search by integer programs."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.descent import DesignDescent
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.moves import far_neighbours
from pymoo_ext.search.discrete.outer_approximation import descent_for
from pymoo_ext.search.local.descent import DescendingSearch

_KICKED_SHARE = 0.5


class Programming(DescendingSearch):
    """A turn is one descent: from a new best point, from a kick to it, or from anywhere.

    Besides beating the best point, it earns by the share of its designs that proved better. So
    it gives way to the other searches where the model predicts badly.
    """

    name, share = "programs", 0.3
    _settled: Floats | None = None  # the best design after the last turn
    _locked: Indices | None = None

    @classmethod
    def suits(cls, context: Context) -> bool:
        return context.local and len(context.domain.integers) > 0

    def take_turn(self) -> None:
        if not self.context.shared(Allowance).may_start:
            return
        best, self._locked = self.incumbent.point, None
        if self._settled is None or (self._settled != best.X[0, self.domain.discrete]).any():
            self._on_start(best)
        elif self.random_state.random() < _KICKED_SHARE:
            X = far_neighbours(self.domain, best.X, self.random_state)
            self._locked = np.flatnonzero(X[0] != best.X[0])
            self._evaluate(X, self._on_start)
        else:
            self._evaluate(self.domain.sample(1, self.random_state), self._on_start)

    def _on_start(self, start: Points) -> None:
        kind, goal = descent_for(self.context), Goal(self.domain)
        descent = kind(self.context, start, goal, self._locked, self.incumbent.value)
        self._run(descent, self._on_designs)

    def _on_designs(self, descent: DesignDescent) -> None:
        self._settled = self.incumbent.point.X[0, self.domain.discrete]
        is_fruitful = self.earned > 0
        self.context.shared(Allowance).count_descent(is_fruitful)
        if is_fruitful:
            self._descend(self.incumbent.point)
        else:
            self.earned = (descent.n_gains / max(descent.n_trials, 1)) ** 2
