"""The Hessian of the Lagrangian, from how its slope changes along each step."""

import numpy as np
from scipy.linalg import lapack

from pymoo_ext.core.arrays import Floats

_RESCALING = 0.3, 2.0
_FIRST_RESCALING = 0.3, 1e6
_MOST_RESCALED_VARIABLES = 30  # one step says ever less about the directions that it did not take
_DAMPING = 0.2
_RIDGE = 2e-13  # of the inverse's trace


class Curvature:
    """BFGS with Powell's (1978) damping, and self-scaling as in Oren and Luenberger (1974).

    Its inverse is the sum of what is left of the first guess and of what the steps have taught.
    Only the first is scaled, so that a step along a flat direction leaves the steep ones as known.

    Attributes:
        matrix: Positive definite, and conditioned well enough to be factorised.
    """

    def __init__(self, n: int, first_guess: float) -> None:
        self.matrix: Floats = np.eye(n) * first_guess
        self._inverses = np.array([np.eye(n) / first_guess, np.zeros((n, n))])
        self._has_learnt = False

    def stretch(self, growth: Floats) -> None:
        """Restate it in units that have grown by these factors."""
        self.matrix = self.matrix * np.outer(growth, growth)
        self._inverses = self._inverses / np.outer(growth, growth)

    def update(self, s: Floats, y: Floats, least_mean: float) -> None:
        """Learn that the slope changed by `y` along `s`, keeping a least mean eigenvalue."""
        expected = self.matrix @ s
        believed, seen = float(s @ expected), float(s @ y)
        guessed, taught = np.maximum(self._inverses @ expected @ expected, 0)
        if not (believed > 0 and guessed + taught > 0):
            return
        least, most = _RESCALING if self._has_learnt else _FIRST_RESCALING
        scale = min(max(seen / believed, least), most)
        if self._has_learnt:
            scale **= min(_MOST_RESCALED_VARIABLES / len(s), 1)
        stiffening = (guessed + taught) / (guessed / scale + taught)
        expected, believed = expected * stiffening, believed * stiffening
        if seen < _DAMPING * believed:
            share = (1 - _DAMPING) * believed / (believed - seen)
            y, seen = share * y + (1 - share) * expected, _DAMPING * believed
        with np.errstate(over="ignore", invalid="ignore"):
            inverses = _updated(self._inverses / np.array([scale, 1])[:, None, None], s, y / seen)
            inverses[1] += np.outer(s, s / seen)
        if np.isfinite(inverses).all() and (matrix := _inverse(inverses.sum(axis=0))) is not None:
            factor = max(least_mean * len(s) / matrix.trace(), 1)
            self.matrix, self._inverses, self._has_learnt = matrix * factor, inverses / factor, True


def _updated(inverses: Floats, s: Floats, y: Floats) -> Floats:
    """`(I - s y') H (I - y s')` for each H."""
    pulls = inverses @ y
    pulls -= (pulls @ y / 2)[:, None] * s
    crossed = pulls[:, :, None] * s
    return np.asarray(inverses - crossed - crossed.swapaxes(1, 2))


def _inverse(matrix: Floats) -> Floats | None:
    matrix.flat[:: len(matrix) + 1] += _RIDGE * matrix.trace()
    factor, status = lapack.dpotrf(matrix, overwrite_a=True)
    if status != 0:
        return None
    root = lapack.dtrtri(factor, overwrite_c=True)[0]
    return np.asarray(root @ root.T)
