"""MOEDGE's ways of making a child from three parents in the unit box."""

from enum import IntEnum

import numpy as np
from pymoo.operators.crossover.sbx import cross_sbx
from pymoo.operators.mutation.pm import mut_pm

from pymoo_ext.core.arrays import Floats, Indices
from pymoo_ext.search.population.variation import binomial_mask, jumped

_DISTRIBUTION_INDEX = 20.0
_FACTORS = 0.2, 0.9
_FEW_RATE = 0.1


class Operator(IntEnum):
    SBX = 0  # Deb and Agrawal 1995, and then polynomial mutation
    DE = 1  # a share of a difference, in all variables
    DE_FEW = 2  # a whole difference in a few variables, which carries them to another basin
    JUMP = 3  # one variable lands nearby or anywhere


def varied(parents: Floats, operators: Indices, random_state: np.random.Generator) -> Floats:
    """A child for each operator. `parents` holds the first, the second and the third of each."""
    first, second, third = parents
    n, n_var = first.shape
    zeros, ones = np.zeros(n_var), np.ones(n_var)
    is_few = operators == Operator.DE_FEW
    factors = np.where(is_few, 1.0, random_state.uniform(*_FACTORS, n))[:, None]
    changes = binomial_mask(np.where(is_few, _FEW_RATE, 1.0), n_var, random_state)
    U = first + factors * (second - third) * changes
    if (is_sbx := operators == Operator.SBX).any():
        half, pairs = np.full((is_sbx.sum(), 1), 0.5), parents[:2, is_sbx]
        eta, chance = np.full(len(half), _DISTRIBUTION_INDEX), np.full(len(half), 1 / n_var)
        V = cross_sbx(pairs, zeros, ones, eta[:, None], half, half, random_state=random_state)[0]
        U[is_sbx] = mut_pm(V.clip(0, 1), zeros, ones, eta, chance, False, random_state=random_state)
    is_jump = operators == Operator.JUMP
    U[is_jump] = jumped(first[is_jump], random_state)
    return np.asarray(np.clip(U, 0, 1))
