"""The pictures of a journal, in its user's terms."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from pymoo_ext.core.arrays import Floats, Indices, Mask
from pymoo_ext.core.dominance import pareto_ranks
from pymoo_ext.core.points import Points
from pymoo_ext.core.violation import violations
from pymoo_ext.description.front_scale import FrontScale
from pymoo_ext.experiments.reporting.figures import Picture, panels
from pymoo_ext.journalling.contents import Contents
from pymoo_ext.plots import as_text, draw_front
from pymoo_ext.plots.axes import STATE_COLOURS

_MOST_DOTS = 3000
_MOST_PANELS = 12
_MOST_OBJECTIVES_IN_A_VOLUME = 5
_VOLUMES = 40
_SHOWN_SHARE = 5, 95  # percentiles: a few wild values must not flatten the rest
_BLUE, _RED = STATE_COLOURS["slack"], STATE_COLOURS["violated"]


def pictures_of(contents: Contents, answer: Points) -> Iterator[Picture]:
    yield _convergence(contents, answer)
    if len(answer) > 1:
        yield _front(contents, answer)
    if len(contents.terms) > contents.header["n_obj"]:
        yield _constraints(contents)


def _convergence(contents: Contents, answer: Points) -> Picture:
    points, (figure, (ax,)) = contents.points, panels(1)
    figure.set_size_inches(9, 4)
    counts, feasible = np.arange(1, len(points) + 1), points.feasible
    if not feasible.any():
        least = np.minimum.accumulate(points.cv)
        ax.step(counts, np.where(np.isfinite(least), least, np.nan), where="post", color=_RED)
        ax.set(yscale="log", ylabel="least violation")
        caption = "The least total violation so far."
    elif 1 < points.F.shape[1] <= _MOST_OBJECTIVES_IN_A_VOLUME:
        ax.plot(*_volumes(contents, answer), ".-", color=_BLUE)
        ax.set(ylabel="hypervolume (share of the last)", ylim=(0, 1.05))
        caption = "The hypervolume of the feasible front so far."
    else:
        term = contents.terms[0]
        best = np.minimum.accumulate(np.where(feasible, points.F[:, 0], np.inf))
        best = np.where(np.isfinite(best), term.to_user(1.0) * best, np.nan)
        _dots(ax, contents.outputs[:, 0], feasible, best[-1], ("feasible", "infeasible"))
        ax.step(counts, best, where="post", color="black", label="best feasible")
        ax.set_ylabel(as_text(term.name))
        caption = f"{term.name}, which is {term.kind}d. Outlying values are off the scale."
    if len(failed := counts[points.failed]):
        marks = failed[:: 1 + len(failed) // _MOST_DOTS]
        ax.plot(marks, 0 * marks, "|", color="0.3", markersize=12, label="failed",
                transform=ax.get_xaxis_transform())  # fmt: skip
    if ax.get_legend_handles_labels()[0]:
        figure.legend(loc="outside right upper", frameon=False)
    _count(ax, len(points))
    return Picture.of("convergence", caption, figure)


def _volumes(contents: Contents, answer: Points) -> tuple[Indices, Floats]:
    points = contents.points
    scale, front, volumes = FrontScale(answer.F), points.F[:0], []
    ends = np.unique(np.linspace(0, len(points), _VOLUMES + 1).astype(np.intp))
    for start, end in pairwise(ends):
        front = np.concatenate([front, points.F[start:end][points.feasible[start:end]]])
        front = front[pareto_ranks(front) == 0] if len(front) else front
        volumes.append(scale.hypervolume(front) if len(front) else 0.0)
    return ends[1:], np.array(volumes) / (volumes[-1] or 1.0)


def _front(contents: Contents, answer: Points) -> Picture:
    n_obj = contents.header["n_obj"]
    figure, (ax,) = panels(1, **({"projection": "3d"} if n_obj == 3 else {}))
    figure.set_size_inches(7, 5)
    names = [f"{term.name} ({term.kind}d)" for term in contents.terms[:n_obj]]
    signs = [term.to_user(1.0) for term in contents.terms[:n_obj]]
    draw_front(ax, answer.F[:: 1 + len(answer) // _MOST_DOTS] * signs, None, names, (), _BLUE)
    return Picture.of("front", "The feasible designs that no other beats.", figure)


def _constraints(contents: Contents) -> Picture:
    points, n_obj = contents.points, contents.header["n_obj"]
    is_met = violations(points.G, points.H, contents.run.start.eq_tol) == 0
    shown = np.sort(is_met.sum(axis=0).argsort(kind="stable")[:_MOST_PANELS])
    figure, axes = panels(len(shown))
    for ax, i in zip(axes, shown.tolist(), strict=True):
        term = contents.terms[n_obj + i]
        _dots(ax, contents.outputs[:, n_obj + i], is_met[:, i], term.limit, ("met", "violated"))
        ax.axhline(term.limit, color="black", linewidth=0.8)
        ax.set_title(as_text(term.label), fontsize="medium")
        _count(ax, len(points))
    which = (
        "Each constraint" if len(shown) == is_met.shape[1] else "The constraints least often met"
    )
    caption = f"{which}: blue where met, and orange where not. Outlying values are off the scale."
    return Picture.of("constraints", caption, figure)


def _dots(ax: Axes, values: Floats, is_good: Mask, level: float, labels: tuple[str, str]) -> None:
    """Each evaluation's value, on a scale that holds most of them and the level."""
    rows = np.flatnonzero(np.abs(values) < 1e300)
    if len(rows) == 0:
        return
    low, high = np.percentile(values[rows], _SHOWN_SHARE)
    low, high = min(low, level), max(high, level)
    margin = 0.15 * (high - low) or 0.1 * abs(level) or 1.0
    rows = rows[:: 1 + len(rows) // _MOST_DOTS]
    for wanted, colour, label in zip((True, False), (_BLUE, _RED), labels, strict=True):
        if len(chosen := rows[is_good[rows] == wanted]):
            ax.plot(chosen + 1, values[chosen], ".", color=colour, markersize=4, label=label)
    ax.set_ylim(low - margin, high + margin)


def _count(ax: Axes, n: int) -> None:
    ax.set(xlabel="evaluation", xlim=(0, 1.02 * n + 1))
    ax.locator_params(axis="x", integer=True, nbins=6)
