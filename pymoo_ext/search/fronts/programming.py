"""MOEDGE's search by integer programs: the ends of the front, and then its gaps."""

from collections import Counter

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.duplicates import claim_new_rows, row_keys
from pymoo_ext.core.points import Points
from pymoo_ext.operators.spread import objective_scales
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.descent import DesignDescent
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.outer_approximation import descent_for
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.local.frame import Scalarisation
from pymoo_ext.search.search import Search

_SIDE_WEIGHT = 1e-3
_END_PERIOD = 10  # after the first lap, one turn in this many goes to an end
_REACHES = 0.5, 0.999  # the share of a gap that its first visit may use, and its later ones
_DISCOUNT = 0.1  # of a gap's width, for each visit
_GAPS_REMEMBERED = 5000
_MOST_GAPS_A_TURN = 20
_CHEAP = 1.0  # in Jacobians: a new point that costs no more earns in full


class FrontProgramming(Search):
    """A turn is one descent from a member, by the epsilon-constraint method (Haimes et al. 1971).

    It improves one objective, while the others may fall back part of the way to a neighbour's.
    Where the additive model is exact, a new point of the front costs one evaluation.
    """

    name, share = "programs", 0.2
    _front: Points  # when the turn began

    def __init__(self, populations: Coevolution, context: Context) -> None:
        self.populations, self.context = populations, context
        self._visits: Counter[bytes] = Counter()
        self._turns = self._end_turns = self._cost = 0
        self._seen: Points | None = None

    def take_turn(self) -> None:
        """A gap that the model shows to be empty costs nothing, so the turn goes on to the next."""
        for _ in range(_MOST_GAPS_A_TURN):
            if self.request is None and self.context.shared(Allowance).may_start:
                self._descend()

    def _descend(self) -> None:
        main = self.populations.main
        known = main.join(self.context.points_inside())  # a small population has false gaps
        self._front = front = known.take(known.fronts() == 0)
        defined = main.F[np.isfinite(main.F).all(axis=1)]
        _, spans = objective_scales(defined if len(defined) else np.zeros(main.F.shape))
        is_end = self._turns < len(spans) or self._turns % _END_PERIOD == 0
        is_end = is_end or not front.feasible[0]
        start, goal = (None if is_end else self._gap(front, spans)) or self._end(front, spans)
        self._turns, self._cost, self._seen = self._turns + 1, 0, None
        descent = descent_for(self.context)(self.context, start, Goal(self.context.domain, goal))
        self._run(descent, self._on_descent)

    def _end(self, front: Points, spans: Floats) -> tuple[Points, Scalarisation]:
        self._end_turns += 1
        weights = _favouring(self._end_turns % len(spans), spans)
        row = np.argmin(front.objectives @ weights, keepdims=True)
        return front.take(row), Scalarisation(weights)

    def _gap(self, front: Points, spans: Floats) -> tuple[Points, Scalarisation] | None:
        """The widest gap from a member to the nearest one that beats it in some objective."""
        F, objective = front.F, self._turns % len(spans)
        distances = cdist(F / spans, F / spans)
        distances[F[:, None, objective] <= F[:, objective]] = np.inf
        partners, widths = distances.argmin(axis=1), distances.min(axis=1)
        keys = row_keys(np.hstack([F, F[partners]]))
        visits = np.array([self._visits[key] for key in keys])
        widths = np.where(np.isfinite(widths), widths * _DISCOUNT**visits, 0.0)
        if not widths.any():
            return None
        row = widths.argmax()
        if len(self._visits) > _GAPS_REMEMBERED:
            self._visits.clear()
        self._visits[keys[row]] += 1
        reach = _REACHES[min(visits[row], len(_REACHES) - 1)]
        caps = F[row] + reach * np.maximum(F[partners[row]] - F[row], 0.0)
        return front.take(np.array([row])), Scalarisation(_favouring(objective, spans), caps)

    def tell(self, points: Points) -> None:
        self._cost += len(points)
        seen = points if self._seen is None else self._seen.join(points)
        if len(seen) > 2 * self.populations.size:
            seen = seen.take(seen.fronts().argsort(kind="stable")[: self.populations.size])
        self._seen = seen
        super().tell(points)

    def _on_descent(self, descent: DesignDescent) -> None:
        main, found = self.populations.main, descent.centre
        known = self._front.F[self._front.feasible]
        is_new = found.feasible[0] and not (known <= found.F).all(axis=1).any()
        self.context.shared(Allowance).count_descent(is_fruitful=bool(is_new))
        if is_new:
            self.earned = min(_CHEAP * self.context.jacobian_cost / max(self._cost, 1), 1.0)
        if self._seen is not None:
            pool = found.join(self._seen.take(self._seen.fronts() == 0))
            if len(
                new := claim_new_rows(
                    pool.X, set(row_keys(main.X)), 1 if self.context.descends else len(pool)
                )
            ):
                self.populations.absorb(pool.take(new))


def _favouring(objective: int, spans: Floats) -> Floats:
    return np.where(np.arange(len(spans)) == objective, 1.0, _SIDE_WEIGHT) / spans
