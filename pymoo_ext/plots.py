"""Pictures of one run. Each function draws on the given axes, or on new ones, and returns them."""

from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.names import constraint_names, objective_names
from pymoo_ext.core.options import check_instance, check_integer
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.diagnosis.explain import explain
from pymoo_ext.diagnosis.explanation import Explanation
from pymoo_ext.journalling.journal import Journal
from pymoo_ext.operators.spread import normalised
from pymoo_ext.recorder import Recorder

__all__ = ["constraint_state", "convergence", "feasible_region", "front"]

_STATE_COLOURS = {"violated": "#d55e00", "active": "#e69f00", "slack": "#0072b2"}
_FEASIBLE_COLOUR = "#cfe8cf"
_MOST_BARS = 30
_MOST_LABELLED_CURVES = 8
_MOST_REFERENCE_LINES = 200
_MOST_OBJECTIVES_IN_A_VOLUME = 6  # its cost grows exponentially


def as_text(label: str) -> str:
    """The label such that matplotlib does not read it as mathematics."""
    return label.replace("$", r"\$")


def _axes(ax: Axes | None, projection: str | None = None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.figure(layout="constrained").add_subplot(projection=projection)


def convergence(
    recorder: Recorder, ax: Axes | None = None, *, best_known: float | None = None
) -> Axes:
    """The best feasible objective against evaluations and, on a twin axis, the violation before.

    With `best_known`, it shows the gap to that value on a log scale instead. With two to six
    objectives it otherwise shows the hypervolume, as a share of the last front's.
    """
    if not isinstance(recorder, Recorder):
        raise TypeError("convergence() takes the Recorder that minimize() had as its callback.")
    if recorder.total_evaluations == 0:
        raise ValueError("The recorder is empty: pass it to minimize() as callback= first.")
    ax, end = _axes(ax), recorder.total_evaluations
    counts, f, cv = recorder.n_eval, recorder.f, recorder.cv
    feasible, blue, red = cv == 0, _STATE_COLOURS["slack"], _STATE_COLOURS["violated"]
    label = "best feasible objective" if best_known is None else "gap to the best known"
    fronts = [(count, F) for count, F in recorder.fronts if len(F)]
    if fronts and best_known is None and fronts[0][1].shape[1] <= _MOST_OBJECTIVES_IN_A_VOLUME:
        when, objectives = zip(*fronts, strict=True)
        ax.plot(when, _hypervolume_shares(objectives), ".-", color=blue)
        label = "hypervolume (share of the last)"
    elif feasible.any():
        values = f[feasible]
        if best_known is not None:
            values = np.maximum(values - best_known, 1e-12 * max(abs(best_known), 1))
            ax.set(yscale="log", ylim=(values.min() / 5, values.max() * 5))
        ax.step(
            [*counts[feasible], end],
            [*values, values[-1]],
            where="post",
            color=blue,
            marker="o",
            markevery=[0],
        )
    else:
        ax.set_yticks([])
        ax.set_title("No feasible point")
    ax.set_ylabel(label, color=blue)
    if not feasible.all():
        twin, until = ax.twinx(), counts[feasible][0] if feasible.any() else end
        twin.step(
            [*counts[~feasible], until],
            [*cv[~feasible], cv[~feasible][-1]],
            "--",
            where="post",
            color=red,
            marker=".",
            markevery=[0],
        )
        twin.set_yscale("log")
        twin.set_ylabel("least violation", color=red)
    count_evaluations(ax)
    return ax


def _hypervolume_shares(fronts: Sequence[Floats]) -> Floats:
    low, span = fronts[-1].min(axis=0), np.ptp(fronts[-1], axis=0)
    scaled = [normalised(F, (low, np.where(span > 0, span, 1.0))) for F in fronts]
    volumes = np.array([moocore.hypervolume(Z, ref=np.full(len(low), 1.1)) for Z in scaled])
    return np.asarray(volumes / volumes[-1])


def count_evaluations(ax: Axes) -> None:
    """Make x a log axis of evaluations, wide enough to need no crowded minor labels."""
    ax.set(xscale="log", xlabel="evaluations")
    left, right = ax.get_xlim()
    ax.set_xlim(min(left, right / 12), right)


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
    ax = _axes(ax, "3d" if n_obj == 3 else None)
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


def constraint_state(result: Result | Explanation, ax: Axes | None = None) -> Axes:
    """A bar for each constraint: how far its boundary is from the point that `explain` shows.

    Beyond 30 constraints it shows the violated ones and the nearest of the rest.
    """
    explanation = result if isinstance(result, Explanation) else explain(result)
    states = explanation.constraints
    if not states:
        raise ValueError(
            "There is no constraint to show: the problem has none, or no point was sound."
        )
    if len(states) > _MOST_BARS:
        states = sorted(states, key=lambda c: -(c.distance or 0))[:_MOST_BARS]
    ax, rows = _axes(ax), np.arange(len(states))
    lengths = np.nan_to_num([c.distance or 0.0 for c in states], posinf=1, neginf=-1)
    colours = [_STATE_COLOURS[c.state] for c in states]
    ax.barh(rows, lengths, color=colours, height=0.6)
    ax.scatter(lengths, rows, c=colours, zorder=3)
    ax.axvline(0, color="black", linewidth=0.8)
    ax.set_yticks(rows, [as_text(f"{c.name} ({c.value:.3g})") for c in states])
    ax.set_ylim(len(states) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=5)
    if explanation.n_points > 1:
        ax.set_title("At the front's most balanced point")
    reach = max(float(np.abs(lengths).max()) * 1.1, 0.01)
    ax.set(xlim=(-reach, reach), xlabel="distance beyond the boundary (share of ranges)")
    ax.legend(
        handles=[Patch(color=colour, label=state) for state, colour in _STATE_COLOURS.items()]
    )
    return ax


def feasible_region(
    problem: Problem,
    recorder: Recorder | None = None,
    ax: Axes | None = None,
    *,
    resolution: int = 200,
) -> Axes:
    """For two variables: where the inequalities hold, each constraint's boundary, and the path.

    With several objectives, the points of the last front take the path's place.
    It evaluates the problem on a grid of `resolution ** 2` points, which no journal records.
    """
    check_instance("problem", problem, Problem)
    problem = problem.problem if isinstance(problem, Journal) else problem
    check_integer("resolution", resolution, 2)
    space = SearchSpace(problem)
    if space.n_var != 2 or (space.lower == space.upper).any():
        raise ValueError(
            "feasible_region needs two free variables, but the problem has "
            f"{np.sum(space.lower < space.upper)} of {space.n_var}."
        )
    grid = np.meshgrid(*np.linspace(space.lower, space.upper, resolution).T)
    X = space.decode(space.snap(np.column_stack([axis.ravel() for axis in grid])))
    F, G, H = problem.evaluate(X, return_values_of=["F", "G", "H"])
    ax, shape = _axes(ax), (resolution, resolution)
    holds = ((G <= 0).all(axis=1) & np.isfinite(F).all(axis=1)).reshape(shape)
    ax.contourf(*grid, holds, levels=[0.5, 1.5], colors=[_FEASIBLE_COLOUR])
    handles: list[Any] = [
        Patch(color=_FEASIBLE_COLOUR, label="inequalities hold" if H.size else "feasible")
    ]
    objective = F[np.isfinite(F[:, 0]), 0]
    if problem.n_obj == 1 and len(objective) and np.ptp(objective) > 0:
        levels = np.unique(np.quantile(objective, np.linspace(0.02, 0.98, 13)))
        ax.contour(
            *grid,
            np.ma.masked_invalid(F.reshape(shape)),
            levels,
            colors="0.8",
            linewidths=0.6,
            linestyles="solid",
        )
    for i, (name, values) in enumerate(
        zip(constraint_names(problem), np.hstack([G, H]).T, strict=True)
    ):
        if (values < 0).any() and (values > 0).any():
            style: Any = "-" if i < G.shape[1] else "--"
            colour = f"C{i % 10}"
            ax.contour(
                *grid,
                np.ma.masked_invalid(values.reshape(shape)),
                [0],
                colors=[colour],
                linestyles=[style],
            )
            if len(handles) <= _MOST_LABELLED_CURVES:
                handles.append(
                    Line2D([], [], color=colour, linestyle=style, label=as_text(f" {name}"))
                )
    if recorder is not None and recorder.front_X.shape[1:] == (2,) and len(recorder.front_X):
        handles += ax.plot(*recorder.front_X.T, ".", color="crimson", label="front", clip_on=False)
    elif recorder is not None and recorder.X.shape[1:] == (2,):
        path = recorder.X
        handles += ax.plot(*path.T, ".-", color="black", linewidth=0.8, label="best so far")
        handles += ax.plot(
            *path[-1], "*", color="crimson", markersize=13, label="final", clip_on=False
        )
    ax.set(xlabel=as_text(space.names[0]), ylabel=as_text(space.names[1]))
    ax.legend(handles=handles, fontsize="small")
    return ax
