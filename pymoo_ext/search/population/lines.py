"""Samples along every axis through one point, and where to sample next.

The choice is Brent-STEP's (Baudiš and Pošík 2015): the vertex of a parabola where one promises a
gain, and otherwise the interval that needs the least curvature to hold a gain.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask

_GAIN_DECADES = -5.0, -1.0  # of a line's median height: the depth of the next valley is not known
_SPLITS = 0.4, 0.6  # exact halves could fall in step with a ripple
_NARROWEST = 1e-12
_LEAST_HEIGHT = 1e-300


class Lines:
    """Each line varies one variable of the centre, in the unit box.

    Attributes:
        values: At the centre.
        places: A row for each line, in increasing order.
        changes: For each place, its values less the centre's. NaN where they are unknown.
        each: The lines' numbers, to pick one place from each.
    """

    def __init__(self, centre: Floats, values: Floats) -> None:
        self.centre, self.values, self.each = centre, values, np.arange(len(centre))
        self.places, self.changes = centre[:, None], np.zeros((len(centre), 1, len(values)))

    @property
    def n_places(self) -> int:
        return int(self.places.shape[1])

    @property
    def centre_columns(self) -> Indices:
        return np.asarray((self.places == self.centre[:, None]).argmax(axis=1))

    def add(self, places: Floats, changes: Floats) -> None:
        places = np.hstack([self.places, places])
        order = self.each[:, None], places.argsort(axis=1, kind="stable")
        self.places, self.changes = places[order], np.hstack([self.changes, changes])[order]

    def move(self, centre: Floats, values: Floats, offsets: Floats) -> None:
        """Only for additive values. `offsets` are each line's changes at the new centre."""
        self.add(centre[:, None], offsets[:, None])
        self.centre, self.values, self.changes = centre, values, self.changes - offsets[:, None]

    def heights(self, weights: Floats) -> Floats:
        """The weighted changes. An unknown one counts as the highest of its line."""
        heights = self.changes @ weights
        return np.where(np.isnan(heights), np.fmax.reduce(heights, axis=1)[:, None], heights)

    def next_places(self, weights: Floats, count: int, random_state: np.random.Generator) -> Floats:
        """Up to `count` for each line, where it is likeliest to be lower than it has been."""
        heights = self.heights(weights)
        heights -= heights.min(axis=1, keepdims=True)
        medians = np.sort(heights, axis=1)[:, self.n_places // 2] + _LEAST_HEIGHT
        gains = medians * 10 ** random_state.uniform(*_GAIN_DECADES, len(medians))
        widths, roots = np.diff(self.places), np.sqrt(heights + gains[:, None])
        ease = widths / (roots[:, :-1] + roots[:, 1:])
        easiest = self.each[:, None], (-ease).argsort(axis=1)[:, :count]
        places = self.places[easiest] + widths[easiest] * random_state.uniform(*_SPLITS)
        vertices, bottoms = self._parabolas(heights, np.maximum(widths, _NARROWEST))
        lowest = self.each, bottoms.argmin(axis=1)
        places[:, -1] = np.where(bottoms[lowest] < -gains, vertices[lowest], places[:, -1])
        return np.asarray(places)

    def _parabolas(self, heights: Floats, widths: Floats) -> tuple[Floats, Floats]:
        """The vertex of the parabola through each inner valley. Other places stay as they are."""
        slopes = np.diff(heights) / widths
        bends = np.diff(slopes) / (widths[:, :-1] + widths[:, 1:])
        moves = np.zeros(bends.shape)
        is_valley = valleys(heights)[:, 1:-1] & (bends > 0)
        np.divide(slopes[:, :-1] + bends * widths[:, :-1], -2 * bends, out=moves, where=is_valley)
        return self.places[:, 1:-1] + moves, heights[:, 1:-1] - bends * moves**2


def valleys(heights: Floats) -> Mask:
    """The places that are lower than their neighbours. Of a flat floor, that is the first."""
    is_low = np.ones(heights.shape, dtype=bool)
    is_low[:, 1:] = heights[:, 1:] < heights[:, :-1]
    is_low[:, :-1] &= heights[:, :-1] <= heights[:, 1:]
    return is_low
