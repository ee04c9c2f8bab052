"""Factorizations as a library author would hand them to `verify`: from LAPACK, and written from the textbook.

The textbook ones round every operation to the type of A, and add the terms of a sum one after another.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

Factors = dict[str, np.ndarray]  # by the names that `verify` takes
Kernel = Callable[[np.ndarray], Factors]


def _sums(X: np.ndarray) -> np.ndarray:
    """The sums down the columns, in order. NumPy's own sum would be more accurate."""
    return np.cumsum(X, axis=0, dtype=X.dtype)[-1]


def elimination(A: np.ndarray, *, pivot: bool = True) -> Factors:
    """L, U and the order of the rows, by default with partial pivoting."""
    W, perm = A.copy(), np.arange(len(A))
    order = min(A.shape)
    for k in range(order):
        if pivot:
            swap = [k, k + int(abs(W[k:, k]).argmax())]
            W[swap], perm[swap] = W[swap[::-1]], perm[swap[::-1]]
        if W[k, k] != 0:
            W[k + 1 :, k] /= W[k, k]
            W[k + 1 :, k + 1 :] -= np.outer(W[k + 1 :, k], W[k, k + 1 :])
    L = np.tril(W[:, :order], -1) + np.eye(len(A), order, dtype=A.dtype)
    return {"L": L, "U": np.triu(W[:order]), "perm": perm}


def cholesky(A: np.ndarray) -> Factors:
    """The factor R, by outer products."""
    W = A.copy()
    for k in range(len(A)):
        W[k, k:] /= np.sqrt(W[k, k])
        W[k + 1 :, k + 1 :] -= np.outer(W[k, k + 1 :], W[k, k + 1 :])
    return {"R": np.triu(W)}


def _reflect(X: np.ndarray, v: np.ndarray) -> None:
    X -= np.outer(v + v, _sums(v[:, None] * X) / _sums(v * v))


def householder(A: np.ndarray, type_of_Q: type[np.floating] | None = None) -> Factors:
    """The thin Q and R, by reflections. They are multiplied out in `type_of_Q`, or in that of A."""
    W = A.copy()
    order = min(A.shape)
    vectors = {}
    for k in range(order):
        if W[k + 1 :, k].any():
            v = W[k:, k] / abs(W[k:, k]).max()
            v[0] += np.copysign(np.sqrt(_sums(v * v)), v[0])
            _reflect(W[k:, k:], v)
            vectors[k] = v
    Q = np.eye(len(A), order, dtype=type_of_Q or A.dtype)
    for k, v in reversed(vectors.items()):
        _reflect(Q[k:, k:], v.astype(Q.dtype))
    return {"Q": Q, "R": np.triu(W[:order])}


def _by_lapack(routine: Callable[[np.ndarray], tuple[np.ndarray, ...]], *names: str) -> Kernel:
    """LAPACK has no type of 16 bits. Those are computed in single precision and then rounded, as on a GPU."""

    def kernel(A: np.ndarray) -> Factors:
        results = routine(A.astype(np.float32) if A.itemsize == 2 else A)
        return {name: X if name == "piv" else X.astype(A.dtype) for name, X in zip(names, results, strict=True)}

    return kernel


TEXTBOOK: dict[str, Kernel] = {"LU": elimination, "QR": householder, "Cholesky": cholesky}
LAPACK: dict[str, Kernel] = {
    "LU": _by_lapack(lambda A: scipy.linalg.get_lapack_funcs("getrf", (A,))(A)[:2], "lu", "piv"),
    "QR": _by_lapack(lambda A: scipy.linalg.qr(A, mode="economic"), "Q", "R"),
    "Cholesky": _by_lapack(lambda A: (scipy.linalg.cholesky(A),), "R"),
}
