"""Normwise bounds up to the distance to singularity, from the singular values of A + ΔA and the path to it.

Proofs: docs/proofs/ellipsoids-and-paths.md.
"""

import numpy as np

from luqr.arithmetic.arrays.balls import round_up
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions.entrywise import Remainder
from luqr.extensions.statements import ours
from luqr.lazy import (
    PROJECT,
    ROOT_2,
    SUN_1995,
    At,
    Inequality,
    Real,
    Theorem,
    largest,
    ln_1_minus,
    log_tail,
    smallest,
    sqrt,
)
from luqr.operators.symmetric import TriangularFactors
from luqr.theorems.norms import QRNorms, RNorms

AFTER_SUN = f"{PROJECT}, after {SUN_1995}"  # his bound on Q, which ours sharpens only for a real matrix


def _for_R(
    q: RNorms[TriangularFactors], condition: Inequality, first: Real, x: Real, mu: Real
) -> tuple[Theorem, Remainder]:
    """The bound on R and its remainder, from ‖ΔR R⁻¹‖_F ≤ x, of which at most μ is above first order."""

    def of(at: At, name: str) -> Upper:
        tails = q.upper("tails of R", lambda f: Upper.of(f.R).tail_norms())
        return tails * round_up(mu.upper(at) / at.size)

    bound = smallest(q.norm_R * x, first + q.norm_R * mu)
    return ours("P.R", "path R", "R", condition, bound), Remainder(condition, of)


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
    x = sqrt(phi**2 + 2 * log_tail(phi)).called("x")
    mu = sqrt((phi.called("φ") ** 4 + x**4) / 2)
    for_R, rest_of_R = _for_R(q, full_rank, q.norm_G_R * delta_1, x, mu)
    for_Q = _for_Q(q, delta)

    def of(at: At, name: str) -> Upper:
        if name == "R":
            return rest_of_R.of(at, name)
        return Upper(np.full(q.f.Q.shape, round_up(for_Q.upper(at) / at.size)))

    return for_R + ours("Q", "path Q", "Q", full_rank, for_Q, source=AFTER_SUN), Remainder(full_rank, of)


def cholesky(q: RNorms[TriangularFactors], delta: Real) -> tuple[Theorem, Remainder]:
    """The bound on R in A = RᵀR, under symmetric ‖ΔA‖_F ≤ δ."""
    beta = (q.norm_R_inv**2).called("‖A⁻¹‖₂") * delta
    x = sqrt(log_tail(beta)).called("x")
    return _for_R(q, beta < 1, q.norm_H_s * delta, x, x**2 / ROOT_2)
