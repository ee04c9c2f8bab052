"""Sun's bounds for QR and Cholesky under ‖ΔA‖_F ≤ δ (BIT 31, 1991)."""

from luqr.extensions.cholesky import Norms
from luqr.extensions.statements import stated
from luqr.lazy import ROOT_2, SUN_1991, Real, Theorem
from luqr.theorems.norms import QRNorms


def qr(q: QRNorms, delta: Real) -> Theorem:
    """‖ΔR‖_F ≤ √2‖R‖₂ t/(1 − t) and ‖ΔQ‖_F ≤ (1 + √2) t/(1 − t), with t = ‖A†‖₂δ < 1."""
    t = q.norm_R_inv.called("‖A†‖₂") * delta
    growth = t / (1 - t)
    return stated(SUN_1991, t < 1, R=ROOT_2 * q.norm_R * growth, Q=(1 + ROOT_2) * growth)


def cholesky(q: Norms, delta: Real) -> Theorem:
    """‖ΔR‖_F ≤ ‖R‖₂ t/(√2(1 − t)), with t = ‖A⁻¹‖₂δ < 1."""
    t = (q.norm_R_inv**2).called("‖A⁻¹‖₂") * delta
    return stated(SUN_1991, t < 1, R=q.norm_R * t / (ROOT_2 * (1 - t)))
