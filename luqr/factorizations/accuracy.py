"""An estimate of what rounding does to the factors: move A by a few rounding errors, and factorize again.

No bound rests on it. It tells a dependent column from a short one, and says how far off an estimate may be.
"""

import math
from collections.abc import Callable

import numpy as np

from luqr.arithmetic.dense import length
from luqr.errors import NoFactorizationError
from luqr.operators.factors import Factors

_STREAM = 14050179  # an everyday seed could be the one that made the matrix, and then the noise would be A
_NOISE = 8 * 2.0**-53
Factorize = Callable[[np.ndarray], Factors]


def twin(factorize: Factorize, A: np.ndarray, f: Factors, seed: int) -> Factors:
    """The factors of a matrix a few rounding errors away from A, whose factors are f."""
    noise = np.random.default_rng([_STREAM, 1, seed]).standard_normal(A.shape)
    return factorize(A + _NOISE * noise * f.rounding_pattern())


def loss(factorize: Factorize, A: np.ndarray, f: Factors) -> float:
    """The largest relative difference between f and a twin, in a pivot, a factor or an inverse."""
    with np.errstate(all="ignore"):
        try:
            g = twin(factorize, A, f, 0)
        except NoFactorizationError:
            return math.inf
        ours, theirs = ([*(h.arrays[name] for name in h.names), *h.inverses()] for h in (f, g))
        shares = [length(X - Y) / (length(X) or 1) for X, Y in zip(ours, theirs, strict=True)]
        found = np.max([1e-13, abs(g.pivots / f.pivots - 1).max(), *shares])
    return 2 * float(found) if found < math.inf else math.inf
