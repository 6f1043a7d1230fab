"""Estimates of a noisy run's true values at the points that it has evaluated."""

from dataclasses import replace

import numpy as np

from pymoo_ext.answer.estimates import Estimates, sure_errors
from pymoo_ext.search.noise.pool import Pool
from pymoo_ext.search.surrogate.descents import Descents

_MOST_FITS = 8
_UPDATES = 2
_NEAR_SHARE = 0.7  # of a fit's sites: it is trusted for these


def estimated(search: Descents, pool: Pool) -> Estimates:
    """From models around the search's focus and, for a front, its other parts.

    It changes nothing, so reading a result cannot alter a run.
    """
    sites, (modeller, centre) = search.sites(), search.focus()
    points, n_obj = sites.points, sites.points.F.shape[1]
    values = np.hstack([points.F, points.G, points.H])
    errors = np.where(pool.scatters | (not pool.has_repeats), np.inf, np.zeros(values.shape))
    # The noise is itself estimated, from the repeats and from the sites beyond the models' needs.
    spare = int(np.count_nonzero(pool.counts)) - search.domain.scaled(2, 2)
    freedom = pool.freedom + max(spare, 0)
    margin = sure_errors(len(search.domain.low), max(freedom, 1))

    def judged() -> Estimates:
        named = replace(points, members=pool.members)
        return Estimates.of(named, values, errors, margin, pool.eq_tol)

    is_open, modeller = ~points.failed & pool.scatters.any(), modeller.copy()
    u, ranks = (
        search.coordinates.of(centre.X)[0],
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
    # An output that a fit has left out rests on the point's own evaluations.
    errors = np.where(np.isinf(errors) & ~is_open[:, None], pool.errors(), errors)
    return judged()


def best_by_means(pool: Pool) -> Estimates:
    """The best of a pool without any model: each point rests on its own evaluations alone."""
    points = pool.points
    values = np.hstack([points.F, points.G, points.H])
    margin = sure_errors(points.G.shape[1] + points.H.shape[1], max(pool.freedom, 1))
    estimates = Estimates.of(points, values, pool.errors(), margin, pool.eq_tol)
    # The luckiest of n independent means is about this many standard errors too good.
    return estimates.best(doubt=np.sqrt(2 * np.log(len(points) + 1)))
