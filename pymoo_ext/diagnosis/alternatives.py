"""Runners-up: the best design of each other region that a run has visited."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices, Mask

APART = 0.1
"""The share of a variable's range by which two designs must differ to be in different regions."""

_CELLS = 50  # along each variable. Only the best design of a cell is compared.
_MOST_COMPARED = 1000


def regional_bests(X: Floats, f: Floats, is_discrete: Mask, most: int) -> Indices:
    """The rows with no better row near them, best first. Any discrete difference is far."""
    spans = np.ptp(X, axis=0)
    U = (X - X.min(axis=0)) / np.where(is_discrete | (spans == 0), 1.0, spans)
    order = f.argsort(kind="stable")
    firsts = np.unique(np.rint(_CELLS * U[order]), axis=0, return_index=True)[1]
    rows, found = order[np.sort(firsts)[:_MOST_COMPARED]], list[int]()
    for place, row in enumerate(rows):
        if len(found) == most:
            break
        if (np.abs(U[rows[:place]] - U[row]).max(axis=1) > APART).all():
            found.append(int(row))
    return np.array(found, np.intp)
