"""Products, triangles and entrywise work on plain doubles.

Large products all go through SciPy's BLAS. NumPy's wheels carry a second copy, and two thread pools
that take turns slow each other down.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, lru_cache
from itertools import combinations_with_replacement
from typing import Literal, Protocol

import numpy as np
from scipy.linalg import blas, lapack

from luqr.arithmetic.kernels import tiles

Kernel = Callable[[np.ndarray, np.ndarray], np.ndarray]  # a product, which may know that a matrix is triangular
_STRIP = 128  # the columns that are cleared or mirrored at a time
_SMALL = 24  # up to this order a plain product costs less than the call to a specialised one


class Routine(Protocol):
    """One of SciPy's wrappers. Those of LAPACK return several arrays, which are unpacked."""

    def __call__(self, *args: object, **options: object) -> np.ndarray: ...


@cache
def _named(name: str) -> Routine:
    return getattr(blas, name, None) or getattr(lapack, name)


def routine(name: str, *arrays: np.ndarray) -> Routine:
    """The BLAS or LAPACK routine of this name for these arrays."""
    return _named(("z" if "c" in [X.dtype.kind for X in arrays] else "d") + name)


def _fortran(X: np.ndarray) -> tuple[np.ndarray, bool]:
    """X or its transpose, whichever BLAS can read without a copy, and whether it is the transpose."""
    return (X.T, True) if X.flags.c_contiguous else (X, False)


def _is_large(X: np.ndarray, Y: np.ndarray) -> bool:
    return len(X) >= tiles.TILES_FROM and min(X.shape + Y.shape) >= tiles.TILES_FROM


