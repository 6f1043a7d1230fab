"""A quadratic with few terms, recovered exactly from fewer points than it could have terms."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from pymoo_ext.core.arrays import Floats

_EXACT = 1e-11  # of the values' size
_MOST_TERMS = 0.6  # for each point, unless all terms fit in: a pursuit that needs more has failed
_BATCH_SHARE = 0.04  # of the terms so far, which a step may add
_INDEPENDENT = 1e-6


def sparse_quadratic(Z: Floats, values: Floats) -> tuple[Floats | None, float]:
    """A sparse M with `z @ M @ z` equal to each row's value, if any is found, and the flops spent.

    This is orthogonal matching pursuit (Pati, Rezaiifar and Krishnaprasad 1993). The first column
    of `Z` must be ones, and the others should be centred, so that products are nearly orthogonal.
    """
    n, (firsts, seconds) = len(Z), np.triu_indices(Z.shape[1])
    most = len(firsts) if len(firsts) <= n else int(_MOST_TERMS * n)
    spreads = ((Z * Z).T @ (Z * Z) - (Z.T @ Z) ** 2 / n)[firsts, seconds]
    is_open = spreads > _INDEPENDENT * n  # unlike the constant, or a switch's square
    norms, tolerance = np.sqrt(np.where(is_open, spreads, 1.0)), _EXACT * np.linalg.norm(values)
    basis, terms, flops = np.full((1, n), n**-0.5), [0], 0.0
    while np.linalg.norm(residual := values - basis.T @ (basis @ values)) > tolerance:
        size = min(1 + int(_BATCH_SHARE * len(terms)), most - len(terms), is_open.sum())
        if size <= 0:
            return None, flops
        scores = np.abs((Z.T * residual) @ Z)[firsts, seconds] / norms
        batch = np.argsort(np.where(is_open, -scores, 1.0))[:size]
        is_open[batch], columns = False, Z[:, firsts[batch]] * Z[:, seconds[batch]]
        for _ in range(2):  # once leaves too much rounding
            columns = columns - basis.T @ (basis @ columns)
        axes, triangle, order = qr(columns / norms[batch], mode="economic", pivoting=True)
        rank = np.count_nonzero(np.abs(triangle.diagonal()) > _INDEPENDENT)
        basis = np.vstack([basis, axes[:, :rank].T])
        terms += batch[order[:rank]].tolist()
        flops += n * (Z.shape[1] ** 2 + 4 * len(basis) * (size + 1))
    firsts, seconds, matrix = firsts[terms], seconds[terms], np.zeros((Z.shape[1],) * 2)
    weights = solve_triangular(basis @ (Z[:, firsts] * Z[:, seconds]), basis @ values)
    matrix[firsts, seconds] = np.where(np.abs(weights) * norms[terms] > tolerance, weights, 0.0)
    return matrix, flops
