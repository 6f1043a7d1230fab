"""Breeding for expensive values: of many children, only the most promising one is evaluated."""

import numpy as np
from scipy.special import log_ndtr

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.fronts.coevolution import Coevolution
from pymoo_ext.search.surrogate.advisor import Advisor, Suggestion
from pymoo_ext.search.surrogate.front import Forecast, Front
from pymoo_ext.search.surrogate.response_surface import Model
from pymoo_ext.search.surrogate.sites import Sites

_CHILDREN = 300
_DRAWS = 16
_TINY = 1e-100


class Screening(Advisor):
    """Picks the child whose expected lead over the front, if it is feasible, is greatest.

    The lead is the maximin improvement of Svenson and Santner (2016). It needs no reference point,
    so a piece of the front counts however far it lies from the known ones, and it grows with the
    models' uncertainty, so that is where such pieces are sought.
    """

    name = "screening"

    def __init__(self, populations: Coevolution, context: Context) -> None:
        super().__init__(context)
        self.populations = populations

    def _choose(self, sites: Sites, n: int) -> list[Suggestion]:
        X = self.populations.children(_CHILDREN)[0]
        U = self.coordinates.of(X)
        is_new = self._gaps(sites, U) > 1e-9
        if not is_new.any():
            return []
        X, U = X[is_new], U[is_new]
        model = self.modeller.fit(sites, U[0], is_wide=True)
        means, errors = model.values(U), model.errors(U) + _TINY
        scores = _log_chances(model, means, errors)
        if sites.points.feasible.any():
            front = Front.of(sites.points, self.pending)
            scores += np.log(self._expected_leads(model, means, errors, front) + _TINY)
        best = scores.argmax()
        return [Forecast(X[best], 1, model.unwarped(means[best, : model.n_obj]))]

    def _expected_leads(self, model: Model, means: Floats, errors: Floats, front: Front) -> Floats:
        n_obj = model.n_obj
        draws = self.random_state.standard_normal((_DRAWS // 2, 1, n_obj))
        warped = means[:, :n_obj] + np.concatenate([draws, -draws]) * errors[:, :n_obj]
        leads = front.leads(model.unwarped(warped.reshape(-1, n_obj)))
        return np.asarray(leads.reshape(_DRAWS, -1).mean(axis=0))

    def _learn(self, suggestion: Suggestion, point: Points) -> None:
        """The record has all that it needs."""


def _log_chances(model: Model, means: Floats, errors: Floats) -> Floats:
    """That all limits are met and the evaluation succeeds."""
    room = np.minimum(model.high - means, means - model.low)
    return np.asarray(log_ndtr((room / errors).clip(-1e6, 1e6)).sum(axis=1))
