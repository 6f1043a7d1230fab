"""The constraints at a point, and over a plane."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from pymoo_ext.core.names import constraint_names
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.outputs import outputs_of
from pymoo_ext.diagnosis.explain import explain
from pymoo_ext.diagnosis.explanation import Explanation
from pymoo_ext.journalling.journal import Journal
from pymoo_ext.plots.axes import STATE_COLOURS, as_text, given_or_new
from pymoo_ext.recorder import Recorder
from pymoo_ext.support.options import check_instance, check_integer

_FEASIBLE_COLOUR = "#cfe8cf"
_MOST_BARS = 30
_MOST_LABELLED_CURVES = 8


def constraint_state(result: Result | Explanation, ax: Axes | None = None) -> Axes:
    """A bar for each constraint: how far its boundary is from the point that `explain` shows.

    Beyond 30 constraints it shows the violated ones and the nearest of the rest.
    """
    explanation = result if isinstance(result, Explanation) else explain(result)
    states = explanation.constraints
    if not states:
        raise ValueError(
            "There is no constraint to show: the problem has none, or every point failed."
        )
    if len(states) > _MOST_BARS:
        states = sorted(states, key=lambda c: -(c.distance or 0))[:_MOST_BARS]
    ax, rows = given_or_new(ax), np.arange(len(states))
    lengths = np.nan_to_num([c.distance or 0.0 for c in states], posinf=1, neginf=-1)
    colours = [STATE_COLOURS[c.state] for c in states]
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
    ax.legend(handles=[Patch(color=colour, label=state) for state, colour in STATE_COLOURS.items()])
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
    F, G, H = map(outputs_of(problem, X).__getitem__, "FGH")
    ax, shape = given_or_new(ax), (resolution, resolution)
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
