"""Upper bounds on magnitudes, in doubles rounded to nearest. Each inequality is proved in docs/proofs/rounding.md.

An exact zero stays zero, and nothing else ever becomes zero. Overflow gives inf or NaN, and both mean "no bound".
LAPACK proposes each bound on a Neumann series, and an inequality with rounding enclosed proves it.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache
from types import EllipsisType
from typing import SupportsAbs, TypeVar

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, ball, is_enclosed, upper_ends
from luqr.arithmetic.kernels import blas
from luqr.arithmetic.kernels.blas import in_pieces, pieces
from luqr.support.caching import HoldsArrays, frozen
from luqr.support.errors import NotProvedError

U = 2.0**-53  # the unit roundoff
TINY = 2.0**-1022  # the smallest normal double
SMALLEST = 2.0**-1074  # the smallest positive double
NO_UNDERFLOW = 2.0**-960
_FEW = 100  # up to so many entries, it is the number of calls to NumPy that costs, and not their work
_DOUBLE = np.dtype(float)
_ONE, _BELOW_NAN = np.uint64(1), np.uint64(2**63 - 2)
_PLAIN = (np.ndarray, np.number, int, float, complex)
_OnOneAxis = int | slice | EllipsisType | None | list[int] | np.ndarray
Index = _OnOneAxis | tuple[_OnOneAxis, ...]


def roundings(k: int) -> float:
    """A share that exceeds the relative error of k roundings, by enough to absorb its own."""
    if k < 2**25:
        return (2 * k + 4) * U
    if k < 2**49:
        return 4 * k * U
    raise NotProvedError("So long a sum has no bound on its rounding errors.")


@lru_cache(maxsize=256)
def _growth(k: int) -> np.ndarray:
    """NumPy multiplies by a small array in half the time that it needs for a float."""
    return frozen(np.array(1 + roundings(k)))


def rounded_up(P: np.ndarray, k: int, support: np.ndarray | None = None) -> Upper:
    """P, which took k roundings, made an upper bound in place. Where `support` is positive it may have underflowed."""
    P *= _growth(k)
    if support is not None:
        P += np.minimum(support, TINY)
    return Upper(P)


def _after_hypot(X: np.ndarray, calls: int) -> Upper:
    """X, which took so many calls of `hypot`, made an upper bound in place."""
    return rounded_up(X, 4 * calls, 8.0 * calls * X)


def _least_positive(X: np.ndarray) -> float:
    if X.size <= _FEW:
        return min([x for x in X.ravel("K").tolist() if x > 0], default=math.nan)
    bits = X.view(np.uint64)  # as unsigned integers less one, zeros wrap around to the top
    least = min([(bits[index] - _ONE).min(initial=_BELOW_NAN) for index in pieces(bits)])
    return float((least + _ONE).view(float))


def _times_enlarged(X: np.ndarray, y: float) -> np.ndarray:
    return X * y + np.minimum(X, TINY)


def _times_entries(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return rounded_up(X * Y, 1, np.minimum(X, Y)).values


class Upper(HoldsArrays):
    """Doubles `values` that are at least |X|, entry by entry, for some exact array X."""

    __array_ufunc__ = None
    _least: float | None = None

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.shape = values.shape

    @staticmethod
    def of(X: np.ndarray | complex | SupportsAbs[Upper]) -> Upper:
        """At least |X|, for X in any arithmetic. Plain doubles count as exact."""
        if type(X) is np.ndarray and X.ndim and X.dtype == _DOUBLE:
            return Upper(np.abs(X))
        if not isinstance(X, _PLAIN):
            return abs(X)
        array = np.atleast_1d(X)
        size = np.abs(array)
        if is_enclosed(array):
            return Upper(upper_ends(size))
        if array.dtype.kind == "c":
            return _after_hypot(size, 1)
        return Upper(size.astype(float, copy=False))

    def freeze(self) -> None:
        """Make the values read only."""
        self.values = frozen(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def __abs__(self) -> Upper:
        return self

    def __getitem__(self, index: Index) -> Upper:
        return Upper(self.values[index])

    @property
    def T(self) -> Upper:
        """The transpose."""
        return Upper(self.values.T)

    @property
    def least(self) -> float:
        """The smallest positive entry; NaN if there is none."""
        if self._least is None:
            self._least = _least_positive(self.values)
        return self._least

    def is_finite(self) -> bool:
        """Whether every entry has a bound."""
        return bool(self.values.max(initial=0) < math.inf)

    def __add__(self, other: Upper) -> Upper:
        return rounded_up(self.values + Upper.of(other).values, 0)

    __radd__ = __add__

    def sum_in_place(self, *others: Upper | None) -> Upper:
        """This plus the others, in its own memory. It must not be used afterwards."""
        for other in others:
            if other is not None:
                self.values += other.values
        return rounded_up(self.values, len(others))

    def __mul__(self, other: Upper | float) -> Upper:
        """The product, entry by entry."""
        if isinstance(other, float) and other > 0:
            enlarged = math.nextafter(other * (1 + roundings(1)), math.inf)  # that spares a pass over the array
            return Upper(in_pieces(_times_enlarged, self.values, enlarged))
        return Upper(in_pieces(_times_entries, self.values, Upper.of(other).values))

    __rmul__ = __mul__

    def __truediv__(self, exact: np.ndarray | float) -> Upper:
        """The quotient, entry by entry. An upper bound would not do as the divisor."""
        return Upper(in_pieces(lambda X, y: rounded_up(X / abs(y), 1, X).values, self.values, exact))

    def scaled(self, exponent: int | np.ndarray) -> Upper:
        """The bound times 2^exponent."""
        if not np.any(exponent):
            return self
        X = blas.ldexp(self.values, exponent)
        if np.min(exponent) < 0:
            X += np.minimum(self.values, SMALLEST)
        return Upper(X)

    def times(self, other: Upper, kernel: blas.Kernel = blas.matmul) -> Upper:
        """The matrix product. Where it is not exactly zero, it has room for the underflow of a second product."""
        k = self.shape[1]
        P = rounded_up(kernel(self.values, other.values), k)
        is_far_from_zero = P.values.size > _FEW and P.values.min() >= NO_UNDERFLOW
        if not is_far_from_zero and self.least * other.least < NO_UNDERFLOW:
            pattern = kernel(np.sign(self.values), np.sign(other.values)) > 0
            P.values += 2 * k * TINY * pattern
        return P

    __matmul__ = times

    def cut(self, theta: float, *, overwrite: bool = False) -> Upper:
        """The upper triangle, with the share 1 − θ of the diagonal. With `overwrite`, in its own memory."""
        X = self.values if overwrite else self.values.copy(order="K")
        if theta != 0.5:
            return Upper(blas.cut(X, theta))
        np.fill_diagonal(X, (self.diagonal() * 0.5).values)
        return Upper(blas.cut(X, 0))

    def diagonal(self) -> Upper:
        """The diagonal."""
        return Upper(self.values.diagonal())

    def minimum(self, other: Upper) -> Upper:
        """The better of two bounds on the same thing."""
        return Upper(np.fmin(self.values, other.values))

    def maximum(self, other: Upper) -> Upper:
        """A bound on each of two things."""
        return Upper(np.maximum(self.values, other.values))

    def cumsum(self) -> Upper:
        """The partial sums down each column."""
        return rounded_up(np.cumsum(self.values, axis=0), len(self))

    def hypot(self, other: Upper) -> Upper:
        """√(X² + Y²)."""
        return _after_hypot(np.hypot(self.values, other.values), 1)

    def tail_norms(self) -> Upper:
        """The 2-norm of X[i:, j] in position (i, j)."""
        return _after_hypot(np.hypot.accumulate(self.values[::-1], axis=0)[::-1], len(self))

    def column_norms(self) -> Upper:
        """The 2-norm of each column. Scaled to a largest entry of 1, a sum of squares has room for underflow."""
        if self.values.size <= _FEW:
            return _after_hypot(np.hypot.reduce(self.values, initial=0), len(self))
        largest = self.values.max(axis=0, initial=0)
        X = self.values / np.maximum(largest, SMALLEST)
        lengths = np.sqrt(np.einsum("ij,ij->j", X, X))
        return rounded_up(lengths, len(X) + 4) * Upper(largest)

    def _length(self) -> float:
        """At least the Frobenius norm. A sum of squares near zero has no room for underflow, and is scaled first."""
        x = self.values.ravel(order="K")
        squares = float(np.einsum("i,i", x, x, dtype=float))
        if NO_UNDERFLOW < squares < math.inf:
            return math.sqrt(squares) * (1 + roundings(len(x) + 2))
        return float(Upper(x[:, None]).column_norms().values[0])

    def frobenius(self) -> Upper:
        """The Frobenius norm, as an array with one entry."""
        return Upper(np.array([self._length()]))

    def norm(self, kind: str = "F") -> Ball:
        """The upper end of the norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)."""
        if kind == "F":
            found = self._length()
        else:
            sums = blas.absolute_sums(self.values, kind)
            terms = self.values.size // max(sums.size, 1)
            found = rounded_up(sums, terms).values.max(initial=0)
        return ball(found if found < math.inf else math.inf)


def outer(rows: Upper, columns: Upper) -> Upper:
    """The outer product of two vectors."""
    return rows[:, None] * columns


def rounded_down(P: np.ndarray, k: int) -> np.ndarray:
    """Doubles at or below a sum of nonnegative products, of which P was computed with k roundings."""
    return np.maximum(P * (1 - roundings(k + 2)) - 2 * k * TINY, 0)


T = TypeVar("T")
_SHARP_UP_TO = 100  # the order up to which the rounding errors may fit in a tiny slack


def checked(attempt: Callable[[float], T | None]) -> T:
    """The first attempt(floor) that is not None. The second floor lifts the entries that underflow would spoil."""
    for floor in (0.0, 2.0**-950):
        found = attempt(floor)
        if found is not None:
            return found
    raise NotProvedError("The majorant has no solution that double precision can confirm.")


def geometric_tail(N: Upper, M: Upper) -> Upper:
    """At least (N + N² + …)M, for upper triangular N and M with a diagonal of N below 1.

    Any Y ≥ M + NY is at least the whole series (I + N + …)M, so a rough solution is enlarged and then checked.
    """
    slack = 1 + 2.0**-30
    I_minus_N = N.values * -slack
    np.fill_diagonal(I_minus_N, 1 + np.diagonal(I_minus_N))
    if not (np.diagonal(I_minus_N) > 0).all():
        raise NotProvedError("The series does not converge.")

    def attempt(floor: float) -> Upper | None:
        proposal = blas.cut(blas.solve_upper_in_place(I_minus_N, M.values * slack + floor), 0)
        Y = Upper(proposal)
        tail = N.times(Y, blas.upper_of_product)
        confirmed = Y.is_finite() and (proposal >= 0).all() and ((M + tail).values <= proposal).all()
        return tail if confirmed else None

    return checked(attempt)


def least_solution(M: Upper, b: Upper) -> Upper:
    """Some v ≥ (I − M)⁻¹b. A positive v > b + Mv also proves that M has a spectral radius below 1."""

    def attempt(floor: float, slack: float = 1 + 2.0**-20) -> Upper | None:
        lift = np.maximum(floor, 1e-30 * b.values.max(axis=0)) if floor else 2.0**-1000
        solve = blas.routine("gesv", M.values)
        v = solve(np.eye(len(M)) - slack * M.values, slack * b.values + lift)[2]
        if not ((v > 0) & (v < np.inf)).all():
            return None
        image = b + M @ Upper(v)
        return image if (image.values < v).all() else None

    sharp = attempt(0.0, 1 + 2.0**-42) if len(M) <= _SHARP_UP_TO else None
    return checked(attempt) if sharp is None else sharp
