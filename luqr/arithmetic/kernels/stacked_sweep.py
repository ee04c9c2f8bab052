"""The sweep of `arithmetic/sweep.py` for a small order, where all the K_i fit in one array and need no loop."""

from functools import cache
from typing import NamedTuple

import numpy as np


class _Layout(NamedTuple):
    """For the positions (q, i, j): where K_i[q, j] depends on T, what it is elsewhere, and where its norms count it."""

    depends: np.ndarray
    constant: np.ndarray
    in_block: np.ndarray


@cache
def _layout(n: int, theta: float) -> _Layout:
    q, i, j = np.indices((n, n, n))
    corner = (q == i) & (j == i)
    depends = (q <= i) & (j >= i + (theta == 1)) & ~corner
    constant = ((q == j) & (j > i)) + corner * (1.0 - theta)
    return _Layout(depends, constant, depends | (corner & (theta != 0)))


class StackedSweep:
    """K_i[q, j] in position (q, i, j), for j ≥ i and up to its sign. The terms are summed as in the plain sweep."""

    def __init__(self, T: np.ndarray, T_inv: np.ndarray, theta: float) -> None:
        self._layout = _layout(len(T), theta)
        terms = T_inv[:, :, None] * T
        sums = terms * theta if theta else np.zeros_like(terms)
        sums[:, 1:] += terms[:, :-1].cumsum(axis=1)
        self._K = np.where(self._layout.depends, sums, self._layout.constant)

    def forward(self, W: np.ndarray) -> np.ndarray:
        """The matrix whose row i is W[i,:] |K_i|."""
        return np.einsum("iq,qij->ij", W, abs(self._K))

    def backward(self, Y: np.ndarray) -> np.ndarray:
        """The transpose."""
        return np.einsum("qij,ij->iq", abs(self._K), Y)

    def block_columns(self) -> np.ndarray:
        """The matrix whose column ni + j is K_i[:i+1, j], without the unit entry that K_i has for θ = 0."""
        return np.where(self._layout.in_block, self._K, 0).reshape(len(self._K), -1)
