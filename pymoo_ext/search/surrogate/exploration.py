"""The search for better basins when evaluations are few."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import erfcx, log_ndtr

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.points import Points
from pymoo_ext.search.context import Context
from pymoo_ext.search.surrogate.advisor import Advisor, Suggestion
from pymoo_ext.search.surrogate.candidates import Candidates
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.interpolant import Interpolant
from pymoo_ext.search.surrogate.matern import MaternProcess
from pymoo_ext.search.surrogate.precedence import Precedence
from pymoo_ext.search.surrogate.sites import Sites

# One point in so many is chosen by expected improvement: more, once a descent has settled.
_PERIOD, _SETTLED_PERIOD = 4, 2
# Another option seldom gains unless the reals change with it, so perturbations are rare there.
_PERIOD_AMONG_OPTIONS = 8
_LEAST_SITES, _MOST_SITES = 10, 150
_APART = 1e-3
_WIDTHS, _NARROW, _FAR_WIDTH = (0.2 / 64, 0.2), 0.05, 0.4
_SUCCESSES_TO_WIDEN, _LEAST_FAILURES_TO_NARROW = 3, 4
_GAIN = 1e-3
_MOST_PERTURBED, _STEPS_TO_ONE = 20, 100
_GREEDS = 0.5, 0.8, 0.95
_N_NEAR, _N_FAR = 400, 100
_REFINEMENTS, _N_REFINED = (0.15, 0.05), 4
_OUTSIDE = -1e3  # the log of a chance: such a row would be moved, but is better than none
_RELEVANT = 4.0  # times the shortest length scale


@dataclass(frozen=True)
class _Perturbation(Suggestion):
    to_beat: tuple[float, float]


class Exploration(Advisor):
    """Mostly perturbs the best point, and now and then looks wherever most may be gained.

    The first is DYCORS (Regis and Shoemaker 2013): a few variables change, and an interpolant ranks
    the candidates. The second maximises the logarithm of the expected improvement (Ament et al.,
    arXiv 2310.20708) times the chance of being feasible. Its process tells both which variables
    matter.
    """

    name = "exploration"
    # For the point that is being chosen.
    _sites: Sites
    _interpolant: Interpolant
    _scaled_f: Floats

    def __init__(self, context: Context, precedence: Precedence) -> None:
        super().__init__(context)
        self.precedence, precedence.is_exploring_widely = precedence, True
        self.coordinates = Coordinates(self.domain, doubts_order=True)
        self.process = MaternProcess(self.coordinates.variables)
        self.candidates = Candidates(context)
        self._relevance = np.ones(self.coordinates.n)
        self._width = _WIDTHS[1]
        self._n_steps = self._n_perturbations = self._streak = 0
        if not precedence.is_local_first:
            self.design_size = min(self.design_size, _LEAST_SITES)

    @staticmethod
    def suits(context: Context) -> bool:
        """No random candidate meets an equality, unless that is known."""
        domain, rows = context.domain, context.domain.linear_rows
        n_known = 0 if rows is None else np.count_nonzero(rows.is_equality)
        return bool(np.count_nonzero(np.isfinite(domain.low)) == n_known)

    def is_ready(self) -> bool:
        """It draws the first design itself, unless the descents go first."""
        return self.precedence.may_explore

    def _choose(self, sites: Sites, n: int) -> list[Suggestion]:
        best, rows = sites.points.best(), _thinned(sites)
        period = _SETTLED_PERIOD if self.precedence.has_settled else _PERIOD
        is_far, self._n_steps = self._n_steps % period == 0, self._n_steps + 1
        if self.coordinates.has_options and len(self.domain.reals):
            is_far = self._n_steps % _PERIOD_AMONG_OPTIONS != 0
        rows = rows[np.isfinite(sites.values[rows, :-1]).all(axis=1)]
        if len(rows) < 3:
            return []
        U, values = sites.U[rows], sites.values[rows, :-1]
        if is_far:
            self._learn_relevance(U, values[:, 0])
        self._sites, self._interpolant = sites, Interpolant(U * self._relevance, values)
        if is_far:
            X, scores = self._by_improvement(best, self._scaled_f[sites.points.feasible[rows]])
        else:
            X, scores = self._by_perturbation(best)
        if scores.max() == -np.inf:
            return []
        x = X[scores.argmax()]
        return [Suggestion(x, 1) if is_far else _Perturbation(x, 1, best.standing())]

    def _learn_relevance(self, U: Floats, f: Floats) -> None:
        rises = f - f.min()
        scaled = np.log1p(rises / (np.median(rises) or rises.max() or 1.0))
        self._scaled_f = (scaled - scaled.mean()) / (scaled.std() or 1.0)
        self.process.fit(U, self._scaled_f)
        lengths = self.process.lengths
        self._relevance = np.minimum(_RELEVANT * lengths.min() / lengths, 1) ** 2

    def _predicted(self, X: Floats) -> tuple[Floats, Floats, Floats]:
        """The objective, the gap to the sites, and the log of the chance of being feasible."""
        U = self.coordinates.of(X)
        values, gaps = self._interpolant.predict(U * self._relevance)
        errors = gaps[:, None] * self._interpolant.typical_errors[1:] + 1e-100
        is_modelled, kept = np.isinf(self.domain.low), self.domain.projection
        is_modelled[[] if kept is None else kept.known.places] = False
        slacks = (-values[:, 1:] / errors)[:, is_modelled]
        chances = log_ndtr(slacks.clip(-1e50, 1e50)).sum(axis=1) + np.log(self._sites.validity(U))
        chances += _OUTSIDE * ~self.domain.admits(X)
        return values[:, 0], gaps, np.where(self._gaps(self._sites, U) > _APART, chances, -np.inf)

    def _by_perturbation(self, best: Points) -> tuple[Floats, Floats]:
        weights, self._n_perturbations = self._weights(), self._n_perturbations + 1
        share = 1 - np.log(self._n_perturbations) / np.log(_STEPS_TO_ONE)
        n_changed = max(min(_MOST_PERTURBED, weights.sum()) * share, 1)
        rates = n_changed * weights / weights.sum()
        X = self.candidates.perturbed(best.X.repeat(_N_NEAR, axis=0), rates, self._width)
        f, gaps, chances = self._predicted(X)
        greed = _GREEDS[self._n_perturbations % len(_GREEDS)]
        scores = (1 - greed) * gaps / (np.ptp(gaps) or 1.0) - greed * f / (np.ptp(f) or 1.0)
        is_likely = chances >= chances.max() + np.log(0.5)
        return X, np.where(is_likely & (chances > -np.inf), scores, -np.inf)

    def _weights(self) -> Floats:
        """The relevance of each free column."""
        weights = np.ones(self.domain.space.n_var)
        weights[self.coordinates.columns] = self._relevance
        return weights[self.domain.free]

    def _by_improvement(self, best: Points, feasible_f: Floats) -> tuple[Floats, Floats]:
        def scored(X: Floats) -> Floats:
            chances = self._predicted(X)[2]
            if len(feasible_f) == 0:
                return chances
            means, errors = self.process.predict(self.coordinates.of(X))
            return chances + np.log(errors) + _log_improvement((feasible_f.min() - means) / errors)

        random_state, candidates = self.random_state, self.candidates
        near = candidates.perturbed(
            best.X.repeat(_N_FAR, axis=0), random_state.random((_N_FAR, 1)), _FAR_WIDTH
        )
        X = np.vstack([self.context.random_rows(_N_FAR), near, candidates.bred(_N_FAR // 2)])
        scores = scored(X)
        for width in _REFINEMENTS:
            leaders = X[np.argsort(-scores, kind="stable")[:_N_REFINED]].repeat(
                _N_FAR // _N_REFINED, axis=0
            )
            more = candidates.perturbed(leaders, random_state.random((len(leaders), 1)), width)
            X, scores = np.vstack([X, more]), np.append(scores, scored(more))
        return X, scores

    def _learn(self, suggestion: Suggestion, point: Points) -> None:
        if not isinstance(suggestion, _Perturbation):
            return
        cv, f = suggestion.to_beat
        is_gain = point.standing() < ((1 - _GAIN) * cv, f - _GAIN * abs(f))
        self._streak = max(self._streak, 0) + 1 if is_gain else min(self._streak, 0) - 1
        patience = max(self._weights().sum(), _LEAST_FAILURES_TO_NARROW)
        if not -patience < self._streak < _SUCCESSES_TO_WIDEN:
            self._width = float(np.clip(self._width * (2 if is_gain else 0.5), *_WIDTHS))
            self._streak, self.precedence.is_exploring_widely = 0, self._width > _NARROW


def _thinned(sites: Sites) -> Indices:
    """The best sites that lie apart: a descent's last steps say nothing of other basins."""
    order = sites.points.order()
    order = order[~sites.points.failed[order]][: 8 * _MOST_SITES]
    is_close = np.tril(cdist(sites.U[order], sites.U[order]) < _APART, -1).any(axis=1)
    order = order[~is_close]
    if len(order) <= _MOST_SITES:
        return np.asarray(order)
    rest = np.linspace(_MOST_SITES // 2, len(order) - 1, _MOST_SITES // 2).astype(int)
    return np.append(order[: _MOST_SITES // 2], order[rest])


def _log_improvement(z: Floats) -> Floats:
    """`log(pdf(z) + z cdf(z))` for the normal distribution, without underflow."""
    z = z.clip(-1e4, 20)
    return np.asarray(
        np.log1p(z * np.sqrt(np.pi / 2) * erfcx(-z / 2**0.5)) - z * z / 2 - np.log(2 * np.pi) / 2
    )
