"""This project's normwise bounds for block LU, downdating, skew Cholesky and SR. Proofs: docs/proofs.md."""

from luqr.theorems.formula import Real, real, sqrt
from luqr.theorems.majorant import root, root_theorem
from luqr.theorems.quantities import LUNorms, Quantities, RNorms
from luqr.theorems.statement import Theorem, ours


def block_lu(q: LUNorms, delta: Real) -> Theorem:
    """(3.19) and (3.22), with triangles of blocks."""
    y_L, y_U = q.norm_Y_L, q.norm_Y_U
    return root_theorem("L", y_L * delta, y_U) + root_theorem("U", y_U * delta, y_L)


def downdating(q: RNorms, delta_R: Real, delta_X: Real) -> Theorem:
    """UᵀU = RᵀR − XᵀX, under ‖ΔR‖_F ≤ δ_R and ‖ΔX‖_F ≤ δ_X."""
    g_R, g_X = q.two("G_R", lambda f: f.G_R).called("g_R"), q.two("G_X", lambda f: f.G_X).called("g_X")
    h = q.norm_H_s.called("h")
    return root_theorem("U", g_R * delta_R + g_X * delta_X, h, h * sqrt(delta_R**4 + delta_X**4))


def _skew_norms(q: Quantities) -> tuple[Real, Real]:
    """‖H_k‖₂, and a q with ‖H_k(ZᵀJZ)‖_F ≤ q‖Z‖_F²."""
    h = q.two("H_k", lambda f: f.H_k)
    return h, h / sqrt(real(2))


def skew_cholesky(q: Quantities, delta: Real) -> Theorem:
    """A = RᵀJR, for skew ΔA."""
    h, quadratic = _skew_norms(q)
    return root_theorem("R", h * delta, quadratic)


def sr(q: RNorms, delta: Real) -> Theorem:
    """A = SR. G and K are the derivatives of R and S."""
    g, k = q.two("G", lambda f: f.derivative("R")), q.two("K", lambda f: f.derivative("S"))
    s, r, h = q.two("S", lambda f: f.arrays["S"]), q.norm_R_inv, _skew_norms(q)[1].called("q")
    a = g * delta + h * delta**2
    rho = root(a, h).called("ρ")
    for_S = (k * delta + s * r * h * (delta**2 + rho**2)) / (1 - r * rho)
    return root_theorem("R", g * delta, h, h * delta**2) + ours(
        "S", "majorant S", "S", (h * a < 1 / 4) & (r * rho < 1), for_S
    )
