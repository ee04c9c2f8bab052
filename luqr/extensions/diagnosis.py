"""Rank, inertia, a shift and the first doubtful pivot, for every A + ΔA. Proofs: docs/proofs/consequences.md."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh, svd

from luqr.arithmetic.arrays.balls import Ball, ball, round_up, upper_end
from luqr.arithmetic.arrays.midrad import MidRad, product_error
from luqr.arithmetic.arrays.residual import norm_of_residual
from luqr.arithmetic.arrays.upper import TINY, U, Upper, least_solution
from luqr.arithmetic.brackets.certified import matrix_norm
from luqr.arithmetic.dense import NO_EXPONENT, adjoint, lower_times, times_upper
from luqr.arithmetic.elimination import eliminate
from luqr.arithmetic.kernels import blas
from luqr.support.errors import NotProvedError, ZeroPivotError
from luqr.uncertainty.limits import InBall, between

_FIRST_BLOCK = 128
_MOST_ROUNDS = 12
_LOWERINGS = 1000.0  # a shift is lowered by at most so many powers of two
_EVEN = 2  # exponents that differ by no more are all made alike


@dataclass(frozen=True)
class Units:
    """The exponents of the powers of two by which the rows and the columns are multiplied."""

    rows: np.ndarray
    columns: np.ndarray

    @staticmethod
    def alike(sizes: np.ndarray) -> Units:
        """One power for all, which brings the largest of these sizes near 1."""
        half = -(int(np.frexp(sizes.max())[1]) // 2)
        return Units(np.full(sizes.shape[0], half), np.full(sizes.shape[1], half))

    @staticmethod
    def even(sizes: np.ndarray) -> Units:
        """Those that bring the largest size of each row and column near 1, after Ruiz. They keep a symmetry."""
        rows, columns = (np.zeros(k, np.int32) for k in sizes.shape)
        places = np.where(sizes > 0, np.frexp(sizes)[1], NO_EXPONENT)
        for _ in range(_MOST_ROUNDS):
            scaled = places + rows[:, None] + columns
            tops = (scaled.max(axis=axis) for axis in (1, 0))
            of_rows, of_columns = (np.where(top > NO_EXPONENT // 2, top // 2, 0) for top in tops)
            if not (of_rows.any() or of_columns.any()):
                break
            rows, columns = rows - of_rows, columns - of_columns
        return Units(rows, columns) if max(np.ptp(rows), np.ptp(columns)) > _EVEN else Units.alike(sizes)

    @property
    def are_alike(self) -> bool:
        """Whether they only multiply the matrix by a number."""
        return not (np.ptp(self.rows) or np.ptp(self.columns))

    @property
    def exponents(self) -> np.ndarray | int:
        """Those of the entries."""
        return int(self.rows[0] + self.columns[0]) if self.are_alike else self.rows[:, None] + self.columns

    def limits(self, dA: Upper) -> Upper:
        """The limits of the scaled ΔA. A ball stays one only if all units are alike."""
        W = dA.scaled(self.exponents)
        return InBall(W.values, float(W.values.max()), dA.columns) if isinstance(dA, InBall) and self.are_alike else W


def _departure(V: np.ndarray) -> Ball:
    """At least ‖VᴴV − I‖₂."""
    gram = blas.matmul(adjoint(V), V)
    np.fill_diagonal(gram, gram.diagonal() - 1)
    rounding = product_error(len(V), V) * Upper.of(V).norm() ** 2 + ball(TINY) * len(V) * gram.size
    return upper_end(Upper.of(gram).norm() * (1 + 2 * U) + rounding)


@dataclass(frozen=True)
class Spectrum:
    """The computed singular values of the scaled A, or its eigenvalues.

    Each is within the share `drift` of that of a matrix at the distance `rounding` from A, and ‖ΔA‖₂ ≤ `reach`.
    """

    values: np.ndarray
    drift: Ball
    rounding: Ball
    reach: Ball
    units: Units

    @staticmethod
    def of(A: MidRad, dA: Upper, units: Units, *, is_hermitian: bool) -> Spectrum:
        """The decomposition from LAPACK is only a proposal."""
        X, dX = A.scaled(units.exponents), units.limits(dA)
        if is_hermitian:
            values, left = eigh(X.mid, lower=False, driver="evd", check_finite=False)
            right, drift = adjoint(left), _departure(left)
        else:
            left, values, right = svd(X.mid, full_matrices=False, check_finite=False)
            drift = max(_departure(left), _departure(adjoint(right)))
        weighted = values[:, None] * right
        of_weighting = (1 + drift) * (U * Upper.of(weighted).norm() + ball(TINY) * weighted.size)
        rounding = (norm_of_residual(X, left, weighted) + of_weighting) * ball(2).sqrt()  # for one triangle, mirrored
        reach = ball(dX.delta) if isinstance(dX, InBall) else dX.norm()
        if not isinstance(dX, InBall) and reach > rounding / 4:
            reach = matrix_norm(dX)
        return Spectrum(values, drift, upper_end(rounding), reach, units)

    def signs(self, *, of_A_itself: bool = False) -> np.ndarray:
        """The sign of each value that cannot reach zero, and 0 for the others."""
        distance = self.rounding if of_A_itself else self.rounding + self.reach
        least = round_up(distance / (1 - self.drift)) if self.drift < 1 else np.inf
        return np.where(abs(self.values) > least, np.sign(self.values), 0)

    def shift(self) -> float:
        """An s with A + ΔA + sI definite, even after that sum is rounded. The units must be alike."""
        lowest = ball(self.values[0])
        needed = self.rounding + self.reach + self.drift * abs(lowest) - lowest
        spare = 4 * U * (abs(needed) + abs(self.values).max())
        return max(round_up(ball(needed + spare, -int(self.units.exponents))), 0.0)


def least_shift(A: MidRad, dA: Upper, spectrum: Spectrum, enough: float) -> float:
    """A shift that is nearly the least one whose proof succeeds in even units, or else the one that is `enough`.

    A shift from the 2-norm is far too large where small variables cause the failure, and large ones have the errors.
    """
    units = spectrum.units
    X = A.scaled(units.exponents).mid
    distance = float(spectrum.rounding + spectrum.reach)

    def seems_definite(shift: float) -> bool:
        moved = X + np.diag(np.ldexp(shift, 2 * units.rows).clip(max=1e100) - distance)
        return not blas.routine("potrf", moved)(moved)[1]

    low, high = -_LOWERINGS, 0.0
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (low, middle) if seems_definite(enough * 2**middle) else (middle, high)
    for shift in (enough * 2**high * more for more in (1.01, 1.2, 2, 8)):
        shifted = A + MidRad(shift * np.eye(len(X)))
        sizes = np.maximum(abs(shifted.mid), dA.values)
        if not (0 < shift < enough and shifted.is_finite()):
            break
        if (Spectrum.of(shifted, dA, Units.even(np.maximum(sizes, sizes.T)), is_hermitian=True).signs() > 0).all():
            return shift
    return enough


def _leading_factors(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """L and U of the leading block that ends before the first zero pivot."""
    try:
        return eliminate(A) if len(A) else (A, A)
    except ZeroPivotError as error:
        return _leading_factors(A[: error.index, : error.index])


def safe_pivots(A: MidRad, dA: Upper, units: Units) -> int:
    """How many of the first pivots of LU are proved not to vanish, for any ΔA. A small block is tried first."""
    A, dA = A.scaled(units.exponents), units.limits(dA)
    count = _safe_pivots(A[:_FIRST_BLOCK, :_FIRST_BLOCK], dA)
    return _safe_pivots(A, dA) if count == _FIRST_BLOCK < len(A) else count


def _contracts(G: Upper) -> bool:
    with suppress(NotProvedError):
        return least_solution(G, Upper(np.ones((len(G), 1)))).is_finite()
    return False


def _safe_pivots(A: MidRad, dA: Upper) -> int:
    lower, upper = _leading_factors(A.mid)
    k = len(upper)
    if not k:
        return 0
    X, Y = blas.cut(blas.upper_inverse(lower.T), 0).T, blas.cut(blas.upper_inverse(upper), 0)
    Z = times_upper(lower_times(MidRad(X), A[:k, :k]), MidRad(Y)) - MidRad(np.eye(k))
    G = abs(Z) + between(Upper.of(X), dA[:k, :k], Upper.of(Y))
    if _contracts(G):
        return k
    pivots = _leading_factors(np.eye(k) - 1.001 * np.nan_to_num(G.values, nan=1).clip(max=1e100))[1].diagonal()
    count = int(np.append(pivots > 0, False).argmin())
    while count and not _contracts(G[:count, :count]):
        count = count * 9 // 10
    return count
