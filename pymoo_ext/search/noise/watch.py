"""Noticing, in a run that takes its values as exact, that they are not.

Only a second evaluation of one point tells noise from a function that is merely rough. It costs
an evaluation, so it is asked for once at most, and only if the values look like noise.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.pool import Pool
from pymoo_ext.search.rounding import resolution_of
from pymoo_ext.search.search import Search
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.modeller import Modeller
from pymoo_ext.search.surrogate.sites import Sites

_FIRST_LOOK, _LOOK_GROWTH, _MOST_FITS = 18, 1.5, 6
_REPEATS = 3  # that measure the noise, if the first has shown it
_MOST_SITES, _MOST_CONSTRAINTS = 80, 12
_UPDATES = 12
_EVIDENCE, _EVIDENCE_IF_DISCRETE = 5.0, 2.0  # degrees of freedom
_ARITHMETIC = 1e-8  # of the spread
_SAME = 1e-13  # of the largest value


class NoiseWatch(Search):
    """Sees a run's evaluations, and now and then wants one of them repeated.

    Attributes:
        pool: The samples of the repeated point, once there is one.
        n_asked: The repeats that it has asked for.
    """

    name, share, repeats = "repeat", math.inf, True

    def __init__(self) -> None:
        self.pool: Pool | None = None
        self.n_asked = self._n_seen = self._n_fits = 0
        self._next_look: float = _FIRST_LOOK
        self._leader: Points | None = None

    def watch(self, context: Context, announce: Callable[[Floats, int], None]) -> None:
        """`announce` gets each repeat's row and number before it is evaluated."""
        self.context, self._announce = context, announce

    def observe(self, points: Points) -> None:
        self._n_seen += len(points.cv)
        leader = points.best()
        if self._leader is None or leader.standing() < self._leader.standing():
            self._leader = leader

    @property
    def doubts_an_exhausted_space(self) -> bool:
        """With every point tried once, the best may still be a lucky sample."""
        if self.pool is not None:
            is_measuring = self.n_asked < _REPEATS and bool(self.pool.scatters.any())
            return is_measuring or self.request is not None
        points = self.context.record.points
        return any(map(_may_scatter, _columns(points.take(~points.failed).values[:_MOST_SITES])))

    def take_turn(self) -> None:
        context = self.context
        # Searches on differences notice roughness themselves, so a smooth problem needs no look.
        takes_differences = context.descends and not context.expensive
        if self.pool is None and context.is_exhausted and self.doubts_an_exhausted_space:
            self.pool = Pool(context.record.points.best(), context.domain.eq_tol)
        elif self.pool is None:
            if self._n_seen < self._next_look or self._n_fits == _MOST_FITS:
                return
            if takes_differences and not context.smoothness.is_rough:
                return
            self._next_look, self._n_fits = _LOOK_GROWTH * self._n_seen, self._n_fits + 1
            leader = self._leader
            if leader is None or leader.failed[0] or not _looks_noisy(context, leader):
                return
            self.pool = Pool(leader, context.domain.eq_tol)
        elif self.n_asked == _REPEATS or not self.pool.scatters.any():
            return
        self.n_asked += 1
        self._announce(self.pool.points.X[:1], self.n_asked)
        self._evaluate(self.pool.points.X[:1], self.pool.add)


def _looks_noisy(context: Context, centre: Points) -> bool:
    """Whether a model of some output leaves a scatter that rounding does not explain."""
    domain, coordinates = context.domain, Coordinates(context.domain)
    sites, u = Sites.of(context.record.points, coordinates), coordinates.of(centre.X)[0]
    sites = replace(sites, may_scatter=True)
    columns = _columns(sites.values[sites.around(u, _MOST_SITES), :-1])
    if len(domain.reals):
        is_open = [len(column) > _EVIDENCE for column in columns]
    else:
        is_open = [_may_scatter(column) for column in columns]
    if not any(is_open):
        return False
    evidence = _EVIDENCE if len(domain.reals) else _EVIDENCE_IF_DISCRETE
    modeller = Modeller(coordinates, centre.F.shape[1])
    modeller.most_sites, modeller.most_constraints = _MOST_SITES, _MOST_CONSTRAINTS
    for _ in range(_UPDATES):
        model = modeller.fit(sites, u)
    for place, process in model.processes.items():
        output, noise = model.outputs[place], model.noise[place]
        if output < len(columns) and is_open[output] and process.noise_freedom() > evidence:
            column = columns[output]
            if noise > max(resolution_of(column, column[0]), _ARITHMETIC * np.ptp(column)):
                return True
    return False


def _columns(values: Floats) -> list[Floats]:
    """Each output's finite values."""
    return [column[np.isfinite(column)] for column in values.T]


def _may_scatter(values: Floats) -> bool:
    """For one output of a discrete problem."""
    return len(values) > _EVIDENCE and not _has_coincidence(values)


def _has_coincidence(values: Floats) -> bool:
    """Whether two values, or two of their differences, are the same. Noise would part them."""
    one, other = np.triu_indices(len(values), 1)
    differences = np.sort(np.abs(values[one] - values[other]))
    return bool(np.diff(differences, prepend=0).min() <= _SAME * np.abs(values).max())
