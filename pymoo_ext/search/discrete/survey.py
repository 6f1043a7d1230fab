"""Measuring each variable's effects, at valid values only."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.effects import Effects, Table
from pymoo_ext.search.discrete.structure import Structure
from pymoo_ext.search.discrete.values import FEW_VALUES, adjacent, ladder, units
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.routine import Routine

_MOST_OPTIONS = 100
_WIDEST_RANGE = 100  # in units: bounds beyond this say nothing of the scale
_STRAIGHT = 1e-11  # of an output's size
_SAME = 1e-6  # of an output's largest effect
_MOST_RESCALING = 10.0


def real_steps(context: Context, x: Floats) -> Floats:
    """Each variable's step for a difference, away from its nearer bound. Zero unless it is real."""
    space, reals, steps = context.domain.space, context.domain.reals, np.zeros(len(x))
    widths = np.minimum(Frame(context.domain, x).stretch(x), _WIDEST_RANGE * units(space, x)[reals])
    steps[reals] = context.smoothness.step * widths
    return np.where(x - space.lower < space.upper - x, steps, -steps)


class Survey(Routine):
    """Moves one variable at a time from the centre of `old`, and replaces its effects.

    Reals get differences, and choices every option. An ordered variable tries its adjacent values.
    If `is_thorough`, a catalogue or a short range that is not straight then tries the others.

    Attributes:
        effects: The new model, which the run's knowledge gets too. The other columns
            keep their old effects.
    """

    effects: Effects

    def __init__(self, context: Context, old: Effects, columns: Indices, is_thorough: bool) -> None:
        self.context, self.old, self.is_thorough = context, old, is_thorough
        self.space = space = context.domain.space
        self._frame = Frame(context.domain, old.centre)
        self._slopes, self._tables = old.slopes.copy(), dict(old.tables)
        self._gaps = np.zeros(old.slopes.shape)
        self._units = units(space, old.centre)
        self._steps = real_steps(context, old.centre)
        self._probed: dict[int, tuple[Floats, Floats]] = {}
        self._in_doubt = context.shared(Structure).in_doubt()
        self._is_last_round = not is_thorough
        self._probe({column: self._near_values(column) for column in columns.tolist()})

    def _near_values(self, column: int) -> Floats:
        value = self.old.centre[column]
        if not self.space.discrete[column]:
            return np.array([value + self._steps[column]])
        if self.space.categorical[column] and self.space.upper[column] > 1:
            options = np.delete(np.arange(self.space.upper[column] + 1), int(value))
            return self.context.random_state.permutation(options)[:_MOST_OPTIONS]
        was_straight = not (self.is_thorough or column in self.old.tables)
        return adjacent(self.space, column, value)[: 1 if was_straight else 2]

    def _far_values(self, column: int) -> Floats:
        space, values = self.space, self._probed[column][0]
        is_short = space.upper[column] - space.lower[column] < FEW_VALUES
        if space.categorical[column] or not (is_short or column in space.options):
            return values[:0]
        if not space.discrete[column] or self._is_straight(column):
            return values[:0]
        return np.setdiff1d(ladder(space, column, self.old.centre[column], FEW_VALUES, 1), values)

    def _probe(self, wanted: dict[int, Floats]) -> None:
        self._wanted = {column: values for column, values in wanted.items() if len(values)}
        if not self._wanted:
            self._finish()
            return
        columns = np.repeat(list(self._wanted), [len(v) for v in self._wanted.values()])
        self._columns, self._rows = columns, self._shared_rows(columns)
        X = np.tile(self.old.centre, (self._rows.max() + 1, 1))
        X[self._rows, columns] = np.concatenate(list(self._wanted.values()))
        self._evaluate(X, self._on_probes)

    def _shared_rows(self, columns: Indices) -> Indices:
        """For each probe its row, shared with others that put none of the same outputs in doubt.

        This is the grouping of Curtis, Powell and Reid (1974). Reals keep apart from discrete
        variables, whose far larger effects would drown theirs.
        """
        rows = np.arange(len(columns))
        if self.is_thorough:
            return rows
        taken = np.zeros((len(columns), len(self._in_doubt)), dtype=bool)
        kinds, n_rows = np.zeros(len(columns), dtype=bool), 0
        for probe, column in enumerate(columns):
            doubts, is_integer = self._in_doubt[:, column], self.space.discrete[column]
            has_room = ~taken[:n_rows, doubts].any(axis=1) & (kinds[:n_rows] == is_integer)
            rows[probe] = row = has_room.argmax() if has_room.any() else n_rows
            taken[row] |= doubts
            kinds[row], n_rows = is_integer, max(n_rows, row + 1)
        return rows

    def _on_probes(self, points: Points) -> None:
        totals = self._frame.values(points) - self.old.outputs
        objectives = totals[:, : points.F.shape[1]]
        objectives[np.isnan(objectives)] = 0.0  # an infeasible point needs no F
        totals[points.failed] = np.nan
        effects, rows = totals[self._rows], self._rows
        if len(totals) < len(rows):
            expected = np.concatenate([self.old.of(*wanted) for wanted in self._wanted.items()])
            np.subtract.at(totals, rows, expected)
            is_measured = self._in_doubt[:, self._columns].T | (np.bincount(rows) == 1)[rows, None]
            effects = expected + totals[rows] * is_measured
        first = 0
        for column, values in self._wanted.items():
            own, first = effects[first : first + len(values)], first + len(values)
            if column in self._probed:
                earlier = self._probed[column]
                values, own = np.append(earlier[0], values), np.vstack([earlier[1], own])
            self._probed[column] = values, own
        if self._is_last_round:
            self._finish()
        else:
            self._is_last_round = True
            self._probe({column: self._far_values(column) for column in self._probed})

    def _is_straight(self, column: int) -> bool:
        values, effects = self._probed[column]
        if np.isnan(effects).any() or (column in self.space.options and len(values) > 1):
            return False
        if len(values) == 1:
            return True
        moves = values - self.old.centre[column]
        bend = np.abs(effects - np.outer(moves / moves[0], effects[0]))
        sizes = np.abs(np.nan_to_num(self.old.outputs)) + np.abs(effects)
        return bool((bend <= _STRAIGHT * sizes).all())

    def _finish(self) -> None:
        old = self.old
        for column, (values, effects) in self._probed.items():
            is_valid = np.asarray(~np.isnan(effects).any(axis=1))
            known, moves = effects[is_valid], values[is_valid] - old.centre[column]
            if not self.space.discrete[column]:
                if is_valid[0]:
                    self._slopes[:, column] = slopes = known[0] / (moves[0] or np.inf)
                    self._gaps[:, column] = (
                        np.abs(slopes - old.slopes[:, column]) * self._units[column]
                    )
                continue
            gaps = np.abs(known - old.of(column, values[is_valid]))
            self._gaps[:, column] = gaps.max(axis=0, initial=0.0)
            self._slopes[:, column] = moves[:2] @ known[:2] / (moves[:2] @ moves[:2] or 1.0)
            if self._is_straight(column):
                self._tables.pop(column, None)
            else:
                self._tables[column] = self._table(column, values, known, is_valid)
        self.effects = Effects(old.centre, old.outputs, self._slopes, self._tables)
        sizes = np.abs(self._slopes * self._units).max(axis=1) + np.abs(np.nan_to_num(old.outputs))
        changed = self._gaps > _SAME * sizes[:, None]
        surveyed = np.array(list(self._probed), dtype=np.intp)
        self.context.shared(Structure).learn(self.effects, surveyed, changed)

    def _table(self, column: int, probed: Floats, known: Floats, is_valid: Mask) -> Table:
        """The measured effects. A catalogue keeps its others, rescaled to agree with these."""
        values = np.append(probed[is_valid], self.old.centre[column])
        effects = np.vstack([known, np.zeros(known.shape[1])])
        old, space = self.old.tables.get(column), self.space
        is_listed = (
            column in space.options or space.upper[column] - space.lower[column] < FEW_VALUES
        )
        if old is not None and is_listed:
            expected = old.at(probed[is_valid])
            weights = (expected * expected).sum(axis=0)
            ratios = np.divide(
                (expected * known).sum(axis=0),
                weights,
                out=np.ones(len(weights)),
                where=weights > 0,
            )
            is_kept = ~np.isin(old.values, [*probed, self.old.centre[column]])
            values = np.append(values, old.values[is_kept])
            effects = np.vstack([effects, old.effects[is_kept] * ratios.clip(0, _MOST_RESCALING)])
        order = values.argsort()
        return Table(values[order], effects[order], tuple(probed[~is_valid]))
