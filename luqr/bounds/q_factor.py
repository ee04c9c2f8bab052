"""This project's bounds on ‖ΔQ‖_F, from integrating the derivative of Q. Proof: docs/proofs.md."""

from luqr.bounds.quantities import norm, shared, spectral
from luqr.bounds.rows import PROJECT, Row, Theory, linear
from luqr.bounds.theorem_4_1 import R_inv
from luqr.bounds.weights import Weights
from luqr.operators.balls import Ball, ball
from luqr.operators.dense import times_upper
from luqr.operators.qr import QRFactors

leading_R_inv = spectral(lambda f: f.R_inv[:-1, :-1])


def _log(x: Ball) -> Ball:
    """−ln(1 − x)."""
    return -(-x).log1p()


def _is_square(f: QRFactors) -> bool:
    return f.Q.shape[0] == f.Q.shape[1]


def normwise(f: QRFactors, delta: Ball) -> Theory:
    """Under ‖R⁻¹‖₂δ < 1. Square A: −√2 ln(1 − ‖R_{n−1}⁻¹‖₂δ).

    Tall A: −(k/‖R⁻¹‖₂) ln(1 − ‖R⁻¹‖₂δ) with k = max(√2‖R_{n−1}⁻¹‖₂, ‖R⁻¹‖₂).
    """

    def value() -> Ball:
        whole = R_inv(f)
        leading = min(leading_R_inv(f), whole)
        if _is_square(f):
            return ball(2).sqrt() * _log(leading * delta)
        return max((ball(2).sqrt() * leading).upper(), whole) / whole * _log(whole * delta)

    formula = "−√2 ln(1 − ‖R_{n−1}⁻¹‖₂δ)" if _is_square(f) else "−(k/‖R⁻¹‖₂) ln(1 − ‖R⁻¹‖₂δ)"
    requirement = linear("Q?", "‖R⁻¹‖₂ δ < 1", lambda: R_inv(f), delta, 1)
    return Theory([Row("Q", "Q", formula, requirement, value, source=PROJECT)])


@shared
def _phi(f: QRFactors, C: Weights) -> tuple[Ball, Ball]:
    F = times_upper(C.times(abs(f.A)), abs(f.R_inv), True)
    return norm(f, F), norm(f, F[:, :-1] if _is_square(f) else F)


def componentwise(f: QRFactors, C: Weights, eps: Ball) -> Theory:
    """−√2 ln(1 − φε) under φε < 1, with φ = ‖C|A||R⁻¹|‖_F. For square A the bound omits the last column."""
    requirement = linear("Q?", "‖C|A||R⁻¹|‖_F ε < 1", lambda: _phi(f, C)[0], eps, 1)

    def value() -> Ball:
        return ball(2).sqrt() * _log(_phi(f, C)[1] * eps)

    return Theory([Row("Q", "Q", "−√2 ln(1 − ‖C|A||R⁻¹|‖_F ε)", requirement, value, source=PROJECT)])
