"""Repairing points before they are evaluated, on the constraints that the model knows exactly.

An integer program for each child would take far longer than breeding it, so the moves are greedy.
"""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.domain import Domain

_MOST_VALUES = 32  # beyond which a variable moves by powers of two
_SPARE_STEPS = 20
_MOST_NUMBERS = 500_000  # in one array
_NUMBERS_A_POINT = 300_000  # over all its steps, which bounds the time
_WORK_A_STEP, _NUMBERS_A_WORK = 0.1, 4e4
_ROUNDING = 1e-9
_SCATTER = 0.5  # of a move's gain, so that like children are repaired in different ways


class ModelRepair:
    """Holds each move of one discrete variable, and an entry for each constraint that it changes.

    Args:
        outputs: The constraints to be met, by their place among F, G and H.
        allowance: Pays for the steps. While it is spent, rows are left as they are.
    """

    def __init__(
        self, domain: Domain, effects: Effects, outputs: Indices, allowance: Allowance
    ) -> None:
        self.allowance = allowance
        self.space, self.effects, self.outputs = domain.space, effects, outputs
        first_constraint = len(effects.outputs) - len(domain.low)
        touches = effects.touches()[outputs]
        columns: list[int] = []
        amounts, is_relative, entries = [], [], []
        n_entries = 0
        for column in domain.integers[touches[:, domain.integers].any(axis=0)].tolist():
            low, high = self.space.lower[column], self.space.upper[column]
            is_wide = high - low >= _MOST_VALUES and column not in effects.tables
            if is_wide:
                rungs = 2 ** np.arange(np.log2(high - low))
                values = np.append(rungs, -rungs)
            elif high - low < _MOST_VALUES or column in self.space.options:
                values = np.arange(low, high + 1)
            else:
                continue
            rows = np.flatnonzero(touches[:, column])
            sizes = effects.of(column, values + is_wide * effects.centre[column])[:, outputs[rows]]
            move, row = np.indices(sizes.shape).reshape(2, -1)
            # Where to look up the effect of a point's present value, which a move replaces.
            first, pitch = (n_entries + row, len(rows)) if not is_wide else (-1, 0)
            fields = len(columns) + move, rows[row], sizes.ravel(), first, pitch
            entries.append(np.array(np.broadcast_arrays(*fields)))
            n_entries += sizes.size
            columns += [column] * len(values)
            amounts += values.tolist()
            is_relative += [is_wide] * len(values)
        self._columns, self._amounts = np.array(columns, np.intp), np.array(amounts)
        self._is_relative = np.array(is_relative, bool)
        table = np.concatenate([np.empty((5, 0)), *entries], axis=1)
        self._moves, self._rows, self._firsts, self._pitches = table[[0, 1, 3, 4]].astype(np.intp)
        self._starts = np.flatnonzero(np.diff(self._moves, prepend=-1))
        self._scales = np.abs(effects.slopes[outputs]).max(axis=1) + 1e-300
        np.maximum.at(self._scales, self._rows, np.abs(table[2]) * (self._pitches > 0))
        self._sizes = np.append(table[2] / self._scales[self._rows], 0.0)
        self._low = domain.low[outputs - first_constraint] / self._scales - _ROUNDING
        self._high = domain.high[outputs - first_constraint] / self._scales + _ROUNDING

    def repaired(
        self, X: Floats, random_state: np.random.Generator, is_held: Mask | None = None
    ) -> Floats:
        """The rows, each as near to meeting the constraints as it came. `is_held` cells stay."""
        if len(self._moves) == 0 or len(X) == 0 or not self.allowance.may_start:
            return X
        is_held = np.zeros(X.shape, dtype=bool) if is_held is None else is_held
        size = max(_MOST_NUMBERS // len(self._moves), 1)
        return np.concatenate([
            self._repair(X[first : first + size], is_held[first : first + size], random_state)
            for first in range(0, len(X), size)
        ])  # fmt: skip

    def _excess(self, values: Floats, rows: Indices | slice = slice(None)) -> Floats:
        return np.asarray(
            np.maximum(np.maximum(values - self._high[rows], self._low[rows] - values), 0)
        )

    def _repair(self, X: Floats, is_held: Mask, random_state: np.random.Generator) -> Floats:
        """Each step eases a violated constraint, even at a loss, but no variable is set twice."""
        values = self.effects.predict(X)[:, self.outputs] / self._scales
        best, least = X.copy(), self._excess(values).sum(axis=1)
        live = np.flatnonzero(least > 0)
        X, values, is_held = X[live], values[live], is_held[live]
        for _ in range(min(X.shape[1] + _SPARE_STEPS, _NUMBERS_A_POINT // len(self._moves))):
            if len(live) == 0 or not self.allowance.may_go_on:
                break
            self.allowance.charge(_WORK_A_STEP + len(live) * len(self._moves) / _NUMBERS_A_WORK)
            now, points = X[:, self._columns], np.arange(len(X))
            targets = self._amounts + now * self._is_relative
            lower, upper = self.space.lower[self._columns], self.space.upper[self._columns]
            places = ((now - lower) * ~self._is_relative).astype(np.intp)[:, self._moves]
            changes = self._sizes[:-1] - self._sizes[self._firsts + places * self._pitches]
            eased = self._excess(values)[:, self._rows]
            eased -= self._excess(values[:, self._rows] + changes, self._rows)
            is_open = (lower <= targets) & (targets <= upper) & ~is_held[:, self._columns]
            is_open &= np.maximum.reduceat(eased, self._starts, axis=1) > 0
            gains = np.add.reduceat(eased, self._starts, axis=1)
            lots = random_state.random(gains.shape)
            scores = np.where(
                is_open, gains * (1 + _SCATTER * lots) + 1e-3 * lots * (gains == 0), -np.inf
            )
            chosen = scores.argmax(axis=1)
            can_move = is_open[points, chosen]
            point, entry = np.nonzero((self._moves == chosen[:, None]) & can_move[:, None])
            values[point, self._rows[entry]] += changes[point, entry]
            X[points, self._columns[chosen]] = targets[points, chosen]
            is_held[points, self._columns[chosen]] = ~self._is_relative[chosen]
            violation = self._excess(values).sum(axis=1)
            is_better = can_move & (violation < least[live])
            best[live[is_better]], least[live[is_better]] = X[is_better], violation[is_better]
            goes_on = can_move & (violation > 0)
            live, X, values, is_held = live[goes_on], X[goes_on], values[goes_on], is_held[goes_on]
        return best
