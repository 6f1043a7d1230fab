"""Descent where values have kinks: largest stresses, clipped or summed violations, minimax."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.local.bundle_step import BundleStep, bundle_step
from pymoo_ext.search.local.cuts import Cuts
from pymoo_ext.search.local.differences import Differences
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.local.pinch import MARGIN
from pymoo_ext.search.local.quadratic_model import Program
from pymoo_ext.search.local.restoration import Restoration
from pymoo_ext.search.local.stencil import stencil_at
from pymoo_ext.search.quadratic import UNLIMITED, Limits
from pymoo_ext.search.routine import Routine
from pymoo_ext.search.smoothness import SMOOTH_STEP

_FIRST_RADIUS, _LEAST_RADIUS = 0.1, 1e-8
_FIRST_LENGTH = 1e-3
_PROXIMITIES = 1e-4, 0.1, 1.0  # least, first and most
_EASY = 1e-2  # with more weight than this, proximity may be what stops a step
_VERIFYING = 4
_JITTER = 0.005  # of a step
_DIFFERENCE_STEP, _NARROWEST_STEP = 1e-5, 1e-10  # of a step, and in the unit box
_SERIOUS, _GOOD = 0.05, 0.5  # shares of the predicted gain
_GROWTH, _NULL_SHRINKAGE = 2.5, 0.8
_EASING, _STIFFENING = 3.0, 1.3  # of the proximity weight
_REACH = 20  # in radii: planes from further away are dropped
_SPARE_PLANES = 20, 6  # at least, and for each variable
_VANISHING, _NEGLIGIBLE = 3e-3, 1e-11  # a step in radii, and a gain relative to the objective
_HOPE, _MOST_HOPELESS_STEPS = 100, 3
_MOST_IDLE_STEPS = 15, 3
_WORTH_RESTORING = 3  # predicted gains
_RESTORING_TRIES = 3


class Bundle(Routine):
    """A trust-region bundle method (Schramm and Zowe 1992) on estimated slopes.

    Every trial point adds a plane for each value, so a rejected one teaches the piece that it ran
    into. Steps end on the known kinks, where differences would mix the pieces, so each is jittered.

    Args:
        rival: The objective value to beat. It gives up when it levels off far above that.

    Attributes:
        u, values: The centre, which is the latest accepted point.
    """

    _cuts: Cuts
    _step: BundleStep | None = None
    _trial: Floats
    _trial_values: Floats
    _norms: Floats  # of the constraints' slopes at the latest trial

    def __init__(
        self,
        frame: Frame,
        u: Floats,
        values: Floats,
        random_state: np.random.Generator,
        rival: float,
        most_steps: int,
    ) -> None:
        self.frame, self.u, self.values = frame, u, values
        self.random_state, self.rival, self._steps_left = random_state, rival, most_steps
        self._is_equality = np.append(False, np.isfinite(frame.low))
        self._radius, self._proximity = _FIRST_RADIUS, _PROXIMITIES[1]
        self._penalty = self._slope = 1.0
        self._length = _FIRST_LENGTH
        self._hopeless_steps = self._idle_steps = 0
        self._least_radius = self._least_feasible = np.inf
        self._try(u)

    def _try(self, u: Floats) -> None:
        jitter = self.random_state.normal(0, _JITTER * self._length / np.sqrt(len(u)), len(u))
        self._trial = np.clip(u + jitter * (np.abs(u - 0.5) < 0.5 - MARGIN), 0, 1)
        self._evaluate(self.frame.rows(self._trial[None]), self._on_trial)

    def guesses(self, workers: int) -> Floats | None:
        """A trial point's differences, which are needed whatever its values."""
        if self._then != self._on_trial:
            return None
        stencil = stencil_at(self.frame, self._trial, self._width, False, np.arange(self.frame.n))
        return self.frame.rows(self._trial + stencil.offsets[: workers - 1])

    @property
    def _width(self) -> float:
        return min(max(_DIFFERENCE_STEP * self._length, _NARROWEST_STEP), SMOOTH_STEP)

    def _on_trial(self, points: Points) -> None:
        frame, self._trial_values = self.frame, self.frame.values(points)[0]
        self._note(self._trial_values)
        if not np.isnan(self._trial_values).any():
            slopes = Differences(
                frame, self._trial, self._trial_values, self._width, False, np.arange(frame.n)
            )
            self._run(slopes, self._on_slopes)
        elif self._step is not None:
            self._radius = self._length / 2
            self._plan()

    def _note(self, values: Floats) -> None:
        if values[0] < self._least_feasible and not self.frame.excess(values).any():
            self._least_feasible, self._idle_steps = values[0], 0

    def _on_slopes(self, differences: Differences) -> None:
        new = Cuts.at(self.frame, self._trial, self._trial_values, differences.jacobian)
        self._norms = np.linalg.norm(differences.jacobian[1:], axis=1)
        if self._step is None:
            self._move_centre(new, new)
            self._plan()
            return
        # An equality is not the larger of two convex pieces, so only its centre's planes count.
        taught = new[~self._is_equality[new.outputs]].lowered_to(self.u, self.values)
        cuts, weight = self._cuts + taught, self._penalty * self._slope
        before = self.values[0] + weight * cuts.distance(self.u)
        after = self._trial_values[0] + weight * new.distance(self._trial)
        if before - after > _SERIOUS * self._step.predicted:
            self._accept(new, after, before - after > _GOOD * self._step.predicted)
            return
        level = cuts.heights_at(self._trial)[cuts.of_objective].max()
        modelled = level + weight * cuts.distance(self._trial)
        is_explained = before - modelled < _GOOD * self._step.predicted
        self._radius = _NULL_SHRINKAGE * self._radius if is_explained else self._length / 2
        self._proximity = min(_STIFFENING * self._proximity, _PROXIMITIES[2])
        self._cuts = cuts
        self._plan()

    def _move_centre(self, cuts: Cuts, new: Cuts) -> None:
        self._cuts, self.u, self.values = cuts, self._trial, self._trial_values
        self._slope = float(np.linalg.norm(new.slopes[0])) or self._slope

    def _accept(self, new: Cuts, merit: float, is_good: bool) -> None:
        old = self._cuts[~self._is_equality[self._cuts.outputs]]
        self._move_centre(old.lowered_to(self._trial, self._trial_values) + new, new)
        if is_good:
            self._radius = min(max(_GROWTH * self._length, self._radius), 1.0)
            self._proximity = max(self._proximity / _EASING, _PROXIMITIES[0])
        else:
            self._radius = max(self._length, self._radius / 2)
        predicted = 0.0 if self._step is None else self._step.predicted
        is_ahead = merit + _WORTH_RESTORING * predicted < min(self.rival, self._least_feasible)
        if is_ahead:  # a feasible point beside the centre, so that the gains are not only on paper
            self._run(Restoration(self, self.random_state, _RESTORING_TRIES), self._on_restoration)
        else:
            self._plan()

    def linearised_at(self, u: Floats, values: Floats, margins: Floats) -> Program:
        """The constraints' planes, as `Restoration` needs them."""
        cuts = self._cuts[~self._cuts.of_objective]
        low = np.append(-u, np.full(len(cuts), -UNLIMITED))
        limits = Limits(cuts.slopes, low, np.append(1 - u, -cuts.heights_at(u)))
        # Any piece may be the next to bind, so all get the widest margin, as a distance.
        distance = (margins / np.where(self._norms > 0, self._norms, np.inf)).max(initial=MARGIN)
        margins = np.where(self._is_equality[cuts.outputs], MARGIN, distance)
        return Program(limits, margins, cuts.outputs - 1)

    def _on_restoration(self, restoration: Restoration) -> None:
        self._note(restoration.values)
        self._plan()

    def _plan(self) -> None:
        while self._goes_on():
            distances = np.abs(self._cuts.places - self.u).max(axis=1)
            cuts = self._cuts[distances <= _REACH * self._radius]
            self._step = step = bundle_step(
                cuts, self.u, self.values[0], self._slope, self._radius, self._proximity,
                self._penalty,
            )  # fmt: skip
            if step is None:
                return
            self._cuts, self._penalty = self._pruned(cuts, step), step.penalty
            self._length = float(np.abs(step.move).max())
            is_hopeless = self.values[0] - self.rival > _HOPE * step.predicted
            self._hopeless_steps = self._hopeless_steps + 1 if is_hopeless else 0
            is_gain = step.predicted > _NEGLIGIBLE * abs(self.values[0])
            if is_gain and self._length > _VANISHING * self._radius:
                self._try(self.u + step.move)
                return
            # Optimal by these planes. A smaller region drops the far ones, which may be wrong.
            if self._proximity <= _EASY:
                self._radius /= _VERIFYING
            self._proximity = max(self._proximity / _VERIFYING, _PROXIMITIES[0])

    @property
    def has_settled(self) -> bool:
        return self._radius <= _LEAST_RADIUS

    def _goes_on(self) -> bool:
        if self._radius < self._least_radius / 2:
            self._least_radius, self._idle_steps = self._radius, 0
        self._steps_left, self._idle_steps = self._steps_left - 1, self._idle_steps + 1
        return (
            self._steps_left >= 0
            and self._radius > _LEAST_RADIUS
            and self._hopeless_steps <= _MOST_HOPELESS_STEPS
            and self._idle_steps <= _MOST_IDLE_STEPS[0] + _MOST_IDLE_STEPS[1] * self.frame.n
        )

    def _pruned(self, cuts: Cuts, step: BundleStep) -> Cuts:
        """Without the oldest planes, unless they are active or the centre's."""
        most = _SPARE_PLANES[0] + _SPARE_PLANES[1] * self.frame.n + 2 * len(self.values)
        is_recent = np.arange(len(cuts)) >= len(cuts) - most
        return cuts[is_recent | step.is_active | (cuts.places == self.u).all(axis=1)]
