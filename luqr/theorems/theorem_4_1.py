"""Theorem 4.1: the factor R under ‖QᵀΔA‖_F ≤ δ₁ and ‖ΔA‖_F ≤ δ, which the paper calls δ₂."""

from luqr.lazy import FIRST_ORDER, Real, Requirement, Theorem, sqrt, under
from luqr.theorems.norms import QRNorms


def theorem_4_1(q: QRNorms, delta_1: Real, delta: Real) -> Theorem:
    """(4.11)–(4.13) under (4.10), the simpler condition (4.15), and the first-order bound (4.16)."""
    g, h = q.norm_G_R, q.norm_H_R
    first = g * delta_1 + h * delta**2
    rigorous = under(
        Requirement("4.10", h * (g * delta + h * delta**2) < 1 / 4),
        R={
            "4.11": 2 * first / (1 + sqrt(1 - 4 * h * first)),
            "4.12": 2 * first,
            "4.13": (1 + 2 * g) * delta,
        },
    )
    simpler = Requirement("4.15", h * (1 + 2 * g) * delta < 1 / 2)
    full_rank = Requirement("4.16", q.norm_R_inv.called("‖A†‖₂") * delta < 1, numbered=False)
    return rigorous + under(full_rank, FIRST_ORDER, R={"4.16": g * delta_1}) + Theorem(requirements=[simpler])
