"""What a run has learnt of its discrete variables, which all its searches share."""

from collections import deque

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.allowance import Allowance
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.repair import ModelRepair
from pymoo_ext.search.local.frame import Frame

_MOVED = 1e-3  # of a real's range
_MANY_VALUES = 10
_GRADIENTS_A_COLUMN = 3
_CHECKED_POINTS = 40
_CHECK_SPACING = 1.2


class Structure:
    """The latest additive model, and which of its parts have held everywhere.

    Attributes:
        effects: None until the first survey.
        touches, varies: For each output and variable, whether an effect was ever seen, and
            whether it has differed from one centre to another.
        is_inexact: For each output, whether the model ever predicted it wrongly.
        is_unverifiable: For each output, whether even its measured slopes have failed a check.
        smooth: The columns of the reals and of the integers with many values.
        gradients: Those at the latest surveys, each with the objectives' slopes in them.
    """

    def __init__(self, context: Context) -> None:
        self.domain, self.record = domain, record = context.domain, context.record
        n_outputs, n_var = record.points.F.shape[1] + len(domain.low), domain.space.n_var
        self.effects: Effects | None = None
        self.touches = np.zeros((n_outputs, n_var), dtype=bool)
        self.varies = self.touches.copy()
        self.is_inexact = np.zeros(n_outputs, dtype=bool)
        self.is_unverifiable = self.is_inexact.copy()
        wide = domain.integers[domain.span[domain.integers] > _MANY_VALUES]
        self.smooth = np.union1d(domain.reals, wide[~np.isin(wide, list(domain.space.options))])
        self.gradients: deque[tuple[Floats, Floats]] = deque(
            maxlen=_GRADIENTS_A_COLUMN * len(self.smooth)
        )
        self._surveyed_at = np.full(n_var, np.nan)
        self._is_compared = np.zeros(n_var, dtype=bool)  # between two centres
        self._has_moved = domain.space.discrete.copy()  # a real shows its curvature only then
        self._model_repair: ModelRepair | None = None
        self._for_repair = Allowance(context)  # apart from the programs', so neither starves
        self._next_check = 0.0

    def learn(self, effects: Effects, columns: Indices, changed: Mask) -> None:
        """Take the model from a survey of some columns."""
        again = columns[~np.isnan(self._surveyed_at[columns])]
        self.varies[:, again] |= changed[:, again]
        self.is_inexact |= self.varies.any(axis=1)
        self._is_compared[again] = True
        moves = np.abs(effects.centre - self._surveyed_at)
        self._has_moved[again] |= (moves > _MOVED * self.domain.span)[again]
        self._surveyed_at[columns] = effects.centre[columns]
        self.touches |= effects.touches()
        self.effects = effects
        n_obj = len(effects.outputs) - len(self.domain.low)
        stale = np.setdiff1d(self.smooth[self.domain.space.discrete[self.smooth]], columns)
        if not self.varies[:n_obj, stale].any():
            self.gradients.append(
                (effects.centre[self.smooth], effects.slopes[:n_obj, self.smooth])
            )

    def check(self, effects: Effects, X: Floats, outputs: Floats) -> bool:
        """Whether a model predicts these evaluated rows exactly. Its faults are remembered."""
        is_wrong = effects.errors(X, outputs) != 0
        is_wrong |= np.isnan(effects.outputs) & ~np.isnan(outputs)
        self.is_inexact |= is_wrong.any(axis=0)
        return not is_wrong.any()

    def doubtful(self, x: Floats, columns: Indices) -> Indices:
        """Those of the columns whose effects may differ at `x` from what was last measured."""
        is_untested = ~self._is_compared | (~self._has_moved & (x != self._surveyed_at))
        is_bent, is_integer = self.touches[self.is_inexact].any(axis=0), self.domain.space.discrete
        # One integer that is zero can hide another's effect, so they are trusted only all together.
        is_untested &= is_bent | (is_integer & (is_bent[is_integer].any() or not is_bent.any()))
        return np.asarray(columns[(self.varies.any(axis=0) | is_untested)[columns]])

    def in_doubt(self) -> Mask:
        """For each output and variable, whether a probe of the variable must measure the output."""
        in_doubt: Mask = self.touches & self.is_inexact[:, None]
        is_trusted = self._is_compared | ~self.domain.space.discrete  # reals are checked
        in_doubt[:, ~(is_trusted & in_doubt.any(axis=0))] = True
        return in_doubt

    def model_repair(self) -> ModelRepair | None:
        """For the constraints of discrete variables alone that were always predicted exactly."""
        if self.effects is None or len(self.domain.low) == 0:
            return None
        if self.record.n_seen >= self._next_check:
            self._next_check = _CHECK_SPACING * self.record.n_seen
            points = self.record.points.take(slice(-_CHECKED_POINTS, None))
            effects = self.effects if self._model_repair is None else self._model_repair.effects
            self.check(effects, points.X, Frame(self.domain, points.X[0]).values(points))
        is_known = ~self.is_inexact & ~self.touches[:, self.domain.reals].any(axis=1)
        is_known[: -len(self.domain.low)] = False
        outputs = np.flatnonzero(is_known & self.touches.any(axis=1))
        if len(outputs) == 0:
            self._model_repair = None
        elif self._model_repair is None or not np.array_equal(self._model_repair.outputs, outputs):
            self._model_repair = ModelRepair(self.domain, self.effects, outputs, self._for_repair)
        return self._model_repair


def repaired(context: Context, X: Floats, origin: Floats | None = None) -> Floats:
    """The rows moved onto the learnt constraints, keeping what has changed since `origin`."""
    model_repair = (
        context.shared(Structure).model_repair() if len(context.domain.integers) else None
    )
    if model_repair is None:
        return X
    return model_repair.repaired(X, context.random_state, None if origin is None else origin != X)
