"""The notation of section 2. Every stacking is by columns. Arrays of fractions or balls work too."""

import math

import numpy as np
from numpy.typing import ArrayLike

from luqr.arithmetic.dense import as_numbers
from luqr.arithmetic.linear_map import pack, unpack
from luqr.support.errors import InputError
from luqr.support.memory import require_doubles


def _square(A: ArrayLike) -> np.ndarray:
    A = np.asarray(A)
    if A.ndim != 2 or A.shape[0] != A.shape[1]:
        raise InputError(f"Expected a square matrix, but got shape {A.shape}.")
    return A


def upper_mask(n: int, k: int = 0) -> np.ndarray:
    """True on and above the k-th diagonal."""
    return np.tri(n, k=-k, dtype=bool).T


def vec(A: ArrayLike) -> np.ndarray:
    """vec(A): the columns of A, stacked."""
    return np.asarray(A).flatten(order="F")


def uvec(A: ArrayLike) -> np.ndarray:
    """uvec(A): the first j entries of each column j, stacked."""
    A = _square(A)
    return pack(A, upper_mask(len(A)))


def slvec(A: ArrayLike) -> np.ndarray:
    """slvec(A): the last n − j entries of each column j, stacked."""
    A = _square(A)
    return pack(A, ~upper_mask(len(A)))


def vec_inverse(x: ArrayLike, rows: int | None = None) -> np.ndarray:
    """vec†(x): the matrix whose vec is x. It is square unless `rows` is given."""
    x = np.ravel(x)
    m = math.isqrt(x.size) if rows is None else rows
    if m < 1 or x.size % m or (rows is None and m * m != x.size):
        raise InputError(f"{x.size} entries do not fill such a matrix. Give the number of rows.")
    return x.reshape((m, -1), order="F").copy()


def _side(x: np.ndarray) -> int:
    k = math.isqrt(2 * x.size)
    if k * (k + 1) != 2 * x.size:
        raise InputError(f"{x.size} entries do not fill a triangle. Give k(k + 1)/2 entries.")
    return k


def uvec_inverse(x: ArrayLike) -> np.ndarray:
    """uvec†(x): the upper triangular matrix whose uvec is x."""
    x = np.ravel(x)
    return unpack(x, upper_mask(_side(x)))


def slvec_inverse(x: ArrayLike) -> np.ndarray:
    """slvec†(x): the strictly lower triangular matrix whose slvec is x."""
    x = np.ravel(x)
    return unpack(x, ~upper_mask(_side(x) + 1))


def ut(A: ArrayLike) -> np.ndarray:
    """ut(A): the upper triangle."""
    return np.triu(_square(A))


def slt(A: ArrayLike) -> np.ndarray:
    """slt(A) = A − ut(A): the strictly lower triangle."""
    return np.tril(_square(A), -1)


def up(A: ArrayLike) -> np.ndarray:
    """up(A): the upper triangle with its diagonal halved."""
    T = as_numbers(ut(A))
    np.fill_diagonal(T, np.diagonal(T) / 2)
    return T


def _identity(order: int) -> np.ndarray:
    require_doubles(2 * order**2, f"A selection matrix of order {order}", "Use the function that it stands for.")
    return np.eye(order)


def M_uvec(n: int) -> np.ndarray:
    """uvec(A) = M_uvec vec(A), equation (2.3)."""
    return _identity(n * n)[vec(upper_mask(n))]


def M_slvec(n: int) -> np.ndarray:
    """slvec(A) = M_slvec vec(A), equation (2.3)."""
    return _identity(n * n)[~vec(upper_mask(n))]


def M_ut(n: int) -> np.ndarray:
    """vec(ut(A)) = M_ut vec(A), equation (2.4)."""
    return _identity(n * n) * vec(upper_mask(n))


def M_slt(n: int) -> np.ndarray:
    """vec(slt(A)) = M_slt vec(A), equation (2.4)."""
    return _identity(n * n) * ~vec(upper_mask(n))


def M_up(n: int) -> np.ndarray:
    """vec(up(A)) = M_up vec(A), equation (2.4)."""
    return _identity(n * n) * vec(upper_mask(n) - np.eye(n) / 2)


def Pi(m: int, n: int) -> np.ndarray:
    """The vec-permutation matrix: Π_mn vec(A) = vec(Aᵀ) for m × n A, equation (2.8)."""
    return _identity(m * n)[np.arange(m * n).reshape(n, m).T.ravel()]
