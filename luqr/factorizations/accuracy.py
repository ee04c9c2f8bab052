"""An estimate of what double precision loses on one matrix.

The matrix is moved by a few rounding errors and factorized again. Whatever differs between the two
factorizations, their inverses and their operators is what rounding can do to them.
"""

import math
from collections.abc import Callable

import numpy as np

from luqr.arithmetic.dense import length
from luqr.arithmetic.doubles import Doubles
from luqr.errors import NoFactorizationError
from luqr.operators.factors import Factors
from luqr.progress import track

WARN_ABOVE = 2e-4  # a fifth of the 0.1% that is promised, because the estimate is random
_STREAM = 14050179  # an everyday seed could be the one that made the matrix, and then the noise would be A
_NOISE = 8 * 2.0**-53
_ENOUGH = (1e-7, 2e-5, WARN_ABOVE, WARN_ABOVE)  # the loss below which one, two, … twins settle the matter
_FLOOR = 1e-13
_ALWAYS_AGAIN_UP_TO = 60  # the order up to which further twins cost next to nothing

# Factors from data that were moved by the given function of their rounding pattern.
Refactor = Callable[[Callable[[np.ndarray], np.ndarray]], Factors]


def twin(refactor: Refactor, seed: int) -> Factors:
    """The factors of a matrix a few rounding errors away."""
    rng = np.random.default_rng([_STREAM, 1, seed])
    return refactor(lambda pattern: _NOISE * rng.standard_normal(pattern.shape) * pattern)


def _distance(f: Factors, g: Factors, seed: int) -> float:
    pattern = f.rounding_pattern()
    noise = np.random.default_rng([_STREAM, 2, seed]).standard_normal(pattern.shape)
    weighted = noise * pattern
    distances = [float(abs(g.pivots / f.pivots - 1).max())]
    for X, Y in zip(f.probes(noise, weighted), g.probes(noise, weighted), strict=True):
        difference = length(X - Y)
        distances.append(difference and difference / max(length(X), 1e-300))
    return max(distances) if all(map(math.isfinite, distances)) else math.inf


def assess(f: Factors, refactor: Refactor) -> Doubles:
    """The estimated relative error of the norms of f, with the twin that shows it."""
    loss, farthest = _FLOOR, None
    with np.errstate(all="ignore"):
        for seed, enough in enumerate(track(_ENOUGH, "accuracy check", stops_early=True)):
            try:
                g = twin(refactor, seed)
            except NoFactorizationError:
                loss = math.inf
                break
            if (distance := 2 * _distance(f, g, seed)) > loss or farthest is None:
                loss, farthest = max(loss, distance), g
            if loss > WARN_ABOVE or (loss <= enough and len(f.pivots) > _ALWAYS_AGAIN_UP_TO):
                break
    return Doubles(loss, farthest)
