"""The Ray GA's ranks, elite, choice of parents and crossover."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Array, Floats, Indices, Mask
from pymoo_ext.core.dominance import dense_ranks, pareto_ranks
from pymoo_ext.core.points import Points
from pymoo_ext.core.violation import FAILED
from pymoo_ext.operators.base import ArraySelection, ArraySurvival
from pymoo_ext.support.options import check_choice, check_flag, check_number

_PARTNERS_DRAWN_TOGETHER = 4
_PARTNER_ROUNDS = 3
_FEW_CONSTRAINTS = 12  # beyond this, it pays to drop the constraints that nobody violates


@dataclass(frozen=True, slots=True)
class RayRanks:
    """A population's two ranks, from zero, and who is feasible and elite.

    With nothing feasible the objective only breaks ties, so its values stand in for its ranks.
    `as_partner` is lower for the better of two candidate partners.
    """

    objective: Array
    constraint: Indices
    feasible: Mask
    n_feasible: int
    elite: Mask
    as_partner: Array


@lru_cache(maxsize=1)  # survival and selection rank the same population in turn
def ray_ranks(points: Points, eq_tol: float) -> RayRanks:
    """Rank by objective, and by non-dominated sorting of the violation matrix."""
    size, feasible = len(points), points.feasible
    n_feasible = int(np.count_nonzero(feasible))
    is_valid = math.isfinite(sum(points.F[:, 0].tolist()) + sum(points.cv.tolist()))
    objective: Array = (points.F if is_valid else points.objectives)[:, 0]
    if n_feasible:
        objective = dense_ranks(objective)
    constraint = np.zeros(size, dtype=np.intp)
    if n_feasible < size:
        rows = (~feasible if is_valid else ~feasible & (points.cv < FAILED)).nonzero()[0]
        G = points.G.take(rows, 0)
        if points.H.shape[1]:
            G = np.hstack([G, points.H[rows] - eq_tol, -points.H[rows] - eq_tol])
        if G.shape[1] > _FEW_CONSTRAINTS:
            G = G[:, (G > 0).any(axis=0)]
        constraint[rows] = pareto_ranks(np.maximum(G, 0.0)) + (n_feasible > 0)
        if n_feasible + len(rows) < size:
            constraint[points.failed] = constraint.max() + (n_feasible + len(rows) > 0)
    elite = constraint == 0  # the feasible points or, with none, the first front
    if 2 * n_feasible > size:
        good = feasible & (objective * size < sum(objective.tolist()))
        elite = good if np.count_nonzero(good) else elite
    as_partner = np.where(feasible, objective - size, constraint) if n_feasible else constraint
    return RayRanks(objective, constraint, feasible, n_feasible, elite, as_partner)


class RaySurvival(ArraySurvival):
    """Keeps the elite first, then the rest by constraint rank; in each, the better point first.

    With nothing feasible, the elite is the first front of the violation matrix. With up to half
    of the population feasible, it is the feasible points. With more, it is those of them whose
    objective rank is better than the average, or all of them if none is.
    """

    def survivors(
        self, points: Points, n_survive: int, eq_tol: float, random_state: np.random.Generator
    ) -> Indices:
        ranks = ray_ranks(points, eq_tol)
        return np.lexsort((ranks.objective, points.cv, ranks.constraint))[:n_survive]


class RaySelection(ArraySelection):
    """Picks a first parent from the elite, and the better of two candidates as each partner.

    All draws are by roulette on the linear fitness `1 + worst rank - rank`.

    Args:
        distinct: Draw a partner again, up to 12 times, while it equals the first parent. The
            paper does not, and clones then take over.
    """

    def __init__(self, *, distinct: bool = True) -> None:
        super().__init__()
        check_flag("distinct", distinct)
        self.distinct = distinct

    def parents(
        self,
        points: Points,
        n_select: int,
        n_parents: int,
        eq_tol: float,
        random_state: np.random.Generator,
    ) -> Indices:
        ranks = ray_ranks(points, eq_tol)
        elite = ranks.elite.nonzero()[0]
        chosen = np.empty((n_select, n_parents), dtype=np.intp)
        if ranks.n_feasible:
            places = Roulette(dense_ranks(ranks.objective[elite])).spin((n_select,), random_state)
        else:  # the elite then shares one constraint rank, so its wheel is even
            places = (random_state.random(n_select) * len(elite)).astype(np.intp)
        chosen[:, 0] = elite[places]
        for column in range(1, n_parents):
            chosen[:, column] = self._partners(points.X, chosen[:, 0], ranks, random_state)
        return chosen

    def _partners(
        self, X: Floats, firsts: Indices, ranks: RayRanks, random_state: np.random.Generator
    ) -> Indices:
        wheel = Roulette(ranks.objective if 2 * ranks.n_feasible > len(X) else ranks.constraint)
        if not self.distinct:
            return better_partner(ranks, *wheel.spin((2, len(firsts)), random_state))
        partners, unmatched = firsts.copy(), np.arange(len(firsts))
        for _ in range(_PARTNER_ROUNDS):
            shape = (2, len(unmatched), _PARTNERS_DRAWN_TOGETHER)
            drawn = better_partner(ranks, *wheel.spin(shape, random_state))
            differs = (X.take(drawn, 0) != X.take(firsts[unmatched, None], 0)).any(axis=2)
            pick = np.arange(len(unmatched)), differs.argmax(axis=1)
            partners[unmatched] = drawn[pick]
            unmatched = unmatched[~differs[pick]]
            if len(unmatched) == 0:
                break
        return partners


class Roulette:
    """Draws indices in proportion to the fitness of the paper's equation 6."""

    def __init__(self, ranks: Indices) -> None:
        self._edges = np.add.accumulate(1 + max(ranks.tolist()) - ranks).astype(float)

    def spin(self, shape: tuple[int, ...], random_state: np.random.Generator) -> Indices:
        lots = random_state.random(shape) * self._edges.item(-1)
        return np.asarray(self._edges.searchsorted(lots, "right"))


