"""Which values of a discrete variable are worth trying from its present one."""

import numpy as np

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.space import SearchSpace

FEW_VALUES = 20
"""A variable with no more values than this can have its effects measured at each."""

_HUGE = 1e6
_STRIDE_SHARE = 1e-4


def stride(values: Floats) -> Floats:
    """One, except at values so huge that rounding would hide the effect of a step of one."""
    return np.where(np.abs(values) > _HUGE, np.rint(_STRIDE_SHARE * np.abs(values)), 1.0)


def units(space: SearchSpace, x: Floats) -> Floats:
    """A natural move of each variable: a stride, or a real's size if its range is wider."""
    sizes = np.minimum(space.upper - space.lower, np.maximum(np.abs(x), 1.0))
    return np.where(space.discrete, stride(x), sizes)


def adjacent(space: SearchSpace, column: int, value: float) -> Floats:
    """The two nearest other values, or the only one."""
    low, high = space.lower[column], space.upper[column]
    step = 1.0 if abs(value) <= _HUGE else min(float(stride(np.array(value))), (high - low) // 2)
    values = [value + max(step, 1.0) * steps for steps in (1, -1, 2, -2)]
    return np.array([other for other in values if low <= other <= high][:2])


def ladder(space: SearchSpace, column: int, value: float, most: int, per_doubling: int) -> Floats:
    """All the other values if the variable has at most `most`, else ever sparser ones."""
    low, high = space.lower[column], space.upper[column]
    if high - low < most or space.categorical[column]:
        values = np.arange(low, high + 1)
    else:
        rungs = np.rint(2 ** np.arange(0, np.log2(high - low) + 1, 1 / per_doubling))
        rungs *= stride(np.array(value))
        values = np.unique(np.clip(np.append(value - rungs, value + rungs), low, high))
    return np.asarray(values[values != value])
