"""Permutations, in the forms in which libraries return them."""

import numpy as np

from luqr.inputs.arrays import MatrixLike, as_array
from luqr.support.errors import InputError


def permutation(P: MatrixLike, n: int, name: str) -> np.ndarray:
    """n indices from 0. P counts from 0 or from 1, or is the matrix whose row i has its 1 in column P[i]."""
    rows = as_array(P, name)
    if rows.shape == (n, n) and np.array_equal(rows, np.eye(n)[rows.argmax(axis=1)]):
        return rows.argmax(axis=1)
    is_list = rows.shape in ((n,), (1, n), (n, 1)) and rows.dtype.kind in "iuf"
    for base in (0, 1):
        if is_list and np.array_equal(np.sort(rows, axis=None), base + np.arange(n)):
            return rows.ravel().astype(int) - base
    raise InputError(
        f"{name} is not a permutation of order {n}. Give its matrix, or the indices 0 to {n - 1}, or 1 to {n}."
    )


def after_swaps(swaps: np.ndarray) -> np.ndarray:
    """The order of the rows after row i has changed places with row swaps[i], for i = 0, 1, …"""
    order = np.arange(len(swaps))
    for i, j in enumerate(swaps):
        order[i], order[j] = order[j], order[i]
    return order


def row_order(L: np.ndarray) -> np.ndarray:
    """The order that makes L unit lower triangular, if its rows are permuted; otherwise the given one."""
    m, n = L.shape
    last_nonzero = n - 1 - np.argmax(L[:, ::-1] != 0, axis=1)
    ends_in_one = L[np.arange(m), last_nonzero] == 1
    pivot_rows = [np.flatnonzero((last_nonzero == k) & ends_in_one)[:1] for k in range(n)]
    leading = np.concatenate(pivot_rows)
    if len(leading) < n or not np.triu(L - np.eye(m, n)).any():
        return np.arange(m)
    return np.concatenate([leading, np.setdiff1d(np.arange(m), leading)])