def better_partner(ranks: RayRanks, first: Indices, second: Indices) -> Indices:
    """The feasible one; of two feasible, by objective rank; of two others, by constraint rank."""
    return np.where(ranks.as_partner[second] < ranks.as_partner[first], second, first)


class ParentCentricCrossover(Crossover):
    """A Gaussian step from one of two parents, as wide as they are apart, clipped to the bounds.

    Args:
        step: The standard deviation of each coordinate, for parents a distance D apart.
            "printed" is D, so a step is sqrt(n) times as long as the parents are apart, in
            whatever units. "scaled" is D / sqrt(n), measured in shares of each variable's range.
            "mixed" takes one of the two at random for each child.
        prob: The probability that a mating is crossed. Otherwise the child is a parent's copy.
    """

    STEPS = ("mixed", "scaled", "printed")

    def __init__(self, *, step: str = "mixed", prob: float = 1.0) -> None:
        check_number("prob", prob, 0, 1)
        super().__init__(n_parents=2, n_offsprings=1, prob=prob)
        check_choice("step", step, self.STEPS)
        self.step = step

    def children(
        self, pairs: Floats, lower: Floats, upper: Floats, random_state: np.random.Generator
    ) -> Floats:
        """A child for each mating, from parents of shape (2, matings, variables)."""
        first, second = pairs
        gap, lots = first - second, random_state.random((2, len(first), 1))
        squares, span = gap * gap, upper - lower
        spread = np.sqrt(np.add.reduce(squares, 1, keepdims=True))
        if self.step != "printed":
            weights = 1 / (len(span) * np.maximum(span * span, 1e-300))
            scaled = np.sqrt(np.add.reduce(squares * weights, 1, keepdims=True)) * span
            spread = scaled if self.step == "scaled" else np.where(lots[1] < 0.5, scaled, spread)
        centres = np.where(lots[0] < 0.5, first, second)
        children: Floats = centres + spread * random_state.standard_normal(first.shape)
        return np.minimum(np.maximum(children, lower), upper)

    def _do(self, problem: Problem, X: Floats, *args: Any, **kwargs: Any) -> Floats:
        return self.children(X.astype(float), problem.xl, problem.xu, kwargs["random_state"])[None]
