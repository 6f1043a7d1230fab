"""Which of EDGE's searches on models goes first."""

from pymoo_ext.search.context import Context
from pymoo_ext.search.endings import Ending
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.surrogate.region import Region

_MEMORY = 0.3  # the weight of the latest step
_MOST_FIRST_DESCENT, _MOST_WITHOUT_EXPLORING = 25, 10  # in Jacobians
_MOST_SHORT_STEPS, _MORE_ELSEWHERE = 3, 3
_EARNED_ON_THE_WAY, _EARNED_BY_RESTARTS = 0.5, 0.2


class Precedence:
    """Descents lead from a guess and along constraints, which random candidates follow badly.

    Otherwise exploration leads, as a descent would only find the bottom of the nearest ripple. A
    descent that stalls is handed over to the local search.

    Attributes:
        is_local_first: Whether there is a guess or a constraint.
        has_local_search: Whether there is one to hand over to.
        is_first_over: Whether the first descent has ended.
        is_seen_through: Whether the models fit every output all over the box, as far as is known.
        is_exploring_widely: Whether the exploration is still at a scale where ripples mislead.
        awaits_handover, is_handed_over: Whether the local search is wanted, or getting on.
    """

    def __init__(self, context: Context, incumbent: Incumbent | None = None) -> None:
        self.context, self.incumbent = context, incumbent
        self.guess = None if incumbent is None else incumbent.guess
        if self.guess is not None and incumbent is not None and incumbent.n_clear_gains:
            self.guess = incumbent.point  # the box has widened, and what was gained is kept
        self.is_local_first = self.guess is not None or len(context.domain.low) > 0
        self.has_local_search = self.is_local_first and incumbent is not None and context.descends
        self.is_first_over = self.is_exploring_widely = False
        self.is_seen_through = len(context.domain.low) > 0
        self.awaits_handover = self.is_handed_over = False
        self._trust, self._binding = 0.0, float(len(context.domain.low) > 0)

    @property
    def _is_from_guess(self) -> bool:
        return self.guess is not None and not self.is_first_over

    @property
    def do_descents_lead(self) -> bool:
        return self._binding > 0.5 or self._is_from_guess

    @property
    def may_explore(self) -> bool:
        spent = self.context.record.n_seen / self.context.jacobian_cost
        is_first = not self.is_first_over and spent < _MOST_FIRST_DESCENT
        is_needless = self.is_seen_through and spent < _MOST_WITHOUT_EXPLORING
        is_held_back = self.do_descents_lead and (is_first or is_needless)
        return not (is_held_back or self.is_local_search_s_turn)

    @property
    def is_local_search_s_turn(self) -> bool:
        return self.awaits_handover or self.is_handed_over

    @property
    def has_settled(self) -> bool:
        """Whether a descent has found nothing more to gain at the best point."""
        incumbent = self.incumbent
        return incumbent is not None and incumbent.endings.has_settled_at(incumbent.value)

    def earning_of_descents(self, gain: float) -> float:
        if self.do_descents_lead:
            least = _EARNED_BY_RESTARTS if self.has_settled else _EARNED_ON_THE_WAY
            return max(gain, least) if self.is_first_over else 1.0
        return float(self._trust**3 * gain**0.5)

    def has_stalled(self, region: Region) -> bool:
        """Sooner from a guess, whose basin is likely to be the right one."""
        most = _MOST_SHORT_STEPS + self.context.jacobian_cost // 2
        return region.n_short_steps >= most * (1 if self._is_from_guess else _MORE_ELSEWHERE)

    def see_step(self, region: Region) -> None:
        self._trust += _MEMORY * (region.is_trusted - self._trust)
        self._binding += _MEMORY * (region.is_constrained - self._binding)

    def see_end(self, region: Region, may_hand_over: bool) -> None:
        is_stuck = self.has_stalled(region) or (self._is_from_guess and region.is_blurred)
        self.is_first_over, centre = True, region.centre
        if self.incumbent is None or centre is None:
            return
        f = float(centre.F[0, 0]) if centre.feasible[0] else float("inf")
        ending = Ending(centre.X[0], f, region.fall, region.has_settled)
        self.incumbent.see_descent(ending, self.context)
        self.awaits_handover |= may_hand_over and is_stuck
