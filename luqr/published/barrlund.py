"""Barrlund's bounds on L and U under ‖ΔA‖_F ≤ δ (BIT 31, 1991)."""

from luqr.extensions.statements import stated
from luqr.lazy import BARRLUND, Real, Theorem
from luqr.theorems.norms import LUNorms


def lu(q: LUNorms, delta: Real) -> Theorem:
    """‖ΔL‖_F ≤ ‖L‖₂ t/(1 − t) with t = ‖L⁻¹‖₂‖U⁻¹‖₂δ < 1, and the same for U."""
    t = q.norm_L_inv * q.norm_U_inv * delta
    growth = t / (1 - t)
    for_L = (q.two("L", lambda f: f.L) * growth).at_least(q.norm_Y_L * delta)
    for_U = (q.two("U", lambda f: f.U) * growth).at_least(q.norm_Y_U * delta)
    return stated(BARRLUND, t < 1, L=for_L, U=for_U)
