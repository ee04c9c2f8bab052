"""A = L U with block triangular factors. Proof: docs/proofs.md."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.certified import SHARP_UP_TO
from luqr.arithmetic.dense import inverse, matmul, upper_inverse
from luqr.arithmetic.entries import Entries
from luqr.errors import InputError, ZeroPivotError
from luqr.factorizations.base import Factorization, factor
from luqr.operators.base import MatrixOperator, sandwich
from luqr.operators.factors import Factors
from luqr.perturbations import FrobeniusBall
from luqr.results import Bounds
from luqr.theorems import others
from luqr.theorems.quantities import LUNorms


class BlockFactors(Factors):
    """Y_L and Y_U of Theorem 3.1 with block masks. `block` numbers the block of each row."""

    names = ("L", "U")

    def __init__(self, L: np.ndarray, U: np.ndarray, D_inv: np.ndarray, block: np.ndarray) -> None:
        super().__init__(L=L, U=U, D_inv=D_inv, block=block)
        below, identity = block[:, None] > block, np.eye(len(L))
        self.L, self.U, self.L_inv = L, U, upper_inverse(L.T).T
        unit = np.where(below.T, matmul(D_inv, U), L * identity)  # D⁻¹U, with D the diagonal blocks of U
        self.U_inv = matmul(upper_inverse(unit), D_inv)
        self.V = self.U_inv * (block < block[-1]).astype(float)
        self.Y_L = sandwich((L, identity), below * 1.0, (self.L_inv, self.V))
        self.Y_U = sandwich((identity, U), ~below * 1.0, (self.L_inv, self.U_inv))

    def derivative(self, name: str) -> MatrixOperator:
        return self.Y_L if name == "L" else self.Y_U

    @property
    def pivots(self) -> np.ndarray:
        return abs(self.arrays["D_inv"]).sum(axis=1)

    def inverses(self) -> tuple[np.ndarray, ...]:
        return self.L_inv, self.U_inv, self.V

    def rounding_pattern(self) -> np.ndarray:
        return matmul(abs(self.L), abs(self.U))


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

    title = "block LU"
    degrees = {"L": 0, "U": 1}
    norms = LUNorms
    certified_up_to = SHARP_UP_TO
    L = factor("L", "The block unit lower triangular factor.")
    U = factor("U", "The block upper triangular factor.")

    def __init__(self, A: ArrayLike, blocks: int | Sequence[int]) -> None:
        entries, sizes = Entries.of(A, A := inputs.square(A, "Block LU")), np.asarray(blocks)
        n = len(A)
        if sizes.dtype.kind not in "iu" or sizes.ndim > 1 or (sizes < 1).any() or (sizes.ndim and sizes.sum() != n):
            raise InputError(
                f"blocks must be a positive integer, or a list of them that adds up to {n}: got {blocks!r}."
            )
        self._block = np.repeat(np.arange(len(sizes)), sizes) if sizes.ndim else np.arange(n) // sizes
        self.blocks = np.bincount(self._block).tolist()
        super().__init__(entries)

    def factorize(self, A: np.ndarray) -> BlockFactors:
        L, U, D_inv = A * 0 + np.eye(len(A)), np.zeros_like(A), np.zeros_like(A)
        ends = np.cumsum(self.blocks)
        for k, (i, j) in enumerate(zip(ends - self.blocks, ends, strict=True)):
            U[i:j, i:] = A[i:j, i:] - matmul(L[i:j, :i], U[:i, i:])
            try:
                D_inv[i:j, i:j] = inverse(U[i:j, i:j])
            except ZeroDivisionError:
                raise ZeroPivotError(
                    f"Pivot block {k + 1} is singular. Choose other blocks, or reorder A.", int(i)
                ) from None
            L[j:, i:j] = matmul(A[j:, i:j] - matmul(L[j:, :i], U[:i, i:j]), D_inv[i:j, i:j])
        return BlockFactors(L, U, D_inv, self._block)

    @cached_property
    def Y_L(self) -> MatrixOperator:
        """From vec(ΔA) to the entries of ΔL below the diagonal blocks, to first order."""
        return self.scaled_factors.Y_L.scaled(-self.exponent)

    @cached_property
    def Y_U(self) -> MatrixOperator:
        """From vec(ΔA) to the entries of ΔU in and above the diagonal blocks, to first order."""
        return self.scaled_factors.Y_U

    def normwise(self, delta: float, *, certified: bool = False) -> Bounds:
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
        return self._bounds(others.block_lu, FrobeniusBall(inputs.size(delta, "delta")), certified)
