"""The search of a problem that has proved to be quadratic, by programs on its exact model."""

from dataclasses import replace

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.highs import IntegerProgram, solve_integer_program
from pymoo_ext.search.discrete.lifting import Lifting
from pymoo_ext.search.discrete.polish import Polish
from pymoo_ext.search.discrete.products import Products
from pymoo_ext.search.incumbent import Incumbent
from pymoo_ext.search.routine import Routine

_MOST_PARTS = 1000
_NODES = 6  # times those of a descent's program
_MOST_DISAPPOINTMENTS = 6
_LEAST_GAIN, _LEAST_SCALED_GAIN = 2e-5, 1e-4  # of the objective; above HiGHS's tolerances
_FREEING = 1.2  # of the share of free variables, from one program to the next
_FIRST_FREE_SHARE = 0.6


class LiftedPrograms:
    """Offers rows that the model, or its relaxation, holds better than the best point.

    Where a program is too hard, the next ones keep a random part of the best point (large
    neighbourhood search, Shaw 1998). That part shrinks again while they are easy.
    """

    def __init__(self, context: Context) -> None:
        self.context, self.goal = context, Goal(context.domain)
        self._allowance = Allowance(context)  # apart from the descents', so neither starves
        polynomial = context.shared(Products).polynomial
        assert polynomial is not None
        self.polynomial, self._free_share, self._n_disappointments = polynomial, 1.0, 0
        # Cuts and the curved model bound a convex problem far better than digits do.
        self._is_finished = polynomial.is_convex(np.isfinite(self.goal.low)) or not self._lift()

    def _lift(self) -> bool:
        """With a digit of the reals for each disappointment, unless that is too large."""
        lifting = Lifting(self.polynomial, 1 + self._n_disappointments)
        if fits := lifting.n_parts <= _MOST_PARTS:
            self._lifting, (self._program, self._unit) = lifting, lifting.program(self.goal)
        return fits

    def judge(self, is_gain: bool) -> None:
        """Hear what came of the latest row. If nothing, the next program must be another."""
        self._allowance.count_descent(is_gain)
        if not is_gain:
            self._n_disappointments += 1
            goes_on = self._n_disappointments < _MOST_DISAPPOINTMENTS and not self._lifting.is_exact
            self._is_finished = not (goes_on and self._lift())

    def next_row(self, incumbent: Incumbent) -> Floats | None:
        while self._allowance.may_start and not self._is_finished:
            cutoff = incumbent.value / self._unit
            if cutoff < np.inf:
                cutoff -= max(_LEAST_GAIN * abs(cutoff), _LEAST_SCALED_GAIN)
            answer = solve_integer_program(
                self._around(incumbent.point.X[0]), cutoff, False, _NODES
            )
            self._allowance.charge(answer.work)
            if answer.z is not None:
                return self._lifting.row(answer.z)
            self._allowance.count_descent(False)
            if answer.is_proved:
                self._is_finished = self._free_share >= 1
                self._free_share *= _FREEING
            else:
                self._free_share = min(self._free_share / _FREEING, _FIRST_FREE_SHARE)
        return None

    def _around(self, x: Floats) -> IntegerProgram:
        """The program with some of the products' factors held at their values in `x`."""
        lots = self.context.random_state.random(len(x))[self.polynomial.features.variables]
        held = np.flatnonzero((lots > self._free_share) & self._lifting.is_factor)
        lower, upper = self._program.lower.copy(), self._program.upper.copy()
        lower[held] = upper[held] = self._lifting.columns(x)[held]
        return replace(self._program, lower=lower, upper=upper)


class LiftedSearch(Routine):
    """Evaluates what `LiftedPrograms` offers and polishes its reals, until it offers no more."""

    def __init__(self, context: Context, incumbent: Incumbent) -> None:
        self.context, self.incumbent = context, incumbent
        self._programs = context.shared(LiftedPrograms)
        self._go_on()

    def _go_on(self) -> None:
        if (X := self._programs.next_row(self.incumbent)) is not None:
            self._rival = self.incumbent.value
            self._evaluate(X, self._on_point)

    def _on_point(self, point: Points) -> None:
        if self.context.descends and not point.failed[0]:
            goal = self._programs.goal
            polish = Polish(self.context, point, goal, np.ones(len(goal.low)), self._rival, None)
            self._run(polish, self._judge)
        else:
            self._judge()

    def _judge(self, _: Polish | None = None) -> None:
        is_gain = self.incumbent.value + _LEAST_GAIN / 2 * abs(self.incumbent.value) < self._rival
        self._programs.judge(is_gain)
        self._go_on()
