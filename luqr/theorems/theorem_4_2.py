"""Theorem 4.2: the factor R under |ΔA| ≤ εC|A|, (4.21), the backward error of Householder QR."""

import math

from luqr.arithmetic.arrays.balls import Ball
from luqr.arithmetic.dense import divided, lower_times, magnitude, matmul, times_lower, times_upper, upper_times
from luqr.inputs.weights import Weights
from luqr.lazy import FIRST_ORDER, Real, Requirement, Theorem, sqrt, under
from luqr.operators.base import MatrixOperator
from luqr.operators.qr import QRFactors
from luqr.theorems.norms import QRNorms


def abs_G_abs_R(f: QRFactors) -> MatrixOperator:
    """|G_R| |Rᵀ ⊗ I|."""
    P = magnitude(f.R)
    return abs(f.G_R).after(
        lambda X: times_upper(X, P), lambda X: times_lower(X, P.T, overwrite=True), nonnegative=True
    )


def abs_H_abs_R(f: QRFactors) -> MatrixOperator:
    """|H_R| (|Rᵀ| ⊗ |Rᵀ|)."""
    P = magnitude(f.R)
    return abs(f.H_R).after(
        lambda X: times_upper(lower_times(P.T, X), P, overwrite=True),
        lambda X: times_lower(upper_times(P, X, overwrite=True), P.T, overwrite=True),
        nonnegative=True,
    )


def norm_CQ(q: QRNorms, C: Weights) -> Real:
    """‖C|Q|‖_F."""
    return q.part(C.key).norm("C|Q|", lambda f: C.times(magnitude(f.Q)))


def norm_QCQ(q: QRNorms, C: Weights) -> Real:
    """‖|Qᵀ|C|Q|‖_F."""
    return q.part(C.key).norm("|Qᵀ|C|Q|", lambda f: matmul(magnitude(f.Q).T, C.times(magnitude(f.Q))))


def norm_QCCQ(q: QRNorms, C: Weights) -> Real:
    """‖|Qᵀ|CᵀC|Q|‖_F."""

    def value() -> Ball:
        CQ = C.times(magnitude(q.f.Q))
        size = float(q.arithmetic.norm(CQ))
        scale = size if 0 < size < math.inf else 1.0  # tiny weights would underflow when squared
        unit = divided(CQ, scale)
        return q.arithmetic.norm(matmul(unit.T, unit)) * scale * scale

    return q.part(C.key).number("‖|Qᵀ|CᵀC|Q|‖_F", value)


def a_tilde(q: QRNorms, C: Weights) -> Real:
    """ã."""
    return (q.two("|G_R||Rᵀ⊗I|", abs_G_abs_R) * norm_QCQ(q, C)).called("ã")


def b_tilde(q: QRNorms, C: Weights) -> Real:
    """b̃."""
    return (q.two("|H_R|(|Rᵀ|⊗|Rᵀ|)", abs_H_abs_R) * norm_QCCQ(q, C)).called("b̃")


def slope_4_26(q: QRNorms, C: Weights) -> Real:
    """(4.26) over ε."""
    return q.two("|R|", lambda f: magnitude(f.R)) * norm_CQ(q, C) + 2 * a_tilde(q, C)


def theorem_4_2(q: QRNorms, C: Weights, eps: Real) -> Theorem:
    """(4.24)–(4.26) under (4.23), the simpler condition (4.28), and the first-order bound (4.29)."""
    a, b = a_tilde(q, C), b_tilde(q, C)
    c = q.two("|H_R|", lambda f: abs(f.H_R)).called("c̃")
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
    full_rank = Requirement("4.29", q.norm_cond_R * norm_CQ(q, C) * eps < 1, numbered=False)
    return rigorous + under(full_rank, FIRST_ORDER, R={"4.29": a * eps}) + Theorem(requirements=[simpler])
