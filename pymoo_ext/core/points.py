"""Evaluated points as arrays: what algorithms and operators work on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from pymoo.core.problem import Problem

from pymoo_ext.core.arrays import Array, Floats, Indices, Mask
from pymoo_ext.core.dominance import dense_ranks, pareto_ranks
from pymoo_ext.core.violation import FAILED, total_violation


@dataclass(slots=True, eq=False)
class Proposal:
    """Valid rows of the search space that wait to be evaluated, with their strategy genes."""

    X: Floats
    genes: Array | None = None
    seeds: Indices | None = None  # with `seeded=True`

    def take(self, rows: slice) -> "Proposal":
        genes = None if self.genes is None else self.genes[rows]
        return Proposal(self.X[rows], genes, None if self.seeds is None else self.seeds[rows])


@dataclass(slots=True, eq=False)
class Points:
    """A row for each evaluated point. The arrays are shared, so nobody writes to them.

    Attributes:
        X: Rows of the search space.
        F, G, H: The values as the problem gave them.
        cv: The total violation: zero if feasible, FAILED if the evaluation failed.
        genes: What else an algorithm hands down to children, such as step sizes.
        members: pymoo's individuals, where some exist, so that their extra data is kept.
    """

    X: Floats
    F: Floats
    G: Floats
    H: Floats
    cv: Floats
    genes: Array | None = None
    members: Array | None = None

    def __len__(self) -> int:
        return len(self.cv)

    @property
    def values(self) -> Floats:
        """F, G and H side by side."""
        return np.hstack([self.F, self.G, self.H])

    @property
    def feasible(self) -> Mask:
        return np.equal(self.cv, 0)

    @property
    def failed(self) -> Mask:
        return np.equal(self.cv, FAILED)

    @property
    def has_objectives(self) -> Mask:
        return np.asarray(np.isfinite(self.F).all(axis=1) & ~self.failed)

    @property
    def objectives(self) -> Floats:
        """F, safe to compare: infinite where it is undefined or the evaluation failed."""
        return np.where(np.isfinite(self.F) & (self.cv < FAILED)[:, None], self.F, np.inf)

    def require_genes(self) -> Array:
        if self.genes is None:
            raise ValueError("These points carry no genes.")
        return self.genes

    def standing(self, row: int = 0) -> tuple[float, float]:
        """A key that is lower for the better point under the three feasibility rules."""
        cv = self.cv.item(row)
        return cv, self.F.item(row, 0) if cv == 0 else 0.0

    def order(self) -> Indices:
        """The rows by their `standing`, best first; equals stay in order."""
        return np.lexsort((np.where(self.cv == 0, self.F[:, 0], 0.0), self.cv))

    def fronts(self) -> Indices:
        """Each row's non-dominated front, from zero. Infeasible rows follow, by their violation."""
        feasible, fronts = self.feasible, dense_ranks(self.cv)
        fronts[feasible] = pareto_ranks(self.F[feasible])
        fronts[~feasible] += fronts[feasible].max(initial=0)
        return fronts

    def best(self) -> "Points":
        return self if len(self.cv) == 1 else self.take(self.order()[:1])

    def take(self, rows: Indices | Mask | slice) -> "Points":
        genes = None if self.genes is None else self.genes[rows]
        members = None if self.members is None else self.members[rows]
        X, F, G, H = self.X, self.F, self.G, self.H
        if isinstance(rows, slice) or rows.dtype == bool:
            return Points(X[rows], F[rows], G[rows], H[rows], self.cv[rows], genes, members)
        # On small arrays, `take` is several times quicker than indexing.
        X, F, G, H = X.take(rows, 0), F.take(rows, 0), G.take(rows, 0), H.take(rows, 0)
        return Points(X, F, G, H, self.cv[rows], genes, members)

    def join(self, other: "Points") -> "Points":
        """These rows, then the other's. Genes are kept only if both have them."""
        genes = members = None
        if self.genes is not None and other.genes is not None:
            genes = np.concatenate([self.genes, other.genes])
        if self.members is not None or other.members is not None:
            members = np.concatenate([self._members_or_gaps(), other._members_or_gaps()])
        return Points(
            np.concatenate([self.X, other.X]),
            np.concatenate([self.F, other.F]),
            np.concatenate([self.G, other.G]),
            np.concatenate([self.H, other.H]),
            np.concatenate([self.cv, other.cv]),
            genes,
            members,
        )

    def _members_or_gaps(self) -> Array:
        return np.full(len(self), None) if self.members is None else self.members


def judged(
    X: Floats, F: Floats, G: Floats, H: Floats, eq_tol: float, genes: Array | None = None
) -> Points:
    """Evaluated rows, with their violations under this tolerance."""
    return Points(X, F, G, H, total_violation(F, G, H, eq_tol), genes)


def from_values(X: Floats, values: Floats, n_obj: int, n_ieq_constr: int, eq_tol: float) -> Points:
    """As `judged`, from F, G and H side by side."""
    F, G, H = np.hsplit(values, [n_obj, n_obj + n_ieq_constr])
    return judged(X, F, G, H, eq_tol)


def stacked(batches: Sequence[Points]) -> Points:
    """The values of many batches as one, without their genes and individuals."""
    blocks = zip(*((p.X, p.F, p.G, p.H, p.cv) for p in batches), strict=True)
    return Points(*map(np.concatenate, blocks))


def no_points(problem: Problem, n_columns: int) -> Points:
    widths = n_columns, problem.n_obj, problem.n_ieq_constr, problem.n_eq_constr
    X, F, G, H = (np.empty((0, width)) for width in widths)
    return Points(X, F, G, H, np.empty(0))
