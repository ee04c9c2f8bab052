"""Theorem 3.2: the LU factors under |ΔA| ≤ ε|L||U|, the backward error (3.32) of Gaussian elimination."""

from luqr.lazy import FIRST_ORDER, PAPER, Real, Requirement, Theorem, sqrt, under
from luqr.theorems.norms import LUNorms


def first_term(q: LUNorms, factor: str, kind: str) -> Real:
    """‖|Y_L| vec(|L||U|)‖ or ‖|Y_U| vec(|L||U|)‖."""
    return q.norm(f"|Y_{factor}| vec(|L||U|)", lambda f: f.first_term(factor), kind)


def constants(q: LUNorms) -> tuple[Real, Real, Real]:
    """a, b and c."""
    a = first_term(q, "L", "F").called("a")
    b = first_term(q, "U", "F").called("b")
    return a, b, (b * q.norm_abs_Y_L - a * q.norm_abs_Y_U).called("c")


def condition_3_36(q: LUNorms, eps: Real) -> Requirement:
    """The condition of the rigorous bounds. It has two halves."""
    a, _, c = constants(q)
    return Requirement("3.36", (abs(c) * eps < 1) & (4 * a * q.norm_abs_Y_U * eps < (1 - c * eps) ** 2))


def condition_3_43(q: LUNorms, eps: Real) -> Requirement:
    """The condition of the first-order bounds, the paper's and Chang's."""
    return Requirement("3.43", q.norm_cond_L * q.norm_cond_U * eps < 1)


def rigorous_bounds(q: LUNorms, eps: Real) -> Theorem:
    """(3.37)–(3.40) under (3.36)."""
    a, b, c = constants(q)
    y_U = q.norm_abs_Y_U
    radical = sqrt((1 - c * eps) ** 2 - 4 * a * y_U * eps)
    return under(
        condition_3_36(q, eps),
        L={
            "3.37": 2 * a * eps / (1 - c * eps + radical),
            "3.38": 2 * a * eps / (1 - c * eps),
        },
        U={
            "3.39": 2 * b * eps / (1 + c * eps + radical),
            "3.40": 2 * b * eps / (1 + c * eps),
        },
    )


def theorem_3_2(q: LUNorms, eps: Real) -> Theorem:
    """The rigorous bounds, and the first-order bounds (3.41), (3.42), (3.44) and (3.45) under (3.43)."""
    condition = condition_3_43(q, eps)

    def first_order(name: str, factor: str, norm: str) -> Theorem:
        bound = {factor: {name: first_term(q, factor, norm) * eps}}
        return under(condition, FIRST_ORDER, PAPER, norm, **bound)

    return (
        rigorous_bounds(q, eps)
        + first_order("3.41", "L", "F")
        + first_order("3.42", "U", "F")
        + first_order("3.44", "L", "M")
        + first_order("3.44.S", "L", "S")
        + first_order("3.45", "U", "M")
        + first_order("3.45.S", "U", "S")
    )
