"""The parts of the page that need a calculation: importance, progress and a fit's curve."""

from itertools import pairwise
from typing import Any

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.dominance import pareto_ranks
from pymoo_ext.core.points import Points
from pymoo_ext.description.front_scale import FrontScale
from pymoo_ext.diagnosis.importance import importance
from pymoo_ext.experiments.reporting.findings import Findings, on_own_scales
from pymoo_ext.experiments.reporting.page.data import packed

_MOST_MODELLED_OUTPUTS, _MOST_BARS = 8, 12
_MOST_OBJECTIVES_IN_A_VOLUME = 5
_VOLUMES = 40


def importances_of(findings: Findings) -> list[dict[str, Any]]:
    """For the objectives, and then for the constraints that are active or violated."""
    contents, n_obj = findings.contents, findings.contents.header["n_obj"]
    states = findings.explanation.constraints
    binding = [n_obj + i for i, state in enumerate(states) if state.state != "slack"]
    outputs = {contents.terms[column].name: column for column in [*range(n_obj), *binding]}
    names, X, is_label = _variables(findings)
    found = []
    for name, column in list(outputs.items())[:_MOST_MODELLED_OUTPUTS] if names else []:
        y = np.where(contents.points.failed, np.nan, contents.outputs[:, column])
        one = importance(X, y, is_label)
        shares = [] if one.shares is None else zip(names, one.shares.tolist(), strict=True)
        bars = sorted(shares, key=lambda bar: -bar[1])[:_MOST_BARS]
        found.append(vars(one) | {"name": name, "bars": bars})
    return found


def _variables(findings: Findings) -> tuple[list[str], Floats, Mask]:
    """All but permutations, on the scale on which they were searched."""
    contents = findings.contents
    names = [name for name, (kind, _) in contents.kinds.items() if kind != "Permutation"]
    kinds = np.array([contents.kinds[name][0] for name in names], str)
    X = on_own_scales(contents)[:, [contents.first_columns[name] for name in names]]
    for row in range(len(X) if "conditions" in contents.header else 0):
        X[row, np.isin(names, contents.unused(row))] = np.nan
    return names, X, kinds == "Choice"


def progress_of(findings: Findings) -> dict[str, Any] | None:
    """A measure of the answer so far, unless it is the best value, which the page finds itself."""
    points, front = findings.contents.points, findings.answer.points
    if not findings.is_history or front is None:
        return None
    if not points.feasible.any():
        least = np.minimum.accumulate(points.cv)
        rows = np.union1d(np.flatnonzero(least[1:] < least[:-1]) + 1, [0, len(least) - 1])
        curve = {"x": packed(rows + 1), "y": packed(least[rows])}
        return curve | {"title": "least total violation", "isLog": True}
    if not 1 < points.F.shape[1] <= _MOST_OBJECTIVES_IN_A_VOLUME:
        return None
    counts, volumes = _volumes(points, front)
    return {"x": packed(counts), "y": packed(volumes), "title": "hypervolume (share of the last)"}


def _volumes(points: Points, answer: Points) -> tuple[Indices, Floats]:
    scale, front, volumes = FrontScale(answer.F), points.F[:0], []
    ends = np.unique(np.linspace(0, len(points), _VOLUMES + 1).astype(np.intp))
    for start, end in pairwise(ends):
        front = np.concatenate([front, points.F[start:end][points.feasible[start:end]]])
        front = front[pareto_ranks(front) == 0] if len(front) else front
        volumes.append(scale.hypervolume(front) if len(front) else 0.0)
    return ends[1:], np.array(volumes) / (volumes[-1] or 1.0)


def fit_of(findings: Findings, data: Any, against: Any) -> dict[str, Any] | None:
    if findings.residuals is None:
        if data is not None or against is not None:
            raise ValueError("data and against are for a fit that has found a valid point.")
        return None
    residuals = np.ravel(findings.residuals)
    fit = {"residuals": packed(residuals)}
    for name, given in (("data", data), ("against", against)):
        if given is not None:
            if len(values := np.ravel(np.asarray(given, float))) != len(residuals):
                raise ValueError(
                    f"{name} has {len(values)} value(s) for {len(residuals)} residual(s)."
                )
            fit[name] = packed(values)
    return fit
