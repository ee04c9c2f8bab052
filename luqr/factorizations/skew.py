"""A = RᵀJR for skew-symmetric A, with J = blockdiag([[0, 1], [−1, 0]]). Proof: docs/proofs.md."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.certified import SHARP_UP_TO
from luqr.arithmetic.dense import matmul
from luqr.errors import InputError, ZeroPivotError
from luqr.factorizations.base import Factorization, factor
from luqr.operators.base import MatrixOperator, sandwich
from luqr.operators.symmetric import TriangularFactors
from luqr.perturbations import FrobeniusBall
from luqr.results import Bounds
from luqr.theorems import others


def skew(X: np.ndarray) -> np.ndarray:
    """(X − Xᵀ)/2."""
    return (X - X.T) / 2


def times_J(X: np.ndarray) -> np.ndarray:
    """J X."""
    Y = np.empty_like(X)
    Y[0::2], Y[1::2] = X[1::2], -X[0::2]
    return Y


def skew_root(A: np.ndarray, name: str) -> np.ndarray:
    """Upper triangular R with diagonal blocks diag(r, ±r), r > 0, such that the skew A is RᵀJR."""
    R = np.zeros_like(A)
    for k in range(0, len(A), 2):
        rows = A[k : k + 2, k:] + matmul(times_J(R[:k, k : k + 2]).T, R[:k, k:])
        if not (rows[0, 1] > 0 or rows[0, 1] < 0):
            raise ZeroPivotError(f"Pivot block {k // 2 + 1} of {name} is zero. Reorder the columns of A.", k)
        r, sign = np.sqrt(abs(rows[0, 1])), 1 if rows[0, 1] > 0 else -1
        R[k, k], R[k + 1, k + 1] = r, sign * r
        R[k, k + 2 :], R[k + 1, k + 2 :] = rows[1, 2:] / (-sign * r), rows[0, 2:] / r
    return R


class SkewFactors(TriangularFactors):
    """H_k X = Jᵀ bup(R⁻ᵀ skew(X) R⁻¹) R, where bup keeps the upper blocks and halves the diagonal ones."""

    @cached_property
    def H_k(self) -> MatrixOperator:
        identity, block = np.eye(len(self.R)), np.arange(len(self.R)) // 2
        above = block[:, None] < block
        weights = above + abs(times_J(identity)) / 2
        H = sandwich((times_J(identity).T, self.R), weights, (self.R_inv.T, self.R_inv), above | (identity > 0))
        return H.after(skew, skew)

    def derivative(self, name: str) -> MatrixOperator:
        return self.H_k

    def rounding_pattern(self) -> np.ndarray:
        return matmul(abs(self.R).T, abs(times_J(self.R)))


class SkewCholesky(Factorization):
    """A = RᵀJR for skew-symmetric A of even order. ΔA is skew-symmetric.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame

    Examples
    --------
    >>> luqr.SkewCholesky([[0, 4], [-4, 0]]).R.diagonal()
    array([2., 2.])
    """

    title = "skew Cholesky"
    degrees = {"R": 0.5}
    certified_up_to = SHARP_UP_TO
    R = factor("R", "The upper triangular factor, with diagonal blocks diag(r, ±r).")

    def __init__(self, A: ArrayLike) -> None:
        entries = inputs.mirrored(A, "Skew Cholesky", sign=-1)
        if (n := len(entries.values)) % 2:
            raise InputError(f"A has the odd order {n}, so it is singular. Give a matrix of even order.")
        super().__init__(entries)

    @property
    def J(self) -> np.ndarray:
        """blockdiag([[0, 1], [−1, 0]])."""
        return times_J(np.eye(self.shape[0]))

    def factorize(self, A: np.ndarray) -> SkewFactors:
        return SkewFactors(skew_root(inputs.mirror(A, -1), "A"))

    @cached_property
    def H_k(self) -> MatrixOperator:
        """From vec(ΔA) to the free entries of ΔR, to first order."""
        return self.scaled_factors.H_k.scaled(-self.exponents["R"])

    def normwise(self, delta: float, *, certified: bool = False) -> Bounds:
        """‖ΔR‖_F ≤ root(‖H_k‖₂δ, ‖H_k‖₂/√2) for skew ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.SkewCholesky([[0, 1], [-1, 0]]).normwise(1e-6)
        >>> print(f"{b.dR:.1e}")
        5.0e-07
        """
        allowed = FrobeniusBall(inputs.size(delta, "delta")).restricted("skew", skew)
        return self._bounds(others.skew_cholesky, allowed, certified)
