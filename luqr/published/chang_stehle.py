"""Chang and Stehlé's bound on Cholesky's factor (SIAM J. Matrix Anal. Appl. 31, 2010).

Their bounds for LU and QR are in `theorems/`, since the paper quotes them.
"""

from luqr.extensions.cholesky import Norms
from luqr.extensions.statements import stated
from luqr.lazy import CHANG_STEHLE, ROOT_2, Real, Theorem, real, sqrt
from luqr.theorems.earlier_qr import scaled_condition


def cholesky(q: Norms, delta: Real) -> Theorem:
    """‖ΔR‖_F ≤ √2‖R⁻¹‖₂ κ₂(D⁻¹R) δ/(√2 − 1 + √(1 − 2t)), with t = ‖A⁻¹‖₂δ < ½. D holds the row norms of R."""
    t = (q.norm_R_inv**2).called("‖A⁻¹‖₂") * delta
    kappa = scaled_condition(q, "D_r").at_least(real(1))
    bound = ROOT_2 * q.norm_R_inv * kappa * delta / (ROOT_2 - 1 + sqrt(1 - 2 * t))
    return stated(CHANG_STEHLE, t < 1 / 2, R=bound.at_least(q.norm_H_s * delta))
