"""CONGA's evaluation record, its two tournaments and its replacement."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.core.violation import violations
from pymoo_ext.operators.base import ArraySelection, ArraySurvival
from pymoo_ext.support.options import check_choice

MODES = ("parent-matching", "constraint-matching", "constraint-count", "violations")


@dataclass(frozen=True, slots=True)
class CongaRecord:
    """The paper's eval(x) = (f, v, s, c) for each point.

    A failed evaluation satisfies nothing, and violates more constraints than there are.
    """

    objective: Floats
    n_violated: Indices
    squares: Floats
    satisfied: Mask

    @property
    def feasible(self) -> Mask:
        return np.equal(self.n_violated, 0)


@lru_cache(maxsize=1)  # survival and both tournaments read the same population in turn
def conga_record(points: Points, eq_tol: float) -> CongaRecord:
    excess, failed = violations(points.G, points.H, eq_tol), points.failed
    satisfied = (excess == 0) & ~failed[:, None]
    n_violated = excess.shape[1] - satisfied.sum(axis=1) + failed
    squares = np.where(failed, np.inf, (excess * excess).sum(axis=1))
    return CongaRecord(points.objectives[:, 0], n_violated, squares, satisfied)


def _grades(record: CongaRecord, mode: str) -> tuple[Indices, Floats]:
    """What decides between two points, and what decides where that is equal."""
    grade = np.minimum(record.n_violated, 1) if mode == "violations" else record.n_violated
    return grade, np.where(record.feasible, record.objective, record.squares)


def select_first(record: CongaRecord, first: Indices, second: Indices, mode: str) -> Indices:
    """The winners of SelectFirst. A random choice takes `first`, which was drawn at random."""
    grade, score = _grades(record, mode)
    comparable = grade[first] == grade[second]
    if mode in ("parent-matching", "constraint-matching"):
        comparable &= (record.satisfied[first] == record.satisfied[second]).all(axis=1)
    second_wins = (grade[second] < grade[first]) | (comparable & (score[second] < score[first]))
    return np.where(second_wins, second, first)


def select_for(record: CongaRecord, parents: Indices, first: Indices, second: Indices) -> Indices:
    """The winners of SelectFor.

    Of two mates that violate equally many constraints, it takes the one that shares fewer
    satisfied constraints with the parent. Otherwise it is SelectFirst.
    """
    shared = (record.satisfied[[first, second]] & record.satisfied[parents]).sum(axis=2)
    decides = (record.n_violated[first] == record.n_violated[second]) & (shared[0] != shared[1])
    complement = np.where(shared[1] < shared[0], second, first)
    return np.where(decides, complement, select_first(record, first, second, "parent-matching"))


class CongaSelection(ArraySelection):
    """Tournaments of two. Feasible beats infeasible, and of two feasible the lower objective wins.

    Args:
        mode: How two infeasible points are compared. "violations": by their sums of squared
            violations. "constraint-count": by the number violated, then by that sum.
            "constraint-matching": likewise, but the sum counts only if the same constraints are
            violated. "parent-matching": likewise, and mates are chosen by `select_for`.
    """

    def __init__(self, *, mode: str = "parent-matching") -> None:
        super().__init__()
        check_choice("mode", mode, MODES)
        self.mode = mode

    def parents(
        self,
        points: Points,
        n_select: int,
        n_parents: int,
        eq_tol: float,
        random_state: np.random.Generator,
    ) -> Indices:
        record = conga_record(points, eq_tol)
        rivals = random_state.integers(len(points), size=(n_parents, 2, n_select))
        chosen = [select_first(record, rivals[0, 0], rivals[0, 1], self.mode)]
        for first, second in rivals[1:]:
            if self.mode == "parent-matching":
                chosen.append(select_for(record, chosen[0], first, second))
            else:
                chosen.append(select_first(record, first, second, self.mode))
        return np.column_stack(chosen)


class CongaSurvival(ArraySurvival):
    """Keeps feasible points by objective, then others by the number and size of violations.

    Args:
        mode: As for `CongaSelection`. Under "violations" their number is ignored.
    """

    def __init__(self, *, mode: str = "parent-matching") -> None:
        super().__init__()
        check_choice("mode", mode, MODES)
        self.mode = mode

    def survivors(
        self, points: Points, n_survive: int, eq_tol: float, random_state: np.random.Generator
    ) -> Indices:
        grade, score = _grades(conga_record(points, eq_tol), self.mode)
        return np.lexsort((score, grade))[:n_survive]
