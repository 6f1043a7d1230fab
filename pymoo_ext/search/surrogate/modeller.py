"""Fitting every output, each in the form that has lately explained it best."""

import copy
from typing import NamedTuple

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.surrogate.coordinates import Coordinates
from pymoo_ext.search.surrogate.kernel import Terms, Variances
from pymoo_ext.search.surrogate.process import Process, Sample
from pymoo_ext.search.surrogate.response_surface import Model, View
from pymoo_ext.search.surrogate.sites import Sites
from pymoo_ext.search.surrogate.warps import Warp

_SITES = 30, 7, 400  # in a fit: at least, for each variable, and at most
_OUTPUTS_IN_FULL = 12
_CONSTRAINTS = 40, 2  # that are modelled: at least, and for each variable
_WORK = 5e8  # sites cubed, summed over the outputs whose variances one fit improves
_CHALLENGES = 2
_CHALLENGER_UPDATES = 2
_FIRST_UPDATES = 3
_CLEAR_WIN = 3.0  # in misfit
_EXACT = 1e-4  # of an output's spread: a model that predicts this well is not challenged
_OPPOSED = 1e-13  # of the cosine between two constraints' values


class Form(NamedTuple):
    """Whether the output is modelled by its logarithm, and the positive variables by theirs."""

    is_warped: bool = False
    is_logarithmic: bool = False


class Modeller:
    """Keeps each output's form and variances from fit to fit, so that a fit needs few updates.

    Attributes:
        low, high: The band of each column of `Sites.values`.
        most_sites, most_constraints: What one fit takes, which bounds its cost in a long run.
    """

    def __init__(self, coordinates: Coordinates, n_obj: int) -> None:
        domain = coordinates.domain
        self.coordinates, self.n_obj = coordinates, n_obj
        self.low = np.concatenate([np.full(n_obj, -np.inf), domain.low, [-np.inf]])
        self.high = np.concatenate([np.full(n_obj, np.inf), domain.high, [0.0]])
        self.most_constraints = domain.scaled(*_CONSTRAINTS)
        least, for_each_variable, most = _SITES
        n_outputs = n_obj + min(len(domain.low), self.most_constraints)
        most = int(most * min(_OUTPUTS_IN_FULL / n_outputs, 1) ** 0.4)  # each costs sites ** 2.5
        self.most_sites = max(
            min(least + for_each_variable * coordinates.n, most), domain.scaled(least, 1)
        )
        scales = (False, True) if coordinates.has_ratios else (False,)
        self._candidates = [
            Form(is_warped, scale) for is_warped in (False, True) for scale in scales
        ]
        self._forms: dict[int, Form] = {}
        self._variances: dict[tuple[int, Form], Variances] = {}
        self._n_challenges: dict[int, int] = {}
        self._n_fits = 0
        known = domain.known
        self._known = set() if known is None else set((n_obj + known.places).tolist())

    def copy(self) -> "Modeller":
        twin = copy.copy(self)
        twin._forms, twin._variances = dict(self._forms), dict(self._variances)
        twin._n_challenges = dict(self._n_challenges)
        return twin

    def fit(self, sites: Sites, u: Floats, is_wide: bool = False) -> Model:
        """Models around the valid site nearest to `u`, from sites near it or all over the box."""
        rows = sites.around(u, self.most_sites, is_wide)
        outputs, band = self._paired(sites.values[rows], self._relevant(sites.values[rows]))
        views = {scale: View(self.coordinates, sites.U[rows], scale) for scale in (False, True)}
        samples = {
            output: sites.sample(rows, output)
            for output in outputs.tolist()
            if output not in self._known
        }
        self._n_fits += 1
        period = 1 + int(len(outputs) * len(rows) ** 3 / _WORK)
        processes = {}
        for output, sample in samples.items():
            form = self._forms.setdefault(output, Form())
            is_due = (self._n_fits + output) % period == 0
            updates = is_due * (1 if (output, form) in self._variances else _FIRST_UPDATES)
            terms = views[form.is_logarithmic].terms
            processes[output] = self._trained(output, form, terms, sample, updates)
        if len(rows) > self.coordinates.domain.scaled(2, 1):
            self._challenge(processes, samples, views)
        fits = {k: (fit, views[self._forms[k].is_logarithmic]) for k, fit in processes.items()}
        return Model(rows, outputs, self.n_obj, fits, band)

    def _relevant(self, values: Floats) -> Indices:
        """The objectives, the constraints that come nearest to binding, and failure if seen."""
        constraints = np.arange(self.n_obj, values.shape[1] - (not values[:, -1].any()))
        most = self.most_constraints
        if len(constraints) > most:
            valid = np.nan_to_num(values[:, constraints], nan=0.0, posinf=1e60, neginf=-1e60)
            excess = np.maximum(valid[0] - self.high[constraints], self.low[constraints] - valid[0])
            nearness = excess / (np.abs(valid - valid[0]).mean(axis=0) + 1e-100)
            constraints = np.sort(constraints[np.argsort(-nearness, kind="stable")[:most]])
        return np.append(np.arange(self.n_obj), constraints)

    def _paired(self, values: Floats, outputs: Indices) -> tuple[Indices, tuple[Floats, Floats]]:
        """The outputs and their bands, with "at most" and "at least" the same as one equality."""
        values = values[np.isfinite(values[:, -2]), :-1]
        low, high = self.low.copy(), self.high.copy()
        ones = outputs[
            ~np.isin(outputs, list(self._known)) & (high[outputs] == 0) & (outputs < len(low) - 1)
        ]
        ones = ones[np.isfinite(values[:, ones]).all(axis=0) & (len(values) > 2)]
        units = values[:, ones] / (np.linalg.norm(values[:, ones], axis=0) + 1e-300)
        kept, dropped = ones[np.argwhere(np.triu(units.T @ units < _OPPOSED - 1))].T
        low[kept], outputs = 0.0, np.setdiff1d(outputs, dropped)
        return outputs, (low[outputs], high[outputs])

    def _trained(
        self, output: int, form: Form, terms: Terms, sample: Sample, updates: int
    ) -> Process:
        known = sample.values[~np.isnan(sample.values)]
        is_constraint = output >= self.n_obj
        warp = Warp.logarithm(known, is_constraint) if form.is_warped else Warp(float(known[0]))
        process = Process(terms, sample, warp, self._variances.get((output, form)))
        if process.is_flat:
            return process
        for _ in range(updates - 1):
            process = Process(terms, sample, warp, process.improved_variances())
        learnt = process.improved_variances() if updates else process.variances
        self._variances[output, form] = learnt
        return process

    def _challenge(
        self, processes: dict[int, Process], samples: dict[int, Sample], views: dict[bool, View]
    ) -> None:
        """The inexact outputs that have waited longest each try another form."""
        waiting = [
            output
            for output, process in processes.items()
            if output < len(self.low) - 1 and process.unexplained() > _EXACT
        ]
        for _ in range(_CHALLENGES if waiting else 0):
            output = min(waiting, key=lambda output: self._n_challenges.get(output, 0))
            turn = self._n_challenges[output] = self._n_challenges.get(output, 0) + 1
            others = [form for form in self._candidates if form != self._forms[output]]
            form = others[turn % len(others)]
            updates = _CHALLENGER_UPDATES + _FIRST_UPDATES * ((output, form) not in self._variances)
            terms = views[form.is_logarithmic].terms
            challenger = self._trained(output, form, terms, samples[output], updates)
            if challenger.misfit < processes[output].misfit - _CLEAR_WIN:
                self._forms[output], processes[output] = form, challenger
