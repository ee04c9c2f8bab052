"""Gaussian elimination without pivoting, blocked for doubles and plain for balls."""

import numpy as np
from scipy.linalg import blas

from luqr.errors import NoFactorizationError, ZeroPivotError
from luqr.operators.balls import is_enclosed
from luqr.operators.dense import cut, matmul

_BLOCK = 32


def _in_place(A: np.ndarray, offset: int) -> None:
    n = len(A)
    if n <= _BLOCK or is_enclosed(A):
        for k in range(n):
            if not (A[k, k] > 0 or A[k, k] < 0):
                raise ZeroPivotError(f"Pivot {offset + k + 1} is zero")
            A[k + 1 :, k] /= A[k, k]
            A[k + 1 :, k + 1 :] -= np.multiply.outer(A[k + 1 :, k], A[k, k + 1 :])
        return
    k = n // 2
    _in_place(A[:k, :k], offset)
    leading = np.asfortranarray(A[:k, :k])
    A[:k, k:] = blas.dtrsm(1.0, leading, A[:k, k:], lower=True, diag=True)
    A[k:, :k] = blas.dtrsm(1.0, leading, A[k:, :k], side=True)
    A[k:, k:] -= matmul(A[k:, :k], A[:k, k:])
    _in_place(A[k:, k:], offset + k)


def eliminate(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Unit lower triangular L and upper triangular U with A = L U, equation (1.1)."""
    U = A.copy(order="F")
    _in_place(U, 0)
    L = cut(U.T.copy(), 1).T
    np.fill_diagonal(L, U[0, 0] * 0 + 1)
    return L, cut(U, 0)


def signed_root(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """R with a positive diagonal and the signs J such that the symmetric A is Rᵀ diag(J) R."""
    U = eliminate(A)[1]
    J = np.where(np.diagonal(U) > 0, 1.0, -1.0)
    return U * (J / np.sqrt(np.diagonal(U) * J))[:, None], J


def positive_root(A: np.ndarray, name: str, remedy: str) -> np.ndarray:
    """The Cholesky factor of the symmetric A."""
    try:
        R, J = signed_root(A)
    except ZeroPivotError as error:
        raise ZeroPivotError(f"{error}, so {name} is not positive definite. {remedy}") from None
    if (J < 0).any():
        raise NoFactorizationError(f"Pivot {J.argmin() + 1} is negative, so {name} is not positive definite. {remedy}")
    return R
