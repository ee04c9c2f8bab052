"""Ball arithmetic (python-flint), and the way back to doubles without rounding down.

The scalar formulas of every bound run in balls, so they cannot overflow, underflow or round down.
Matrices of balls are NumPy arrays of dtype object.
"""

import math
import os
import threading
from collections.abc import Callable
from fractions import Fraction
from functools import cache, wraps
from types import ModuleType
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import numpy as np

from luqr.support.floating import quietly

if TYPE_CHECKING:
    from flint import arb as Ball
else:
    Ball = object  # flint loads on first use

P = ParamSpec("P")
T = TypeVar("T")
BITS = 128  # of the scalar formulas, unless a matrix needs more

# python-flint has one precision for the whole process, so threads take turns. A fork takes a turn too:
# the child would otherwise inherit this lock, and work that is half done, from a thread that it does not have.
_TURN = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_TURN.acquire, after_in_parent=_TURN.release, after_in_child=_TURN.release)


def with_bits(bits: int, work: Callable[[], T]) -> T:
    """Do the work quietly and in this precision, and restore the caller's precision afterwards."""
    with _TURN:
        ctx = _flint().ctx
        saved = ctx.prec
        try:
            ctx.prec = bits
            return quietly(work)
        finally:
            ctx.prec = saved


def uses_balls(function: Callable[P, T]) -> Callable[P, T]:
    """Run a function `with_bits` in the usual precision."""

    @wraps(function)
    def in_turn(*args: P.args, **kwargs: P.kwargs) -> T:
        return with_bits(BITS, lambda: function(*args, **kwargs))

    return in_turn


@cache
def _flint() -> ModuleType:
    import flint

    return flint


def ball(x: float | Ball, exponent: int = 0) -> Ball:
    """x · 2^exponent, exactly."""
    arb = _flint().arb
    value = arb(x) if isinstance(x, (int, arb)) else arb(float(x))
    return value * arb((1, int(exponent))) if exponent else value


def enclose(X: np.ndarray) -> np.ndarray:
    """The exact entries of X, as balls. A fraction is enclosed to the current precision."""
    from flint import acb, arb

    def one(x: Fraction | complex | arb | acb) -> arb | acb:
        if isinstance(x, Fraction):
            return arb(x.numerator) / x.denominator
        return acb(x) if isinstance(x, complex | acb) else arb(x)

    convert = one if np.asarray(X).dtype.kind in "cO" else arb
    return np.asarray(np.frompyfunc(convert, 1, 1)(X), dtype=object)


def around(mid: np.ndarray, radius: np.ndarray) -> np.ndarray:
    """The balls mid ± radius."""
    from flint import acb, arb

    unit = acb(arb(0, 1), arb(0, 1)) if mid.dtype.kind == "c" else arb(0, 1)
    return enclose(mid) + times(enclose(radius), unit)


def times(X: np.ndarray, factor: object) -> np.ndarray:
    """Each ball of X times one more."""
    return X * np.array(factor, dtype=object)


def is_complex(X: np.ndarray) -> bool:
    """Whether X holds complex doubles or complex balls."""
    return X.dtype.kind == "c" or (is_enclosed(X) and any(type(x).__name__ == "acb" for x in X.flat))


def is_enclosed(X: np.ndarray) -> bool:
    """Whether X holds balls (or fractions) and not doubles."""
    return X.dtype == object


def round_up(x: Ball | float) -> float:
    """A double that no point of the ball exceeds; inf if the ball is not finite."""
    x = ball(x)
    if not x.is_finite():
        return math.inf
    end = x.upper()
    value = float(end)
    return value if ball(value) >= end else math.nextafter(value, math.inf)


def round_down(x: Ball) -> float:
    """A double at or below a nonnegative quantity; inf if it is infinite, and 0 if it is unknown."""
    if x > 0 and not x.is_finite():
        return math.inf
    return max(0.0, -round_up(-x))


def upper_end(x: Ball) -> Ball:
    """The largest point of the ball; inf if the ball is not finite."""
    return x.upper() if x.is_finite() else ball(math.inf)


def upper_ends(X: np.ndarray) -> np.ndarray:
    """Doubles at or above the balls of X."""
    return np.asarray(np.frompyfunc(round_up, 1, 1)(X), dtype=float)


def product(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """X Y for matrices of balls, in compiled code."""
    from flint import acb_mat, arb_mat

    if 0 in (X.size, Y.size):
        return X @ Y
    if is_complex(X) or is_complex(Y):
        return np.array((acb_mat(X.tolist()) * acb_mat(Y.tolist())).tolist(), dtype=object)
    return np.array((arb_mat(X.tolist()) * arb_mat(Y.tolist())).tolist(), dtype=object)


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
    if mid.dtype.kind == "c":
        least *= 1 - 2.0**-50  # for the rounding of the phase
    return np.sign(mid) * np.nextafter(least, 0)
