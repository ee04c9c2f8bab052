"""The matrices of two structures: a plane truss, whose parts have rank one, and a mesh."""

import itertools
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, kronsum

from luqr.errors import InputError


class Truss(NamedTuple):
    """The first two nodes are fixed to a wall. With the stiffnesses k of the bars, the matrix is B diag(k) Bᵀ."""

    nodes: np.ndarray
    bars: list[tuple[int, int]]
    B: np.ndarray


def cantilever(bays: int) -> Truss:
    """Square bays in a row, each with both diagonals."""
    if bays < 1:
        raise InputError(f"bays must be at least 1, but is {bays}.")
    nodes = np.array(list(itertools.product(range(bays + 1), (0, 1))), dtype=float)
    pattern = [(0, 2), (1, 3), (2, 3), (0, 3), (1, 2)]
    bars = [(i + 2 * bay, j + 2 * bay) for bay in range(bays) for i, j in pattern]
    B = np.zeros((len(nodes), 2, len(bars)))
    for k, (i, j) in enumerate(bars):
        direction = (nodes[j] - nodes[i]) / np.linalg.norm(nodes[j] - nodes[i])
        B[i, :, k] = -direction
        B[j, :, k] = direction
    return Truss(nodes, bars, B[2:].reshape(-1, len(bars)))


def mesh(points: int, wind: float = 0, dimensions: int = 2) -> csr_array:
    """Diffusion on a grid with so many points a side, by central differences. A wind makes it unsymmetric.

    `wind` is the speed times the mesh width over the diffusion, and its direction is that of the diagonal.
    """
    line = diags_array([-1 - wind / 2, 2, -1 + wind / 2], offsets=[-1, 0, 1], shape=(points, points))
    return csr_array(reduce(kronsum, [line] * dimensions))
