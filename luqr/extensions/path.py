"""Normwise bounds up to the distance to singularity, from the derivative along A + tΔA.

Proofs: docs/proofs/ellipsoids-and-paths.md.
"""

import numpy as np

from luqr.arithmetic.arrays.balls import round_up
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions.entrywise import Remainder
from luqr.extensions.statements import ours
from luqr.lazy import At, Inequality, Real, Theorem, largest, ln_1_minus, real, smallest, sqrt
from luqr.operators.symmetric import TriangularFactors
from luqr.theorems.norms import QRNorms, RNorms

ROOT_2 = sqrt(real(2))


def _for_R(q: RNorms[TriangularFactors], condition: Inequality, first: Real, mu: Real) -> tuple[Theorem, Remainder]:
    """ΔR = first order + S R for an upper triangular S with ‖S‖_F ≤ μ: in norm, and entry by entry."""

    def of(at: At, name: str) -> Upper:
        tails = q.upper("tails of R", lambda f: Upper.of(f.R).tail_norms())
        return tails * round_up(mu.upper(at) / at.size)

    return ours("P.R", "path R", "R", condition, first + q.norm_R * mu), Remainder(condition, of)


def _for_Q(q: QRNorms, delta: Real) -> Real:
    """‖ΔQ‖_F. For real square A the last pivot does not enter."""
    whole = q.norm_R_inv
    leading = smallest(q.two("R_{n−1}⁻¹", lambda f: f.R_inv[:-1, :-1]), whole).called("‖R_{n−1}⁻¹‖₂")
    if q.f.is_complex:  # the last column of Q can turn
        return -ROOT_2 * ln_1_minus(whole * delta)
    if not q.f.is_tall:
        return -ROOT_2 * ln_1_minus(leading * delta)
    return -(largest(ROOT_2 * leading, whole) / whole) * ln_1_minus(whole * delta)


def qr(q: QRNorms, delta_1: Real, delta: Real) -> tuple[Theorem, Remainder]:
    """The bounds on R and Q under ‖ΔA‖_F ≤ δ and ‖QᵀΔA‖_F ≤ δ₁."""
    phi = q.norm_R_inv * delta
    full_rank = phi < 1
    x = (ROOT_2 * (-real(2) * ln_1_minus(phi) - phi)).called("x")  # at least ‖ΔR R⁻¹‖_F
    mu = sqrt((phi.called("φ") ** 4 + x**4) / 2)
    for_R, rest_of_R = _for_R(q, full_rank, q.norm_G_R * delta_1, mu)
    for_Q = _for_Q(q, delta)

    def of(at: At, name: str) -> Upper:
        if name == "R":
            return rest_of_R.of(at, name)
        return Upper(np.full(q.f.Q.shape, round_up(for_Q.upper(at) / at.size)))

    return for_R + ours("Q", "path Q", "Q", full_rank, for_Q), Remainder(full_rank, of)


def cholesky(q: RNorms[TriangularFactors], delta: Real) -> tuple[Theorem, Remainder]:
    """The bound on R in A = RᵀR, under symmetric ‖ΔA‖_F ≤ δ."""
    beta = (q.norm_R_inv**2).called("‖A⁻¹‖₂") * delta
    x = (-sqrt((1 + beta) / 2) * ln_1_minus(beta)).called("x")  # at least ‖ΔR R⁻¹‖_F
    return _for_R(q, beta < 1, q.norm_H_s * delta, x**2 / ROOT_2)
