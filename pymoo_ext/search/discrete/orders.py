"""Moves of a permutation, and its crossover.

A move rearranges places, whatever they hold: `order[move]` is the new order.
"""

from enum import IntEnum

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.core.space import SearchSpace

_LONGEST_BLOCK = 3
_CROSSED_SHARE = 0.5


class Move(IntEnum):
    REVERSAL = 0  # 2-opt (Croes 1958): a tour keeps all its links but two
    INSERTION = 1  # one item goes elsewhere: a schedule keeps the others' sequence
    SWAP = 2  # two items trade places: an assignment keeps the others' places
    BLOCK = 3  # Or-opt (Or 1976): a few items go elsewhere together, either way round


def moves(kinds: Indices, n: int, random_state: np.random.Generator) -> Indices:
    """A random move of each given kind, for a permutation of `n` items."""
    size, places = len(kinds), np.arange(n)
    one = random_state.integers(n, size=(size, 1))
    other = (one + random_state.integers(1, max(n, 2), size=(size, 1))) % n
    first, last, kinds = np.minimum(one, other), np.maximum(one, other), kinds[:, None]
    span, is_block = last - first + 1, kinds == Move.BLOCK
    length = np.where(is_block, random_state.integers(2, _LONGEST_BLOCK + 1, (size, 1)), 1)
    length = np.minimum(length, span - 1)
    # The block starts at one end of the span, and the span is rotated to bring it to the other.
    source = (places - first + np.where(one < other, length, -length)) % span
    start = np.where(one < other, 0, span - length)
    is_turned = is_block & (random_state.random((size, 1)) < 0.5)
    is_turned = is_turned & (start <= source) & (source < start + length)
    moved = first + np.where(is_turned, 2 * start + length - 1 - source, source)
    mirrored = first + last - places
    swapped = np.where((places == first) | (places == last), mirrored, places)
    moved = np.where(kinds == Move.REVERSAL, mirrored, np.where(kinds == Move.SWAP, swapped, moved))
    return np.asarray(np.where((first <= places) & (places <= last), moved, places))


def rearranged(orders: Floats, random_state: np.random.Generator) -> Floats:
    """Each permutation after one move of any kind."""
    kinds = random_state.integers(len(Move), size=len(orders))
    return np.take_along_axis(orders, moves(kinds, orders.shape[1], random_state), axis=1)


def crossed(orders: Floats, mates: Floats, random_state: np.random.Generator) -> Floats:
    """Order crossover (Davis 1985): a stretch stays, and the rest follow the mate's sequence."""
    size, n = orders.shape
    first, last = np.sort(random_state.integers(n, size=(2, size, 1)), axis=0)
    is_free = (np.arange(n) < first) | (np.arange(n) > last)
    is_free_item = np.empty((size, n), dtype=bool)
    np.put_along_axis(is_free_item, orders.astype(int), is_free, axis=1)
    children = orders.copy()
    children[is_free] = mates[np.take_along_axis(is_free_item, mates.astype(int), axis=1)]
    return children


def with_orders(
    space: SearchSpace,
    children: Floats,
    parents: Floats,
    mates: Floats,
    random_state: np.random.Generator,
) -> Floats:
    """The children's rows, with each permutation crossed or moved: their sums mean nothing."""
    for order in space.orders:
        own = parents[:, order]
        is_crossed = random_state.random((len(own), 1)) < _CROSSED_SHARE
        bred = np.where(is_crossed, crossed(own, mates[:, order], random_state), own)
        is_moved = (bred == own).all(axis=1) | (bred == mates[:, order]).all(axis=1)
        if order.stop - order.start < space.n_var:  # the other variables need turns of their own
            is_moved &= random_state.random(len(own)) < 0.5
        children[:, order] = np.where(is_moved[:, None], rearranged(bred, random_state), bred)
    return children
