"""MOEDGE's survival and choice of parents, both in normalised objective space."""

import numpy as np
from scipy.spatial.distance import cdist

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.dominance import pareto_ranks
from pymoo_ext.core.points import Points
from pymoo_ext.operators.base import ArraySelection, ArraySurvival
from pymoo_ext.support.options import check_integer, check_number

_FARTHEST = 1e6
_LARGEST = 1e300  # a penalty may be the largest float, and differences must not overflow


def objective_scales(F: Floats) -> tuple[Floats, Floats]:
    """The least value and a typical range of each objective.

    A few outliers do not move the range, unless beside them the rest have collapsed to a point.
    """
    ordered = np.sort(F, axis=0).clip(-_LARGEST, _LARGEST)
    low, full = ordered[0], ordered[-1] - ordered[0]
    typical = 2 * (ordered[int(0.9 * (len(F) - 1))] - low)
    span = np.where(typical > 1e-3 * full, np.minimum(typical, full), full)
    return low, np.where(span > 0, span, 1.0)


def normalised(F: Floats, scales: tuple[Floats, Floats] | None = None) -> Floats:
    """Objectives in units of their typical ranges. An undefined row lies far behind the rest."""
    is_defined = np.asarray(np.isfinite(F).all(axis=1))
    if scales is None and not is_defined.any():
        return np.zeros(F.shape)
    low, span = scales or objective_scales(F[is_defined])
    with np.errstate(over="ignore"):
        Z = ((F - low) / span).clip(-_FARTHEST, _FARTHEST)
    Z[~is_defined] = _FARTHEST
    return np.asarray(Z)


def across(Z: Floats) -> Floats:
    """Where normalised points lie across the front, whatever their distance from it."""
    return np.asarray(Z - Z.mean(axis=1, keepdims=True))


def leads(Z: Floats, others: Floats) -> Floats:
    """By how much each row is ahead of each other point, in the objective where it is most so."""
    table = np.full((len(Z), len(others)), -np.inf)
    for ours, theirs in zip(Z.T, others.T, strict=True):
        np.maximum(table, theirs - ours[:, None], out=table)
    return table


def best_cover(Z: Floats, n: int) -> Indices:
    """`n` rows, each in turn the one that most improves on its nearest among those before it.

    Only the objectives in which a row is better count towards its distance, so a row that is
    merely far behind is picked last. It costs O(N^2) for each objective.
    """
    gains = np.zeros((len(Z), len(Z)))
    for column in Z.T:
        lead = np.maximum(column[:, None] - column, 0.0)
        gains += lead * lead
    np.fill_diagonal(gains, -1.0)
    ends = (Z + 1e-3 * Z.sum(axis=1, keepdims=True)).argmin(axis=0)
    chosen = list(dict.fromkeys(ends.tolist()))[:n]
    uncovered = gains[chosen].min(axis=0)
    while len(chosen) < n:
        chosen.append(uncovered.argmax())
        np.minimum(uncovered, gains[chosen[-1]], out=uncovered)
    return np.array(chosen, dtype=np.intp)


class SpreadSurvival(ArraySurvival):
    """Keeps feasible points front by front, the last by `best_cover`, then the least infeasible."""

    def survivors(
        self, points: Points, n_survive: int, eq_tol: float, random_state: np.random.Generator
    ) -> Indices:
        feasible = points.feasible.nonzero()[0]
        if len(feasible) <= n_survive:
            return points.order()[:n_survive]
        ranks = pareto_ranks(points.F[feasible])
        last_rank = np.sort(ranks)[n_survive - 1]
        ahead, last = feasible[ranks < last_rank], feasible[ranks == last_rank]
        return np.append(
            ahead, last[best_cover(normalised(points.F[last]), n_survive - len(ahead))]
        )


class NeighbourSelection(ArraySelection):
    """Picks a first parent by a tournament, and mostly mates it with its neighbours.

    The earlier non-dominated front wins the tournament, or else the lesser violation.

    Args:
        n_neighbours: How many of the nearest points in objective space are neighbours.
        local_share: The share of matings among neighbours. The rest draw from everybody.
    """

    def __init__(self, *, n_neighbours: int = 10, local_share: float = 0.7) -> None:
        super().__init__()
        check_integer("n_neighbours", n_neighbours, 1)
        check_number("local_share", local_share, 0, 1)
        self.n_neighbours = n_neighbours
        self.local_share = local_share

    def parents(
        self,
        points: Points,
        n_select: int,
        n_parents: int,
        eq_tol: float,
        random_state: np.random.Generator,
    ) -> Indices:
        size = len(points)
        one, other = random_state.integers(size, size=(2, n_select))
        fronts = points.fronts()
        firsts = np.where(fronts[other] < fronts[one], other, one)
        Z = normalised(points.F)
        by_distance = cdist(Z, Z, "sqeuclidean").argsort(axis=1)
        lots = random_state.random((n_parents, n_select, 1))
        reach = np.where(lots[0] < self.local_share, self.n_neighbours, size)
        reach = np.maximum(np.minimum(reach, size - 1), 1)
        # Consecutive mates differ, so that their difference is a direction.
        places = (np.cumsum(1 + (lots[1:] * (reach - 1)).astype(int), axis=0) % reach + 1) % size
        mates = by_distance[firsts[:, None], places[:, :, 0].T]
        return np.column_stack([firsts, mates])
