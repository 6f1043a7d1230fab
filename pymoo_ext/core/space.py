"""A problem's variables as one numeric box."""

import copy
import math
import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.variable import Choice, Real

from pymoo_ext.core.arrays import Array, Floats, Indices, Mask
from pymoo_ext.core.conditions import Conditions, condition_of, conditions_of
from pymoo_ext.core.names import variable_names
from pymoo_ext.core.scale import LINEAR, LOGARITHMIC, Scale
from pymoo_ext.core.variables import LogReal, Ordinal, Permutation, limits_of, numbers_of

# Rounding maps [n - 0.5, n + 0.5) to n, so this margin gives the end values a fair share.
_ROUNDING_MARGIN = 0.5 - 1e-9
_AS_GOOD_AS_INFINITE = 1e150  # beyond it, squares overflow


class SearchSpace:
    """Translates between what a problem takes and the rows of floats that algorithms work on.

    An integer is a rounded float, a binary is 0 or 1 and a choice is the index of its option. A
    permutation of n items takes n columns, which hold the items' indices in their order.

    Args:
        is_permutation: Whether a problem without `vars` takes a permutation of 0 to n_var - 1,
            whatever its bounds say.
        sorts_numbers: Whether a `Choice` of numbers is indexed in rising order, or as listed.
        is_open: Whether bounds may be missing or infinite. Such a space cannot be sampled.

    Attributes:
        lower, upper: The least and greatest value of each column.
        outer_lower, outer_upper: The box to draw from before `snap` rounds.
        discrete: The columns that hold integers.
        categorical: The discrete columns whose order means nothing.
        options: For each column of a choice, its options by index.
        orders: The columns of each permutation.
        logarithmic: The columns of `LogReal` variables.
        conditions: Which columns are active. In a valid row the others hold their defaults.
        scale: On which rows are drawn and searched.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        is_permutation: bool = False,
        sorts_numbers: bool = True,
        is_open: bool = False,
    ) -> None:
        self.variables: dict[str, Any] | None = getattr(problem, "vars", None)
        if problem.n_var < 1:
            raise ValueError("The problem has no variables: give it n_var or vars.")
        self.names = variable_names(problem)
        self.dtype = int if is_permutation else _array_type(problem.vtype)
        self.options: dict[int, list[Any]] = {}
        self.orders: list[slice] = []
        self._columns: dict[str, slice] = {}
        self.logarithmic = np.zeros(problem.n_var, dtype=bool)
        if self.variables is not None:
            if is_permutation:
                raise ValueError(
                    "PermutationRandomSampling does not fit a problem with vars. "
                    "Declare a Permutation among them, and give no sampling."
                )
            low, high = self._lay_out(self.variables, sorts_numbers)
        else:
            if is_permutation:
                low, high = np.zeros(problem.n_var), np.full(problem.n_var, problem.n_var - 1.0)
                self.orders.append(slice(0, problem.n_var))
            else:
                low, high = _array_bounds(problem, self.dtype)
            self.discrete = np.full(problem.n_var, self.dtype is not float)
            self.categorical = np.full(problem.n_var, is_permutation)
        if is_open:
            low = np.where(low < -_AS_GOOD_AS_INFINITE, -np.inf, low)
            high = np.where(high > _AS_GOOD_AS_INFINITE, np.inf, high)
            low = np.where(self.logarithmic & (low == -np.inf), 0.0, low)
        self._set_box(low, high, Scale(np.where(self.logarithmic, LOGARITHMIC, LINEAR)))
        self._check_bounds(low, high, is_open)
        self.n_var = len(self.lower)
        self.has_discrete = bool(self.discrete.any())
        self.conditions = Conditions([], self.lower)
        if self.variables is not None and any(map(condition_of, self.variables.values())):
            self.conditions = conditions_of(self.variables, self._columns, self.options)

    def _set_box(self, low: Floats, high: Floats, scale: Scale) -> None:
        self.scale = scale
        self.lower: Floats = np.where(self.discrete, np.ceil(low), low)
        self.upper: Floats = np.where(self.discrete, np.floor(high), high)
        margin = np.where(self.discrete & (self.lower < self.upper), _ROUNDING_MARGIN, 0.0)
        self.outer_lower: Floats = self.lower - margin
        self.outer_upper: Floats = self.upper + margin

    def within(self, lower: Floats, upper: Floats, scale: Scale) -> "SearchSpace":
        """The same variables in another box, and on another scale."""
        view = copy.copy(self)
        view._set_box(lower, upper, scale)
        return view

    def _lay_out(self, variables: dict[str, Any], sorts_numbers: bool) -> tuple[Floats, Floats]:
        """Give each variable its columns, and return their bounds."""
        limits: list[tuple[float, float]] = []
        self.names, discrete, categorical = [], [], []
        for name, kind in variables.items():
            first, names, is_unordered = len(limits), [str(name)], isinstance(kind, Permutation)
            bounds = limits_of(name, kind)
            if isinstance(kind, Permutation):
                names = [f"{name}[{place}]" for place in range(len(kind.items))]
                self.orders.append(slice(first, first + len(names)))
            elif isinstance(kind, Choice):
                options, is_unordered = list(kind.options), not isinstance(kind, Ordinal)
                if is_unordered and sorts_numbers and all(map(_is_number, options)):
                    options, is_unordered = sorted(options), False
                self.options[first] = options
            self._columns[name] = slice(first, first + len(names))
            self.names += names
            limits += [bounds] * len(names)
            discrete += [not isinstance(kind, Real)] * len(names)
            categorical += [is_unordered] * len(names)
        self.discrete, self.categorical = np.array(discrete), np.array(categorical)
        self.logarithmic = np.zeros(len(limits), dtype=bool)
        for name, kind in variables.items():
            self.logarithmic[self._columns[name]] = isinstance(kind, LogReal)
        low, high = np.array(limits, float).T
        return low, high

    def _counts(self) -> Floats:
        """How many values each column can take, once those before it are settled."""
        counts = self.upper - self.lower + 1
        for order in self.orders:
            counts[order] -= np.arange(order.stop - order.start)
        return counts

    @property
    def n_points(self) -> float:
        """How many valid rows there are: infinitely many if any real variable is free."""
        has_reals = (~self.discrete & (self.upper > self.lower)).any()
        return math.inf if has_reals else float(math.prod(self._counts().tolist()))

    def numbered(self, serials: Indices) -> Floats:
        """The rows of a small discrete space that have these serials, from 0 to `n_points`."""
        counts = self._counts()
        X = self.lower + serials[:, None] // np.cumprod([1.0, *counts[:-1]]) % counts
        for order in self.orders:  # from the Lehmer code
            for column in range(order.stop - 2, order.start - 1, -1):
                later = X[:, column + 1 : order.stop]
                later += later >= X[:, [column]]
        return np.asarray(X)

    def _check_bounds(self, low: Floats, high: Floats, is_open: bool) -> None:
        for i, name in enumerate(self.names):
            bounds = f"[{low[i]:g}, {high[i]:g}]"
            if np.isnan(span := float(high[i]) - float(low[i])):
                raise ValueError(f"Variable {name} needs finite bounds or none, but has {bounds}.")
            if np.isinf(span) and not is_open:
                raise ValueError(
                    f"Variable {name} needs bounds that are finite, but has {bounds}. "
                    "Only EDGE and MOEDGE can do without, given x0."
                )
            if self.logarithmic[i] and not (low[i] > 0 or (is_open and low[i] == 0 < high[i])):
                raise ValueError(f"LogReal variable {name} needs positive bounds, not {bounds}.")
            if low[i] > high[i]:
                raise ValueError(f"Variable {name} has crossed bounds {bounds}: xl exceeds xu.")
            if self.lower[i] > self.upper[i]:
                raise ValueError(f"Integer variable {name} has no value within bounds {bounds}.")

    def snap(self, X: Floats) -> Floats:
        """The nearest valid rows: within the bounds, and integer where they must be.

        A permutation's columns are replaced by their ranks, and inactive ones by their defaults.
        """
        if self.orders:
            X = np.array(X, dtype=float)
            for order in self.orders:
                X[..., order] = X[..., order].argsort(kind="stable").argsort()
        if self.has_discrete:
            X = np.where(self.discrete, np.rint(X) + 0.0, X)  # adding zero turns -0.0 into 0.0
        return self.conditions.canonical(np.minimum(np.maximum(X, self.lower), self.upper))

    def holds(self, X: Floats) -> Mask:
        is_inside = (self.lower <= X) & (self.upper >= X)
        return np.asarray((is_inside | ~self.conditions.active(X)).all(axis=1))

    def sample(self, n: int, random_state: np.random.Generator) -> Floats:
        """Valid rows that are uniformly random on the scale."""
        low, high = self.scale.forward(self.outer_lower), self.scale.forward(self.outer_upper)
        return self.snap(self.scale.backward(random_state.uniform(low, high, (n, self.n_var))))

    def as_point(self, x: Any) -> Any:
        """One point in the problem's form, from that or from its values in order."""
        if self.variables is None or isinstance(x, Mapping):
            return x if isinstance(x, Mapping) else np.atleast_1d(x)
        values = list(x) if np.iterable(x) else [x]
        if len(values) != len(self.variables):
            raise ValueError(f"Expected values for {list(self.variables)}, not {x!r}.")
        return dict(zip(self.variables, values, strict=True))

    def decode(self, X: Floats) -> Array:
        """A fresh array in the problem's own form: numbers, or a dict for each row."""
        if self.variables is None:
            return X.astype(self.dtype)
        columns = [
            self._values(k, X, self._columns[name].start) for name, k in self.variables.items()
        ]
        rows = np.empty(len(X), dtype=object)
        rows[:] = [
            dict(zip(self.variables, row, strict=True)) for row in zip(*columns, strict=True)
        ]
        return rows

    def unused(self, x: Floats) -> list[str]:
        """The variables that are inactive in a row."""
        is_active = self.conditions.active(x)
        return [name for name, columns in self._columns.items() if not is_active[columns.start]]

    def shown(self, point: Any, mark: str | None = None) -> Any:
        """A point in the problem's form as a result gives it: with a mark for what is inactive."""
        if not self.conditions.rules:
            return point
        return point | dict.fromkeys(self.unused(self.encode([point])[0]), mark)

    def _values(self, kind: Any, X: Floats, first: int) -> list[Any]:
        if first in self.options:
            return [self.options[first][index] for index in X[:, first].astype(int)]
        if isinstance(kind, Permutation):
            return [kind.arranged(row) for row in X[:, first : first + len(kind.items)]]
        return list(X[:, first].astype(kind.vtype))

    def encode(self, points: Sequence[Any] | Array) -> Floats:
        """The inverse of `decode`. Values are neither rounded nor clipped.

        An inactive variable gets its default, and so may be None or left out.
        """
        if len(points) == 0:
            return np.empty((0, self.n_var))
        if self.variables is not None:
            return np.array([self._encode_mapping(point, self.variables) for point in points])
        X = np.array(points, dtype=float)
        if X.ndim != 2 or X.shape[1] != self.n_var:
            raise ValueError(f"Expected rows of {self.n_var} variables, not shape {X.shape}.")
        return X

    def _encode_mapping(self, point: object, variables: dict[str, Any]) -> Floats:
        needed = [name for name, kind in variables.items() if not condition_of(kind)]
        if not isinstance(point, Mapping) or not point.keys() >= set(needed):
            raise ValueError(f"Expected a dict with the keys {needed}, not {point!r}.")
        row, absent = np.full(self.n_var, np.nan), []
        for name, kind in variables.items():
            columns, value = self._columns[name], point.get(name)
            options = self.options.get(columns.start)
            is_option = name in point and any(one is None for one in options or ())
            if value is None and condition_of(kind) and not is_option:
                absent.append(name)
            else:
                row[columns] = numbers_of(name, kind, options, value)
        for name in (name for name in absent if name not in self.unused(row)):
            raise ValueError(f"Variable {name} is active in {point!r}, so it needs a value.")
        return self.conditions.canonical(row)


def _is_number(option: object) -> bool:
    return isinstance(option, numbers.Real) and not isinstance(option, bool) and option == option


def _array_type(vtype: Any) -> type:
    if vtype is not None and np.issubdtype(vtype, np.bool_):
        return bool
    return int if vtype is not None and np.issubdtype(vtype, np.integer) else float


def _array_bounds(problem: Problem, dtype: type) -> tuple[Floats, Floats]:
    if dtype is bool and (problem.xl is None or problem.xu is None):
        return np.zeros(problem.n_var), np.ones(problem.n_var)
    low = np.asarray(-np.inf if problem.xl is None else problem.xl, float)
    high = np.asarray(np.inf if problem.xu is None else problem.xu, float)
    if any(bound.shape not in ((), (1,), (problem.n_var,)) for bound in (low, high)):
        raise ValueError(
            f"The bounds need {problem.n_var} values each, one for each variable, "
            f"but xl has shape {low.shape} and xu has shape {high.shape}."
        )
    return np.broadcast_to(low, problem.n_var), np.broadcast_to(high, problem.n_var)
