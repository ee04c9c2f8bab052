"""The judgement on a solution of Ax = y, and on an inverse, which solves AX = I."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from luqr.arithmetic.dense import adjoint, column_norms, length, matmul
from luqr.support.caching import cached
from luqr.verification import findings
from luqr.verification.claim import Claim, Form, is_triangular
from luqr.verification.findings import MOST, TINY, Finding, Judgement, Standard, capped, place, ratio, worst

_BADLY_SCALED = 1e4
_TWO_DIGITS = 0.01
_ALIKE = 0.8  # the cosine from which a residual looks like a column of A
_SMALL_ROWS = "A solver that is stable only in norm loses small equations. Scale A, or refine the result."
_SWAPS = "Elimination with row swaps loses that much on this triangular matrix. Use substitution."
_GROWTH = "Elimination can lose that much on this matrix. Use QR, or refine the result."
_SMALL_COLUMNS = "A solver that is stable only in norm loses short columns. Scale them, or use QR."


def _largest(X: np.ndarray, axis: int) -> np.ndarray:
    return np.maximum(abs(X).max(axis=axis, keepdims=True), TINY)


def _is_badly_scaled(A: np.ndarray) -> bool:
    return any(_largest(A, axis).max() > _BADLY_SCALED * _largest(A, axis).min() for axis in (0, 1))


def _is_mirrored(X: np.ndarray) -> bool:
    """Whether an inverse was computed as one triangle. LAPACK's potri and sytri then leave a residual of up to u√κ."""
    return np.array_equal(X, X.T) or np.array_equal(X, adjoint(X))


def _in_any_solver(u: float) -> float:
    """The backward error that even a small problem may have. LAPACK's SVD stops at a relative change of u^(7/8)."""
    return 6 * u + 2 * u ** (7 / 8)


def _nearer_than(error: float) -> str:
    return f"It solves no problem nearer than about {error:.1e} of the given one."


