"""Which searches a noisy run with one objective uses, and what they put forward."""

import numpy as np

from pymoo_ext.answer.estimates import Estimates
from pymoo_ext.core.arrays import Floats
from pymoo_ext.search.context import Context
from pymoo_ext.search.noise.cloud import Cloud
from pymoo_ext.search.noise.entrant import is_two_valued
from pymoo_ext.search.noise.race import SMALL_SPACE, OpenRace
from pymoo_ext.search.noise.sampler import Sampling
from pymoo_ext.search.search import Search
from pymoo_ext.search.surrogate.descents import Descents
from pymoo_ext.search.surrogate.search import ModelSearch

_LOUD = 0.1  # of an output's typical departure from its median
_LOOKS = 1, 2, 4  # in Jacobians: the first points, which show that departure
_CLOUD_ALONE, _MODELS_WITH_SEEDS = 15, 20  # in Jacobians
_MODELS_SHARE, _RACE_SHARE = 0.7, 0.4  # beside a cloud's one


class _Restarts(Descents):
    """They wait while the noise is loud. One sample's gain is luck, so it earns nothing."""

    def __init__(self, context: Context, plan: "Plan") -> None:
        super().__init__(context)
        self.plan = plan

    def is_ready(self) -> bool:
        return self.plan.wants_models()

    def earning(self, gain: float) -> float:
        return 0.0


class Plan:
    """Descents on the models need quiet values. Then they follow constraints best, and restart.

    So they have a constrained or expensive problem to themselves while its noise is quiet.
    Otherwise the cloud leads, and they join it if they can. A discrete space also has a race, and a
    small one has nothing else.

    Attributes:
        descents: None in such a small space.
    """

    def __init__(self, guess: Floats | None) -> None:
        self.guess = guess
        self.cloud: Cloud | None = None
        self.race: OpenRace | None = None
        self.descents: Descents | None = None
        self._spreads: Floats | float = 0.0
        self._n_looks, self.do_models_lead = 0, False

    def searches(self, context: Context) -> list[Search]:
        """The cloud and the race go on when the box widens."""
        self.context, domain = context, context.domain
        self._are_models_first = len(domain.low) > 0 or context.expensive
        searches: list[Search] = []
        if len(domain.reals) == 0:
            start = context.pool.favourite().X[0]
            self.race = self.race or OpenRace(context, [start])
            self.race.context = context
            searches.append(Sampling(self.race, _RACE_SHARE, self.wants_samplers))
            if domain.n_points <= SMALL_SPACE:
                return searches
        self.cloud = self.cloud or Cloud(self.guess)
        self.cloud.enter(context)
        if self.race is not None:
            self.race.adviser = self.cloud
        self.descents = _Restarts(context, self)
        models = ModelSearch(self.descents, _no_gain)
        models.share = _MODELS_SHARE
        return [Sampling(self.cloud, 1.0, self.wants_samplers), models, *searches]

    def wants_models(self) -> bool:
        context = self.context
        spent = context.pool.n_seen / context.jacobian_cost
        if self.descents is None:
            return False
        if not self._are_models_first:
            return spent > _CLOUD_ALONE and context.pool.has_repeats and not self._is_loud()
        # They do not compare in pairs, so in the end the cloud sees more.
        return not (context.seeds.are_used and spent > _MODELS_WITH_SEEDS) and not self._is_loud()

    def wants_samplers(self) -> bool:
        self.do_models_lead = self._are_models_first and self.wants_models()
        return not self.do_models_lead

    def _is_loud(self) -> bool:
        """In the objective, or in a constraint that is not met everywhere."""
        pool, domain = self.context.pool, self.context.domain
        values = pool.points.values
        values = values[np.isfinite(values).all(axis=1)]
        for look in _LOOKS[self._n_looks :]:
            if len(values) < (n := look * self.context.jacobian_cost + 2):
                break
            departures = np.abs(values[:n] - np.median(values[:n], axis=0))
            self._spreads = np.maximum(self._spreads, np.quantile(departures, 0.6, axis=0))
            self._n_looks += 1
        if self._n_looks == 0 or not pool.freedom:
            return False
        binds = ((values[:, 1:] > domain.high) | (values[:, 1:] < domain.low)).any(axis=0)
        # Wins and losses seem exact in repeats at a point that always wins.
        is_game = is_two_valued(values) & (np.ptp(values, axis=0) > 0)
        is_loud = is_game | (pool.deviations() > _LOUD * self._spreads)
        return bool(is_loud[np.append(True, binds)].any())

    def leader(self) -> Estimates | None:
        """The best evaluated point of the cloud or the race, unless the models lead."""
        if self.do_models_lead:
            return None
        if self.cloud is not None:
            return self.cloud.leader
        return None if self.race is None else next(iter(self.race.nominees()), None)

    def nominees(self) -> list[list[Estimates]]:
        samplers = [self.cloud, self.race] if self.wants_samplers() else []
        return [own for one in samplers if one is not None and (own := one.nominees())]


def _no_gain(points: object) -> float:
    return 0.0
