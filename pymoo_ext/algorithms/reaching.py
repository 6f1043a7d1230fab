"""What missing, absurd and many-decade bounds mean to both EDGE and MOEDGE."""

import math
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.sampling import Sampling

from pymoo_ext.algorithms.parallel import ParallelAlgorithm
from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.duplicates import row_keys
from pymoo_ext.core.knowledge import knowledge_of
from pymoo_ext.core.points import Points
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.core.start import starting_points
from pymoo_ext.search.domain import Domain, check_size
from pymoo_ext.search.reach import Reach

_PRESSING_SHARE = 0.1  # of a front
_LOOKS_AT_A_FRONT = 20  # each time that the evaluations double, at most
_CLEAR_GAIN = 1e-6


class ReachingAlgorithm(ParallelAlgorithm):
    """A solver whose searches work in a `Reach`, and start afresh whenever that widens.

    `space` is the present box, and `translator.space` has the problem's own bounds.
    """

    handles_open_bounds = True

    reach: Reach | None = None
    is_unbounded = False
    _was_pressed = False
    _to_beat = math.inf, math.inf  # the best standing before the latest batch
    _gaining: Mask | bool = False  # the variables at a side in the points that beat it
    _next_look = 0.0
    _when_widened: Floats | None = None  # the least violation, and then each least objective

    def _leaders(self) -> Points | None:
        """The best point or the front, by the values as they came."""
        return self._best

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        check_size(problem, self.space)

    def _domain(self, view: SearchSpace) -> Domain:
        return Domain(self.problem, view, self.eq_tol, knowledge_of(self.problem).linear_rows)

    def _first_rows(self) -> Floats:
        self.reach = Reach(self.translator.space, self._guesses(), self.problem.n_eq_constr > 0)
        self.space = self.reach.view()
        self.domain = self._domain(self.space)
        X = super()._first_rows()
        if self.reach.has_window and not self.reach.is_guessed and not self._has_started:
            far = self.reach.far_row(self.random_state)
            is_spare = len(X) > 1 and self.sampling is None  # a full round stays one round
            X = np.concatenate([X[:-1] if is_spare else X, far])
        return X

    def _guesses(self) -> Floats:
        space, sampling = self.translator.space, self.sampling
        if isinstance(sampling, Sampling):
            if self.x0 is not None and not np.isfinite([space.lower, space.upper]).all():
                raise ValueError("A Sampling needs finite bounds. Leave it out, and keep x0.")
            sampling = None
        nothing = np.empty((0, space.n_var))
        known, X = starting_points(sampling, 0, self, self.translator, lambda n: nothing)
        if (drawn := knowledge_of(self.problem).drawn_start) is not None:
            X = X[(drawn != X).any(axis=1)]  # `solve` drew it at random, so it is no guess
        if known is None:
            return X
        is_leading = known.fronts() == 0
        return np.concatenate([known.X[is_leading], X])

    def _random_rows(self, n: int) -> Floats:
        return self.domain.sample(n, self.random_state)

    def _begin(self, points: Points) -> None:
        if self.reach is not None and self.reach.has_window:
            leading = points.X[points.fronts() == 0]
            if not self.reach.holds(leading).all():  # a Sampling's points, or a repair's
                self._widen(self.reach, leading)
            points = self._held(self.reach, points)
        super()._begin(points)

    def _held(self, reach: Reach, points: Points) -> Points:
        is_held = reach.holds(points.X)
        return points.take(is_held) if is_held.any() else points

    def _widen(self, reach: Reach, X: Floats | None) -> None:
        reach.widen(X, self._gaining)
        self._gaining = False
        self.space = reach.view()
        self.domain = self._domain(self.space)

    @property
    def is_exhausted(self) -> bool:
        is_used_up = self._has_started and self.context.is_exhausted
        return is_used_up and not (self.reach is not None and self.reach.open_sides.any())

    def _follow_the_best(self) -> None:
        """After each step, widen the box if the best points press against it."""
        reach, latest, is_front = self.reach, self.latest, self.problem.n_obj > 1
        if reach is None or not (reach.has_window and self._has_started):
            return
        if latest is not None:
            at_sides = np.logical_or(*reach.pressing(latest.X))
            self._was_pressed |= bool(at_sides.any())
            if not is_front and self._to_beat[0] < math.inf:
                beats = [latest.standing(row) < self._to_beat for row in range(len(latest))]
                self._gaining = self._gaining | at_sides[beats].any(axis=0)
            self._to_beat = self._best_standing
            self._was_pressed |= bool(reach.runaways(latest.X, is_final=True).any())
        if self._waiting is not None:  # the searches have not had the whole batch yet
            return
        if self.context.is_exhausted and reach.open_sides.any():
            self._start_again(reach, None)
        if not self._was_pressed or self.tally.n_points < self._next_look:
            return
        if (leaders := self._leaders()) is None or leaders.failed.all():
            return
        self._was_pressed = False
        self._next_look = self.tally.n_points * (1 + is_front / _LOOKS_AT_A_FRONT) * is_front
        X = leaders.X
        # A variable that makes no difference takes any value, and must not draw the box after it.
        F = leaders.F if leaders.feasible.all() else np.full_like(leaders.F, math.inf)
        level, before = np.append(leaders.cv.min(), F.min(axis=0)), self._when_widened
        is_gaining = before is None or bool((level < _less(before)).any())
        if is_gaining and reach.runaways(X, is_final=True).any():
            self.is_unbounded = True
            self.termination.terminate()
            return
        pressing = reach.pressing(X)
        is_pressed = (pressing.mean(axis=1) >= _PRESSING_SHARE).any()
        is_pressed |= is_gaining and pressing[:, F.argmin(axis=0)].any()
        if is_pressed or np.any(self._gaining) or not reach.holds(X).all():
            self._when_widened = level
            self._start_again(reach, X, leaders)

    def _start_again(self, reach: Reach, X: Floats | None, leaders: Points | None = None) -> None:
        points = self.context.record.points
        if leaders is not None:
            held = set(row_keys(points.X))
            points = points.join(
                leaders.take(np.array([k not in held for k in row_keys(leaders.X)]))
            )
        self._widen(reach, X)
        self._start(self._held(reach, points))
        self._pending = {ticket: (x, None) for ticket, (x, _) in self._pending.items()}

    def runaways(self) -> list[int]:
        """The columns in which the best points lie absurdly far out."""
        reach, best = self.reach, self.best
        if reach is None or best is None or not reach.has_window:
            return []
        return list(map(int, np.flatnonzero(reach.runaways(best.X, is_final=False))))


def _less(level: Floats) -> Floats:
    """What is clearly below each value."""
    return np.asarray(level * (1 - _CLEAR_GAIN * np.sign(level)))
