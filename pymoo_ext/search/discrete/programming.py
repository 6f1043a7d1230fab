"""EDGE's search by integer programs."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.descent import DesignDescent
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.lifted_search import LiftedSearch
from pymoo_ext.search.discrete.moves import far_neighbours
from pymoo_ext.search.discrete.outer_approximation import OuterApproximation, descent_for
from pymoo_ext.search.discrete.products import Products, Sampling
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.local.descent import DescendingSearch
from pymoo_ext.search.local.sqp import LocalSearch

_KICKED_SHARE = 2 / 3
_NEW_REALS_SHARE = 1 / 3  # of the kicks
_HEAD_START, _DELAY_IN_A_TREE, _REFINING_DELAY = 5, 5, 5  # in Jacobians


class Programming(DescendingSearch):
    """A turn is one descent: from a new best point, from a kick to it, or from anywhere.

    Once it has learnt that the problem is quadratic, programs on that exact model go first.
    Besides beating the best point, it earns by the share of its designs that proved better and,
    beside reals, of the outputs that it predicts exactly. So it gives way to the other searches
    where the model predicts badly.
    """

    name, share = "programs", 0.3

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        super().__init__(context, incumbent)
        self._settled: Floats | None = None  # the best design after the last descent
        self._refined: Points | None = None  # the best point after its last local search
        self._locked: Indices | None = None
        self._paused: DesignDescent | None = None
        if context.descends and not context.uses_models:
            # Its descents may cost less than one Jacobian of the searches that know no sparsity.
            self.delay = -_HEAD_START * context.jacobian_cost
            if _is_one_tree(self.domain):
                self.delay = _DELAY_IN_A_TREE * context.jacobian_cost

    @classmethod
    def suits(cls, context: Context) -> bool:
        return context.local and len(context.domain.integers) > 0

    def charge(self, n_rows: int) -> int:
        """Samples have a limit of their own, which is too wide for expensive evaluations."""
        return 0 if isinstance(self._child, Sampling) and not self.context.expensive else n_rows

    def take_turn(self) -> None:
        self._run(Sampling(self.context), self._on_sampled)

    def tell(self, points: Points) -> None:
        super().tell(points)
        # Without reals a descent is short, and is left to end.
        if isinstance(self._child, OuterApproximation) and self.context.shared(Products).is_overdue:
            self._paused = self._child
            self._run(Sampling(self.context), self._on_sampled)

    def _on_sampled(self, _: Sampling) -> None:
        if self.context.shared(Products).polynomial is None:
            self._go_on()
        else:
            self._run(LiftedSearch(self.context, self.incumbent), self._go_on)

    def _go_on(self, _: LiftedSearch | None = None) -> None:
        descent, self._paused = self._paused, None
        best, self._locked = self.incumbent.point, None
        if descent is not None:
            self._run(descent, self._on_designs)
        elif not self.context.shared(Allowance).may_start:
            self._refine()
        elif self._settled is None or (self._settled != best.X[0, self.domain.discrete]).any():
            self._on_start(best)
        elif self.random_state.random() < _KICKED_SHARE:
            self._evaluate(self._kicked(best.X), self._on_start)
        else:
            self._evaluate(self.domain.sample(1, self.random_state), self._on_start)

    def _kicked(self, X: Floats) -> Floats:
        """The best design with other reals, or a design near it. What must stay is locked."""
        domain, random_state = self.domain, self.random_state
        if len(domain.reals) and random_state.random() < _NEW_REALS_SHARE:
            self._locked = domain.integers
            drawn = domain.sample(1, random_state)
            return domain.projected(np.where(domain.space.discrete, X, drawn))
        kicked = far_neighbours(domain, X, random_state)
        self._locked = np.flatnonzero(kicked[0] != X[0])
        return kicked

    def _on_start(self, start: Points) -> None:
        kind, goal = descent_for(self.context), Goal(self.domain)
        descent = kind(self.context, start, goal, self._locked, self.incumbent.value)
        self._run(descent, self._on_designs)

    def _on_designs(self, descent: DesignDescent) -> None:
        self._settled = self.incumbent.point.X[0, self.domain.discrete]
        is_fruitful = self.earned > 0
        self.context.shared(Allowance).count_descent(is_fruitful)
        if not is_fruitful:
            exactness = float(1 - descent.structure.is_inexact.mean()) * self.context.descends
            self.earned = max((descent.n_gains / max(descent.n_trials, 1)) ** 2, exactness)
        if self.context.shared(Products).n_wanted:
            self.take_turn()
        else:
            self._refine()

    def _refine(self) -> None:
        """Polish the best point to the end, whoever found it: at once if it is infeasible."""
        incumbent, best = self.incumbent, self.incumbent.point
        has_stood = incumbent.fruitless_evaluations >= _REFINING_DELAY * self.context.jacobian_cost
        is_due = not best.feasible[0] or (has_stood and not incumbent.is_certified)
        if is_due and best is not self._refined:
            self._descend(best)

    def _on_descent(self, search: LocalSearch) -> None:
        super()._on_descent(search)
        self._refined = self.incumbent.point


def _is_one_tree(domain: Domain) -> bool:
    """Whether one deciding variable is the only discrete one that is always active.

    A program then has no choices to combine, and its long first turn keeps the branches waiting.
    """
    conditions = domain.space.conditions
    roots = domain.integers[~conditions.is_conditional[domain.integers]]
    return len(roots) == 1 and roots[0] in conditions.deciders
