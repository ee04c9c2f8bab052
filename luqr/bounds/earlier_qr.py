"""The QR bounds of Chang and Stehlé, as the paper quotes them in Remarks 4.3 and 4.6."""

import math
from collections.abc import Iterable

from luqr.bounds.quantities import spectral
from luqr.bounds.rows import CHANG_STEHLE, Row, Theory, linear
from luqr.bounds.scalings import Scaling, diagonal, zeta
from luqr.bounds.theorem_4_1 import R_inv
from luqr.bounds.theorem_4_2 import cond, cond_matrix, weight_norms
from luqr.bounds.weights import Weights
from luqr.operators.balls import Ball, ball
from luqr.operators.qr import QRFactors

R_over_D = spectral(lambda f, D: f.R / diagonal(f, D)[:, None])
R_inv_D = spectral(lambda f, D: f.R_inv * diagonal(f, D))
cond_D = spectral(lambda f, D: cond_matrix(f) * diagonal(f, D))


def _threshold() -> Ball:
    return ball(1.5).sqrt() - 1


def _leading(f: QRFactors, D: Scaling) -> Ball:
    return (ball(6).sqrt() + ball(3).sqrt()) * (1 + zeta(f, D) * zeta(f, D)).sqrt() * R_over_D(f, D)


def _smallest(values: Iterable[Ball]) -> Ball:
    return min((value.upper() for value in values if value.is_finite()), default=ball(math.inf))


def slope_4_30(f: QRFactors, C: Weights, D: Scaling) -> Ball:
    """(4.30) over ε."""
    return _leading(f, D) * cond_D(f, D) * weight_norms(f, C)[0]


def normwise(f: QRFactors, delta: Ball, scalings: tuple[Scaling, ...]) -> Theory:
    """(4.17) under (4.18), with the best of the given scalings."""
    c18 = linear("4.18", "‖A†‖₂ δ < √(3/2) − 1", lambda: R_inv(f), delta, _threshold)

    def value() -> Ball:
        return _smallest(_leading(f, D) * R_inv_D(f, D) for D in scalings) * delta

    return Theory([Row("4.17", "R", "(√6 + √3) √(1 + ζ_D²) κ₂(D⁻¹R) δ", c18, value, source=CHANG_STEHLE)])


def componentwise(f: QRFactors, C: Weights, eps: Ball, scalings: tuple[Scaling, ...]) -> Theory:
    """(4.30) under (4.31), with the best of the given scalings."""
    text = "‖|R||R⁻¹|‖₂ ‖C|Q|‖_F ε < √(3/2) − 1"
    c31 = linear("4.31", text, lambda: cond(f) * weight_norms(f, C)[0], eps, _threshold)

    def value() -> Ball:
        return _smallest(slope_4_30(f, C, D) for D in scalings) * eps

    formula = "(√6 + √3) √(1 + ζ_D²) ‖D⁻¹R‖₂ ‖|R||R⁻¹|D‖₂ ‖C|Q|‖_F ε"
    return Theory([Row("4.30", "R", formula, c31, value, source=CHANG_STEHLE)])
