"""A = L U with block triangular factors. Proof: docs/proofs/other-factorizations.md."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Self

import numpy as np

from luqr import inputs
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.brackets.certified import SHARP_UP_TO
from luqr.arithmetic.dense import inverse, matmul
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions.other_operators import BlockFactors
from luqr.factorizations.engine import Engine
from luqr.factorizations.factorization import Factorization, factor
from luqr.results import Bounds
from luqr.support.audience import position
from luqr.support.caching import cached
from luqr.support.errors import InputError, ZeroPivotError
from luqr.uncertainty.perturbations import ball_in


def _block_of_each_row(blocks: int | Sequence[int], n: int) -> np.ndarray:
    sizes = np.asarray(blocks)
    if sizes.dtype.kind not in "iu" or sizes.ndim > 1 or (sizes < 1).any() or (sizes.ndim and sizes.sum() != n):
        raise InputError(f"blocks must be a positive integer, or a list of them that adds up to {n}: got {blocks!r}.")
    return np.repeat(np.arange(len(sizes)), sizes) if sizes.ndim else np.arange(n) // sizes


class _Engine(Engine[BlockFactors]):
    title = "block LU"
    degrees = {"L": 0, "U": 1}
    arb_columns = SHARP_UP_TO

    def __init__(self, A: Entries, block: np.ndarray) -> None:
        self._block, self.blocks = block, np.bincount(block).tolist()
        super().__init__(A)

    def factorize(self, A: np.ndarray) -> BlockFactors:
        L = A * 0 + np.eye(len(A))  # in the arithmetic of A
        U, D_inv = np.zeros_like(A), np.zeros_like(A)
        ends = np.cumsum(self.blocks)
        for k, (i, j) in enumerate(zip(ends - self.blocks, ends, strict=True)):
            U[i:j, i:] = A[i:j, i:] - matmul(L[i:j, :i], U[:i, i:])
            try:
                D_inv[i:j, i:j] = inverse(U[i:j, i:j])
            except ZeroDivisionError:
                message = f"Pivot block {position(k)} is singular. Choose other blocks, or reorder A."
                raise ZeroPivotError(message, int(i)) from None
            L[j:, i:j] = matmul(A[j:, i:j] - matmul(L[j:, :i], U[:i, i:j]), D_inv[i:j, i:j])
        return BlockFactors(L, U, D_inv, self._block)


class BlockLU(Factorization):
    """A = L U with identity blocks on the diagonal of L.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame
    blocks : one block size, or a list of them

    Examples
    --------
    >>> luqr.BlockLU([[0, 1, 0], [1, 0, 1], [2, 0, 5]], [2, 1]).L[2]
    array([0., 2., 1.])
    """

    _engine: _Engine
    L = factor("L", "The block unit lower triangular factor.")
    U = factor("U", "The block upper triangular factor.")

    def __init__(self, A: inputs.MatrixLike, blocks: int | Sequence[int]) -> None:
        entries = inputs.square(A, "Block LU")
        self._engine = _Engine(entries, _block_of_each_row(blocks, len(entries.values)))

    @property
    def blocks(self) -> list[int]:
        """The size of each block."""
        return list(self._engine.blocks)

    @cached
    def Y_L(self) -> MatrixOperator:
        """The map from vec(ΔA) to the entries of ΔL below the diagonal blocks, to first order."""
        return self._engine.scaled_factors.Y_L.scaled(-self._engine.exponent)

    @cached
    def Y_U(self) -> MatrixOperator:
        """The map from vec(ΔA) to the entries of ΔU in and above the diagonal blocks, to first order."""
        return self._engine.scaled_factors.Y_U

    def normwise(self, delta: inputs.Size, *, certified: bool = False) -> Bounds[Self]:
        """(3.19) and (3.22) with block masks, for ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.BlockLU([[4, 3], [6, 3]], 1).normwise(1e-6)
        >>> print(f"{b.dL:.1e}")
        4.5e-07
        """
        return self._bounds(ball_in("F", delta), certified)
