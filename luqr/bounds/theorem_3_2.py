"""Theorem 3.2: the LU factors under |ΔA| ≤ ε|L||U|, the backward error (3.32) of Gaussian elimination."""

import numpy as np

from luqr.bounds.majorant import root
from luqr.bounds.quantities import norm, shared, spectral
from luqr.bounds.rows import FIRST_ORDER, Requirement, Row, Theory, linear
from luqr.operators.balls import Ball, ball, quotient
from luqr.operators.dense import lower_times, upper_times
from luqr.operators.lu import LUFactors

abs_Y_L = spectral(lambda f: abs(f.Y_L))
abs_Y_U = spectral(lambda f: abs(f.Y_U))


@shared
def first_term(f: LUFactors, factor: str) -> np.ndarray:
    """|Y_L| vec(|L||U|) or |Y_U| vec(|L||U|), as a triangular matrix."""
    return abs(f.derivative(factor)).forward(f.abs_LU)


@shared
def first_norm(f: LUFactors, factor: str, kind: str) -> Ball:
    """A norm of the first term. The Frobenius norms are the paper's a and b."""
    return norm(f, first_term(f, factor), kind)


@shared
def cond_matrix(f: LUFactors, factor: str) -> np.ndarray:
    """|L⁻¹||L| or |U||U⁻¹|."""
    if factor == "L":
        return lower_times(abs(f.L_inv), abs(f.L), True)
    return upper_times(abs(f.U), abs(f.U_inv), True)


@shared
def cond(f: LUFactors) -> Ball:
    """‖|L⁻¹||L|‖_F ‖|U||U⁻¹|‖_F."""
    return norm(f, cond_matrix(f, "L")) * norm(f, cond_matrix(f, "U"))


def a(f: LUFactors) -> Ball:
    """a = ‖|Y_L| vec(|L||U|)‖₂."""
    return first_norm(f, "L", "F")


def b(f: LUFactors) -> Ball:
    """b = ‖|Y_U| vec(|L||U|)‖₂."""
    return first_norm(f, "U", "F")


def c(f: LUFactors) -> Ball:
    """c = b‖|Y_L|‖₂ − a‖|Y_U|‖₂."""
    return b(f) * abs_Y_L(f) - a(f) * abs_Y_U(f)


def condition_3_43(f: LUFactors, eps: Ball) -> Requirement:
    """The condition of the first-order bounds."""
    return linear("3.43", "‖|L⁻¹||L|‖_F ‖|U||U⁻¹|‖_F ε < 1", lambda: cond(f), eps, 1)


def theorem_3_2(f: LUFactors, eps: Ball, c43: Requirement) -> Theory:
    """(3.37)–(3.40) under (3.36), and the first-order bounds (3.41), (3.42), (3.44) and (3.45).

    The two inequalities of (3.36) are together the one inequality (√(a‖|Y_U|‖₂) + √(b‖|Y_L|‖₂))² ε < 1.
    (3.37) and (3.39) grow with every norm in them. (3.38) and (3.40) fall with the norm that c subtracts,
    so that one enters by its lower end, which makes the bound larger.
    """

    def slope() -> Ball:
        return ((a(f) * abs_Y_U(f)).sqrt() + (b(f) * abs_Y_L(f)).sqrt()) ** 2

    def solution(first: Ball, h: Ball, denominator: Ball) -> Ball:
        return root(first * eps / denominator, h / denominator)

    def simple(first: Ball, own: spectral, second: Ball, other: spectral) -> Ball:
        return 2 * first * eps / (1 - (second * own(f) - first * other.ends(f)[0]) * eps)

    c36 = Requirement(
        "3.36",
        "|c|ε < 1 and 4a‖|Y_U|‖₂ε < (1 − cε)²",
        lambda: slope() * eps,
        lambda: ball(1),
        lambda: quotient(ball(1), slope()),
    )
    radical = "√((1 − cε)² − 4a‖|Y_U|‖₂ε)"
    rows = [
        Row("3.37", "L", f"2aε / (1 − cε + {radical})", c36, lambda: solution(a(f), abs_Y_U(f), 1 - c(f) * eps)),
        Row("3.38", "L", "2aε / (1 − cε)", c36, lambda: simple(a(f), abs_Y_L, b(f), abs_Y_U)),
        Row("3.39", "U", f"2bε / (1 + cε + {radical})", c36, lambda: solution(b(f), abs_Y_L(f), 1 + c(f) * eps)),
        Row("3.40", "U", "2bε / (1 + cε)", c36, lambda: simple(b(f), abs_Y_U, a(f), abs_Y_L)),
    ]

    def first_order(name: str, factor: str, kind: str) -> Row:
        formula = f"‖|Y_{factor}| vec(|L||U|)‖_{kind} ε"
        return Row(name, factor, formula, c43, lambda: first_norm(f, factor, kind) * eps, FIRST_ORDER, norm=kind)

    rows += [first_order("3.41", "L", "F"), first_order("3.42", "U", "F")]
    rows += [first_order("3.44", "L", "M"), first_order("3.44.S", "L", "S")]
    rows += [first_order("3.45", "U", "M"), first_order("3.45.S", "U", "S")]
    return Theory(rows)
