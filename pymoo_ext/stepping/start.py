"""The first points of a run, from the user's `sampling`."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.sampling import Sampling

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.points import Points
from pymoo_ext.core.populations import Translator
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.knowledge import knowledge_of
from pymoo_ext.designs.table import frame_designs, is_frame


def starting_points(
    sampling: Any,
    size: int,
    algorithm: Algorithm,
    translator: Translator,
    random_rows: Callable[[int], Floats],
) -> tuple[Points | None, Floats]:
    """The points that come with values and the rows to evaluate: at least `size` in all."""
    problem, space = algorithm.problem, translator.space
    guess = guessed_rows(getattr(algorithm, "x0", None), space)
    known = None
    if is_frame(sampling):
        sampling = frame_designs(sampling, problem)
    if sampling is None:
        X = np.empty((0, space.n_var))
    elif isinstance(sampling, Sampling):
        pop = sampling(problem, size, random_state=algorithm.random_state, algorithm=algorithm)
        X = space.snap(space.encode(pop.get("X")))
    elif isinstance(sampling, Population):
        has_values = np.array([np.size(member.F) > 0 for member in sampling], dtype=bool)
        X = space.snap(_checked([member.X for member in sampling[~has_values]], space))
        if has_values.any():
            _checked([member.X for member in sampling[has_values]], space)
            known = translator.read(copy.deepcopy(sampling[has_values]), problem)
            if not np.array_equal(known.X, space.snap(known.X)):
                raise ValueError("sampling holds an evaluated point with a fractional integer.")
    else:
        is_one_point = isinstance(sampling, Mapping) or (len(sampling) and np.isscalar(sampling[0]))
        X = space.snap(_checked([sampling] if is_one_point else sampling, space))
    if known is None or not (guess[:, None] == known.X).all(axis=2).any():
        X = np.concatenate([guess, X])
    missing = size - len(X) - (0 if known is None else len(known))
    return known, np.concatenate([X, random_rows(max(missing, 0))])


def users_guesses(algorithm: Algorithm, translator: Translator) -> Floats:
    """The rows that say where to look: `x0`, a `sampling`'s rows, and the best with values."""
    space, sampling = translator.space, algorithm.sampling
    if isinstance(sampling, Sampling):
        if algorithm.x0 is not None and not np.isfinite([space.lower, space.upper]).all():
            raise ValueError("A Sampling needs finite bounds. Leave it out, and keep x0.")
        sampling = None
    nothing = np.empty((0, space.n_var))
    known, X = starting_points(sampling, 0, algorithm, translator, lambda n: nothing)
    if (drawn := knowledge_of(algorithm.problem).drawn_start) is not None:
        X = X[(drawn != X).any(axis=1)]
    return X if known is None else np.concatenate([known.X[known.fronts() == 0], X])


def guessed_rows(x0: Any, space: SearchSpace) -> Floats:
    if x0 is None:
        return np.empty((0, space.n_var))
    if isinstance(x0, Individual):
        x0 = x0.X
    is_rows = isinstance(x0, np.ndarray) and x0.ndim == 2
    try:
        points = x0 if is_rows else [space.as_point(x0)]
    except ValueError as error:
        raise ValueError(f"x0 does not fit the problem. {error}") from None
    return space.snap(_checked(points, space, "x0"))


def _checked(points: Any, space: SearchSpace, option: str = "sampling") -> Floats:
    try:
        X = space.encode(points)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{option} does not fit the problem. {error}") from None
    is_inside = (space.outer_lower <= X) & (space.outer_upper >= X) & np.isfinite(X)
    outside = np.argwhere(~is_inside | (space.logarithmic & (X <= 0)))
    if len(outside):
        row, column = outside[0]
        raise ValueError(
            f"{option} has {space.names[column]} = {X[row, column]:g} in row {row}, "
            f"outside the bounds [{space.lower[column]:g}, {space.upper[column]:g}]."
        )
    return X
