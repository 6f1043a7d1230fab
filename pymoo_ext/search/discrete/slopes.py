"""The reals' slopes from few probes, where each output bends in only a few of them."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.points import Points, from_values
from pymoo_ext.search.context import Context
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.products import Products
from pymoo_ext.search.discrete.structure import Structure
from pymoo_ext.search.discrete.survey import Survey, real_steps
from pymoo_ext.search.local.frame import Frame
from pymoo_ext.search.routine import Routine
from pymoo_ext.search.smoothness import SMOOTH_STEP

_AGREEMENT, _ROUNDING = 1e-3, 1e-13  # of the probes' effects on an output, and of its size
_LEAST_SAVING = 2  # evaluations


class CheckedSurvey(Routine):
    """A survey of what is in doubt, and one more probe, which moves many reals at once.

    If the slopes do not predict that probe, something was wrongly taken on trust, and each real
    gets a probe of its own.

    Attributes:
        effects: The new model.
        cost: The evaluations that it takes if the check succeeds.
    """

    effects: Effects
    _check: Points

    def __init__(self, context: Context, old: Effects, columns: Indices) -> None:
        self.context, self.structure = context, context.shared(Structure)
        self._doubtful = self.structure.doubtful(old.centre, columns)
        survey, reals = Survey(context, old, self._doubtful, False), context.domain.reals
        rows = old.centre[None] if survey.request is None else survey.request
        self._takes_on_trust = np.count_nonzero((rows != old.centre)[:, reals].any(axis=1)) < len(
            reals
        )
        self.cost = len(rows) + self._takes_on_trust
        self._run(survey, self._on_survey)

    def _on_survey(self, survey: Survey) -> None:
        self.effects, reals = survey.effects, self.context.domain.reals
        if self._takes_on_trust:
            # Only some of those that shared a probe move, so that a mistaken blame shows.
            lots = self.context.random_state.random(len(reals))
            moves = ~np.isin(reals, self._doubtful) | (lots < 0.5)
            x = self.effects.centre.copy()
            x[reals] += real_steps(self.context, x)[reals] * moves
            self._evaluate(x[None], self._on_check)

    def _mispredicted(self) -> Mask:
        effects, check = self.effects, self._check
        outputs = Frame(self.context.domain, effects.centre).values(check)[0]
        sizes = np.abs(effects.slopes) @ np.abs(real_steps(self.context, effects.centre))
        errors = np.abs(outputs - effects.predict(check.X)[0])
        return np.asarray(errors > _AGREEMENT * sizes + _ROUNDING * np.abs(outputs))

    def _on_check(self, check: Points) -> None:
        self._check = check
        if (self._mispredicted() & ~self.structure.is_unverifiable).any():
            survey = Survey(self.context, self.effects, self.context.domain.reals, True)
            self._run(survey, self._on_full_survey)

    def _on_full_survey(self, survey: Survey) -> None:
        self.effects = survey.effects
        self.structure.is_unverifiable |= self._mispredicted()


AnySurvey = Survey | CheckedSurvey


class SparseDifferences(Routine):
    """Answers a local search's request: by a survey if it is for differences and that is cheaper.

    Attributes:
        points: The answer.
        is_inferred: Whether it was worked out from slopes, and so holds no evaluated point.
    """

    points: Points
    is_inferred = False

    def __init__(self, context: Context, X: Floats) -> None:
        self.context, self._rows = context, X
        centre = np.median(X, axis=0)
        is_moved = centre != X
        is_stencil = (is_moved.sum(axis=1) == 1).all() and is_moved.sum(axis=0).max() == 1
        if is_stencil and len(X) > _LEAST_SAVING and not context.smoothness.is_rough:
            frame = Frame(context.domain, centre)
            if np.abs(frame.unit(X) - frame.unit(centre[None])).max() < 2 * SMOOTH_STEP:
                self._evaluate(centre[None], self._on_centre)
                return
        self._evaluate(X, self._on_points)

    def _on_points(self, points: Points) -> None:
        self.points = points

    def _on_centre(self, centre: Points) -> None:
        self._centre, domain = centre, self.context.domain
        products, x = self.context.shared(Products), centre.X[0]
        outputs = Frame(domain, x).values(centre)[0]
        if products.polynomial is not None and products.holds_at(x, outputs):
            values = products.polynomial.at(np.vstack([centre.X, self._rows]))
            self._infer(centre.values + (values[1:] - values[0]))
            return
        effects = self.context.shared(Structure).effects
        assert effects is not None
        old = effects.recentred(x, outputs)
        survey = CheckedSurvey(self.context, old, domain.reals)
        if survey.cost + _LEAST_SAVING <= len(self._rows) and not centre.failed[0]:
            self._run(survey, self._on_survey)
        else:
            self._evaluate(self._rows, self._on_points)

    def _on_survey(self, survey: CheckedSurvey) -> None:
        self._infer(survey.effects.predict(self._rows))

    def _infer(self, values: Floats) -> None:
        counts = self._centre.F.shape[1], self._centre.G.shape[1]
        self.points = from_values(self._rows, values, *counts, self.context.domain.eq_tol)
        self.is_inferred = True
