"""The finite box that the searches work in, whatever bounds a problem has or lacks."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Mask
from pymoo_ext.core.scale import LINEAR, LOGARITHMIC, Scale
from pymoo_ext.core.space import SearchSpace

# In sizes, where a variable's size is that of its guess.
_FIRST_REACH = 2.0
_UNDERSIZED = 10.0  # a guess such as 0.1 often only means "small", so sizes lean towards one
_FAR = 5e4  # a bound beyond this, and beyond as many ones, says nothing of the scale
_FARTHEST = 1e15
_FARTHEST_ON_EQUALITIES = 1e11  # further out, rounding alone breaks them
_SUSPICIOUS = 1e10

_GROWTH = 10.0
_AT_EDGE, _NEAR_EDGE = 0.01, 0.25  # of the box
_SCOUTING_REACH = 30.0  # in boxes, where there is no bound at all
_SMALL_SHARE = 1e-15  # of the other guesses: a guess below it is a rounded zero

_NO_BOUND = 1e9  # powers of ten from here on are what people type for none
_NO_BOUND_AT_ALL = 1e15
_DECADES = 1e4  # the ratio of positive bounds
_LOW_IN_DECADES = 1e-2  # of the upper bound
_TINY, _ORDINARY = 1e-4, (1.0, 1e3)  # bounds such as [1e-6, 10] usually just mean "positive"


class Box:
    """A box around the guess in the variables whose bounds are missing or absurd.

    It widens when the best points come to a side that is no true bound. Ordinary bounds are
    left exactly as they are.

    Args:
        space: With the true bounds.
        guesses: The user's starting rows, if any.

    Attributes:
        lower, upper: The present box.
        limits: The lower and the upper ends to which it may grow.
    """

    def __init__(self, space: SearchSpace, guesses: Floats, has_equalities: bool = False) -> None:
        self.space = space
        low, high, has_guess = space.lower, space.upper, len(guesses) > 0
        if not has_guess:
            refuse_unbounded(space)
        anchors = guesses if has_guess else np.clip(0.0, low, high)[None]
        least, most = anchors.min(axis=0), anchors.max(axis=0)
        sizes = np.abs(anchors).max(axis=0)
        is_zero = sizes <= _SMALL_SHARE * min(sizes.max(), 1.0) * (low <= 0) * (high >= 0)
        self._sizes = np.where(is_zero | space.discrete, np.maximum(sizes, 1.0), sizes)
        self._sizes = np.clip(1.0, self._sizes, _UNDERSIZED * self._sizes)
        self._ones = np.maximum(self._sizes, 1.0)
        self._centre = (least + most) / 2

        is_real = ~space.discrete & ~space.logarithmic
        self._decades = is_real & (low > 0) & (high >= _DECADES * low) & (high < _NO_BOUND_AT_ALL)
        is_typed = _stands_for_none(np.array([low, high]))
        is_far = np.array([least - low, high - most]) >= _FAR * self._ones
        is_far &= (has_guess | is_typed) & ~self._decades
        is_far[:, list(space.options)] = False
        is_far[:, space.logarithmic] = np.array([low <= 0, np.isinf(high)])[:, space.logarithmic]
        self._is_windowed = is_far.any(axis=0)

        means_positive = (low <= _TINY) & (_ORDINARY[0] <= high) & (high <= _ORDINARY[1])
        if has_guess:
            means_positive &= (least <= 2 * low) | (most > _LOW_IN_DECADES * high)
        self._is_log = space.logarithmic | (self._decades & ~means_positive)

        reach = _FIRST_REACH * self._sizes
        ends = np.array([least - reach, most + reach])
        ends = np.where(self._is_log, [least / _GROWTH**2, most * _GROWTH**2], ends)
        farthest = (_FARTHEST_ON_EQUALITIES if has_equalities else _FARTHEST) * self._ones
        limits = self._within_bounds(np.array([self._centre - farthest, self._centre + farthest]))
        limits[0] = np.where(self._is_log & (low <= 0), least / _FARTHEST**2, limits[0])
        self._is_endless = is_far & (np.abs([low, high]) >= _NO_BOUND_AT_ALL)
        self.limits = np.where(self._is_endless | (is_far & self._is_log), limits, [low, high])
        self.lower, self.upper = np.where(is_far, self._within_bounds(ends), [low, high])

    def _within_bounds(self, ends: Floats) -> Floats:
        ends = np.where(self.space.discrete, [np.floor(ends[0]), np.ceil(ends[1])], ends)
        return np.clip(ends, self.space.lower, self.space.upper)

    @property
    def open_sides(self) -> Mask:
        """The lower and the upper sides that can still move."""
        return np.array([self.lower > self.limits[0], self.upper < self.limits[1]])

    @property
    def has_window(self) -> bool:
        return bool(self._is_windowed.any())

    def view(self) -> SearchSpace:
        """The likeliest box and scales."""
        scale = Scale(np.where(self._is_log, LOGARITHMIC, LINEAR))
        return self.space.within(self.lower, self.upper, scale)

    def second_view(self) -> SearchSpace | None:
        """What is worth a look in case the first view is wrong: further out, on the other scale."""
        space = self.space
        is_wide = (space.upper - space.lower >= _FAR * self._sizes) & ~self._decades
        is_bent = (self._is_windowed | is_wide) & ~space.discrete & ~space.logarithmic
        is_bent &= space.upper > space.lower
        if not (is_bent | self._decades | self._is_windowed).any():
            return None
        reach = _SCOUTING_REACH * np.maximum(self.upper - self.lower, 1.0)
        ends = self._within_bounds(np.array([self.lower - reach, self.upper + reach]))
        bounds = np.array([space.lower, space.upper])
        ends = np.where((np.abs(bounds) < _NO_BOUND_AT_ALL) & ~space.discrete, bounds, ends)
        ends = np.where(self._is_windowed & ~self._is_log, ends, [self.lower, self.upper])
        knees = np.where(self._is_log ^ self._decades, LOGARITHMIC, LINEAR)
        bends = np.where(self._is_windowed, _GROWTH * (self.upper - self.lower), self._sizes)
        knees = np.where(is_bent, bends, knees)
        lower, upper = ends.clip(self.limits[0], self.limits[1])
        return space.within(lower, upper, Scale(knees))

    def far_row(self, random_state: np.random.Generator) -> Floats:
        """A random row of the whole box, in case a bound such as 1e9 is meant as it stands."""
        is_endless = self._is_endless.any(axis=0)
        lower, upper = np.where(is_endless, [self.lower, self.upper], self.limits)
        return self.space.within(lower, upper, self.view().scale).sample(1, random_state)

    def pressing(self, X: Floats, nearness: float = _AT_EDGE) -> Mask:
        """For each side, row and column: whether the row is at or beyond a side that can move."""
        scale = Scale(np.where(self._is_log, LOGARITHMIC, LINEAR))
        low, high, T = scale.forward(self.lower), scale.forward(self.upper), scale.forward(X)
        is_near = np.array([T - low, high - T]) <= nearness * (high - low)
        return np.asarray(is_near & self.open_sides[:, None])

    def widen(self, X: Floats | None = None) -> None:
        """Centre a larger box on the rows, in the variables where they are near an open side.

        Without rows it grows in every one.
        """
        box = np.array([self.lower, self.upper])
        sides = self.open_sides if X is None else self.pressing(X, _NEAR_EDGE).any(axis=1)
        least, most = box if X is None else (X.min(axis=0), X.max(axis=0))
        # A row far outside was found by the second view, and needs room but no further leap.
        beyond = np.maximum(most - self.lower, self.upper - least)
        room = np.maximum(_GROWTH * (self.upper - self.lower) / 2, beyond)
        ends = np.array([least - room, most + room])
        by_ratios = [np.minimum(least, box[0]) / _GROWTH**3, np.maximum(most, box[1]) * _GROWTH**3]
        ends = np.clip(self._within_bounds(np.where(self._is_log, by_ratios, ends)), *self.limits)
        self.lower, self.upper = np.where(sides.any(axis=0), ends, box)

    def runaways(self, X: Floats, is_final: bool) -> Mask:
        """The variables that have gone absurdly far or, if `is_final`, as far as they ever may."""
        if is_final:
            left = np.array([X.min(axis=0) - self.limits[0], self.limits[1] - X.max(axis=0)])
            is_far = (self._is_endless & (left <= _AT_EDGE * np.abs(self.limits))).any(axis=0)
        else:
            bounds = np.array([self.space.lower, self.space.upper])
            is_far = np.abs(X - self._centre).max(axis=0) >= _SUSPICIOUS * self._ones
            is_far &= self._is_endless.any(axis=0)
            is_far |= ((X[:, None] == bounds) & _stands_for_none(bounds)).any(axis=(0, 1))
        return np.asarray(is_far & self._is_windowed)


def _stands_for_none(bounds: Floats) -> Mask:
    sizes = np.clip(np.abs(bounds), 1, _NO_BOUND_AT_ALL)
    digits = np.log10(sizes)
    return np.asarray((sizes >= _NO_BOUND - 1) & (np.abs(digits - np.rint(digits)) < 1e-6))


def refuse_unbounded(space: SearchSpace) -> None:
    is_open = (
        np.isinf(space.lower) | np.isinf(space.upper) | (space.logarithmic & (space.lower <= 0))
    )
    for i in np.flatnonzero(is_open)[:1]:
        raise ValueError(
            f"Variable {space.names[i]} needs bounds that are finite"
            f"{' and positive' if space.logarithmic[i] else ''}, or a starting point, but has "
            f"[{space.lower[i]:g}, {space.upper[i]:g}]. Give x0=, a guess of about the right size."
        )
