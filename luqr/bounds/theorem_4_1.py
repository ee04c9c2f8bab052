"""Theorem 4.1: the factor R under ‖ΔA‖_F ≤ δ₂ and ‖QᵀΔA‖_F ≤ δ₁."""

from luqr.bounds.majorant import root
from luqr.bounds.quantities import spectral
from luqr.bounds.rows import FIRST_ORDER, Row, Theory, linear, quadratic
from luqr.operators.balls import Ball
from luqr.operators.qr import QRFactors

G = spectral(lambda f: f.G_R)
H = spectral(lambda f: f.H_R)
R_inv = spectral(lambda f: f.R_inv)  # equals ‖A†‖₂


def theorem_4_1(f: QRFactors, delta_1: Ball, delta: Ball) -> Theory:
    """(4.11)–(4.13) under (4.10), the simpler condition (4.15), and the first-order bound (4.16)."""

    def first() -> Ball:
        return G(f) * delta_1 + H(f) * delta * delta

    c10 = quadratic("4.10", "‖H_R‖₂ (‖G_R‖₂δ + ‖H_R‖₂δ²) < 1/4", lambda: G(f), lambda: H(f), lambda: H(f), delta)
    c15 = linear("4.15", "‖H_R‖₂ (1 + 2‖G_R‖₂) δ < 1/2", lambda: H(f) * (1 + 2 * G(f)), delta, 0.5)
    c16 = linear("4.16?", "‖A†‖₂ δ < 1", lambda: R_inv(f), delta, 1)
    return Theory(
        [
            Row("4.11", "R", "root(‖G_R‖₂δ₁ + ‖H_R‖₂δ², ‖H_R‖₂)", c10, lambda: root(first(), H(f))),
            Row("4.12", "R", "2(‖G_R‖₂δ₁ + ‖H_R‖₂δ²)", c10, lambda: 2 * first()),
            Row("4.13", "R", "(1 + 2‖G_R‖₂)δ", c10, lambda: (1 + 2 * G(f)) * delta),
            Row("4.16", "R", "‖G_R‖₂δ₁", c16, lambda: G(f) * delta_1, FIRST_ORDER),
        ],
        [c15],
    )
