"""A run's convergence."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pymoo_ext.core.arrays import Floats
from pymoo_ext.description.front_scale import FrontScale
from pymoo_ext.plots.axes import STATE_COLOURS, count_evaluations, given_or_new
from pymoo_ext.recorder import Recorder

_MOST_OBJECTIVES_IN_A_VOLUME = 6  # its cost grows exponentially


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
    ax, end = given_or_new(ax), recorder.total_evaluations
    counts, f, cv = recorder.n_eval, recorder.f, recorder.cv
    feasible, blue, red = cv == 0, STATE_COLOURS["slack"], STATE_COLOURS["violated"]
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
    volumes = np.array(list(map(FrontScale(fronts[-1]).hypervolume, fronts)))
    return np.asarray(volumes / volumes[-1])
