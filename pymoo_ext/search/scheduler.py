"""Which search's rows are evaluated next, and the one way by which their values come back."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import islice

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.search import Search
from pymoo_ext.search.shares import Shares
from pymoo_ext.search.turn import Answer, Turn

_IDLE_CHARGE = 10  # in Jacobians: a search with nothing to do waits about as long as a turn takes
_MOST_IDLE_OFFERS = 1000
_MOST_FREE_STEPS = 50  # requests for nothing new, beyond one for each evaluation
_MOST_TURNS = 6, math.inf  # of one kind side by side: at first, and for what is left over
_UNCLAIMED_KEPT = 4  # for each worker

_Pending = tuple[Floats, bytes, list[tuple[Turn, int]]]
"""A row that is being evaluated, its key, and the places in requests that wait for it."""


class Scheduler:
    """Hands out rows with tickets, and takes their points back in any order.

    One turn leads until it ends, and the next goes to whoever is furthest behind its share. With
    one worker that is all. Further workers get the rows that the leader guesses it will request
    next, then other turns by their shares, and at last points from anywhere. A row that is known or
    pending is not evaluated again, unless values are noisy. Every row is `Domain.admitted` first,
    so a search may get another point than it asked for.

    Attributes:
        phase: The names of the searches in the latest draw.
        n_turns: How many leading turns have ended.
        seeds: By ticket, those of the pending rows of a seeded run.
    """

    def __init__(self, context: Context) -> None:
        self.phase: str | None = None
        self.n_turns = self._n_tickets = self._free_steps = 0
        self._lead: Turn | None = None
        self._turns: dict[Search, list[Turn]] = {}
        self._pending: dict[int, _Pending] = {}
        self._tickets: dict[bytes, int] = {}
        self.seeds: dict[int, int] = {}
        self._unclaimed: dict[bytes, Answer] = {}  # to guesses
        self._names: dict[str, None] = {}
        self.employ(context, [])

    def employ(self, context: Context, searches: Sequence[Search], horizon: float = 1.0) -> None:
        """These searches take all new turns. The leading one, and any with workers to spare, go on.

        Args:
            horizon: The evaluations over which what a search has earned wears off.
        """
        self.context, self.searches = context, list(searches)
        self._urgent = [search for search in searches if search.share == math.inf]
        self.shares = Shares({s: s.share for s in searches if s.share < math.inf}, horizon)
        self.shares.clocks.update({search: search.delay for search in self.shares.clocks})
        self._idle = {search: [search] for search in searches}
        self._turns = {kind: turns for kind, turns in self._turns.items() if turns}
        self._turns |= {search: self._turns.get(search, []) for search in searches}

    @property
    def n_pending(self) -> int:
        return len(self._pending)

    def draw(self, n: int | None = None) -> tuple[range, Floats]:
        """Tickets and rows: `n` unless a discrete space has no more, or else the lead's request."""
        first = self._n_tickets
        end, self._names = first + (n or math.inf), {}
        for kind in self._urgent:
            self._serve(kind, end, math.inf if n else 1)
        if n or self._n_tickets == first:
            self._serve_lead(end)
        if n and self._n_tickets < end:
            kinds = sorted(self._turns, key=self._lateness)
            for most_turns in _MOST_TURNS:
                for kind in kinds:
                    self._serve(kind, end, most_turns)
        if self._n_tickets < (end if n else first + 1):
            self._sweep(first + (n or _MOST_FREE_STEPS))
        self.phase, tickets = "+".join(self._names), range(first, self._n_tickets)
        return tickets, np.array([self._pending[ticket][0] for ticket in tickets])

    def deliver(self, tickets: Sequence[int], points: Points) -> None:
        """Take the points for some tickets. The user's `repair` may have moved them."""
        context, told = self.context, [self._pending.pop(ticket) for ticket in tickets]
        self.take(points, np.array([x for x, _, _ in told]))
        if self.seeds:
            self.seeds = {ticket: self.seeds[ticket] for ticket in self._pending}
        self._free_steps = max(self._free_steps - len(told), 0)
        waiting: dict[Turn, None] = {}
        for row, (_, key, places) in enumerate(told):
            self._tickets.pop(key, None)
            for turn, place in places:
                turn.receive(place, (points, row))
                waiting[turn] = None
            if not places:
                self._unclaimed[key] = points, row
        n_stale = len(self._unclaimed) - _UNCLAIMED_KEPT * context.workers
        for key in list(islice(self._unclaimed, max(n_stale, 0))):
            del self._unclaimed[key]
        for turn in waiting:
            if turn.n_missing == 0:
                self._advance(turn)

    def take(self, points: Points, asked: Floats | None = None) -> None:
        """Let the record, the cache and every search see new points, wherever they come from."""
        self.context.record.add(points)
        if self.context.cache is not None:
            self.context.cache.add(points.X if asked is None else asked, points)
        for search in self.searches:
            search.observe(points)

    # Whose turn it is.

    def _lateness(self, kind: Search) -> float:
        """Lowest for the kind that is furthest behind its share. Retired ones finish first."""
        if kind not in self.shares.clocks:
            return -math.inf
        return self.shares.clock(kind, sum(turn.cost + turn.n_sent for turn in self._turns[kind]))

    def _next_lead(self) -> Turn | None:
        for _ in range(_MOST_IDLE_OFFERS if self.shares.clocks else 0):
            kind = min(self.shares.clocks, key=self._lateness)
            if self._turns[kind] or self._start_turn(kind):
                return self._turns[kind][0]
            charge = 1 if kind.is_preemptible else _IDLE_CHARGE * self.context.jacobian_cost
            self.shares.settle(kind, charge, kind.earned)
        return None

    def _start_turn(self, kind: Search) -> bool:
        if (idle := self._idle.get(kind)) is None:
            return False
        if (search := idle.pop(0) if idle else kind.twin()) is None:
            return False
        search.earned = 0.0
        search.take_turn()
        if search.request is None:
            idle.append(search)
            return False
        self._turns[kind].append(Turn(kind, search, self.context.domain.admitted))
        return True

    def _advance(self, turn: Turn) -> None:
        turn.advance()
        kind, search, turns = turn.kind, turn.search, self._turns[turn.kind]
        if turn.is_over:
            turns.remove(turn)
            if (idle := self._idle.get(kind)) is not None:
                idle.insert(0 if search is kind else len(idle), search)
        elif search.latest_gain and turn is not turns[0]:
            self._lead = turn if self._lead is turns[0] else self._lead
            turns.insert(0, turns.pop(turns.index(turn)))
        if not (turn.is_over or kind.is_preemptible):
            return
        if turn is self._lead:
            self._lead, self.n_turns = None, self.n_turns + 1
        if kind in self.shares.clocks:
            earned = search.latest_gain if kind.is_preemptible else search.earned
            self.shares.settle(kind, turn.cost, earned)
        turn.cost = 0

    # Rows.

    def _serve_lead(self, end: float) -> None:
        while self._free_steps < _MOST_FREE_STEPS and self._n_tickets < end:
            self._note_room(end)
            self._lead = lead = self._lead or self._next_lead()
            if lead is None or self._send(lead, end):
                return
            self._free_steps += 1
            self._advance(lead)

    def _serve(self, kind: Search, end: float, most_turns: float) -> None:
        turns, place, free_steps = self._turns[kind], 0, 0
        while self._n_tickets < end and place < most_turns and free_steps < _MOST_FREE_STEPS:
            self._note_room(end)
            if place == len(turns) and not self._start_turn(kind):
                return
            before = self._n_tickets
            if not self._send(turns[place], end):
                free_steps += 1
                self._advance(turns[place])
                continue
            place += 1
            if self._n_tickets == before and place == len(turns) > self.context.workers:
                return  # its turns only wait for each other's rows

    def _note_room(self, end: float) -> None:
        self.context.free_workers = 1 if end == math.inf else int(end) - self._n_tickets

    def _send(self, turn: Turn, end: float) -> bool:
        """Hand out what there is room for. Returns whether the turn must wait."""
        before, cache, cached = self._n_tickets, self.context.cache, []
        is_fresh = self.context.noisy or turn.search.repeats
        for place in range(turn.n_sent, len(turn.keys)):
            key = turn.keys[place]
            if not is_fresh and cache is not None and key in cache:
                cached.append(place)
            elif not is_fresh and key in self._unclaimed:
                turn.receive(place, self._unclaimed[key])
            elif not is_fresh and key in self._tickets:
                self._pending[self._tickets[key]][2].append((turn, place))
            elif self._n_tickets < end:
                seeds = turn.search.seeds
                self._issue(
                    turn.X[place], key, [(turn, place)], None if seeds is None else seeds[place]
                )
            else:
                break
            turn.n_sent += 1
        if cache is not None and cached:
            recalled = cache.recall(turn.X[cached])
            for row, place in enumerate(cached):
                turn.receive(place, (recalled, row))
        if turn.n_missing and self._n_tickets < end < math.inf and not self.context.noisy:
            if turn.guesses is None:
                guesses = turn.search.guesses(self.context.workers)
                turn.guesses = deque(
                    () if guesses is None else self.context.domain.admitted(guesses)
                )
            while turn.guesses and self._n_tickets < end:
                turn.cost += self._offer(turn.guesses.popleft())
        if self._n_tickets > before:
            self._names[turn.search.name] = None
        return turn.n_missing > 0

    def _sweep(self, end: int) -> None:
        """Points from anywhere, so that no worker is idle and a run always gets on."""
        context, self._names["sweep"] = self.context, None
        X = context.random_rows(2 * (end - self._n_tickets + len(self._pending)))
        for x in X:
            if self._n_tickets < end:
                self._offer(x)
        if not (self._pending or context.is_exhausted):  # too few are left to be found
            self._issue(X[0], row_keys(X[:1])[0], [])

    def _offer(self, x: Floats) -> bool:
        """Hand out a row that nobody has requested, if it is new."""
        key, cache = row_keys(x[None])[0], self.context.cache
        is_old = key in self._tickets or key in self._unclaimed or (cache and key in cache)
        if is_new := self.context.noisy or not is_old:
            self._issue(x, key, [])
        return is_new

    def _issue(
        self, x: Floats, key: bytes, places: list[tuple[Turn, int]], seed: int | None = None
    ) -> None:
        if (source := self.context.seeds).are_used:
            self.seeds[self._n_tickets] = int(source.new(1)[0] if seed is None else seed)
        self._pending[self._n_tickets], self._tickets[key] = (x, key, places), self._n_tickets
        self._n_tickets += 1
