"""Theorem 4.2: the factor R under |ΔA| ≤ εC|A|, (4.21), the backward error of Householder QR."""

import math

from luqr.arithmetic.balls import Ball
from luqr.arithmetic.dense import lower_times, matmul, times_lower, times_upper, upper_times
from luqr.operators.base import MatrixOperator
from luqr.operators.qr import QRFactors
from luqr.theorems.formula import Real, sqrt
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import FIRST_ORDER, Requirement, Theorem, under
from luqr.theorems.weights import Weights


def abs_G_abs_R(f: QRFactors) -> MatrixOperator:
    """|G_R| |Rᵀ ⊗ I|."""
    P = abs(f.R)
    return abs(f.G_R).after(lambda X: times_upper(X, P), lambda X: times_lower(X, P.T, True), nonnegative=True)


def abs_H_abs_R(f: QRFactors) -> MatrixOperator:
    """|H_R| (|Rᵀ| ⊗ |Rᵀ|)."""
    P = abs(f.R)
    return abs(f.H_R).after(
        lambda X: times_upper(lower_times(P.T, X), P, True),
        lambda X: times_lower(upper_times(P, X, True), P.T, True),
        nonnegative=True,
    )


def weight_norms(q: RNorms, C: Weights) -> tuple[Real, Real, Real]:
    """‖C|Q|‖_F, ‖|Qᵀ|C|Q|‖_F and ‖|Qᵀ|CᵀC|Q|‖_F."""
    own, Q, norm = q.part(C), lambda: abs(q.f.Q), q.arithmetic.norm

    def gram() -> Ball:
        size = float(norm(CQ := C.times(Q())))
        scale = size if 0 < size < math.inf else 1.0  # tiny weights would underflow when squared
        return norm(matmul((unit := CQ / scale).T, unit)) * scale * scale

    return (
        own.norm("C|Q|", lambda f: C.times(Q())),
        own.norm("|Qᵀ|C|Q|", lambda f: matmul(Q().T, C.times(Q()))),
        own.number("‖|Qᵀ|CᵀC|Q|‖_F", gram),
    )


def a_tilde(q: RNorms, C: Weights) -> Real:
    """ã."""
    return (q.two("|G_R||Rᵀ⊗I|", abs_G_abs_R) * weight_norms(q, C)[1]).called("ã")


def b_tilde(q: RNorms, C: Weights) -> Real:
    """b̃."""
    return (q.two("|H_R|(|Rᵀ|⊗|Rᵀ|)", abs_H_abs_R) * weight_norms(q, C)[2]).called("b̃")


def slope_4_26(q: RNorms, C: Weights) -> Real:
    """(4.26) over ε."""
    return q.two("|R|", lambda f: abs(f.R)) * weight_norms(q, C)[0] + 2 * a_tilde(q, C)


def theorem_4_2(q: RNorms, C: Weights, eps: Real) -> Theorem:
    """(4.24)–(4.26) under (4.23), the simpler condition (4.28), and the first-order bound (4.29)."""
    a, b, c = a_tilde(q, C), b_tilde(q, C), q.two("|H_R|", lambda f: abs(f.H_R)).called("c̃")
    first = a * eps + b * eps**2
    rigorous = under(
        Requirement("4.23", c * first < 1 / 4),
        R={
            "4.24": 2 * first / (1 + sqrt(1 - 4 * c * first)),
            "4.25": 2 * first,
            "4.26": slope_4_26(q, C) * eps,
        },
    )
    simpler = Requirement("4.28", c * slope_4_26(q, C) * eps < 1 / 2)
    full_rank = Requirement("4.29", q.cond_R * weight_norms(q, C)[0] * eps < 1, numbered=False)
    return rigorous + under(full_rank, FIRST_ORDER, R={"4.29": a * eps}) + Theorem(requirements=[simpler])
