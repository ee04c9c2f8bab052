"""Products, inverses and lengths of dense matrices, in doubles or in balls.

Large products all go through SciPy's BLAS. NumPy's wheels carry a second copy, and two thread pools
that take turns slow each other down.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import blas, lapack

from luqr.arithmetic import balls
from luqr.errors import TooLargeError

NORMS = ("F", "1", "inf", "M", "S")
_SMALL = 24  # up to this order a plain product costs less than the call to a specialised one
_PANELS_FROM, _PANELS = 256, 5


def _fortran(X: np.ndarray) -> tuple[np.ndarray, bool]:
    """X or its transpose, whichever BLAS can read without a copy, and whether it is the transpose."""
    return (X.T, True) if X.flags.c_contiguous else (X, False)


def matmul(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """X Y."""
    if max(*X.shape, *Y.shape) <= _SMALL or 0 in (X.size, Y.size):
        return X @ Y
    if balls.is_enclosed(X) or balls.is_enclosed(Y):
        return balls.product(X, Y)
    (a, flip_a), (b, flip_b) = _fortran(X), _fortran(Y)
    return blas.dgemm(1.0, a, b, trans_a=flip_a, trans_b=flip_b)


def _trmm(T: np.ndarray, X: np.ndarray, lower: bool, right: bool, overwrite: bool) -> np.ndarray:
    if len(T) <= _SMALL or balls.is_enclosed(T) or balls.is_enclosed(X):
        return matmul(X, T) if right else matmul(T, X)
    (a, flip_a), (b, flip_b) = _fortran(T), _fortran(X)
    result = blas.dtrmm(
        1.0, a, b, side=right != flip_b, lower=lower != flip_a, trans_a=flip_a != flip_b, overwrite_b=overwrite
    )
    return result.T if flip_b else result


def lower_times(T: np.ndarray, X: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """T X for lower triangular T. With `overwrite`, X may be destroyed."""
    return _trmm(T, X, True, False, overwrite)


def upper_times(T: np.ndarray, X: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """T X for upper triangular T."""
    return _trmm(T, X, False, False, overwrite)


def times_lower(X: np.ndarray, T: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """X T for lower triangular T."""
    return _trmm(T, X, True, True, overwrite)


def times_upper(X: np.ndarray, T: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """X T for upper triangular T."""
    return _trmm(T, X, False, True, overwrite)


def upper_of_product(T: np.ndarray, X: np.ndarray, lower: bool) -> np.ndarray:
    """The upper triangle of T X, for lower triangular T, or for T and X both upper. X is left unchanged.

    Each panel of columns needs only a leading block of T, which BLAS reads in place. That halves the work.
    For lower T the entries below the diagonal mean nothing, so `cut` must follow.
    """
    n = len(T)
    if n < _PANELS_FROM or balls.is_enclosed(T) or balls.is_enclosed(X):
        return _trmm(T, X, lower, False, False)
    (a, flip), out, width = _fortran(T), np.zeros((n, n), order="F"), -(-n // _PANELS)
    for j in range(0, n, width):
        k = min(n, j + width)
        out[:k, j:k] = blas.dtrmm(1.0, a[:, :k], X[:k, j:k], lower=lower != flip, trans_a=flip)
    return out


@lru_cache(maxsize=16)
def _below(n: int, by_rows: bool) -> np.ndarray:
    return np.tri(n, k=-1, dtype=bool).copy("C" if by_rows else "F")


def cut(X: np.ndarray, theta: float) -> np.ndarray:
    """Clear the lower triangle and the share θ of the diagonal, in place: ut for θ = 0, up for θ = ½."""
    n = len(X)
    if n <= 200:
        np.copyto(X, 0, where=_below(n, X.flags.c_contiguous))
    elif X.flags.c_contiguous:
        for i in range(1, n):
            X[i, :i] = 0
    else:
        for j in range(n - 1):
            X[j + 1 :, j] = 0
    if theta:
        np.fill_diagonal(X, 0 if theta == 1 else np.diagonal(X) / 2)
    return X


def upper_inverse(T: np.ndarray) -> np.ndarray:
    """T⁻¹ for upper triangular T with a nonzero diagonal."""
    if not balls.is_enclosed(T):
        a, flipped = _fortran(T)
        inverse = lapack.dtrtri(a, lower=flipped)[0]
        return inverse.T if flipped else inverse
    if len(T) == 1:
        return 1 / T
    k, inverse = len(T) // 2, np.zeros_like(T)
    inverse[:k, :k], inverse[k:, k:] = upper_inverse(T[:k, :k]), upper_inverse(T[k:, k:])
    inverse[:k, k:] = -matmul(matmul(inverse[:k, :k], T[:k, k:]), inverse[k:, k:])
    return inverse


def inverse(X: np.ndarray) -> np.ndarray:
    """X⁻¹. Raises ZeroDivisionError for a singular X."""
    if balls.is_enclosed(X):
        return balls.inverse(X)
    factors, pivots, singular = lapack.dgetrf(X)
    if singular:
        raise ZeroDivisionError
    return lapack.dgetri(factors, pivots)[0]


def length(X: np.ndarray) -> float:
    """The Frobenius norm of an array of doubles, without overflow or underflow."""
    return float(blas.dnrm2(X.ravel(order="K"))) if X.size else 0.0


def column_norms(X: np.ndarray) -> np.ndarray:
    """The 2-norm of each column, without overflow; for balls, its upper end."""
    if balls.is_enclosed(X):
        return np.array([balls.ball(s).upper().sqrt().upper() for s in (X * X).sum(axis=0)], dtype=object)
    largest = abs(X).max(axis=0, initial=np.finfo(float).tiny)
    scaled = X / largest
    return largest * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def as_numbers(X: ArrayLike) -> np.ndarray:
    """An array to compute with: integers become doubles, and balls or fractions stay what they are."""
    X = np.asarray(X)
    return X if balls.is_enclosed(X) else X.astype(float, copy=False)


def centre(X: np.ndarray) -> np.ndarray:
    """The nearest doubles. Integers stay integers."""
    return X.astype(float) if balls.is_enclosed(X) else X


def point(X: np.ndarray) -> np.ndarray:
    """Exact numbers near X in its own arithmetic, for where any such numbers will do."""
    return np.frompyfunc(lambda x: balls.ball(x).upper(), 1, 1)(X) if balls.is_enclosed(X) else X


def absolute_sums(X: np.ndarray, kind: str) -> np.ndarray:
    """The sums of |X| whose largest is its norm "1", "inf", "M" or "S"."""
    axes = {"1": (0,), "inf": (1,), "M": (), "S": (0, 1)}[kind]
    return abs(X).sum(axis=axes, keepdims=True)


def measure(X: np.ndarray, kind: str = "F") -> float:
    """The norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries) of an array of doubles."""
    return length(X) if kind == "F" else float(absolute_sums(X, kind).max(initial=0))


def operator_times(C: Any, X: np.ndarray) -> np.ndarray:
    """C X for a sparse matrix or a LinearOperator C."""
    if balls.is_enclosed(X):
        raise TooLargeError("certified=True needs the entries of C. Give it as an array.")
    return np.asarray(C @ X, dtype=float)
