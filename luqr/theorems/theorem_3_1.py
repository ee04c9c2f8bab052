"""Theorem 3.1: the LU factors under ‖ΔA‖_F ≤ δ."""

from luqr.lazy import FIRST_ORDER, Real, Requirement, Theorem, sqrt, under
from luqr.theorems.norms import LUNorms


def theorem_3_1(q: LUNorms, delta: Real) -> Theorem:
    """(3.19)–(3.24) under (3.18), and the first-order bounds (3.26) and (3.27) under (3.28)."""
    y_L, y_U = q.norm_Y_L, q.norm_Y_U
    # (3.21) and (3.24) drop the selection matrix from Y_L and Y_U. By (3.25) that changes no norm.
    full_L, full_U = y_L.called("‖(I⊗L) M_slt (Vᵀ⊗L⁻¹)‖₂"), y_U.called("‖(Uᵀ⊗I) M_ut (U⁻ᵀ⊗L⁻¹)‖₂")
    radical = sqrt(1 - 4 * y_L * y_U * delta)
    rigorous = under(
        Requirement("3.18", y_L * y_U * delta < 1 / 4),
        L={
            "3.19": 2 * y_L * delta / (1 + radical),
            "3.20": 2 * y_L * delta,
            "3.21": 2 * full_L * delta,
        },
        U={
            "3.22": 2 * y_U * delta / (1 + radical),
            "3.23": 2 * y_U * delta,
            "3.24": 2 * full_U * delta,
        },
    )
    return rigorous + under(
        Requirement("3.28", q.norm_L_inv * q.norm_U_inv * delta < 1),
        FIRST_ORDER,
        L={"3.26": y_L * delta},
        U={"3.27": y_U * delta},
    )
