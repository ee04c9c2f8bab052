"""Sun's bound on Q under ‖ΔA‖_F ≤ δ (Linear Algebra Appl. 215, 1995)."""

from luqr.extensions.statements import stated
from luqr.lazy import ROOT_2, SUN_1995, Real, Theorem, ln_1_minus
from luqr.theorems.norms import QRNorms


def qr(q: QRNorms, delta: Real) -> Theorem:
    """‖ΔQ‖_F ≤ −√2 ln(1 − t), with t = ‖A†‖₂δ < 1."""
    t = q.norm_R_inv.called("‖A†‖₂") * delta
    return stated(SUN_1995, t < 1, Q=-ROOT_2 * ln_1_minus(t))
