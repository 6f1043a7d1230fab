"""Which variable each column of a `LinearConstraint` belongs to."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pymoo.core.variable import Choice

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.core.variables import Permutation
from pymoo_ext.functions.constraints import Constraint

log = logging.getLogger("pymoo_ext")


def in_columns_of(
    space: SearchSpace, constraints: Sequence[Constraint], bounds: Any, x0: Any
) -> list[Constraint]:
    """The constraints, with a column in each matrix for each column of the search space.

    As given, a matrix has a column for each variable: in the order of `bounds` if that names them
    all, and otherwise in that of `x0`.
    """
    if (variables := space.variables) is None:
        return list(constraints)
    names = list(variables)
    guessed = list(x0) if isinstance(x0, Mapping) else names
    guessed += [name for name in names if name not in guessed]  # inactive in the guess
    is_partial = isinstance(x0, Mapping) and len(bounds or ()) < len(names)
    meant, other = (guessed, names) if is_partial else (names, guessed)
    widths = [len(k.items) if isinstance(k, Permutation) else 1 for k in variables.values()]
    arranged = []
    for one in constraints:
        if one.matrix is None:
            arranged.append(one)
            continue
        columns = dict(zip(meant, one.matrix.T, strict=True))
        if not np.array_equal([columns[name] for name in other], one.matrix.T):
            log.warning(
                "x0 and bounds list the variables in different orders. The columns of constraint "
                "%s are taken as %s.", one.name, ", ".join(map(str, meant)),
            )  # fmt: skip
        for name, kind in variables.items():
            _check_column(one, name, kind, columns[name])
        matrix = np.column_stack([columns[name] for name in names])
        arranged.append(replace(one, matrix=matrix.repeat(widths, axis=1)))
    return arranged


def _check_column(constraint: Constraint, name: str, kind: Any, column: Floats) -> None:
    if not (column.any() and isinstance(kind, Choice | Permutation)):
        return
    if isinstance(kind, Permutation) or not all(map(_is_number, kind.options)):
        raise ValueError(
            f"Constraint {constraint.name} multiplies {name}, which is not a number. "
            "Its column must hold zeros."
        )
    if column[constraint.is_kept].any():
        raise ValueError(
            f"keep_feasible needs real and integer variables, but constraint {constraint.name} "
            f"involves the choice {name}."
        )


def _is_number(option: Any) -> bool:
    try:
        float(option)
    except (TypeError, ValueError):
        return False
    return True


def with_option_values(space: SearchSpace, matrix: Floats, row: Floats) -> Floats:
    """The row, with its options in place of their indices wherever the matrix involves a choice."""
    row = row.copy()
    for column, options in space.options.items():
        if matrix[:, column].any():
            row[column] = float(options[int(row[column])])
    return row
