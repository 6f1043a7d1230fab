"""The way into the kept constraints from any row, whatever its kinds of variable."""

from itertools import combinations

import numpy as np
from scipy import optimize

from pymoo_ext.core.arrays import Floats
from pymoo_ext.core.space import SearchSpace
from pymoo_ext.description.known import KnownConstraints
from pymoo_ext.search.box import Box
from pymoo_ext.search.restorer import Restorer

_DRAWS, _STARTS = 2000, 30  # in the search for a first row inside
_FIRST_DRAWS = 30
_MOST_MOVES = 50
_MOST_NEIGHBOURS = 300
_SHARES = 0.1, 0.3, 0.6  # of the way to the anchor
_BISECTIONS = 30
_NO_ROOM = "No point within the bounds meets the linear constraints."
_NONE_FOUND = (
    "No point within the bounds was found that meets the cheap constraints, so nothing was "
    "evaluated. Check their signs and limits. If you know such a point, give it as x0."
)


class Projection:
    """Gives a valid row inside known constraints for any row, and the same one every time.

    It moves the real variables if that is enough, then the discrete ones too, and at last goes
    towards the anchor. It refuses constraints in which it finds no row at all.

    Args:
        space: With the true bounds.
        guesses: The user's rows, which are tried first and give missing bounds a scale.

    Attributes:
        anchor: A row inside.
    """

    def __init__(self, known: KnownConstraints, space: SearchSpace, guesses: Floats) -> None:
        self.known, self.space, self.view = known, space, Box(space, guesses).view()
        self.reals = Restorer(known, self.view, np.array([space.lower, space.upper]))
        # Not the run's generator: where a row goes must not depend on the run.
        drawn = self.view.sample(_FIRST_DRAWS, np.random.default_rng(0))
        excess = self.reals.excess(drawn)
        typical = np.where(np.isfinite(excess), excess, 0).mean(axis=0)
        self._weights = 1 / np.where(typical > 0, typical, 1.0)
        self.anchor = self._first_inside(np.concatenate([guesses[:_STARTS], drawn[:1]]))

    def __call__(self, X: Floats) -> Floats:
        X = X.copy()
        for row in np.flatnonzero(~self.reals.holds(X, 0.0)):
            inside = self._near(X[row])
            X[row] = self._towards_anchor(X[row]) if inside is None else inside
        return X

    def _first_inside(self, X: Floats) -> Floats:
        if (is_inside := self.reals.holds(X)).any():
            return np.asarray(X[is_inside.argmax()])
        if (inside := self._near(X[0])) is not None:
            return inside
        linear = self.known.take(self.known.is_linear)
        is_plain = self.known.function is None and not self.space.conditions.rules
        if is_plain or self._by_program(X[0], linear, is_relaxed=True) is None:
            raise ValueError(_NO_ROOM)
        X = np.concatenate([X, self.view.sample(_DRAWS, np.random.default_rng(1))])
        for x in X[self._violations(X).argsort(kind="stable")[:_STARTS]]:
            if (inside := self._near(x)) is not None:
                return inside
        raise ValueError(_NONE_FOUND)

    def _violations(self, X: Floats) -> Floats:
        return np.asarray(self.reals.excess(X) @ self._weights)

    def _near(self, x: Floats) -> Floats | None:
        if (inside := self.reals.nearest(x)) is not None or not self.space.has_discrete:
            return inside
        linear = self.known.take(self.known.is_linear)
        has_integers = linear.matrix[:, self.space.discrete].any()
        if has_integers and (moved := self._by_program(x, linear)) is not None:
            x, inside = moved, self.reals.nearest(moved)
        if inside is not None or (self.known.function is None and not self.space.conditions.rules):
            return inside
        violation = self._violations(x[None])[0]
        for _ in range(_MOST_MOVES):
            violations = self._violations(X := self._neighbours(x))
            if not violations.min() < violation:
                return None
            x, violation = X[violations.argmin()], violations.min()
            if (inside := self.reals.nearest(x)) is not None:
                return inside
        return None

    def _by_program(
        self, x: Floats, rows: KnownConstraints, is_relaxed: bool = False
    ) -> Floats | None:
        """The least sum of moves into linear rows, each split into a rise and a fall.

        Args:
            is_relaxed: Whether inactive variables may move too.
        """
        space, n, wanted = self.space, len(x), -rows.values(x)
        if len(wanted) == 0:
            return x
        units, is_free = self.view.upper - self.view.lower, space.conditions.active(x) | is_relaxed
        found = optimize.milp(
            np.tile(1 / np.where(units > 0, units, 1), 2),
            integrality=np.tile(space.discrete, 2),
            bounds=(0, np.where(is_free, [space.upper - x, x - space.lower], 0).ravel()),
            constraints=(
                np.hstack([rows.matrix, -rows.matrix]),
                np.where(rows.is_equality, wanted, -np.inf),
                wanted,
            ),
        )
        return None if found.x is None else space.snap(x + found.x[:n] - found.x[n:])

    def _neighbours(self, x: Floats) -> Floats:
        """Nearest first: integers moved by powers of two, other options, and swapped items."""
        space, view, moves = self.space, self.view, []
        is_single = space.discrete & space.conditions.active(x)
        for order in space.orders:
            pairs = (
                combinations(range(order.start, order.stop), 2) if is_single[order.start] else ()
            )
            moves += [(j - i, [i, j], x[[j, i]]) for i, j in pairs]
            is_single[order] = False
        for column in np.flatnonzero(is_single).tolist():
            span = view.upper[column] - view.lower[column]
            steps = np.arange(1, span + 1)[:_MOST_NEIGHBOURS] if column in space.options else None
            for rank, step in enumerate(
                2 ** np.arange(np.log2(span + 1)) if steps is None else steps
            ):
                moves += [(rank, [column], x[[column]] + step * sign) for sign in (-1, 1)]
        moves = sorted(moves, key=lambda move: move[0])[:_MOST_NEIGHBOURS]
        X = np.tile(x, (len(moves) + 1, 1))
        for row, (_, columns, values) in zip(X, moves, strict=False):
            row[columns] = values
        return space.snap(X)

    def _towards_anchor(self, x: Floats) -> Floats:
        def between(share: float) -> Floats:
            return self.space.snap(x + share * (self.anchor - x))

        for share in _SHARES:
            if (inside := self.reals.nearest(between(share))) is not None:
                break
        else:
            share, inside = 1.0, self.anchor
        outer = 0.0
        for _ in range(_BISECTIONS):
            middle = (outer + share) / 2
            if self.reals.holds(between(middle)[None])[0]:
                share, inside = middle, between(middle)
            else:
                outer = middle
        return inside
