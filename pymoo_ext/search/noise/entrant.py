"""The samples of one point in a race, and how two such points compare."""

from dataclasses import dataclass, replace

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.search.noise.sampler import Draw
from pymoo_ext.search.seeds import Seeds

_LARGEST_VALUE = 1e100
_FAILURES_TOLERATED = 3  # for each valid sample, and at first


class Entrant:
    """A row and its samples, in the order in which they were asked for.

    Attributes:
        values: F, G and H side by side. NaN for a sample that has failed or is pending.
        first: Its first valid evaluation.
        counts, means, squares: For each output: the samples, their mean and their scatter.
    """

    def __init__(self, x: Floats, width: int) -> None:
        self.x, self.values = x, np.empty((0, width))
        self.first: Points | None = None
        self.n_valid = self.n_failed = 0
        self.counts, self.means, self.squares = np.zeros((3, width))

    @property
    def is_broken(self) -> bool:
        return self.n_failed >= _FAILURES_TOLERATED * (1 + self.n_valid)

    def reserve(self, n: int) -> Indices:
        """The places of `n` further samples."""
        self.values = np.pad(self.values, ((0, n), (0, 0)), constant_values=np.nan)
        return np.arange(len(self.values) - n, len(self.values))

    def add(self, places: Indices, points: Points) -> None:
        valid = points.take(~points.failed)
        self.n_valid, self.n_failed = self.n_valid + len(valid), self.n_failed + points.failed.sum()
        if self.first is None and len(valid):
            self.first = valid.take(slice(1))
        self.values[places[~points.failed]] = valid.values.clip(-_LARGEST_VALUE, _LARGEST_VALUE)
        self.counts, self.means, self.squares = _moments(self.values)

    def point(self) -> Points:
        """Its first evaluation, with the means as values."""
        first = self.first
        assert first is not None
        F, G, H = np.hsplit(self.means[None], np.cumsum([first.F.shape[1], first.G.shape[1]]))
        return replace(first, F=F, G=G, H=H)

    def errors(self, usual: Floats, weight: Floats | float) -> Floats:
        """Standard errors. The `usual` variances count as `weight` further samples."""
        freedom = np.maximum(self.counts - 1, 0) + weight
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = np.sqrt((self.squares + weight * usual) / freedom / self.counts)
        return np.where(np.isnan(errors), np.inf, errors)


def is_two_valued(values: Floats) -> Mask:
    """Whether each column holds only its least and its greatest value, as wins and losses do."""
    least, most = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    is_between = (values > least) & (values < most)
    return np.asarray(~is_between.any(axis=0) & (np.count_nonzero(~np.isnan(values), axis=0) > 2))


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Of each column, without NaN. Equal values have exactly that mean, and no scatter."""
    is_known = ~np.isnan(values)
    counts, origin = is_known.sum(axis=0), np.fmin.reduce(values, axis=0, initial=np.nan)
    offsets = np.where(is_known, values - origin, 0.0)
    mean = offsets.sum(axis=0) / np.maximum(counts, 1)
    return counts.astype(float), origin + mean, (((offsets - mean) * is_known) ** 2).sum(axis=0)


def pooled_variances(entrants: list[Entrant]) -> tuple[Floats, float]:
    """Of each output, and the degrees of freedom."""
    freedom = sum(max(one.n_valid - 1, 0) for one in entrants)
    return np.sum([one.squares for one in entrants], axis=0) / max(freedom, 1), freedom


def lead(one: Entrant, other: Entrant, is_paired: bool, usual: float = 0.0) -> tuple[float, float]:
    """By how many standard errors the first has the lower objective, and the degrees of freedom.

    Args:
        is_paired: Whether samples in the same place have the same scenario.
        usual: A variance of one sample, which counts as one more if it is given.
    """
    if is_paired:
        n = min(len(one.values), len(other.values))
        counts, gains, squares = _moments(other.values[:n, :1] - one.values[:n, :1])
    else:
        counts, squares = np.array([(e.counts[0], e.squares[0]) for e in (one, other)]).T
        gains = other.means - one.means
    if counts.min() < 2:
        return 0.0, 0.0
    parts = (squares + usual) / (counts - 1 + (usual > 0)) / counts
    if parts.sum() == 0:
        return float(np.sign(gains[0]) * _LARGEST_VALUE), float(counts.min() - 1)
    freedom = 1 / ((parts / parts.sum()) ** 2 @ (1 / (counts - 1)))  # Welch's
    return float(gains[0] / np.sqrt(parts.sum())), float(freedom)


@dataclass(frozen=True)
class Heat(Draw):
    """Samples of entrants: for each in turn, the places that they will fill."""

    places: list[tuple[Entrant, Indices]]

    def hand_out(self, points: Points) -> None:
        end = 0
        for entrant, places in self.places:
            end += len(places)
            entrant.add(places, points.take(slice(end - len(places), end)))


class Course:
    """The scenarios of a race. Every entrant meets them in the same order, and nobody else does."""

    def __init__(self, seeds: Seeds) -> None:
        self._source, self._seeds = seeds, seeds.new(0)
        self.is_paired = seeds.are_used

    def heat(self, wanted: list[tuple[Entrant, int]]) -> Heat:
        places = [(entrant, entrant.reserve(n)) for entrant, n in wanted if n > 0]
        every = np.concatenate([own for _, own in places])
        more = self._source.new(max(every.max() + 1 - len(self._seeds), 0))
        self._seeds = np.append(self._seeds, more)
        X = np.repeat([one.x for one, _ in places], [len(own) for _, own in places], axis=0)
        return Heat(X, self._seeds[every], places)
