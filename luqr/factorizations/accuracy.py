"""An estimate of what double precision loses on one matrix.

The matrix is moved by a few rounding errors and factorized again. Whatever differs between the two
factorizations, their inverses and their operators is what rounding can do to them.
"""

import math
from collections.abc import Callable

import numpy as np

from luqr.errors import NoFactorizationError
from luqr.operators.dense import length
from luqr.operators.factors import Factors

WARN_ABOVE = 2e-4  # a fifth of the 0.1% that is promised, because the estimate is random
_NOISE = 8 * 2.0**-53
_LOOK_AGAIN_ABOVE, _TWINS, _FLOOR = 1e-7, 4, 1e-13

# Factors from data that were moved by the given function of their rounding pattern.
Refactor = Callable[[Callable[[np.ndarray], np.ndarray]], Factors]


def twin(refactor: Refactor, seed: int) -> Factors:
    """The factors of a matrix a few rounding errors away."""
    rng = np.random.default_rng(seed)
    return refactor(lambda pattern: _NOISE * rng.standard_normal(pattern.shape) * pattern)


def _distance(f: Factors, g: Factors, seed: int) -> float:
    pattern = f.rounding_pattern()
    noise = np.random.default_rng([1, seed]).standard_normal(pattern.shape)
    weighted = noise * pattern
    distances = [float(abs(g.pivots / f.pivots - 1).max())]
    for X, Y in zip(f.probes(noise, weighted), g.probes(noise, weighted), strict=True):
        difference = length(X - Y)
        distances.append(difference and difference / max(length(X), 1e-300))
    return max(distances) if all(map(math.isfinite, distances)) else math.inf


def assess(f: Factors, refactor: Refactor) -> float:
    """The estimated relative error of the norms of f. It becomes their margin."""
    loss = _FLOOR
    with np.errstate(all="ignore"):
        for seed in range(_TWINS):
            try:
                g = twin(refactor, seed)
            except NoFactorizationError:
                loss = math.inf
                break
            if (distance := 2 * _distance(f, g, seed)) > loss or f.twin is None:
                loss, f.twin = max(loss, distance), g
            if not _LOOK_AGAIN_ABOVE < loss < 1:
                break
    f.margin = min(loss, 1.0)
    return loss
