"""Result C of this project and the entrywise bounds on R. Proofs: docs/proofs.md."""

from collections.abc import Callable

import numpy as np

from luqr.bounds.entrywise import Entrywise, Majorant, cautious
from luqr.bounds.quantities import norm, remark, shared, spectral
from luqr.bounds.rows import Theory, root_row
from luqr.bounds.weights import Weights
from luqr.operators.balls import Ball
from luqr.operators.dense import lower_times, matmul
from luqr.operators.notation import ut
from luqr.operators.qr import QRFactors
from luqr.operators.symmetric import TriangularFactors

# The largest m·n³ for which the first term of result C is taken in its sharp form.
SHARP_WORK, SHARP_WORK_CERTIFIED = 2e8, 1e6
SHARP, CHEAP = "O(mn³) form", "O(mn²) form"

h = spectral(lambda f: f.H_s)


def triangular_majorant(f: TriangularFactors, first: np.ndarray, second: np.ndarray | None = None) -> Majorant:
    """E ≥ s·first + s²·second + |H_R| vec(EᵀE), below the diagonal of R."""
    return Majorant(f, first, lambda E: abs(f.H_R).forward(lower_times(E.T, E)), f.pivots, second)


def entrywise_R(name: str, first: str, f: TriangularFactors, majorant: Callable[[], Majorant], size: Ball) -> Theory:
    """The rows of such a majorant. `first` is its constant term as text."""
    text = f"some E ≥ {first} + |H_R| vec(EᵀE) stays below diag(R)"
    return Entrywise(name, text, f, majorant, size).theory("R", ut)


@shared
def _linear_term(f: QRFactors, C: Weights) -> np.ndarray:
    """With W = C|A|: |G_R (I ⊗ Qᵀ)| vec W, or the larger |G_R| vec(|Qᵀ|W)."""
    m, n = f.Q.shape
    sharp = m * n**3 <= (SHARP_WORK_CERTIFIED if f.bits else SHARP_WORK)
    remark(f, SHARP if sharp else CHEAP)

    def term(g: QRFactors) -> np.ndarray:
        W = C.times(abs(g.A))
        return g.abs_G_Qt(W) if sharp else abs(g.G_R).forward(matmul(abs(g.Q).T, W))

    return cautious(f, term)


@shared
def _quadratic_term(f: QRFactors, C: Weights) -> np.ndarray:
    """|H_R| vec(WᵀW)."""

    def term(g: QRFactors) -> np.ndarray:
        W = C.times(abs(g.A))
        return abs(g.H_R).forward(matmul(W.T, W))

    return cautious(f, term)


@shared
def term_norm(f: QRFactors, C: Weights, k: int) -> Ball:
    """The Frobenius norm of the term in ε (k = 0) or in ε² (k = 1)."""
    return norm(f, (_linear_term, _quadratic_term)[k](f, C))


@shared
def _componentwise(f: QRFactors, C: Weights) -> Majorant:
    return triangular_majorant(f, _linear_term(f, C), _quadratic_term(f, C))


@shared
def _normwise(f: QRFactors) -> Majorant:
    return triangular_majorant(f, cautious(f, lambda g: g.G_R.row_norms()), cautious(f, lambda g: g.H_R.row_norms()))


def result_C(f: QRFactors, C: Weights, eps: Ball) -> Theory:
    """‖ΔR‖_F ≤ root(ε‖|G_R (I ⊗ Qᵀ)| vec W‖₂ + ε²‖|H_R| vec(WᵀW)‖₂, ‖H_s‖₂), and its entrywise form."""
    text = "ε‖|G_R(I⊗Qᵀ)| vec W‖₂ + ε²‖|H_R| vec(WᵀW)‖₂"
    row = root_row("C", "R", text, lambda: term_norm(f, C, 0), lambda: term_norm(f, C, 1), lambda: h(f), eps, "‖H_s‖₂")
    first = "ε|G_R(I⊗Qᵀ)| vec W + ε²|H_R| vec(WᵀW)"
    return Theory([row]) + entrywise_R("CE", first, f, lambda: _componentwise(f, C), eps)


def result_B(f: QRFactors, delta: Ball) -> Theory:
    """|ΔR| ≤ E under ‖ΔA‖_F ≤ δ, with the row norms of G_R and H_R as the first terms."""
    return entrywise_R("B", "δ rownorms(G_R) + δ² rownorms(H_R)", f, lambda: _normwise(f), delta)
