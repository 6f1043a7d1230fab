"""A move from a centre, as the columns of an integer program."""

import numpy as np

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.discrete.effects import Effects
from pymoo_ext.search.discrete.highs import IntegerProgram, ProgramBuilder
from pymoo_ext.search.discrete.values import ladder, stride, units
from pymoo_ext.search.domain import Domain

_MOST_CANDIDATES = 48
_RUNGS_A_DOUBLING = 3
_MOST_STEPS = 1e5  # so that HiGHS's tolerance on integers cannot hide a step


class Layout:
    """A variable with a slope has one column, which counts its steps.

    One with a table has a binary column for each value on offer, of which at most one is set.

    Attributes:
        variables, moves: For each column, its variable and how far one unit moves it.
        lengths: What one unit counts towards the trust region: nothing for a real.
        is_near: The columns that stand for a single step.
    """

    def __init__(self, domain: Domain, effects: Effects, columns: Indices) -> None:
        self.space = space = domain.space
        self.centre = centre = effects.centre
        self._integers = columns[space.discrete[columns]]
        self._strides = stride(centre)
        self._sloped = sloped = columns[~np.isin(columns, list(effects.tables))]
        sizes = units(space, centre)[sloped]
        self._offers: dict[int, Floats] = {}
        for column in np.setdiff1d(columns, sloped).tolist():
            table = effects.tables[column]
            values = ladder(space, column, centre[column], _MOST_CANDIDATES, _RUNGS_A_DOUBLING)
            if space.categorical[column] or len(table.values) == 1:
                values = table.values[table.values != centre[column]]
            self._offers[column] = values[~np.isin(values, table.failed)]
        counts = [len(values) for values in self._offers.values()]
        self.variables = np.append(sloped, np.repeat(list(self._offers), counts)).astype(np.intp)
        self.moves = np.concatenate([sizes, *(v - centre[c] for c, v in self._offers.items())])
        self.is_integer = space.discrete[self.variables]
        self._is_offer = np.arange(len(self.moves)) >= len(sloped)
        self.lengths = self._steps(self.variables, self.moves) * self.is_integer
        self.is_near = self.lengths <= 1
        ends = (np.array([space.lower, space.upper]) - centre)[:, sloped] / sizes
        ends = np.where(
            space.discrete[sloped], np.trunc(ends).clip(-_MOST_STEPS, _MOST_STEPS), ends
        )
        self._lower = np.append(ends[0], np.zeros(sum(counts)))
        self._upper = np.append(ends[1], np.ones(sum(counts)))

    def _steps(self, variables: Indices, moves: Floats) -> Floats:
        steps = np.abs(moves) / self._strides[variables]
        return np.where(self.space.categorical[variables], moves != 0, steps)

    def steps(self, x: Floats) -> Floats:
        """How many steps each discrete variable takes to reach `x`."""
        return np.asarray(self._steps(np.arange(len(x)), x - self.centre) * self.space.discrete)

    def slopes(self, effects: Effects) -> Floats:
        """What one unit of each column does to each output, by the model of any centre."""
        blocks = [effects.slopes[:, self._sloped] * self.moves[: len(self._sloped)]]
        for column, values in self._offers.items():
            found = effects.of(column, np.append(values, self.centre[column]))
            blocks.append((found[:-1] - found[-1]).T)
        return np.concatenate(blocks, axis=1)

    def row(self, z: Floats) -> Floats:
        z = z[: len(self.moves)]
        moves = np.where(self.is_integer, np.rint(z), z) * self.moves
        return self.space.snap(self.centre + np.bincount(self.variables, moves, len(self.centre)))

    def program(self, radius: float, locked: Indices, excluded: list[Floats]) -> IntegerProgram:
        """The valid moves of at most `radius` steps in all, to none of the excluded designs.

        Further columns follow the layout's own.
        """
        reach = np.floor(
            np.divide(
                radius, self.lengths, out=np.full(len(self.moves), np.inf), where=self.is_integer
            )
        )
        reach[np.isin(self.variables, locked)] = 0.0
        lower, upper = np.maximum(self._lower, -reach), np.minimum(self._upper, reach)
        builder = ProgramBuilder(lower, upper, self.is_integer)
        for column in self._offers:
            builder.add_row(np.flatnonzero(self.variables == column), 1.0, high=1.0)
        if radius < np.inf:
            self._limit_steps(builder, radius, lower, upper)
        for x in excluded:
            self._exclude(builder, x, lower, upper)
        return builder.program()

    def _limit_steps(
        self, builder: ProgramBuilder, radius: float, lower: Floats, upper: Floats
    ) -> None:
        columns = np.flatnonzero(self.is_integer)
        weights = np.where(upper > 0, self.lengths, -self.lengths)[columns]
        for i in np.flatnonzero(((lower < 0) & (upper > 0))[columns]):
            size = builder.add_column(radius, is_integer=False)
            for sign in (1.0, -1.0):
                builder.add_row([columns[i], size], [sign, -1.0], high=0.0)
            columns[i] = size
        builder.add_row(columns, weights, high=radius)

    def _exclude(self, builder: ProgramBuilder, x: Floats, lower: Floats, upper: Floats) -> None:
        """An integer cut (Balas and Jeroslow 1972): at least one column must differ from `x`'s."""
        moves = (x - self.centre)[self.variables]
        z = np.where(self._is_offer, moves == self.moves, np.rint(moves / self.moves))
        z = np.where(self.is_integer, z, 0.0)
        is_within = ((lower <= z) & (z <= upper))[self.is_integer].all()
        if not (is_within and np.array_equal(self.row(z)[self._integers], x[self._integers])):
            return
        is_at_end = self.is_integer & ((z == lower) | (z == upper))
        signs = np.where(z == lower, 1.0, -1.0)[is_at_end]
        columns, weights = np.flatnonzero(is_at_end).tolist(), signs.tolist()
        for column in np.flatnonzero(self.is_integer & ~is_at_end).tolist():
            at, low, high = z[column], lower[column], upper[column]
            is_above, is_below = builder.add_column(1.0), builder.add_column(1.0)
            builder.add_row([column, is_above], [1.0, low - at - 1], low=low)
            builder.add_row([column, is_below], [1.0, high - at + 1], high=high)
            columns, weights = [*columns, is_above, is_below], [*weights, 1.0, 1.0]
        builder.add_row(columns, weights, low=1 + signs @ z[is_at_end])
