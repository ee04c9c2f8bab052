"""A = S R with symplectic S. Proof: docs/proofs.md."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.certified import SHARP_UP_TO
from luqr.arithmetic.dense import matmul, times_lower, times_upper, upper_inverse
from luqr.arithmetic.entries import Entries
from luqr.errors import InputError
from luqr.factorizations.base import Factorization, factor
from luqr.factorizations.skew import SkewFactors, skew_root, times_J
from luqr.operators.base import MatrixOperator, full_mask
from luqr.perturbations import FrobeniusBall
from luqr.results import Bounds
from luqr.theorems import others
from luqr.theorems.quantities import RNorms


def _left_factor_derivative(S: np.ndarray, R_inv: np.ndarray, dR: MatrixOperator) -> MatrixOperator:
    """X ↦ (X − S dR(X)) R⁻¹: the derivative of S in A = S R, given that of R."""

    def backward(Y: np.ndarray) -> np.ndarray:
        Z = times_lower(Y, R_inv.T)
        return Z - dR.backward(matmul(S.T, Z) * dR.image.astype(float))

    return MatrixOperator(
        lambda X: times_upper(X - matmul(S, dR.forward(X)), R_inv, True), backward, dR.domain, dR.domain
    )


class SRFactors(SkewFactors):
    """G X = 2 H_k(AᵀJX) is the derivative of R, and K X = (X − S G(X)) R⁻¹ that of S."""

    names = ("S", "R")

    def derivative(self, name: str) -> MatrixOperator:
        M = -2 * times_J(self.arrays["A"])  # Mᵀ = 2AᵀJ
        G = self.H_k.after(lambda X: matmul(M.T, X), lambda Y: matmul(M, Y), full_mask(*M.shape))
        return G if name == "R" else _left_factor_derivative(self.arrays["S"], self.R_inv, G)

    def rounding_pattern(self) -> np.ndarray:
        return matmul(abs(self.arrays["S"]), abs(self.R))


class SR(Factorization):
    """A = S R with SᵀJS = J, for A of even dimensions, square or tall. R and J are as in `SkewCholesky`.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame

    Examples
    --------
    >>> luqr.SR([[1, 0], [0, 4]]).R.diagonal()
    array([2., 2.])
    """

    title = "SR"
    degrees = {"S": 0, "R": 1}
    norms = RNorms
    certified_up_to = SHARP_UP_TO
    certified_rows = 2 * SHARP_UP_TO
    S = factor("S", "The symplectic factor.")
    R = factor("R", "The upper triangular factor, with diagonal blocks diag(r, ±r).")

    def __init__(self, A: ArrayLike) -> None:
        entries = Entries.of(A, A := inputs.matrix(A))
        m, n = A.shape
        if m % 2 or n % 2 or m < n:
            raise InputError(f"A is {m} × {n}. SR needs even dimensions, and at least as many rows as columns.")
        super().__init__(entries)

    def factorize(self, A: np.ndarray) -> SRFactors:
        R = skew_root(inputs.mirror(matmul(A.T, times_J(A)), -1), "AᵀJA")
        return SRFactors(R, A=A, S=times_upper(A, upper_inverse(R)))

    @cached_property
    def G(self) -> MatrixOperator:
        """From vec(ΔA) to the free entries of ΔR, to first order."""
        return self.scaled_factors.derivative("R")

    def normwise(self, delta: float, *, certified: bool = False) -> Bounds:
        """‖ΔR‖_F ≤ ρ = root(‖G‖₂δ + qδ², q) with q = ‖H_k‖₂/√2, and a bound on ‖ΔS‖_F, for ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.SR([[1, 0], [0, 1]]).normwise(1e-6)
        >>> print(f"{b.dR:.1e}")
        1.0e-06
        """
        return self._bounds(others.sr, FrobeniusBall(inputs.size(delta, "delta")), certified)
