"""Moves of the discrete variables."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.discrete.orders import rearranged
from pymoo_ext.search.domain import Domain

_MOST_OPTIONS = 20
_MOVES_AN_ITEM = 4
_ONE_STEP = 0.7  # the chance that an integer moves by only one
_SINGLE, _PAIR = 0.4, 0.3  # the other moves are exchanges
_MOST_PARTNERS = 8


def neighbours(domain: Domain, x: Floats, random_state: np.random.Generator) -> Floats:
    """The rows one move from `x`, in random order: an integer by one, a choice to another.

    A permutation has too many, so it gets a sample.
    """
    space, integers = domain.space, domain.integers
    is_choice = space.categorical[integers]
    columns = np.tile(integers[~is_choice], 2)
    values = x[columns] + np.repeat([-1, 1], len(columns) // 2)
    for column in integers[is_choice]:
        options = random_state.permutation(int(space.upper[column]) + 1)[:_MOST_OPTIONS]
        columns, values = np.append(columns, [column] * len(options)), np.append(values, options)
    is_move = (values != x[columns]) & (space.lower[columns] <= values)
    is_move &= values <= space.upper[columns]
    blocks = [np.where(np.arange(len(x)) == columns[:, None], values[:, None], x)[is_move]]
    for order in space.orders:
        X = np.tile(x, (_MOVES_AN_ITEM * (order.stop - order.start), 1))
        X[:, order] = rearranged(X[:, order], random_state)
        blocks.append(X)
    return random_state.permutation(np.concatenate(blocks))


def n_neighbours(domain: Domain) -> int:
    """About how many of the rows that `moved` gives are worth trying from one point."""
    space, integers = domain.space, domain.integers
    others = (space.upper - space.lower)[integers]
    singles = np.minimum(others, np.where(space.categorical[integers], _MOST_OPTIONS, 2)).sum()
    return int(
        singles * min(len(integers), _MOST_PARTNERS) / 2 + _n_items(domain) @ _n_items(domain)
    )


def _n_items(domain: Domain) -> Indices:
    return np.array([order.stop - order.start for order in domain.space.orders], dtype=np.intp)


def moved(domain: Domain, X: Floats, random_state: np.random.Generator) -> Floats:
    """Each row after a random move: of a permutation, or of one or two discrete variables.

    Two variables step together or exchange their values, as constraints often tie them.
    """
    X, sizes = X.copy(), np.append(_n_items(domain), len(domain.integers))
    parts = sizes.cumsum().searchsorted(random_state.integers(sizes.sum(), size=len(X)), "right")
    for part, order in enumerate(domain.space.orders):
        X[parts == part, order] = rearranged(X[parts == part, order], random_state)
    rows = np.flatnonzero(parts == len(sizes) - 1)
    if len(rows):
        one, other = domain.integers[
            random_state.integers(len(domain.integers), size=(2, len(rows)))
        ]
        lots, space = random_state.random(len(rows)), domain.space
        is_alike = (space.lower[one] == space.lower[other]) & (
            space.upper[one] == space.upper[other]
        )
        first, second = X[rows, one], X[rows, other]
        is_exchange = (lots > _SINGLE + _PAIR) & is_alike & (first != second)
        stepped = np.where(lots < _SINGLE, second, _stepped(domain, other, second, random_state))
        X[rows, other] = np.where(is_exchange, first, stepped)
        X[rows, one] = np.where(is_exchange, second, _stepped(domain, one, first, random_state))
    return X


def _stepped(
    domain: Domain, columns: Indices, values: Floats, random_state: np.random.Generator
) -> Floats:
    """Another value for each: a near one if the variable is ordered."""
    low, high, n = domain.space.lower[columns], domain.space.upper[columns], len(columns)
    signs = np.where(random_state.random(n) * 2 < 1, -1, 1)
    signs = np.where(values == low, 1, np.where(values == high, -1, signs))
    near = np.clip(values + signs * random_state.geometric(_ONE_STEP, n), low, high)
    anywhere = (values + 1 + np.floor(random_state.random(n) * (high - low))) % (high - low + 1)
    return np.where(domain.space.categorical[columns], anywhere, near)


def far_neighbours(domain: Domain, X: Floats, random_state: np.random.Generator) -> Floats:
    """The rows with about two of their discrete variables moved at once."""
    space, columns = domain.space, domain.integers
    n = len(X)
    shape = (n, len(columns))
    lots = random_state.random(shape)
    moves = lots.argsort(axis=1).argsort(axis=1) <= random_state.geometric(0.7, (n, 1))
    low, high, now = space.lower[columns], space.upper[columns], X[:, columns]
    steps = random_state.geometric(0.6, shape) * random_state.choice([-1, 1], shape)
    steps = np.where((now + steps < low) | (now + steps > high), -steps, steps)
    options = random_state.integers((high - low).astype(int) + 1, size=shape) + low
    X = X.copy()
    X[:, columns] = np.where(moves, np.where(space.categorical[columns], options, now + steps), now)
    for order in space.orders:
        X[:, order] = rearranged(X[:, order], random_state)
    return space.snap(X)
