"""The QR bounds of Chang and Stehlé, as the paper quotes them in Remarks 4.3 and 4.6."""

from luqr.theorems.formula import Real, real, smallest, sqrt
from luqr.theorems.quantities import RNorms
from luqr.theorems.scalings import Scaling, diagonal, zeta
from luqr.theorems.statement import CHANG_STEHLE, Requirement, Theorem, under
from luqr.theorems.theorem_4_2 import weight_norms
from luqr.theorems.weights import Weights


def scaled_R(q: RNorms, D: Scaling) -> Real:
    """‖D⁻¹R‖₂."""
    return q.two("D⁻¹R", lambda f: f.R / diagonal(f, D)[:, None], D)


def _constant(q: RNorms, D: Scaling) -> Real:
    return (sqrt(real(6)) + sqrt(real(3))) * sqrt(1 + zeta(q, D) ** 2)


def normwise(q: RNorms, delta: Real, scalings: tuple[Scaling, ...]) -> Theorem:
    """(4.17) under (4.18), with the best of the given scalings."""

    def slope(D: Scaling) -> Real:
        kappa = scaled_R(q, D) * q.two("R⁻¹D", lambda f: f.R_inv * diagonal(f, D), D)
        return _constant(q, D) * kappa.called("κ₂(D⁻¹R)")

    return under(
        Requirement("4.18", q.norm_R_inv.called("‖A†‖₂") * delta < sqrt(real(3 / 2)) - 1),
        source=CHANG_STEHLE,
        R={"4.17": smallest(*map(slope, scalings)) * delta},
    )


def slope_4_30(q: RNorms, C: Weights, D: Scaling) -> Real:
    """(4.30) over ε."""
    inner = q.two("|R||R⁻¹|D", lambda f: f.cond_R * diagonal(f, D), D)
    return _constant(q, D) * scaled_R(q, D) * inner * weight_norms(q, C)[0]


def componentwise(q: RNorms, C: Weights, eps: Real, scalings: tuple[Scaling, ...]) -> Theorem:
    """(4.30) under (4.31), with the best of the given scalings."""
    return under(
        Requirement("4.31", q.cond_R * weight_norms(q, C)[0] * eps < sqrt(real(3 / 2)) - 1),
        source=CHANG_STEHLE,
        R={"4.30": smallest(*(slope_4_30(q, C, D) for D in scalings)) * eps},
    )