@dataclass(frozen=True)
class _Equations:
    """Ax = y, for an A that is not tall."""

    claim: Claim
    u: float
    A: np.ndarray
    x: np.ndarray
    y: np.ndarray
    underflow: float

    @cached
    def stored(self) -> np.ndarray:
        return self.claim.from_storing(self.underflow)

    @cached
    def r(self) -> np.ndarray:
        return self.y - matmul(self.A, self.x)

    @cached
    def excess(self) -> np.ndarray:
        """The part of the residual that printing and underflow do not explain."""
        return np.maximum(abs(self.r) - self.stored, 0)

    @cached
    def sums(self) -> np.ndarray:
        """|A||x| + |y|, over which the residual is the backward error of Oettli and Prager."""
        return matmul(abs(self.A), abs(self.x)) + abs(self.y)

    @cached
    def counts(self) -> np.ndarray:
        return np.count_nonzero(self.A, axis=1)[:, None]

    @property
    def share(self) -> float:
        """The error that a stable solver leaves in an equation, relative to its terms."""
        return self.u * (16 + 4 * math.sqrt(self.A.shape[1]))

    @cached
    def largest_terms(self) -> np.ndarray:
        """The largest term of any equation, when all are scaled like this one. An inverse has one for all columns."""
        rows = _largest(self.A, 1)
        largest = _largest(_largest(self.A / rows, 0).T * self.x, 0)
        if self.claim.form is Form.INVERSE:
            largest = (largest * rows.T).max() / rows.T
        return rows * largest

    @property
    def is_substitution(self) -> bool:
        """Whether A is triangular, and so is an inverse."""
        return is_triangular(self.A) and (self.claim.form is Form.SOLUTION or is_triangular(self.x))

    @cached
    def room(self) -> np.ndarray:
        """What rounding explains in each equation. Any method but substitution mixes in errors of the others."""
        in_step = self.u * self.counts * (abs(self.y) + np.minimum(self.sums, self.largest_terms)) / 2
        if self.is_substitution and self.claim.form is Form.SOLUTION:
            return self.u * (4 + 2 * np.sqrt(self.counts)) * self.sums + in_step
        half_the_digits = np.where(self.y == 0, np.inf, math.sqrt(self.u) * self.sums)
        return self.share * self.sums + in_step + np.minimum(self.share * self.largest_terms, half_the_digits)

    @cached
    def fits_elimination(self) -> bool:
        """Whether the residual is within the errors of LU with partial pivoting, which scale with Pᵀ|L||U||x|."""
        L, U = scipy.linalg.lu(self.A, permute_l=True)
        reach = matmul(abs(L), matmul(abs(U), abs(self.x) + self.underflow / self.u))
        return bool((self.excess <= self.share * reach + self.room).all() and np.isfinite(reach).all())

    def in_norm(self) -> Finding:
        """The backward error of Rigal and Gaches. The columns of an inverse share one scale."""
        lengths = column_norms(self.x)
        scales = length(self.A) * (lengths.max() if self.claim.form is Form.INVERSE else lengths) + column_norms(self.y)
        size, _ = worst(column_norms(self.r), scales)
        error, _ = worst(column_norms(self.excess), scales)
        found = capped(error, _in_any_solver(self.u) + self.u * len(self.A), _nearer_than(size), size)
        if found.margin <= 1 < size / MOST:
            return Finding(size / MOST, found.sentence, findings.TOO_COARSE, size)
        return found._replace(excuse=_GROWTH) if found.margin > 1 and self._has_grown else found

    @cached
    def _has_grown(self) -> bool:
        growth = ratio(abs(scipy.linalg.lu(self.A)[2]).max(), abs(self.A).max())
        return growth > 4 * math.sqrt(len(self.A)) and self.fits_elimination

    def _excuse_for_rows(self, margin: float) -> str:
        if self.is_substitution:
            if (
                self.excess <= self.room + np.minimum(math.sqrt(self.u) * self.sums, self.share * self.largest_terms)
            ).all():
                return _SMALL_ROWS
            share = max(_TWO_DIGITS, 4 * math.sqrt(self.u))
            keeps_digits = ((self.excess <= share * self.sums) | (self.y == 0)).all()
            return _SWAPS if self.fits_elimination and (keeps_digits or _is_badly_scaled(self.A)) else ""
        largest = self.sums.max(axis=0) + abs(self.A).max() * abs(self.x).max(axis=0)
        whole = largest.max() if self.claim.form is Form.INVERSE else largest
        if (self.excess <= self.room + self.share * whole).all():
            return _SMALL_ROWS
        return _GROWTH if self._has_grown or (margin < findings.FAR and self.fits_elimination) else ""

    def _place(self, index: tuple[int, ...]) -> str:
        return place(index[::-1] if self.claim.transposed else index)

    def by_rows(self) -> Finding:
        """The equation that fits worst."""
        margin, index = worst(self.excess, self.room)
        is_vector = self.x.shape[1] == 1
        where = f"Equation {index[0] + 1}" if is_vector else f"Entry {self._place(index)} of the product"
        sentence = f"{where} is off by {ratio(abs(self.r[index]), self.sums[index]):.1e} of the size of its terms."
        return Finding(margin, sentence, self._excuse_for_rows(margin) if margin > 1 else "")

    def outlier(self) -> Finding:
        """The entry of x that explains most of the residual, if that is nearly a multiple of one column of A."""
        weights = np.where(self.sums > 0, 1 / (self.sums + self.stored / self.u), 0)
        k = int(column_norms(self.r * weights).argmax())
        r, columns = self.r[:, k] * weights[:, k], self.A * weights[:, [k]]
        columns = columns / np.maximum(column_norms(columns), TINY)
        along = matmul(adjoint(columns), r[:, None])[:, 0]
        j = int(abs(along).argmax())
        rest = r - along[j] * columns[:, j]
        is_ambiguous = np.count_nonzero(abs(along) > _ALIKE * length(r)) > 1
        is_one_equation = abs(columns[:, j]).max() > _ALIKE
        if is_ambiguous or is_one_equation or np.count_nonzero(rest) < 2 * findings.ENOUGH_OTHERS:
            return Finding(0, "")
        in_step = findings.like_terms(self.A.T) + np.sqrt(self.counts[:, 0])
        own_term = abs(self.A[:, j] * self.x[j, k])
        likely = self.u ** (7 / 8) * (self.sums[:, k] / 4 + 16 * own_term)
        likely += self.u * in_step * (own_term + abs(self.y[:, k]))
        margin = min(ratio(abs(along[j]), findings.FAR * length(rest)), worst(self.excess[:, k], likely)[0])
        where = j + 1 if self.x.shape[1] == 1 else self._place((j, k))
        return Finding(margin, f"Entry {where} alone explains the residual, so its error is far more than the others'.")

    def judgement(self) -> Judgement:
        """All three findings."""
        in_norm, by_rows = self.in_norm(), self.by_rows()
        outliers = [self.outlier()] if max(in_norm.margin, by_rows.margin) <= 1 else []
        return Judgement([in_norm, by_rows, *outliers], self.hidden)

    def hidden(self) -> dict[str, float]:
        """The largest backward error that passes, and the error in x that goes with it."""
        room = self.room + self.stored
        backward, _ = worst(column_norms(room), length(self.A) * column_norms(self.x) + column_norms(self.y))
        try:
            forward = ratio(length(matmul(abs(np.linalg.inv(self.A)), room + abs(self.r))), length(self.x))
        except np.linalg.LinAlgError:
            forward = math.inf
        return {"A": min(backward, MOST), "x" if self.claim.form is Form.SOLUTION else "the inverse": forward}