def matmul(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """X Y."""
    if max(X.shape + Y.shape) <= _SMALL or 0 in (X.size, Y.size):
        return X.dot(Y)
    if _is_large(X, Y):
        return tiles.product(X, Y)
    a, flip_a = _fortran(X)
    if Y.shape[1] == 1:  # gemm would first copy X into blocks, which takes ten times as long
        return routine("gemv", a, Y)(1.0, a, Y[:, 0], trans=flip_a)[:, None]
    b, flip_b = _fortran(Y)
    return routine("gemm", a, b)(1.0, a, b, trans_a=flip_a, trans_b=flip_b)


def _triangular(
    name: Literal["trmm", "trsm"], T: np.ndarray, X: np.ndarray, *, lower: bool, right: bool, overwrite: bool
) -> np.ndarray:
    """X times T or its inverse, which stands on the left or the right."""
    a, flip_a = _fortran(T)
    b, flip_b = _fortran(X)
    result = routine(name, a, b)(
        1.0, a, b, side=right != flip_b, lower=lower != flip_a, trans_a=flip_a != flip_b, overwrite_b=overwrite
    )
    return result.T if flip_b else result


def _may_skip_tiles(T: np.ndarray, X: np.ndarray) -> bool:
    """Whether a zero in a corner suggests tiles of zeros. A wrong guess costs time only."""
    return _is_large(T, X) and 0 in (X[0, -1], X[-1, 0], T[0, -1] + T[-1, 0])


def _triangular_product(T: np.ndarray, X: np.ndarray, *, lower: bool, right: bool, overwrite: bool) -> np.ndarray:
    if len(T) <= _SMALL or _may_skip_tiles(T, X):
        return matmul(X, T) if right else matmul(T, X)
    return _triangular("trmm", T, X, lower=lower, right=right, overwrite=overwrite)


def lower_times(T: np.ndarray, X: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
    """T X for lower triangular T. With `overwrite`, X may be destroyed."""
    return _triangular_product(T, X, lower=True, right=False, overwrite=overwrite)


def upper_times(T: np.ndarray, X: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
    """T X for upper triangular T."""
    return _triangular_product(T, X, lower=False, right=False, overwrite=overwrite)


def times_lower(X: np.ndarray, T: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
    """X T for lower triangular T."""
    return _triangular_product(T, X, lower=True, right=True, overwrite=overwrite)


def times_upper(X: np.ndarray, T: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
    """X T for upper triangular T."""
    return _triangular_product(T, X, lower=False, right=True, overwrite=overwrite)


def upper_of_product(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """The upper triangle of X Y. Unless both are upper triangular, the rest means nothing, so `cut` must follow."""
    return tiles.product(X, Y, upper=True) if _is_large(X, Y) else matmul(X, Y)


def solve_upper_in_place(T: np.ndarray, X: np.ndarray) -> np.ndarray:
    """T⁻¹X for upper triangular T. X may be destroyed."""
    return _triangular("trsm", T, X, lower=False, right=False, overwrite=True)


def upper_inverse(T: np.ndarray) -> np.ndarray:
    """T⁻¹ for upper triangular T with a nonzero diagonal."""
    a, flipped = _fortran(T)
    inverse = routine("trtri", a)(a, lower=flipped)[0]
    return inverse.T if flipped else inverse


@lru_cache(maxsize=32)
def _below(n: int, k: int, order: Literal["C", "F"]) -> np.ndarray:
    """True on and below the k-th diagonal."""
    return np.tri(n, k=k, dtype=bool).copy(order)


def cut(X: np.ndarray, theta: float) -> np.ndarray:
    """Clear the lower triangle and the share θ of the diagonal, in place: ut for θ = 0, up for θ = ½."""
    if len(X) > _STRIP:
        for j in range(0, len(X), _STRIP):
            cut(X[j : j + _STRIP, j : j + _STRIP], theta)
            X[j + _STRIP :, j : j + _STRIP] = 0
        return X
    order = "C" if X.strides[0] > X.strides[1] else "F"
    np.copyto(X[:, : len(X)], 0, where=_below(len(X), 0 if theta == 1 else -1, order))
    if theta == 0.5:
        np.fill_diagonal(X, X.diagonal() / 2)
    return X


def plus_adjoint(X: np.ndarray) -> np.ndarray:
    """X + Xᴴ, in place. Block by block, the transpose stays in the cache."""
    strips = [slice(k, k + _STRIP) for k in range(0, len(X), _STRIP)]
    for i, j in combinations_with_replacement(strips, 2):
        X[i, j] += X[j, i].conj().T
        if i != j:
            X[j, i] = X[i, j].conj().T
    return X


def length(X: np.ndarray) -> float:
    """The Frobenius norm, without overflow or underflow. Its rounding is not enclosed, so no proof rests on it."""
    if not X.size:
        return 0.0
    nrm2 = blas.dznrm2 if X.dtype.kind == "c" else blas.dnrm2
    return float(nrm2(X.ravel(order="K")))


def column_norms(X: np.ndarray) -> np.ndarray:
    """The 2-norm of each column, without overflow."""
    size = abs(X)
    largest = size.max(axis=0, initial=np.finfo(float).tiny)
    scaled = size / largest
    return largest * np.sqrt(np.einsum("ij,ij->j", scaled, scaled))


def ldexp(X: np.ndarray, exponent: int | np.ndarray) -> np.ndarray:
    """X · 2^exponent, as a new array."""
    if X.dtype.kind == "c":
        Y = np.ldexp(X.real, exponent).astype(complex)
        Y.imag = np.ldexp(X.imag, exponent)
        return Y
    if isinstance(exponent, int | np.integer) and abs(exponent) <= 1000:
        return X * 2.0 ** int(exponent)  # the same, and much faster
    return np.ldexp(X, exponent)


def absolute_sums(X: np.ndarray, kind: str) -> np.ndarray:
    """The sums of |X| whose largest is its norm "1", "inf", "M" or "S"."""
    axes = {"1": (0,), "inf": (1,), "M": (), "S": (0, 1)}[kind]
    return abs(X).sum(axis=axes, keepdims=True)


_PIECE = 2**14  # entries


def pieces(X: np.ndarray) -> Iterator[tuple[slice, ...]]:
    """Indices that divide X into strips of rows or columns, as it lies in memory."""
    if X.ndim > 2 or X.size <= 2 * _PIECE:
        yield (slice(None),)
        return
    if X.ndim == 1:
        yield from ((slice(start, start + _PIECE),) for start in range(0, len(X), _PIECE))
        return
    by_columns = X.strides[0] < X.strides[1]
    count, height = X.shape[::-1] if by_columns else X.shape
    step = math.ceil(_PIECE / height)
    for start in range(0, count, step):
        strip = slice(start, start + step)
        yield (slice(None), strip) if by_columns else (strip,)


def in_pieces(function: Callable[..., np.ndarray], X: np.ndarray, *others: np.ndarray | float) -> np.ndarray:
    """function(X, *others), which works entry by entry. A piece at a time, its temporaries stay in the cache."""
    if X.size <= 2 * _PIECE:
        return function(X, *others)
    arrays = np.broadcast_arrays(X, *others)
    whole = None
    for index in pieces(arrays[0]):
        part = function(*(Y[index] for Y in arrays))
        if whole is None:
            whole = np.empty_like(arrays[0], part.dtype)
        whole[index] = part
    assert whole is not None
    return whole


def largest(X: np.ndarray) -> float:
    """max |X|."""
    return np.max([abs(X[index]).max(initial=0) for index in pieces(X)])
