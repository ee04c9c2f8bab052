"""The factors as balls, at a precision high enough for the bounds to be sharp."""

from collections.abc import Callable

import numpy as np

from luqr.errors import NoFactorizationError
from luqr.operators.balls import ball, is_enclosed, precision
from luqr.operators.factors import Factors

_BITS = (256, 512, 1024, 2048, 4096, 8192)


def _is_sharp(f: Factors) -> bool:
    """Whether the radii stay negligible through a product of six of the factors and their inverses."""
    entries = [ball(x) for X in (*f.arrays.values(), *f.inverses()) if is_enclosed(X) for x in X.flat]
    if not all(x.is_finite() for x in entries):
        return False
    largest = max(ball(1), *(x.abs_upper() for x in entries))
    radius = max(ball(1, -f.bits), *(x.rad() for x in entries))
    return bool(radius * largest**6 < 1e-24)


def factorize_in_balls(factorize: Callable[[], Factors]) -> Factors:
    """Run a factorization in balls, with more bits until it is sharp. Any precision gives valid bounds."""
    for bits in _BITS:
        with precision(bits), np.errstate(all="ignore"):
            try:
                f = factorize()
            except NoFactorizationError:
                if bits == _BITS[-1]:
                    raise
                continue
            f.bits = bits
            if _is_sharp(f):
                break
    with np.errstate(all="ignore"):
        f.guide = f.rounded()
    return f
