"""The file of IS-PAES: its dominance, its inverted grid, and who stays and who is a parent."""

from functools import lru_cache

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.dominance import pareto_ranks
from pymoo_ext.core.points import Points
from pymoo_ext.core.violation import FAILED, GREATEST_VIOLATION, violations
from pymoo_ext.operators.base import ArraySelection, ArraySurvival
from pymoo_ext.support.options import check_flag, check_integer

MOST_BISECTIONS = 30


def criteria(points: Points, eq_tol: float) -> Floats:
    """Objectives and violations side by side. Feasible rows differ in objectives alone."""
    cv = points.cv.tolist()
    if not any(cv):
        no_violations = np.zeros((len(cv), points.G.shape[1] + points.H.shape[1]))
        return np.concatenate([points.F, no_violations], axis=1)
    values = np.concatenate([points.F, violations(points.G, points.H, eq_tol)], axis=1)
    if FAILED in cv or not np.isfinite(points.F).all():
        values[~np.isfinite(values) | points.failed[:, None]] = np.inf
    return values


def cell_counts(values: Floats, bisections: int) -> Indices:
    """For each row, how many rows share its cell of the grid that spans them all.

    The grid is inverted: rows know their cells, so its 2 ** (bisections * columns) cells are
    never stored. It costs O(N log N) comparisons of rows.
    """
    values = np.minimum(values, GREATEST_VIOLATION)
    low, divisions = values.min(axis=0), 2**bisections
    span = np.maximum(values.max(axis=0) - low, 1e-300)
    cells = np.minimum((values - low) / span * divisions, divisions - 1).astype(np.int64)
    if bisections * values.shape[1] < 63:
        keys = cells @ (divisions ** np.arange(values.shape[1]))
    else:
        keys = cells.view(f"V{cells.itemsize * cells.shape[1]}").ravel()
    ordered = np.sort(keys)
    return np.asarray(
        ordered.searchsorted(keys, side="right") - ordered.searchsorted(keys, side="left")
    )


@lru_cache(maxsize=1)  # the file is asked several times between two changes
def crowding(points: Points, eq_tol: float, bisections: int, separate_grids: bool) -> Indices:
    """`cell_counts`, on one grid for the feasible points and another for the rest, or on one.

    On a shared grid, one wild infeasible point squeezes the front into a single cell.
    """
    feasible = points.feasible
    if feasible.all():
        return cell_counts(points.F, bisections)
    if not separate_grids:
        return cell_counts(criteria(points, eq_tol), bisections)
    counts = np.empty(len(points), dtype=np.intp)
    counts[~feasible] = cell_counts(criteria(points, eq_tol)[~feasible], bisections)
    if feasible.any():
        counts[feasible] = cell_counts(points.F[feasible], bisections)
    return counts


class GridSurvival(ArraySurvival):
    """Keeps non-dominated points, and makes room in the most crowded cells of the grid.

    Dominance is on objectives and violations together. The last row is the newcomer: it stays
    only if another is in a more crowded cell.

    Args:
        bisections: The grid has `2 ** bisections` cells along each axis.
        separate_grids: Whether feasible and infeasible points each have a grid. Printed: False.
        elitist: Whether, among equals in dominance, infeasible points go first and the best in
            each objective goes last. Printed: False.
    """

    def __init__(
        self, *, bisections: int = 6, separate_grids: bool = True, elitist: bool = True
    ) -> None:
        super().__init__()
        check_integer("bisections", bisections, 1, MOST_BISECTIONS)
        check_flag("separate_grids", separate_grids)
        check_flag("elitist", elitist)
        self.bisections = bisections
        self.separate_grids = separate_grids
        self.elitist = elitist

    def survivors(
        self, points: Points, n_survive: int, eq_tol: float, random_state: np.random.Generator
    ) -> Indices:
        ranks = pareto_ranks(criteria(points, eq_tol))
        last_rank = np.sort(ranks)[min(n_survive, len(ranks)) - 1]
        rows = (ranks <= last_rank).nonzero()[0]
        while len(rows) > n_survive:
            kept = points if len(rows) == len(points) else points.take(rows)
            weakness = self._weakness(kept, eq_tol, random_state)
            rows = np.delete(rows, np.where(ranks[rows] == last_rank, weakness, -np.inf).argmax())
        return np.asarray(rows)

    def _weakness(self, points: Points, eq_tol: float, random_state: np.random.Generator) -> Floats:
        lots = random_state.random(len(points)) / 2
        lots[-1] = 0.5
        weakness: Floats = crowding(points, eq_tol, self.bisections, self.separate_grids) + lots
        if not self.elitist:
            return weakness
        feasible = points.feasible
        weakness += len(points) * ~feasible
        if feasible.any():
            weakness[np.where(feasible[:, None], points.F, np.inf).argmin(axis=0)] = 0
        else:
            weakness[points.cv.argmin()] = 0
        return weakness


class GridSelection(ArraySelection):
    """Picks at random among the points in the least crowded cells of the grid.

    Args:
        bisections: The grid has `2 ** bisections` cells along each axis.
        separate_grids: As for `GridSurvival`.
    """

    def __init__(self, *, bisections: int = 6, separate_grids: bool = True) -> None:
        super().__init__()
        check_integer("bisections", bisections, 1, MOST_BISECTIONS)
        check_flag("separate_grids", separate_grids)
        self.bisections = bisections
        self.separate_grids = separate_grids

    def parents(
        self,
        points: Points,
        n_select: int,
        n_parents: int,
        eq_tol: float,
        random_state: np.random.Generator,
    ) -> Indices:
        counts = crowding(points, eq_tol, self.bisections, self.separate_grids)
        counts = counts + len(points) * points.failed
        loneliest = (counts == counts.min()).nonzero()[0]
        return np.asarray(
            loneliest[random_state.integers(len(loneliest), size=(n_select, n_parents))]
        )
