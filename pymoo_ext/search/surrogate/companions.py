"""How the local search and the integer programs take turns with the models."""

from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.programming import Programming
from pymoo_ext.search.discrete.structure import Structure
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.local.descent import DescendingSearch
from pymoo_ext.search.local.sqp import LocalSearch
from pymoo_ext.search.surrogate.precedence import Precedence

_FIRST_RADIUS = 0.03
_PATIENCE, _LOCAL_PATIENCE, _DELAY = 3, 4, 10  # in Jacobians


class Handover(DescendingSearch):
    """Goes on from the best point where the models have stalled: in a sharp valley, or at kinks.

    The first time it makes no tests for kinks, which cost much and are passed by BFGS if mild.
    """

    name = "local"
    _has_run = False

    def __init__(self, context: Context, incumbent: Incumbent, precedence: Precedence) -> None:
        super().__init__(context, incumbent)
        self.precedence, self._fruitless = precedence, 0

    def take_turn(self) -> None:
        if self.precedence.awaits_handover:
            context, self._fruitless = self.context, 0
            search = LocalSearch(
                self.domain, self.incumbent.point, context.smoothness, self.random_state,
                radius=_FIRST_RADIUS, seeks_kinks=self._has_run,
            )  # fmt: skip
            self._run(search, self._on_descent)
            self.precedence.awaits_handover, self._has_run = False, True

    def tell(self, points: Points) -> None:
        super().tell(points)
        self._fruitless = 0 if self.latest_gain else self._fruitless + len(points)
        self.latest_gain = float(self._fruitless < _LOCAL_PATIENCE * self.context.jacobian_cost)
        if not self.latest_gain:
            self._abandon()
        self.precedence.is_handed_over = self.request is not None


class ExactProgramming(Programming):
    """Earns by the outputs that its additive model predicts exactly, while the best point moves."""

    def take_turn(self) -> None:
        """Beside reals a design costs several Jacobians, so a short run is left to the models."""
        context = self.context
        if not context.descends or context.record.n_seen >= _DELAY * context.jacobian_cost:
            super().take_turn()

    def tell(self, points: Points) -> None:
        super().tell(points)
        exactness = 1 - self.context.shared(Structure).is_inexact.mean()
        wait = self.incumbent.fruitless_evaluations / (_PATIENCE * self.context.jacobian_cost)
        self.latest_gain = float(exactness**3 * 0.5**wait)
