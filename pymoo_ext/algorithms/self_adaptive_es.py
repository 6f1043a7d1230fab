"""The four population strategies that the SES paper compares with."""

import math
from typing import Any

import numpy as np
from pymoo.core.survival import Survival
from pymoo.core.termination import Termination
from pymoo.termination.max_eval import MaximumFunctionCallTermination

from pymoo_ext.core.algorithm import ConstrainedAlgorithm
from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points, Proposal
from pymoo_ext.operators.base import survive
from pymoo_ext.operators.feasibility import FeasibilitySurvival
from pymoo_ext.operators.gaussian import SMALLEST_SIGMA, redrawn_gaussian, self_adapted
from pymoo_ext.support.options import check_flag, check_instance, check_integer, check_number

PAPER_EVALUATIONS = 100 + 1166 * 300
ANGLE_RATE = math.radians(5)


class SelfAdaptiveES(ConstrainedAlgorithm):
    """Schwefel's (mu+lambda) and (mu,lambda) strategies under the three feasibility rules.

    >>> from pymoo.optimize import minimize
    >>> from pymoo_ext.problems import G08
    >>> res = minimize(G08(), SelfAdaptiveES(plus=False), ("n_eval", 10_000), seed=1)
    >>> print(res.F.round(4))
    [-0.0958]

    Every variable, step size and angle of a child comes from a parent drawn afresh (panmictic
    discrete recombination). A coordinate out of bounds is drawn again, without rotation, and no
    step size exceeds the greater of `sigma` and the widest range; the paper is silent on both.
    Without a termination it spends the evaluations of the paper's 1,166 generations.

    Args:
        pop_size: mu, the number of parents.
        n_offsprings: lambda, the number of children in a generation.
        plus: Whether parents compete with their children, (mu+lambda), or die, (mu,lambda).
        correlated: Whether steps are rotated by n(n-1)/2 self-adapted angles.
        sigma: The first step size of every variable, in its own units.
        survival: Chooses the next parents. By default `FeasibilitySurvival`.
        **kwargs: See `ConstrainedAlgorithm`.
    """

    def __init__(
        self,
        *,
        pop_size: int = 100,
        n_offsprings: int = 300,
        plus: bool = True,
        correlated: bool = False,
        sigma: float = 3.0,
        survival: Survival | None = None,
        **kwargs: Any,
    ) -> None:
        self.pop_size = pop_size
        self.n_offsprings = n_offsprings
        self.plus = plus
        self.correlated = correlated
        self.sigma = sigma
        self.survival = FeasibilitySurvival() if survival is None else survival
        super().__init__(**kwargs)

    def _check_options(self) -> None:
        super()._check_options()
        check_integer("pop_size", self.pop_size, 1)
        check_flag("plus", self.plus)
        check_integer("n_offsprings", self.n_offsprings, 1 if self.plus else self.pop_size)
        check_flag("correlated", self.correlated)
        check_number("sigma", self.sigma, 0, open_low=True)
        check_instance("survival", self.survival, Survival)

    def _default_termination(self) -> Termination:
        return MaximumFunctionCallTermination(PAPER_EVALUATIONS)

    def _start_size(self) -> int:
        return self.pop_size

    def _start(self, points: Points) -> None:
        n = self.space.n_var
        n_angles = n * (n - 1) // 2 if self.correlated else 0
        self.parents = points.take(survive(self.survival, self, points, self.pop_size))
        self.parents.genes = np.zeros((len(self.parents), n + n_angles))
        self.parents.genes[:, :n] = self.sigma

    def _propose(self) -> Proposal:
        space, random_state = self.space, self.random_state
        lower, upper = space.outer_lower, space.outer_upper
        centres = self._recombined(self.parents.X)
        sigmas, angles = np.hsplit(self._recombined(self.parents.require_genes()), [space.n_var])
        widest = max(self.sigma, float(np.max(upper - lower)))
        sigmas = np.clip(self_adapted(sigmas, random_state), SMALLEST_SIGMA, widest)
        X = redrawn_gaussian(centres, sigmas, lower, upper, random_state.random(centres.shape))
        if self.correlated:
            angles = angles + ANGLE_RATE * random_state.standard_normal(angles.shape)
            angles -= 2 * math.pi * np.rint(angles / (2 * math.pi))
            turned = centres + rotated(sigmas * random_state.standard_normal(X.shape), angles)
            X = np.where((lower <= turned) & (turned <= upper), turned, X)
        return Proposal(space.snap(X), np.hstack([sigmas, angles]))

    def _recombined(self, values: Floats) -> Floats:
        donors = self.random_state.integers(len(values), size=(self.n_offsprings, values.shape[1]))
        return np.asarray(values[donors, np.arange(values.shape[1])])

    def _learn(self, points: Points) -> None:
        pool = points.join(self.parents) if self.plus else points
        self.parents = pool.take(survive(self.survival, self, pool, self.pop_size))

    def _population(self) -> Points:
        return self.parents


def rotated(steps: Floats, angles: Floats) -> Floats:
    """Each step turned in every coordinate plane, by its own row of n(n-1)/2 angles."""
    columns = list(steps.T)
    planes = zip(*np.triu_indices(len(columns), k=1), strict=True)
    for (i, j), cos, sin in zip(planes, np.cos(angles).T, np.sin(angles).T, strict=True):
        first, second = columns[i], columns[j]
        columns[i], columns[j] = cos * first - sin * second, sin * first + cos * second
    return np.column_stack(columns)
