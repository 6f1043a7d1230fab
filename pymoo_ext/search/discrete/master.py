"""The integer program that chooses the next design from the additive model and its cuts."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.goal import Goal
from pymoo_ext.search.discrete.highs import IntegerProgram
from pymoo_ext.search.discrete.layout import Layout

_NEGLIGIBLE = 1e-4  # of the largest entry in a row
# Reals aim this far inside: beyond the error of their slopes, but so little that HiGHS's
# tolerance still finds a pinched constraint feasible.
_MARGIN = 2e-8
_LEAST_GAIN = 1e-7  # of the objective
_LEAST_SCALED_GAIN = 1e-5  # above HiGHS's tolerances
_LESS_VIOLATION = 0.999
_EXACT_ROW_WEIGHT = 100.0


@dataclass(slots=True)
class _Rows:
    """Planes that each stay below an output times its sign: `constants + slopes @ z`."""

    outputs: Indices
    signs: Floats
    constants: Floats
    slopes: Floats


class Master:
    """The master problem of outer approximation (Duran and Grossmann 1986), around one centre.

    Attributes:
        scales: The size of a typical step's effect on each output.
    """

    def __init__(self, layout: Layout, effects: Effects, goal: Goal) -> None:
        self.layout, self.effects, self.goal = layout, effects, goal
        self._slopes = slopes = layout.slopes(effects)
        self._constants = np.nan_to_num(effects.outputs)
        typical = typical_sizes(slopes[:, layout.is_near])
        self.scales = np.where(typical > 0, typical, np.maximum(np.abs(self._constants), 1.0))
        self._margins = _MARGIN * self.scales * slopes[:, ~layout.is_integer].any(axis=1)
        self._own = self._planes(self._constants, slopes, goal.sides)
        self._cuts: list[_Rows] = []

    def _planes(
        self, constants: Floats, slopes: Floats, is_wanted: Mask, shifts: Floats | float = 0.0
    ) -> _Rows:
        """`is_wanted` and `shifts` have a row for the upper limits and one for the lower."""
        sides, outputs = np.nonzero(is_wanted & self.goal.sides)
        signs = np.where(sides == 0, 1.0, -1.0)
        lowered = np.broadcast_to(shifts, is_wanted.shape)[sides, outputs]
        return _Rows(
            outputs, signs, signs * constants[outputs] - lowered, signs[:, None] * slopes[outputs]
        )

    def set_cuts(
        self, others: Iterable[Effects], X: Floats, outputs: Floats, is_relaxed: bool
    ) -> None:
        """Take the models of other centres as cuts, as far as the evaluated rows bear them out.

        A plane is lowered until it is below them all, and dropped if it is mostly above them.
        The centre's own planes are lowered only if `is_relaxed`.
        """
        self._cuts = []
        for effects in others:
            above = _overestimates(effects, X, outputs)
            is_wanted = (above < above[::-1]) & ~np.isnan(effects.outputs)
            constants = effects.predict(self.layout.centre[None])[0]
            slopes = self.layout.slopes(effects)
            self._cuts.append(self._planes(constants, slopes, is_wanted, above))
        shifts = _overestimates(self.effects, X, outputs) if is_relaxed else 0.0
        self._own = self._planes(self._constants, self._slopes, self.goal.sides, shifts)

    def program(
        self, radius: float, locked: Indices, excluded: list[Floats], is_elastic: Mask | None = None
    ) -> tuple[IntegerProgram, float]:
        """The least objective within the limits, and the cost that would be a gain on the centre.

        Args:
            is_elastic: Given if the violation is to be least. The other outputs then weigh more.
        """
        goal, layout, planes = self.goal, self.layout, [self._own, *self._cuts]
        outputs = np.concatenate([rows.outputs for rows in planes])
        signs = np.concatenate([rows.signs for rows in planes])
        constants = np.concatenate([rows.constants for rows in planes])
        slopes = np.concatenate([rows.slopes for rows in planes])
        scales = typical_sizes(slopes[:, layout.is_near])
        scales = np.where(scales > 0, scales, self.scales[outputs])
        slopes /= scales[:, None]
        n_obj, n_outputs = len(goal.weights), len(self.scales)
        # Each output has a column: an objective's change, or a constraint's violation.
        is_objective = np.arange(n_outputs) < (n_obj if is_elastic is None else 0)
        high = np.where(is_objective, self._constants, goal.high - self._margins)
        limits = np.where(signs > 0, high[outputs], (-goal.low - self._margins)[outputs])
        lower, upper, costs = np.zeros((3, n_outputs))
        if is_elastic is None:
            lower[:n_obj] = -np.inf
            upper[:n_obj] = ((goal.high - self._constants) / self.scales)[:n_obj]
            unit = goal.weights @ self.scales[:n_obj]
            costs[:n_obj] = goal.weights * self.scales[:n_obj] / unit
            value = abs(goal.weights @ self._constants[:n_obj])
            cutoff = -max(float(_LEAST_GAIN * value / unit), _LEAST_SCALED_GAIN)
        else:
            upper[:], costs = np.inf, np.where(is_elastic, 1.0, _EXACT_ROW_WEIGHT)
            cutoff = _LESS_VIOLATION * float(costs @ (goal.excess(self._constants) / self.scales))
        own = layout.program(radius, locked, excluded)
        n_rows, n_own = len(outputs), len(own.costs)
        rows = np.zeros((n_rows + len(own.rows), n_own + n_outputs))
        rows[:n_rows, : slopes.shape[1]], rows[n_rows:, :n_own] = slopes, own.rows
        rows[np.arange(n_rows), n_own + outputs] = -self.scales[outputs] / scales
        program = IntegerProgram(
            np.append(own.costs, costs),
            rows,
            np.append(np.full(n_rows, -np.inf), own.low),
            np.append((limits - constants) / scales, own.high),
            np.append(own.lower, lower),
            np.append(own.upper, upper),
            np.append(own.is_integer, np.zeros(n_outputs, dtype=bool)),
        )
        return program, cutoff


def typical_sizes(slopes: Floats) -> Floats:
    """For each row, the median size of the entries that are not negligible, or zero."""
    sizes = np.sort(np.abs(slopes), axis=1)
    n_negligible = (sizes <= _NEGLIGIBLE * sizes[:, -1:]).sum(axis=1)
    return np.asarray(sizes[np.arange(len(sizes)), (n_negligible + sizes.shape[1] - 1) // 2])


def _overestimates(effects: Effects, X: Floats, outputs: Floats) -> Floats:
    """The most by which a model is above each output at the rows, and then below it."""
    errors = effects.errors(X, outputs)
    return np.asarray(np.maximum([-errors.min(axis=0), errors.max(axis=0)], 0.0))
