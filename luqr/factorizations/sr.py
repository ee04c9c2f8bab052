"""A = S R with symplectic S. Proof: docs/proofs.md."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from luqr.bounds import perturbations
from luqr.bounds.majorant import largest_size
from luqr.bounds.quantities import spectral
from luqr.bounds.result import Bounds
from luqr.bounds.rows import PROJECT, Requirement, Row, Theory, root_theory
from luqr.bounds.theorem_4_1 import R_inv
from luqr.errors import InputError
from luqr.factorizations import checks
from luqr.factorizations.base import Factorization, factor
from luqr.factorizations.skew import SkewFactors, q, skew_root, times_J
from luqr.operators.balls import Ball, ball
from luqr.operators.base import MatrixOperator, full_mask
from luqr.operators.certified import SHARP_UP_TO
from luqr.operators.dense import matmul, times_upper, upper_inverse
from luqr.operators.qr import left_factor_derivative


class SRFactors(SkewFactors):
    """G X = 2 H_k(AᵀJX) is the derivative of R, and K X = (X − S G(X)) R⁻¹ that of S."""

    names = ("S", "R")

    def derivative(self, name: str) -> MatrixOperator:
        M = -2 * times_J(self.arrays["A"])  # Mᵀ = 2AᵀJ
        G = self.H_k.after(lambda X: matmul(M.T, X), lambda Y: matmul(M, Y), full_mask(*M.shape))
        return G if name == "R" else left_factor_derivative(self.arrays["S"], self.R_inv, G)

    def rounding_pattern(self) -> np.ndarray:
        return matmul(abs(self.arrays["S"]), abs(self.R))


G = spectral(lambda f: f.derivative("R"))
K = spectral(lambda f: f.derivative("S"))
S = spectral(lambda f: f.arrays["S"])


def _theory(f: SRFactors, delta: Ball) -> Theory:
    for_R = root_theory("R", "‖G‖₂δ + qδ²", lambda: G(f), lambda: q(f), lambda: q(f), delta, "q")
    rho, first = for_R.rows[0].value, for_R.rows[0].requirement

    def limit() -> Ball:
        """Where ρ reaches r = min(1/(2q), 1/‖R⁻¹‖₂), that is where ‖G‖₂δ + qδ² = r − qr²."""
        r = min((1 / (2 * q(f))).lower(), (1 / R_inv(f)).lower())
        return largest_size(G(f), q(f), 1 / (4 * (r - q(f) * r * r)))

    def value() -> Ball:
        return (K(f) * delta + S(f) * R_inv(f) * q(f) * (delta * delta + rho() * rho())) / (1 - R_inv(f) * rho())

    both = Requirement("S?", f"{first.text} and ‖R⁻¹‖₂ρ < 1", lambda: delta / limit(), lambda: ball(1), limit)
    formula = "(‖K‖₂δ + ‖S‖₂‖R⁻¹‖₂ q (δ² + ρ²)) / (1 − ‖R⁻¹‖₂ρ)"
    return for_R + Theory([Row("S", "S", formula, both, value, source=PROJECT)])


class SR(Factorization):
    """A = S R with SᵀJS = J, for A of even dimensions, square or tall. R and J are as in `SkewCholesky`."""

    title = "SR"
    degrees = {"S": 0, "R": 1}
    certified_up_to = SHARP_UP_TO
    certified_rows = 2 * SHARP_UP_TO
    S = factor("S", "The symplectic factor.")
    R = factor("R", "The upper triangular factor, with diagonal blocks diag(r, ±r).")

    def __init__(self, A: ArrayLike) -> None:
        A = checks.matrix(A)
        m, n = A.shape
        if m % 2 or n % 2 or m < n:
            raise InputError(f"A is {m} × {n}. SR needs even dimensions, and at least as many rows as columns.")
        super().__init__(A)

    def factorize(self, A: np.ndarray) -> SRFactors:
        R = skew_root(checks.mirror(matmul(A.T, times_J(A)), -1), "AᵀJA")
        return SRFactors(R, A=A, S=times_upper(A, upper_inverse(R)))

    @cached_property
    def G(self) -> MatrixOperator:
        """From vec(ΔA) to the free entries of ΔR, to first order."""
        return self.scaled_factors.derivative("R")

    def normwise(self, delta: float, *, certified: bool = False) -> Bounds:
        """‖ΔR‖_F ≤ ρ = root(‖G‖₂δ + qδ², q) with q = ‖H_k‖₂/√2, and a bound on ‖ΔS‖_F, for ‖ΔA‖_F ≤ delta."""
        return self._bounds(_theory, perturbations.normwise(checks.size(delta, "delta")), certified)
