"""Ball arithmetic (python-flint), and the way back to doubles without rounding down.

The scalar formulas of every bound run in balls, so they cannot overflow, underflow or round down.
Matrices of balls are NumPy arrays of dtype object.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

import numpy as np

Ball = Any  # flint.arb, which loads on first use
_TURN = threading.RLock()


def ball(x: Any, exponent: int = 0) -> Ball:
    """x · 2^exponent, exactly."""
    from flint import arb

    value = arb(x) if isinstance(x, int | arb) else arb(float(x))
    return value * arb((1, int(exponent))) if exponent else value


def enclose(X: np.ndarray) -> np.ndarray:
    """The exact entries of X, as balls. A fraction is enclosed to the current precision."""
    from flint import acb, arb

    def one(x: Any) -> Ball:
        if isinstance(x, Fraction):
            return arb(x.numerator) / x.denominator
        return acb(x) if isinstance(x, complex | acb) else arb(x)

    return np.frompyfunc(one if np.asarray(X).dtype.kind in "cO" else arb, 1, 1)(X)


def around(mid: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The balls mid ± radius."""
    from flint import acb, arb

    return enclose(mid) + enclose(radius) * (acb(arb(0, 1), arb(0, 1)) if mid.dtype.kind == "c" else arb(0, 1))


def is_complex(X: np.ndarray) -> bool:
    """Whether X holds complex doubles or complex balls."""
    return X.dtype.kind == "c" or (is_enclosed(X) and any(type(x).__name__ == "acb" for x in X.flat))


def is_enclosed(X: np.ndarray) -> bool:
    """Whether X holds balls (or fractions) and not doubles."""
    return X.dtype == object


@contextmanager
def precision(bits: int) -> Iterator[None]:
    """Work with this many bits, and restore the caller's setting afterwards.

    python-flint has one precision for the whole process, so other threads wait here for their turn.
    """
    from flint import ctx

    with _TURN:
        saved, ctx.prec = ctx.prec, bits
        try:
            yield
        finally:
            ctx.prec = saved


def round_up(x: Ball) -> float:
    """A double that no point of the ball exceeds; inf if the ball is not finite."""
    x = ball(x)
    if not x.is_finite():
        return math.inf
    end = x.upper()
    value = float(end)
    return value if ball(value) >= end else math.nextafter(value, math.inf)


def round_down(x: Ball) -> float:
    """A double at or below a nonnegative quantity; inf if it is infinite, and 0 if it is unknown."""
    return math.inf if x > 0 and not x.is_finite() else max(0.0, -round_up(-x))


def upper_ends(X: np.ndarray) -> np.ndarray:
    """Doubles at or above the entries of X."""
    return np.asarray(np.frompyfunc(round_up, 1, 1)(X), dtype=float) if is_enclosed(X) else X


def product(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """X Y for matrices of balls, in compiled code."""
    from flint import acb_mat, arb_mat

    if 0 in (X.size, Y.size):
        return X @ Y
    kind = acb_mat if is_complex(X) or is_complex(Y) else arb_mat
    return np.array((kind(X.tolist()) * kind(Y.tolist())).tolist(), dtype=object)


def inverse(X: np.ndarray) -> np.ndarray:
    """X⁻¹ for a matrix of balls. Raises ZeroDivisionError if X may be singular."""
    from flint import arb_mat

    return np.array(arb_mat(X.tolist()).inv().tolist(), dtype=object)


def midpoints(X: np.ndarray) -> np.ndarray:
    """The nearest doubles."""
    return X.astype(complex if is_complex(X) else float)


def toward_zero(X: np.ndarray) -> np.ndarray:
    """Doubles near X that are no larger in magnitude than any point of it, and 0 where it may be zero."""
    mid = midpoints(X)
    least = np.frompyfunc(lambda x: float(x.abs_lower()), 1, 1)(X).astype(float)
    return np.sign(mid) * np.nextafter(least * (1 - 2.0**-50 * (mid.dtype.kind == "c")), 0)
