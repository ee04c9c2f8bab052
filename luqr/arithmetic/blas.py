"""Products and triangles of plain doubles. Every arithmetic but Arb is built on these kernels.

Large products all go through SciPy's BLAS. NumPy's wheels carry a second copy, and two thread pools
that take turns slow each other down.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy.linalg import blas, lapack

from luqr.arithmetic import tiles

Kernel = Callable[..., np.ndarray]  # a product of two matrices, which may know that they are triangular
_STRIP = 128  # the columns that are cleared or mirrored at a time
_SMALL = 24  # up to this order a plain product costs less than the call to a specialised one


def routine(name: str, *arrays: np.ndarray) -> Any:
    """The BLAS or LAPACK routine of this name for these arrays."""
    name = ("z" if any(X.dtype.kind == "c" for X in arrays) else "d") + name
    return getattr(blas, name, None) or getattr(lapack, name)


def _fortran(X: np.ndarray) -> tuple[np.ndarray, bool]:
    """X or its transpose, whichever BLAS can read without a copy, and whether it is the transpose."""
    return (X.T, True) if X.flags.c_contiguous else (X, False)


def _is_large(X: np.ndarray, Y: np.ndarray) -> bool:
    return min(*X.shape, *Y.shape) >= tiles.TILES_FROM


def matmul(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """X Y."""
    if max(*X.shape, *Y.shape) <= _SMALL or 0 in (X.size, Y.size):
        return X @ Y
    if _is_large(X, Y):
        return tiles.product(X, Y)
    (a, flip_a), (b, flip_b) = _fortran(X), _fortran(Y)
    return routine("gemm", a, b)(1.0, a, b, trans_a=flip_a, trans_b=flip_b)


def triangular(
    name: str, T: np.ndarray, X: np.ndarray, lower: bool, right: bool, overwrite: bool = False
) -> np.ndarray:
    """The routine "trmm" or "trsm": X times T or its inverse, which stands on the left or the right."""
    # Zeros in a corner promise tiles that can be skipped.
    if name == "trmm" and (len(T) <= _SMALL or (_is_large(T, X) and 0 in (X[0, -1], X[-1, 0], T[0, -1] + T[-1, 0]))):
        return matmul(X, T) if right else matmul(T, X)
    (a, flip_a), (b, flip_b) = _fortran(T), _fortran(X)
    result = routine(name, a, b)(
        1.0, a, b, side=right != flip_b, lower=lower != flip_a, trans_a=flip_a != flip_b, overwrite_b=overwrite
    )
    return result.T if flip_b else result


def lower_times(T: np.ndarray, X: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """T X for lower triangular T. With `overwrite`, X may be destroyed."""
    return triangular("trmm", T, X, True, False, overwrite)


def upper_times(T: np.ndarray, X: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """T X for upper triangular T."""
    return triangular("trmm", T, X, False, False, overwrite)


def times_lower(X: np.ndarray, T: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """X T for lower triangular T."""
    return triangular("trmm", T, X, True, True, overwrite)


def times_upper(X: np.ndarray, T: np.ndarray, overwrite: bool = False) -> np.ndarray:
    """X T for upper triangular T."""
    return triangular("trmm", T, X, False, True, overwrite)


def upper_of_product(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """The upper triangle of X Y. Unless both are upper triangular, the rest means nothing, so `cut` must follow."""
    return tiles.product(X, Y, upper=True) if _is_large(X, Y) else matmul(X, Y)


@lru_cache(maxsize=16)
def _below(n: int, by_rows: bool) -> np.ndarray:
    return np.tri(n, k=-1, dtype=bool).copy("C" if by_rows else "F")


def cut(X: np.ndarray, theta: float) -> np.ndarray:
    """Clear the lower triangle and the share θ of the diagonal, in place: ut for θ = 0, up for θ = ½."""
    for j in range(0, len(X), _STRIP):
        block = X[j : j + _STRIP, j : j + _STRIP]
        np.copyto(block, 0, where=_below(len(block), X.flags.c_contiguous))
        X[j + _STRIP :, j : j + _STRIP] = 0
    if theta:
        np.fill_diagonal(X, 0 if theta == 1 else np.diagonal(X) / 2)
    return X


def plus_adjoint(X: np.ndarray) -> np.ndarray:
    """X + Xᴴ, in place. Block by block, the transpose stays in the cache."""
    for i, j in combinations_with_replacement([slice(k, k + _STRIP) for k in range(0, len(X), _STRIP)], 2):
        X[i, j] += X[j, i].conj().T
        if i != j:
            X[j, i] = X[i, j].conj().T
    return X


def upper_inverse(T: np.ndarray) -> np.ndarray:
    """T⁻¹ for upper triangular T with a nonzero diagonal."""
    a, flipped = _fortran(T)
    inverse = routine("trtri", a)(a, lower=flipped)[0]
    return inverse.T if flipped else inverse


def length(X: np.ndarray) -> float:
    """The Frobenius norm, without overflow or underflow."""
    return float((blas.dznrm2 if X.dtype.kind == "c" else blas.dnrm2)(X.ravel(order="K"))) if X.size else 0.0


def column_norms(X: np.ndarray) -> np.ndarray:
    """The 2-norm of each column, without overflow."""
    largest = (X := abs(X)).max(axis=0, initial=np.finfo(float).tiny)
    scaled = X / largest
    return largest * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def ldexp(X: np.ndarray, exponent: Any) -> np.ndarray:
    """X · 2^exponent."""
    if np.ndim(exponent) == 0 and abs(exponent) <= 1000 and X.dtype.kind != "c":
        return X * 2.0 ** int(exponent)  # the same, and much faster
    if X.dtype.kind != "c":
        return np.ldexp(X, exponent)
    Y = np.ldexp(X.real, exponent).astype(complex)
    Y.imag = np.ldexp(X.imag, exponent)
    return Y


def absolute_sums(X: np.ndarray, kind: str) -> np.ndarray:
    """The sums of |X| whose largest is its norm "1", "inf", "M" or "S"."""
    axes = {"1": (0,), "inf": (1,), "M": (), "S": (0, 1)}[kind]
    return abs(X).sum(axis=axes, keepdims=True)
