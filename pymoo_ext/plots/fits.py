"""What a fit leaves unexplained."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from pymoo.core.result import Result

from pymoo_ext.description.knowledge import knowledge_of
from pymoo_ext.plots.axes import STATE_COLOURS, given_or_new

_MEDIAN_TO_DEVIATION = 1.4826  # for normal errors
_FAR = 4.0  # deviations
_MANY, _LEAST_FOR_MEANS, _MOST_GROUPS, _LEAST_IN_GROUP = 500, 40, 40, 10


def residuals(res: Result, ax: Axes | None = None, *, against: Any = None) -> Axes:
    """A fit's weighted residuals at its best point. A good model leaves no pattern in them.

    The band is two standard deviations wide on each side, judged by the median so that outliers do
    not widen it. A line through the means of neighbours shows a trend that the scatter would hide.

    Args:
        against: A number for each residual, such as its time. By default, its place in the array.
    """
    given = getattr(res, "residuals", None)
    if given is None or (fit := knowledge_of(res.problem).residuals) is None:
        raise ValueError("residuals() takes the result of a fit that has found a valid point.")
    places = np.arange(len(given)) if against is None else np.ravel(np.asarray(against, float))
    if len(places) != len(given):
        raise ValueError(f"against has {len(places)} value(s) for {len(given)} residual(s).")
    ax, r = given_or_new(ax), fit.weighted(given)
    places = places if fit.weights is None else places[fit.weights > 0]
    deviation = _MEDIAN_TO_DEVIATION * float(np.median(np.abs(r)))
    is_far = (np.abs(r) > _FAR * deviation) & (deviation > 0)
    ax.axhspan(-2 * deviation, 2 * deviation, color="0.92", label="2 standard deviations")
    ax.axhline(0, color="0.5", linewidth=0.8)
    size = 2 if len(r) > _MANY else 7
    ax.plot(places[~is_far], r[~is_far], ".", color=STATE_COLOURS["slack"], markersize=size)
    if is_far.any():
        label = f"beyond {_FAR:g} of them"
        ax.plot(places[is_far], r[is_far], "x", color=STATE_COLOURS["violated"], label=label)
    if len(order := np.flatnonzero(~is_far)) >= _LEAST_FOR_MEANS:
        order = order[places[order].argsort(kind="stable")]
        groups = np.array_split(order, min(len(order) // _LEAST_IN_GROUP, _MOST_GROUPS))
        means = np.array([(places[group].mean(), r[group].mean()) for group in groups])
        ax.plot(*means.T, color=STATE_COLOURS["active"], linewidth=2, label="local mean")
    ax.set_ylabel("residual" if fit.weights is None else "weighted residual")
    if against is None:
        ax.set_xlabel("measurement")
        ax.locator_params(axis="x", integer=True)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
    return ax
