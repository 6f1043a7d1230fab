"""Points that take each variable from its own line, as if the lines' changes added up."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.search.population.lines import Lines, valleys

ELSEWHERE = 0.02
"""A variable that moves this far in the unit box is taken to have left its valley."""

_DUAL_STEPS, _FIRST_DUAL_STEP = 30, 0.1
_GROWTH, _SHRINKAGE = 1.3, 0.5  # of a multiplier's step, as it keeps or changes its direction
_PENALTY_DECADES = 0.0, 1.5  # in typical rises: what a violation will cost to repair is not known
_COMPENSATIONS = 0, 0, 1, 1, 3  # further moves, one of these at random, that follow a kick
_N_KICKS, _N_PLAIN_KICKS = 20, 100
_LEAST_RISE = 1e-50


class AdditiveModel:
    """The lines as a separable program. A choice is one column of `lines.places` for each line.

    Args:
        is_equality: For each constraint.
        weights: Of the objective and the constraints in the Lagrangian, to start from.

    Attributes:
        weights: With these, the lines' lowest places together come near to meeting the constraints.
    """

    def __init__(self, lines: Lines, is_equality: Mask, weights: Floats) -> None:
        self.lines, self._is_equality, self.weights = lines, is_equality, weights.copy()
        self._rises = self._typical_rises()
        if len(is_equality):
            self._ascend_dual()

    def _typical_rises(self) -> Floats:
        """For each value, the median of its changes for the worse."""
        changes = np.nan_to_num(self.lines.changes).reshape(-1, len(self.weights))
        rises = np.where(np.append(False, self._is_equality), np.abs(changes), changes)
        rows = -1 - (rises > 0).sum(axis=0) // 2
        medians = np.sort(rises, axis=0)[rows, np.arange(len(rows))]
        return np.where(medians > _LEAST_RISE, medians, 1.0)

    def _ascend_dual(self) -> None:
        """By the signs of subgradients, as the multipliers' scales are not known."""
        multipliers, least = self.weights[1:], np.where(self._is_equality, -np.inf, 0)
        steps, last = _FIRST_DUAL_STEP * self._rises[0] / self._rises[1:], np.zeros(len(least))
        for _ in range(_DUAL_STEPS):
            lowest = np.nanargmin(self.lines.changes @ self.weights, axis=1)
            signs = np.sign(self._predicted(lowest)[1:])
            steps *= np.where(signs * last < 0, _SHRINKAGE, _GROWTH)
            multipliers[:], last = np.maximum(multipliers + steps * signs, least), signs

    def _predicted(self, choices: Indices) -> Floats:
        lines = self.lines
        return np.asarray(lines.values + lines.changes[lines.each, choices].sum(axis=-2))

    def _merits(self, values: Floats, penalty: float) -> Floats:
        """An augmented Lagrangian, which is infinite where a value is unknown."""
        multipliers, stiffness = self.weights[1:], penalty * self._rises[0] / self._rises[1:] ** 2
        g = np.maximum(
            values[..., 1:], np.where(self._is_equality, -np.inf, -multipliers / stiffness)
        )
        with np.errstate(over="ignore", invalid="ignore"):
            merits = values[..., 0] + g @ multipliers + (g * g) @ stiffness / 2
        return np.where(np.isnan(merits), np.inf, merits)

    def candidates(self, random_state: np.random.Generator) -> Floats:
        """Points in the unit box: first those that combine gains, then kicks, each best first.

        A kick moves one variable to another valley, even a higher one.
        """
        lines, heights = self.lines, self.lines.heights(self.weights)
        n_moves = random_state.choice(_COMPENSATIONS) if len(self._is_equality) else 0
        kicked, kicks = self._kicks(heights, _N_KICKS if n_moves else _N_PLAIN_KICKS, random_state)
        combined = self._combined(heights)
        choices, held = np.vstack([combined, kicks]), np.append([-1] * len(combined), kicked)
        penalty = 10 ** random_state.uniform(*_PENALTY_DECADES)
        for _ in range(n_moves):
            for choice, line in zip(choices, held.tolist(), strict=True):
                self._compensate(choice, line, penalty)
        order = np.lexsort((self._merits(self._predicted(choices), penalty), held >= 0))
        return np.asarray(lines.places[lines.each, choices[order]])

    def _combined(self, heights: Floats) -> Indices:
        """The lowest places of all lines, and of ever fewer in case their gains do not add up."""
        lowest, n = heights.min(axis=1), len(heights)
        counts = n >> np.arange(0, n.bit_length(), 2)
        is_taken = (lowest.argsort().argsort() < counts[:, None]) & (lowest < 0)
        return np.where(is_taken, heights.argmin(axis=1), self.lines.centre_columns)

    def _kicks(
        self, heights: Floats, most: int, random_state: np.random.Generator
    ) -> tuple[Indices, Indices]:
        """The kicked lines, and a choice for each."""
        lines = self.lines
        is_far = np.abs(lines.places - lines.centre[:, None]) > ELSEWHERE
        kicked, columns = random_state.permutation(np.argwhere(valleys(heights) & is_far))[:most].T
        return kicked, np.where(
            kicked[:, None] == lines.each, columns[:, None], lines.centre_columns
        )

    def _compensate(self, choice: Indices, held: int, penalty: float) -> None:
        """Change the choice on the one line, other than `held`, that lowers its merit most."""
        lines = self.lines
        moves = lines.changes - lines.changes[lines.each, choice][:, None]
        merits = self._merits(self._predicted(choice) + moves, penalty)
        merits[lines.each == held] = np.inf
        line, column = np.unravel_index(merits.argmin(), merits.shape)
        if merits[line, column] < merits[line, choice[line]]:
            choice[line] = column
