"""Theorem 3.1: the LU factors under ‖ΔA‖_F ≤ δ."""

from luqr.bounds.majorant import root
from luqr.bounds.quantities import spectral
from luqr.bounds.rows import FIRST_ORDER, Row, Theory, linear
from luqr.operators.balls import Ball
from luqr.operators.lu import LUFactors

Y_L = spectral(lambda f: f.Y_L)
Y_U = spectral(lambda f: f.Y_U)
L_inv = spectral(lambda f: f.L_inv)
U_inv = spectral(lambda f: f.U_inv)


def theorem_3_1(f: LUFactors, delta: Ball) -> Theory:
    """(3.19)–(3.24) under (3.18), and the first-order bounds (3.26) and (3.27) under (3.28).

    (3.21) and (3.24) drop the selection matrix from Y_L and Y_U. By (3.25) that changes no norm.
    """
    c18 = linear("3.18", "‖Y_L‖₂ ‖Y_U‖₂ δ < 1/4", lambda: Y_L(f) * Y_U(f), delta, 0.25)
    c28 = linear("3.28", "‖L⁻¹‖₂ ‖U⁻¹‖₂ δ < 1", lambda: L_inv(f) * U_inv(f), delta, 1)
    radical = "(1 + √(1 − 4‖Y_L‖₂‖Y_U‖₂δ))"
    return Theory(
        [
            Row("3.19", "L", f"2‖Y_L‖₂δ / {radical}", c18, lambda: root(Y_L(f) * delta, Y_U(f))),
            Row("3.20", "L", "2‖Y_L‖₂δ", c18, lambda: 2 * Y_L(f) * delta),
            Row("3.21", "L", "2‖(I⊗L) M_slt (Vᵀ⊗L⁻¹)‖₂δ", c18, lambda: 2 * Y_L(f) * delta),
            Row("3.22", "U", f"2‖Y_U‖₂δ / {radical}", c18, lambda: root(Y_U(f) * delta, Y_L(f))),
            Row("3.23", "U", "2‖Y_U‖₂δ", c18, lambda: 2 * Y_U(f) * delta),
            Row("3.24", "U", "2‖(Uᵀ⊗I) M_ut (U⁻ᵀ⊗L⁻¹)‖₂δ", c18, lambda: 2 * Y_U(f) * delta),
            Row("3.26", "L", "‖Y_L‖₂δ", c28, lambda: Y_L(f) * delta, FIRST_ORDER),
            Row("3.27", "U", "‖Y_U‖₂δ", c28, lambda: Y_U(f) * delta, FIRST_ORDER),
        ]
    )
