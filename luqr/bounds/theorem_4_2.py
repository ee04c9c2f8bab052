"""Theorem 4.2: the factor R under |ΔA| ≤ εC|A|, (4.21), the backward error of Householder QR."""

import numpy as np

from luqr.bounds.majorant import root
from luqr.bounds.quantities import norm, shared, spectral
from luqr.bounds.rows import FIRST_ORDER, Row, Theory, linear, quadratic
from luqr.bounds.weights import Weights
from luqr.operators.balls import Ball
from luqr.operators.base import MatrixOperator
from luqr.operators.dense import lower_times, matmul, times_lower, times_upper, upper_times
from luqr.operators.qr import QRFactors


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


@shared
def cond_matrix(f: QRFactors) -> np.ndarray:
    """|R||R⁻¹|."""
    return upper_times(abs(f.R), abs(f.R_inv), True)


GR = spectral(abs_G_abs_R)
HRR = spectral(abs_H_abs_R)
c_tilde = spectral(lambda f: abs(f.H_R))
abs_R = spectral(lambda f: abs(f.R))
cond = spectral(cond_matrix)


@shared
def weight_norms(f: QRFactors, C: Weights) -> tuple[Ball, Ball, Ball]:
    """‖C|Q|‖_F, ‖|Qᵀ|C|Q|‖_F and ‖|Qᵀ|CᵀC|Q|‖_F."""
    Q = abs(f.Q)
    CQ = C.times(Q)
    size = norm(f, CQ)
    unit = CQ if f.bits or size == 0 else CQ / float(size)  # tiny weights would underflow when squared
    return size, norm(f, matmul(Q.T, CQ)), norm(f, matmul(unit.T, unit)) * (1 if unit is CQ else size * size)


def a_tilde(f: QRFactors, C: Weights) -> Ball:
    """ã = ‖|G_R||Rᵀ ⊗ I|‖₂ ‖|Qᵀ|C|Q|‖_F."""
    return GR(f) * weight_norms(f, C)[1]


def b_tilde(f: QRFactors, C: Weights) -> Ball:
    """b̃ = ‖|H_R|(|Rᵀ| ⊗ |Rᵀ|)‖₂ ‖|Qᵀ|CᵀC|Q|‖_F."""
    return HRR(f) * weight_norms(f, C)[2]


def slope_4_26(f: QRFactors, C: Weights) -> Ball:
    """(4.26) over ε: ‖|R|‖₂ ‖C|Q|‖_F + 2ã."""
    return abs_R(f) * weight_norms(f, C)[0] + 2 * a_tilde(f, C)


def theorem_4_2(f: QRFactors, C: Weights, eps: Ball) -> Theory:
    """(4.24)–(4.26) under (4.23), the simpler condition (4.28), and the first-order bound (4.29)."""

    def first() -> Ball:
        return (a_tilde(f, C) + b_tilde(f, C) * eps) * eps

    c23 = quadratic("4.23", "c̃ (ãε + b̃ε²) < 1/4", lambda: a_tilde(f, C), lambda: b_tilde(f, C), lambda: c_tilde(f), eps)
    c28 = linear("4.28", "c̃ (‖|R|‖₂‖C|Q|‖_F + 2ã) ε < 1/2", lambda: c_tilde(f) * slope_4_26(f, C), eps, 0.5)
    c29 = linear("4.29?", "‖|R||R⁻¹|‖₂ ‖C|Q|‖_F ε < 1", lambda: cond(f) * weight_norms(f, C)[0], eps, 1)
    return Theory(
        [
            Row("4.24", "R", "root(ãε + b̃ε², c̃)", c23, lambda: root(first(), c_tilde(f))),
            Row("4.25", "R", "2(ãε + b̃ε²)", c23, lambda: 2 * first()),
            Row("4.26", "R", "(‖|R|‖₂‖C|Q|‖_F + 2ã)ε", c23, lambda: slope_4_26(f, C) * eps),
            Row("4.29", "R", "ãε", c29, lambda: a_tilde(f, C) * eps, FIRST_ORDER),
        ],
        [c28],
    )
