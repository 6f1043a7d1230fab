"""Breeding for expensive values: of many children, only the most promising one is evaluated."""

import numpy as np
from scipy.special import log_ndtr, ndtri

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.surrogate.advisor import Advisor, Suggestion
from pymoo_ext.search.surrogate.front import Forecast, Front
from pymoo_ext.search.surrogate.infill import Infill
from pymoo_ext.search.surrogate.matern import MaternProcess
from pymoo_ext.search.surrogate.sites import Sites
from pymoo_ext.search.surrogate.warps import Warp

_CHILDREN = 400
_MOST_SITES = 120
_APART = 1e-9
_DRAWS = 16
_MOST_DOUBT = 2.5
_STRAIGHT = 5.0  # mean deviations, beyond which an objective's values are drawn in
_TINY = 1e-100


class Screening(Advisor):
    """Picks the children whose expected lead over the front, if they are feasible, is greatest.

    The lead is the maximin improvement of Svenson and Santner (2016). It needs no reference point,
    so a piece of the front counts however far it lies from the known ones. It grows with the
    uncertainty, and the processes' length scales keep that to the variables that matter.
    """

    name = "screening"

    def __init__(self, populations: Coevolution, infill: Infill, context: Context) -> None:
        super().__init__(context)
        self.populations, self.infill, self._has_bred = populations, infill, False
        *self._objectives, self._worst_constraint = (
            MaternProcess(self.coordinates.variables, interpolates=not context.noisy)
            for _ in range(self.modeller.n_obj + 1)
        )

    def is_ready(self) -> bool:
        """Exact models hide no piece of the front, and the infill aims better than chance."""
        return not (self._has_bred and self.infill.is_exact)

    def _choose(self, sites: Sites, n: int) -> list[Suggestion]:
        X, self._has_bred = self.populations.children(_CHILDREN)[0], True
        U = self.coordinates.of(X)
        if not (is_new := self._gaps(sites, U) > _APART).any():
            return []
        X, U = X[is_new], U[is_new]
        rows = sites.around(U[0], _MOST_SITES)
        log_chances = self._log_chances(sites, rows, U)
        if not sites.points.feasible.any():
            return [Suggestion(X[log_chances.argmax()], 1)]
        means, draws = self._forecasts(sites, rows, U)
        leads = Front.of(sites.points, self.pending).leads(draws.reshape(-1, means.shape[1]))
        best = np.argmax(log_chances + np.log(leads.reshape(_DRAWS, -1).mean(axis=0) + _TINY))
        return [Forecast(X[best], 1, means[best])]

    def _log_chances(self, sites: Sites, rows: Indices, U: Floats) -> Floats:
        """Of being feasible. One process serves all constraints, and a failure violates most."""
        points = sites.points.take(rows)
        if points.feasible.all():
            return np.zeros(len(U))
        excess = np.hstack([points.G, np.abs(points.H) - self.domain.eq_tol])
        excess = np.nan_to_num(excess, nan=np.inf).clip(-1 / _TINY, 1 / _TINY)
        excess = np.tanh(excess / (np.median(np.abs(excess), axis=0) + _TINY))
        worst = np.where(points.failed, 1.0, excess.max(axis=1, initial=-1.0))
        self._worst_constraint.fit(sites.U[rows], worst / (worst.std() or 1.0))
        means, errors = self._worst_constraint.predict(U)
        return np.asarray(log_ndtr(-means / errors))

    def _forecasts(self, sites: Sites, rows: Indices, U: Floats) -> tuple[Floats, Floats]:
        """The objectives at each point, and `_DRAWS` sets of values that they may well have.

        Some turns doubt the processes more than they do themselves: they have learnt how rough an
        objective is only where the front already is.
        """
        random_state, columns = self.random_state, []
        doubt = _MOST_DOUBT ** random_state.random()
        quantiles = doubt * ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
        for process, values in zip(self._objectives, sites.values[rows].T, strict=False):
            is_known = np.isfinite(values)
            values = values[is_known] if is_known.any() else np.zeros(len(values))
            middle = float(np.median(values))
            warp = Warp(middle, middle, _STRAIGHT * np.abs(values - middle).mean() or 1.0)
            scale = warp(values).std() or 1.0
            process.fit(sites.U[rows[is_known | ~is_known.any()]], warp(values) / scale)
            means, errors = process.predict(U)
            deviations = np.append(0, random_state.permutation(quantiles))[:, None]
            columns.append(warp.inverse(scale * (means + deviations * errors)))
        forecasts = np.stack(columns, axis=-1)
        return forecasts[0], forecasts[1:]

    def _learn(self, suggestion: Suggestion, point: Points) -> None:
        """The record has all that it needs."""
