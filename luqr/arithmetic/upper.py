"""Upper bounds on magnitudes, in doubles rounded to nearest. Each inequality is proved in docs/proofs.md.

An exact zero stays zero, and nothing else ever becomes zero. Overflow gives inf or NaN, and both mean "no bound".
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from luqr.arithmetic import blas
from luqr.arithmetic.balls import Ball, ball, is_enclosed, upper_ends
from luqr.arithmetic.pieces import in_pieces, pieces
from luqr.errors import NotProvedError

U = 2.0**-53  # the unit roundoff
TINY = 2.0**-1022  # the smallest normal double
_NO_UNDERFLOW = 2.0**-960


def gamma(k: int) -> float:
    """(2k + 4)u, which exceeds the relative error of k roundings by enough to absorb its own."""
    return (2 * k + 4) * U


def _rounded_up(P: np.ndarray, k: int, support: Any = None) -> Upper:
    """P, which took k roundings, made an upper bound in place. Where `support` is positive it may have underflowed."""
    P *= 1 + gamma(k)
    if support is not None:
        P += np.minimum(support, TINY)
    return Upper(P)


class Upper:
    """Doubles `values` that are at least |X|, entry by entry, for some exact array X."""

    __array_ufunc__ = None

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.shape = values, values.shape

    @staticmethod
    def of(X: Any) -> Upper:
        """At least |X|, for X in any arithmetic. Plain doubles count as exact."""
        if isinstance(X, np.ndarray) and is_enclosed(X):
            return Upper(upper_ends(abs(X)))
        if not isinstance(X, np.ndarray | np.number | int | float | complex):
            return abs(X)
        size = np.abs(np.atleast_1d(X))
        return _rounded_up(size, 4, 8 * size) if np.iscomplexobj(X) else Upper(size.astype(float, copy=False))

    def __len__(self) -> int:
        return len(self.values)

    def __abs__(self) -> Upper:
        return self

    conj = __abs__

    def __getitem__(self, index: Any) -> Upper:
        return Upper(self.values[index])

    @property
    def T(self) -> Upper:
        """The transpose."""
        return Upper(self.values.T)

    @cached_property
    def least(self) -> float:
        """The smallest positive entry; NaN if there is none. As unsigned integers, zeros wrap around to the top."""
        X = self.values.view(np.uint64)
        bits = min((X[index] - np.uint64(1)).min(initial=np.uint64(2**63 - 2)) for index in pieces(X))
        return float((bits + np.uint64(1)).view(float))

    def is_finite(self) -> bool:
        """Whether every entry has a bound."""
        return bool(self.values.max(initial=0) < math.inf)

    def __add__(self, other: Any) -> Upper:
        return _rounded_up(self.values + Upper.of(other).values, 0)

    __radd__ = __add__

    def sum(self, *others: Upper | None) -> Upper:
        """This plus the others, in its own memory. It must not be used afterwards."""
        for other in (other for other in others if other is not None):
            self.values += other.values
        return _rounded_up(self.values, len(others))

    def __mul__(self, other: Any) -> Upper:
        X, Y = self.values, Upper.of(other).values
        if Y.size == 1 and Y.flat[0] > 0:
            y = np.nextafter(Y * (1 + gamma(1)), np.inf)
            return Upper(in_pieces(lambda X: X * y + np.minimum(X, TINY), X))
        return Upper(in_pieces(lambda X, Y: _rounded_up(X * Y, 1, np.minimum(X, Y)).values, X, Y))

    __rmul__ = __mul__

    def __truediv__(self, exact: Any) -> Upper:
        return Upper(in_pieces(lambda X, y: _rounded_up(X / abs(y), 1, X).values, self.values, exact))

    def scaled(self, exponent: int) -> Upper:
        """Times 2^exponent."""
        if exponent == 0:
            return self
        X = blas.ldexp(self.values, exponent)
        return Upper(X + np.minimum(self.values, 2.0**-1074) if exponent < 0 else X)

    def times(self, other: Any, kernel: blas.Kernel = blas.matmul) -> Upper:
        """The matrix product. Where it is not exactly zero, it has room for the underflow of a second product."""
        other, k = Upper.of(other), self.shape[1]
        P = _rounded_up(kernel(self.values, other.values), k)
        if P.values.min(initial=1) < _NO_UNDERFLOW and self.least * other.least < _NO_UNDERFLOW:
            P.values += 2 * k * TINY * (kernel(np.sign(self.values), np.sign(other.values)) > 0)
        return P

    __matmul__ = times

    def cut(self, theta: float, overwrite: bool = False) -> Upper:
        """The upper triangle, with the share 1 − θ of the diagonal. With `overwrite`, in its own memory."""
        X = blas.cut(self.values if overwrite else self.values.copy(order="K"), 0 if theta == 0.5 else theta)
        if theta == 0.5:
            np.fill_diagonal(X, (self.diagonal() * 0.5).values)
        return Upper(X)

    def diagonal(self) -> Upper:
        """The diagonal."""
        return Upper(np.diagonal(self.values))

    def minimum(self, other: Upper) -> Upper:
        """The better of two bounds on the same thing."""
        return Upper(np.fmin(self.values, other.values))

    def cumsum(self) -> Upper:
        """The partial sums down each column."""
        return _rounded_up(np.cumsum(self.values, axis=0), len(self))

    def hypot(self, other: Upper) -> Upper:
        """√(X² + Y²)."""
        X = np.hypot(self.values, other.values)
        return _rounded_up(X, 4, 8 * X)

    def tail_norms(self) -> Upper:
        """The 2-norm of X[i:, j] in position (i, j)."""
        X = np.hypot.accumulate(self.values[::-1], axis=0)[::-1]
        return _rounded_up(X, 4 * len(X), 8 * len(X) * X)

    def column_norms(self) -> Upper:
        """The 2-norm of each column. Scaled to a largest entry of 1, a sum of squares has room for underflow."""
        largest = self.values.max(axis=0, initial=0)
        X = self.values / np.where(largest > 0, largest, 1)
        return _rounded_up(np.sqrt(np.einsum("ij,ij->j", X, X)), len(X) + 4) * largest

    def norm(self, kind: str = "F") -> Ball:
        """The upper end of the norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)."""
        X = self.values
        if kind == "F":
            found = Upper(X.reshape(-1, 1, order="A")).column_norms().values[0]
        else:
            sums = blas.absolute_sums(X, kind)
            found = _rounded_up(sums, X.size // max(sums.size, 1)).values.max(initial=0)
        return ball(found if found < math.inf else math.inf)


def checked(attempt: Callable[[float], Any]) -> Any:
    """The first attempt(floor) that is not None. The second floor lifts the entries that underflow would spoil."""
    for floor in (0.0, 2.0**-950):
        if (found := attempt(floor)) is not None:
            return found
    raise NotProvedError("The majorant has no solution that double precision can confirm.")


def geometric_tail(N: Upper, M: Upper) -> Upper:
    """At least (N + N² + …)M, for upper triangular N and M with a diagonal of N below 1.

    Any Y ≥ M + NY is at least the whole series (I + N + …)M, so a rough solution is enlarged and then checked.
    """
    slack = 1 + 2.0**-30
    T = N.values * -slack
    np.fill_diagonal(T, diagonal := 1 + np.diagonal(T))

    def attempt(floor: float) -> Upper | None:
        Y = Upper(blas.cut(blas.triangular("trsm", T, M.values * slack + floor, False, False, True), 0))
        tail = N.times(Y, blas.upper_of_product)
        return tail if Y.is_finite() and ((M + tail).values <= Y.values).all() else None

    if not (diagonal > 0).all():
        raise NotProvedError("The series does not converge.")
    return checked(attempt)
