"""A front, in two or three dimensions or on parallel axes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from pymoo.core.result import Result

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.names import objective_names
from pymoo_ext.plots.axes import as_text, given_or_new
from pymoo_ext.support.options import check_instance

_MOST_REFERENCE_LINES = 200


def front(result: Result, ax: Axes | None = None, *, reference: Floats | None = None) -> Axes:
    """The feasible front of any algorithm's result, over a `reference` front in grey.

    Three objectives are drawn in 3D, unless `ax` is flat. More are drawn on parallel axes.
    """
    check_instance("result", result, Result)
    n_obj = result.problem.n_obj
    if n_obj < 2:
        raise ValueError("front() needs several objectives. For one, use convergence().")
    if reference is not None:
        reference = np.asarray(reference, dtype=float)
        if reference.shape[1:] != (n_obj,):
            raise ValueError(f"reference needs {n_obj} columns, but has shape {reference.shape}.")
    if ax is not None and ax.name == "3d" and n_obj != 3:
        raise ValueError(f"3D axes need three objectives, but the problem has {n_obj}.")
    F = np.empty((0, n_obj))
    if result.opt is not None and len(result.opt):
        F = result.opt.get("F")[result.opt.get("feas")]
    ax = given_or_new(ax, "3d" if n_obj == 3 else None)
    logarithmic = getattr(result.problem, "log_objectives", ())
    draw_front(ax, F, reference, objective_names(result.problem), logarithmic, "C0")
    return ax


def draw_front(
    ax: Axes,
    F: Floats,
    reference: Floats | None,
    names: Sequence[str],
    logarithmic: Sequence[int],
    colour: str,
) -> None:
    labels = [as_text(name) for name in names]
    reference = F[:0] if reference is None else reference
    if len(labels) == (3 if ax.name == "3d" else 2):
        axes: Any = ax  # matplotlib's types know nothing of three dimensions
        axes.scatter(*reference.T, s=5, color="0.7")
        axes.scatter(*F.T, s=16, facecolors="none", edgecolors=colour)
        ax.set(**{f"{axis}label": label for axis, label in zip("xyz", labels, strict=False)})
        if ax.name == "3d":
            axes.computed_zorder = False  # or the reference may hide the front
            axes.view_init(25, 45)
            axes.set_box_aspect(None, zoom=0.85)  # keeps the third label in view
            ax.locator_params(nbins=4)
        elif len(F) or len(reference):
            ax.set(**{"xy"[index] + "scale": "log" for index in logarithmic})
    elif len(F) or len(reference):
        _draw_parallel_axes(ax, F, reference, labels, colour)
    if len(F) == 0:
        centre: dict[str, Any] = {"ha": "center", "transform": ax.transAxes}
        Axes.text(ax, 0.5, 0.5, "no feasible point", backgroundcolor="white", **centre)


def _draw_parallel_axes(
    ax: Axes, F: Floats, reference: Floats, labels: list[str], colour: str
) -> None:
    both, places = np.concatenate([F, reference]), np.arange(len(labels))
    low, high = both.min(axis=0), both.max(axis=0)
    thinned = reference[:: 1 + len(reference) // _MOST_REFERENCE_LINES]
    for rows, shade, width in ((thinned, "0.8", 0.4), (F, colour, 0.7)):
        heights = (rows - low) / np.where(high > low, high - low, 1.0)
        lines = [np.column_stack([places, row]) for row in heights]
        ax.add_collection(LineCollection(lines, colors=shade, linewidths=width))
    ax.vlines(places, 0, 1, color="black", linewidth=0.8)
    for place, least, most in zip(places.tolist(), low, high, strict=True):
        ax.text(place, -0.02, f"{least:.3g}", ha="center", va="top", fontsize="small")
        ax.text(place, 1.02, f"{most:.3g}", ha="center", va="bottom", fontsize="small")
    ax.set(xlim=(-0.4, len(labels) - 0.6), ylim=(-0.12, 1.12), yticks=[])
    ax.set_xticks(places, labels)
