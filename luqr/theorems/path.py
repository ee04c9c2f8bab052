"""Normwise bounds up to the distance to singularity, from the derivative along A + tΔA. Proofs: docs/proofs.md."""

import numpy as np

from luqr.arithmetic.balls import round_up
from luqr.arithmetic.upper import Upper
from luqr.theorems.entrywise import Remainder
from luqr.theorems.formula import At, Inequality, Real, largest, ln_1_minus, real, smallest, sqrt
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import Theorem, ours

ROOT_2 = sqrt(real(2))


def _for_R(q: RNorms, condition: Inequality, first: Real, rest: Real, for_Q: Real | None) -> tuple[Theorem, Remainder]:
    """ΔR = first order + S R for an upper triangular S with ‖S‖_F ≤ rest: in norm, and entry by entry."""

    def of(at: At, name: str) -> Upper:
        if for_Q is not None and name == "Q":
            return Upper(np.full(q.f.Q.shape, round_up(for_Q.at(at) / at.size)))
        return q.upper("tails of R", lambda f: Upper.of(f.R).tail_norms()) * round_up(rest.at(at) / at.size)

    return ours("P.R", "path R", "R", condition, first + q.norm_R * rest), Remainder(condition, of)


def qr(q: RNorms, delta_1: Real, delta: Real) -> tuple[Theorem, Remainder]:
    """R and Q under ‖ΔA‖_F ≤ δ and ‖QᵀΔA‖_F ≤ δ₁. For real square A the last pivot does not enter the bound on Q."""
    whole = q.norm_R_inv
    leading = smallest(q.two("R_{n−1}⁻¹", lambda f: f.R_inv[:-1, :-1]), whole).called("‖R_{n−1}⁻¹‖₂")
    phi, full_rank = whole * delta, whole * delta < 1
    if q.f.is_complex:  # the last column of Q can turn
        for_Q = -ROOT_2 * ln_1_minus(phi)
    elif q.f.Q.shape[0] == q.f.Q.shape[1]:
        for_Q = -ROOT_2 * ln_1_minus(leading * delta)
    else:
        for_Q = -(largest(ROOT_2 * leading, whole) / whole) * ln_1_minus(phi)
    x = (ROOT_2 * (-real(2) * ln_1_minus(phi) - phi)).called("x")  # at least ‖ΔR R⁻¹‖_F
    for_R, rest = _for_R(q, full_rank, q.norm_G_R * delta_1, sqrt((phi.called("φ") ** 4 + x**4) / 2), for_Q)
    return for_R + ours("Q", "path Q", "Q", full_rank, for_Q), rest


def cholesky(q: RNorms, delta: Real) -> tuple[Theorem, Remainder]:
    """R in A = RᵀR, under symmetric ‖ΔA‖_F ≤ δ."""
    beta = (q.norm_R_inv**2).called("‖A⁻¹‖₂") * delta
    x = (-sqrt((1 + beta) / 2) * ln_1_minus(beta)).called("x")  # at least ‖ΔR R⁻¹‖_F
    return _for_R(q, beta < 1, q.norm_H_s * delta, x**2 / ROOT_2, None)