def _karlson_walden(A: np.ndarray, x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Karlson and Waldén's estimate of the backward error of least squares, and the error in x for each unit."""
    size = length(A)
    r = y - matmul(A, x)
    scales = size * column_norms(x) + column_norms(y)
    left_vectors, singular_values, _ = np.linalg.svd(A, full_matrices=False)
    sigma = singular_values[:, None] / (size or 1)
    damping = np.hypot(sigma, column_norms(r) / np.maximum(scales, TINY))
    seen = matmul(adjoint(left_vectors), r) * np.where(sigma > 0, sigma / damping, 0)
    return worst(column_norms(seen), scales)[0], ratio(length(scales * damping[-1] / sigma[-1] ** 2), size * length(x))


def _least_squares(claim: Claim, standard: Standard) -> Judgement:
    """The backward error for A as it is, and for A with columns of one length."""
    y, A, x = claim.A.values, claim.left.values, claim.right.values
    stored = column_norms(claim.from_storing(standard.underflow))
    u = standard.roundoff_for(claim)
    explained = _in_any_solver(u) + u * min(len(A), findings.in_long_sums(A, u))
    explained += findings.roundoff_of_printing(claim)

    def finding(lengths: np.ndarray) -> tuple[float, float, float]:
        B, z = A / lengths, x * lengths[:, None]
        error, magnified = _karlson_walden(B, z, y)
        return error, explained + worst(stored, length(B) * column_norms(z) + column_norms(y))[0], magnified

    error, allowed, magnified = finding(np.ones(len(x)))
    scaled_error, scaled_allowed, _ = finding(np.maximum(column_norms(A), TINY))
    sentence = f"Column by column, it solves no problem nearer than about {scaled_error:.1e} of the given one."
    by_columns = Finding(ratio(scaled_error, 4 * scaled_allowed), sentence, _SMALL_COLUMNS)
    most = min(allowed, MOST)
    found = [capped(error, allowed, _nearer_than(error), error), by_columns]
    return Judgement(found, lambda: {"A": most, "x": (most + error) * magnified})


def judged(claim: Claim, standard: Standard) -> Judgement:
    """The residual must be small in norm, and in each equation. A tall A is a problem of least squares."""
    y, A, x = claim.A.values, claim.left.values, claim.right.values
    if len(A) > A.shape[1]:
        return _least_squares(claim, standard)
    u = standard.roundoff_for(claim)
    found = _Equations(claim, u, A, x, y, standard.underflow).judgement()
    if found.failed and claim.form is Form.INVERSE and _is_mirrored(x) and not is_triangular(A):
        magnified = u * math.sqrt(np.linalg.cond(A / _largest(A, 0).max())) / 8
        return _Equations(claim, np.clip(magnified, u, math.sqrt(u)), A, x, y, standard.underflow).judgement()
    return found
