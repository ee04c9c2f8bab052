"""The LU bounds of Chang, and of Chang and Stehlé, as the paper quotes them in Remarks 3.2 to 3.4."""

from luqr.bounds.quantities import norm, shared, spectral
from luqr.bounds.rows import CHANG, CHANG_STEHLE, FIRST_ORDER, Requirement, Row, Theory, linear
from luqr.bounds.scalings import Scaling, diagonal
from luqr.bounds.theorem_3_1 import L_inv, U_inv
from luqr.bounds.theorem_3_2 import cond, cond_matrix
from luqr.operators.balls import Ball
from luqr.operators.dense import lower_times, times_upper
from luqr.operators.lu import LUFactors

V = spectral(lambda f: f.V)  # ‖U_{n−1}⁻¹‖₂
L_over_D = spectral(lambda f, D: f.L / diagonal(f, D))
U_over_D = spectral(lambda f, D: f.U / diagonal(f, D)[:, None])
D_L_inv = spectral(lambda f, D: diagonal(f, D)[:, None] * f.L_inv)
U_inv_D = spectral(lambda f, D: f.U_inv * diagonal(f, D))
D_cond_L = spectral(lambda f, D: diagonal(f, D)[:, None] * cond_matrix(f, "L"))
cond_U_D = spectral(lambda f, D: cond_matrix(f, "U") * diagonal(f, D))


@shared
def other_cond(f: LUFactors, factor: str, kind: str) -> Ball:
    """‖|U_{n−1}||U_{n−1}⁻¹|‖ in a bound on L, and ‖|L⁻¹||L|‖ in a bound on U."""
    return norm(f, cond_matrix(f, "U")[:-1, :-1] if factor == "L" else cond_matrix(f, "L"), kind)


@shared
def slope_chang(f: LUFactors, factor: str, kind: str) -> Ball:
    """(3.46) or (3.47) over ε."""
    inner = cond_matrix(f, factor)
    own = lower_times(abs(f.L), inner) if factor == "L" else times_upper(inner, abs(f.U))
    return norm(f, own, kind) * other_cond(f, factor, kind)


def slope_3_50(f: LUFactors, D: Scaling) -> Ball:
    """(3.50) over 2ε, in the norms of Table 1."""
    return L_over_D(f, D) * D_cond_L(f, D) * other_cond(f, "L", "F")


def slope_3_51(f: LUFactors, D: Scaling) -> Ball:
    """(3.51) over 2ε, in the norms of Table 1."""
    return U_over_D(f, D) * cond_U_D(f, D) * other_cond(f, "U", "F")


def normwise(f: LUFactors, delta: Ball, D_L: Scaling, D_U: Scaling) -> Theory:
    """(3.29) and (3.30) under (3.31)."""
    c31 = linear("3.31", "‖L⁻¹‖₂ ‖U⁻¹‖₂ δ < 1/4", lambda: L_inv(f) * U_inv(f), delta, 0.25)

    def for_L() -> Ball:
        return 2 * L_over_D(f, D_L) * D_L_inv(f, D_L) * V(f) * delta

    def for_U() -> Ball:
        return 2 * U_over_D(f, D_U) * U_inv_D(f, D_U) * L_inv(f) * delta

    return Theory(
        [
            Row("3.29", "L", "2κ₂(L D_L⁻¹) ‖U_{n−1}⁻¹‖₂ δ", c31, for_L, source=CHANG_STEHLE),
            Row("3.30", "U", "2κ₂(D_U⁻¹ U) ‖L⁻¹‖₂ δ", c31, for_U, source=CHANG_STEHLE),
        ]
    )


def componentwise(f: LUFactors, eps: Ball, c43: Requirement, D_L: Scaling, D_U: Scaling) -> Theory:
    """(3.46) and (3.47) in the F- and S-norm, and (3.50) and (3.51) under (3.52)."""
    c52 = linear("3.52", "‖|L⁻¹||L|‖_F ‖|U||U⁻¹|‖_F ε < 1/4", lambda: cond(f), eps, 0.25)

    def chang(name: str, factor: str, kind: str) -> Row:
        text = "‖|L||L⁻¹||L|‖ ‖|U_{n−1}||U_{n−1}⁻¹|‖ ε" if factor == "L" else "‖|U||U⁻¹||U|‖ ‖|L⁻¹||L|‖ ε"
        return Row(name, factor, text, c43, lambda: slope_chang(f, factor, kind) * eps, FIRST_ORDER, CHANG, kind)

    for_L = "2‖L D_L⁻¹‖₂ ‖D_L|L⁻¹||L|‖₂ ‖|U_{n−1}||U_{n−1}⁻¹|‖_F ε"
    for_U = "2‖D_U⁻¹ U‖₂ ‖|U||U⁻¹|D_U‖₂ ‖|L⁻¹||L|‖_F ε"
    return Theory(
        [
            *(chang("3.46", "L", "F"), chang("3.46.S", "L", "S"), chang("3.47", "U", "F"), chang("3.47.S", "U", "S")),
            Row("3.50", "L", for_L, c52, lambda: 2 * slope_3_50(f, D_L) * eps, source=CHANG_STEHLE),
            Row("3.51", "U", for_U, c52, lambda: 2 * slope_3_51(f, D_U) * eps, source=CHANG_STEHLE),
        ]
    )
