"""Keeps sampled lines through a point that moves from time to time."""

from collections.abc import Callable

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.population.lines import Lines
from pymoo_ext.search.routine import Routine

# These count the places on each line.
_FURTHER_PLACES = 12
_MOST_FIRST_PLACES = 36  # new lines are sampled as finely as the last ones had to be
_MOST_PLACES, _MOST_ADDITIVE_PLACES = 84, 300

_MOST_NUMBERS = 500_000  # in all the lines' changes
_LEAST_BATCH, _SHARE_OF_WORKERS = 16, 0.7
_ADDITIVE, _ROUNDING = 1e-6, 1e-12  # of the changes between two centres, and of the values


class Scan(Routine):
    """`follow` and `deepen` each start it again.

    If the variables' effects add up, the lines stay true when the centre moves, and one set serves
    the whole run. If not, each centre gets new ones.

    Attributes:
        weights: Of the objective and the constraints, in the sum whose valleys are sought.
        is_additive: None until the centre has moved.
    """

    frame: Frame
    lines: Lines
    is_additive: bool | None = None
    _has_lines = False
    _centre: Points
    _places: Floats  # that are being evaluated
    _known_columns: Indices  # that are evaluated again beside a new centre

    def __init__(self, context: Context) -> None:
        self.domain, self.random_state = context.domain, context.random_state
        self.weights: Floats = np.append(1.0, np.zeros(len(self.domain.low)))
        batch = max(int(_SHARE_OF_WORKERS * context.workers), _LEAST_BATCH)
        self._places_a_batch = min(max(batch // len(self.domain.reals), 1), _FURTHER_PLACES)
        self._room, self._wanted_places = _room(context), _FURTHER_PLACES

    @staticmethod
    def fits(context: Context) -> bool:
        return _room(context) >= _FURTHER_PLACES

    @property
    def can_deepen(self) -> bool:
        most = min(_MOST_ADDITIVE_PLACES if self.is_additive else _MOST_PLACES, self._room)
        return self._has_lines and self.lines.n_places < most

    def follow(self, centre: Points) -> None:
        """Move to a point, which must have all its values, and sample there."""
        self._centre = centre
        if not (self.can_deepen and self._is_in_frame(centre.X)):
            self._begin_lines()
            return
        lines = self.lines
        self._known_columns = self.random_state.integers(lines.n_places, size=len(lines.each))
        places = lines.places[lines.each, self._known_columns, None]
        self._sample(self.frame.unit(centre.X)[0], places, self._on_known_places)

    def deepen(self) -> None:
        self._wanted_places = self.lines.n_places + _FURTHER_PLACES
        self._sample_further()

    def _is_in_frame(self, X: Floats) -> bool:
        u, discrete = self.frame.unit(X), self.domain.discrete
        is_anchored = np.array_equal(X[0, discrete], self.frame.anchor[discrete])
        return is_anchored and np.array_equal(u, u.clip(0, 1))

    def _on_known_places(self, points: Points) -> None:
        """If the effects add up, these give each line's share of the change between the centres."""
        lines, values = self.lines, self.frame.values(self._centre)[0]
        known = lines.changes[lines.each, self._known_columns]
        offsets = known - (self.frame.values(points) - values)
        error = abs((lines.values + offsets.sum(axis=0) - values) @ self.weights)
        allowed = _ADDITIVE * np.abs(offsets) + _ROUNDING * np.abs(known + lines.values)
        self.is_additive = bool(error <= allowed.sum(axis=0) @ np.abs(self.weights))
        if self.is_additive:
            lines.move(self.frame.unit(self._centre.X)[0], values, offsets)
            self.deepen()
        else:
            self._begin_lines()

    def _begin_lines(self) -> None:
        centre, count = self._centre, self._places_a_batch
        self.frame = frame = Frame(self.domain, centre.X[0])
        frame.follow(centre.X[0])
        self.lines, self._has_lines = Lines(frame.unit(centre.X)[0], frame.values(centre)[0]), True
        self._wanted_places = min(self._wanted_places, _MOST_FIRST_PLACES, self._room)
        inner = (np.arange(count) + self.random_state.random((frame.n, count))) / count
        ends = np.tile([0.0, 1.0], (frame.n, 1))
        self._sample(self.lines.centre, np.hstack([inner, ends]), self._on_places)

    def _sample_further(self) -> None:
        places = self.lines.next_places(self.weights, self._places_a_batch, self.random_state)
        self._sample(self.lines.centre, places, self._on_places)

    def _sample(self, centre: Floats, places: Floats, then: Callable[[Points], None]) -> None:
        self._places, n = places, len(centre)
        U = np.where(np.eye(n, dtype=bool)[:, None], places[:, :, None], centre)
        self._evaluate(self.frame.rows(U.reshape(-1, n)), then)

    def _on_places(self, points: Points) -> None:
        changes = self.frame.values(points) - self.lines.values
        self.lines.add(self._places, changes.reshape(*self._places.shape, -1))
        if self.lines.n_places < self._wanted_places:
            self._sample_further()


def _room(context: Context) -> int:
    """The most places on a line that memory and time allow."""
    return _MOST_NUMBERS // (len(context.domain.reals) * (1 + len(context.domain.low)))
