"""Fresh populations, in case the main one has settled on a local front."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.operators.spread import normalised
from pymoo_ext.search.context import Context
from pymoo_ext.search.fronts.coevolution import Coevolution, advances, local_bests
from pymoo_ext.search.fronts.variation import Operator, varied
from pymoo_ext.search.search import Search

_SIZE = 32
_LIFE = 100  # in Jacobians
_SETTLED = 0.003  # of the front's ranges
_LONGER_WAIT = 4
_IDEAL_OFFSET = 1e-3


class FrontRestarts(Search):
    """A turn is a generation of a population that has seen none of the others' points.

    One starts when the main population has stopped advancing, and hands over its members at its
    end. The same method would find the same local front, so this one is of another kind: it mates
    at random, only recombines, and keeps the point nearest to the ideal in each direction, much as
    RVEA does (Cheng et al. 2016). The wait grows each time that it brings no advance.
    """

    name, share = "restarts", 1.0

    def __init__(self, populations: Coevolution, context: Context) -> None:
        self.populations, self.context = populations, context
        self._life = self._wait = _LIFE * context.jacobian_cost
        self._next_look = context.record.n_seen + self._wait
        self._earlier: Floats | None = None
        self._members: Points | None = None
        self._spent = 0

    @staticmethod
    def suits(context: Context) -> bool:
        """With two objectives, dominance alone presses hard enough towards the front."""
        domain = context.domain
        is_plain = not (domain.has_equalities or domain.space.has_discrete)
        return is_plain and context.record.points.F.shape[1] > 2

    def take_turn(self) -> None:
        domain, random_state = self.context.domain, self.context.random_state
        if self._members is not None:
            rows = random_state.integers(len(self._members), size=(3, _SIZE))
            operators = np.full(_SIZE, Operator.SBX)
            U = varied(domain.unit(self._members.X)[rows], operators, random_state)
            self._evaluate(domain.rows(U), self._on_generation)
        elif self._has_settled():
            self._evaluate(domain.sample(_SIZE, random_state), self._on_generation)

    def _has_settled(self) -> bool:
        main, n_seen = self.populations.main, self.context.record.n_seen
        if n_seen < self._next_look or not main.feasible.any():
            return False
        earlier, self._earlier = self._earlier, main.F[main.feasible]
        self._next_look = n_seen + self._wait
        return earlier is not None and not _is_ahead(self._earlier, earlier)

    def _on_generation(self, children: Points) -> None:
        pool = children if self._members is None else self._members.join(children)
        Z = normalised(pool.F) + _IDEAL_OFFSET
        distances = np.linalg.norm(Z, axis=1)
        self._members = pool.take(local_bests(Z / distances[:, None], distances, _SIZE))
        self._spent += len(children)
        if self._spent >= self._life:
            self._hand_over(self._members)

    def _hand_over(self, members: Points) -> None:
        main = self.populations.main
        if not _is_ahead(members.F[members.feasible], main.F[main.feasible]):
            self._wait *= _LONGER_WAIT
        self.populations.absorb(members)
        self._members, self._spent = None, 0
        self._next_look = self.context.record.n_seen + 2 * self._wait


def _is_ahead(F: Floats, old: Floats) -> bool:
    return len(F) > 0 and bool(advances(F, old).clip(0).mean() > _SETTLED)
