"""Estimates of a noisy run's true values at the points that it has evaluated."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pymoo_ext.answer.estimates import Estimates, sure_errors
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.domain import Domain
from pymoo_ext.search.fronts.archive import evenly_spread
from pymoo_ext.search.noise.averaging import settled_estimate
from pymoo_ext.search.noise.cloud import CAUTIONS
from pymoo_ext.search.noise.confirmation import Confirmation, Nominees
from pymoo_ext.search.noise.plan import Plan
from pymoo_ext.search.noise.sampler import Sampling
from pymoo_ext.search.pool import Pool
from pymoo_ext.search.search import Search
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.descents import Descents
from pymoo_ext.search.surrogate.modeller import Modeller
from pymoo_ext.search.surrogate.sites import Sites

_MOST_FITS = 8
_UPDATES, _FIRST_FITS = 2, 8
_NEAR_SHARE = 0.7  # of a fit's sites: it is trusted for these


class Estimator:
    """The best of a pool, worked out only when somebody asks, and once for each state of it.

    That is the confirmed answer if there is one, or else what the leading search estimates.

    Attributes:
        advisor: Whose models are used, once there are any.
        in_branches: The descents of single branches, which may know a better place.
        plan: The searches of a run with one objective.
        most: How many points of a front are offered.
    """

    def __init__(self) -> None:
        self.advisor: Descents | None = None
        self.in_branches: list[Descents] = []
        self.plan: Plan | None = None
        self.most = 1
        self._latest: tuple[int, Estimates] | None = None

    def open(
        self, context: Context, guess: Floats | None, effort: Callable[[], tuple[int, float]]
    ) -> None:
        self._confirmation = Confirmation(context, guess, effort, self._nominees)

    def confirmation_in(self, context: Context) -> Search:
        self._confirmation.context = context
        return Sampling(self._confirmation, math.inf)

    def searches(self, context: Context) -> list[Search]:
        """For one objective."""
        self.plan = self.plan or Plan(self._confirmation.guess)
        searches = self.plan.searches(context)
        self.advisor, self.in_branches = self.plan.descents, []
        return searches

    def confirmed(self) -> Estimates | None:
        return self._confirmation.answer()

    def of(self, pool: Pool, domain: Domain) -> Estimates:
        if self._latest is None or self._latest[0] != pool.n_seen:
            found = self.confirmed() or (self.plan and self.plan.leader())
            found = found or settled_estimate(pool, domain.residuals)
            self._latest = pool.n_seen, found or self._best(self._modelled(pool, domain))
        return self._latest[1]

    def _modelled(self, pool: Pool, domain: Domain) -> Estimates:
        if self.advisor is None:
            return estimated_afresh(pool, domain)
        return estimated(pool, *self._focus(self.advisor))

    def _best(self, every: Estimates) -> Estimates:
        best = every.best()
        is_front = best.points.F.shape[1] > 1
        return best.take(evenly_spread(best.points.F, self.most)) if is_front else best

    def _nominees(self) -> Nominees:
        """The very last is a point that has worked, whatever its values."""
        context, plan = self._confirmation.context, self.plan
        pool, nominees = context.pool, [] if plan is None else plan.nominees()
        if pool.points.failed.all():
            return []
        if (settled := settled_estimate(pool, context.domain.residuals)) is not None:
            nominees = [[settled]]
        elif plan is None or not nominees or plan.wants_models() or self.in_branches:
            every = self._modelled(pool, context.domain)
            points, errors, margins = every.points, every.errors, every.margin * np.array(CAUTIONS)
            safer = (
                Estimates.of(points, points.values, errors, m, pool.eq_tol) for m in margins[1:]
            )
            sure = [best for one in safer if (best := one.best()).points.feasible.all()]
            nominees.insert(0, [self._best(every), *sure])
        point = pool.favourite()
        nominees[-1].append(Estimates(point, np.full(point.values.shape, np.inf), 0.0))
        return nominees

    def _focus(self, advisor: Descents) -> tuple[Modeller, Points]:
        modeller, centre = advisor.focus()
        if self.in_branches and (
            leaders := [d.leader for d in [advisor, *self.in_branches] if d.leader]
        ):
            centre = min(leaders, key=lambda leader: leader.standing).centre or centre
        return modeller, centre


def estimated(pool: Pool, modeller: Modeller, centre: Points) -> Estimates:
    """From models around the centre and, for a front, its other parts.

    It changes nothing, so reading a result cannot alter a run.
    """
    coordinates = modeller.coordinates
    sites = Sites.of(pool.points, coordinates, pool.counts, pool.scatter)
    points, n_obj = sites.points, sites.points.F.shape[1]
    values = points.values
    errors = np.where(pool.scatters | (not pool.has_repeats), np.inf, np.zeros(values.shape))
    # The noise is itself estimated, from the repeats and from the sites beyond the models' needs.
    spare = int(np.count_nonzero(pool.counts)) - coordinates.domain.scaled(2, 2)
    freedom = pool.freedom + max(spare, 0)
    margin = sure_errors(len(coordinates.domain.low), max(freedom, 1))

    def judged() -> Estimates:
        named = replace(points, members=pool.members)
        return Estimates.of(named, values, errors, margin, pool.eq_tol)

    is_open, modeller = ~points.failed & pool.scatters.any(), modeller.copy()
    u, ranks = (
        coordinates.of(centre.X)[0],
        points.fronts() if n_obj > 1 else points.order().argsort(),
    )
    for _ in range(_MOST_FITS if np.count_nonzero(is_open) > 1 else 0):
        for _ in range(_UPDATES):
            model = modeller.fit(sites, u)
        rows = model.rows[: max(int(_NEAR_SHARE * modeller.most_sites), 1)]
        rows = rows[is_open[rows]]
        means = model.values(sites.U[rows])
        upper, lower = (model.unwarped(means + s * model.errors(sites.U[rows])) for s in (1, -1))
        for column, output in enumerate(model.outputs[model.outputs < values.shape[1]]):
            if pool.scatters[output]:
                known = np.isfinite(values[rows, output])
                values[rows[known], output] = model.warps[column].inverse(means[known, column])
                errors[rows[known], output] = (upper - lower)[known, column] / 2
        is_open[rows] = False
        if not is_open.any() or (n_obj == 1 and judged().points.feasible[~is_open].any()):
            break
        u = sites.U[np.where(is_open, ranks, len(ranks)).argmin()]
    # An output that a fit has left out, or a lone point, rests on the point's own evaluations.
    is_open &= np.count_nonzero(pool.counts) > 1
    errors = np.where(np.isinf(errors) & ~is_open[:, None], pool.errors(), errors)
    return judged()


def estimated_afresh(pool: Pool, domain: Domain) -> Estimates:
    """For when the search and what its models had learnt are gone."""
    coordinates, points = Coordinates(domain), pool.points
    modeller = Modeller(coordinates, points.F.shape[1])
    sites = Sites.of(points, coordinates, pool.counts, pool.scatter)
    centre = pool.favourite()
    for _ in range(_FIRST_FITS if pool.scatters.any() and np.count_nonzero(pool.counts) > 1 else 0):
        modeller.fit(sites, coordinates.of(centre.X)[0])
    return estimated(pool, modeller, centre)
