"""This project's bounds on R under |ΔA| ≤ εC|A|, and the entrywise bounds on R. Proofs: docs/proofs.md."""

from collections.abc import Callable

import numpy as np

from luqr.arithmetic.balls import Ball
from luqr.arithmetic.dense import lower_times, matmul
from luqr.arithmetic.norms import TIGHT_UP_TO
from luqr.operators.base import MatrixOperator
from luqr.operators.notation import ut
from luqr.operators.qr import QRFactors
from luqr.theorems.entrywise import Entrywise, Majorant
from luqr.theorems.formula import Real
from luqr.theorems.majorant import root_bound
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import Theorem
from luqr.theorems.weights import Weights

SHARP, CHEAP = "O(mn³) form", "O(mn²) form"
_SEED = 14050179


def entrywise_R(q: RNorms, name: str, text: str, *terms: Callable[[], np.ndarray]) -> Theorem:
    """E ≥ s·terms[0] + s²·terms[1] + |H_R| vec(EᵀE), below the diagonal of R."""

    def majorant() -> Majorant:
        first, *second = (term() for term in terms)
        return Majorant(q, first, lambda E: abs(q.f.H_R).forward(lower_times(E.T, E)), q.f.pivots, *second)

    text = f"some E ≥ {text} + |H_R| vec(EᵀE) stays below diag(R)"
    return Entrywise(name, text, q, lambda: q.once(text, majorant)).theory("R", ut)


def result_B(q: RNorms) -> Theorem:
    """|ΔR| ≤ E under ‖ΔA‖_F ≤ δ, with the row norms of G_R and H_R as the first terms."""
    G, H = (lambda: q.upper("G", lambda f: f.G_R.row_norms())), (lambda: q.upper("H", lambda f: f.H_R.row_norms()))
    return entrywise_R(q, "B", "δ rownorms(G_R) + δ² rownorms(H_R)", G, H)


def _axes(f: QRFactors, W: np.ndarray) -> np.ndarray:
    """T, from a few power steps on the semidefinite relaxation of the worst sign pattern."""
    J, W, rng = f.derivative("R"), W / (W.max() or 1), np.random.default_rng(_SEED)
    Y = [rng.standard_normal(J.image.shape) * J.image for _ in range(8 if len(f.R) <= TIGHT_UP_TO else 2)]
    for last in (False, False, False, True):
        Z = [J.backward(y) for y in Y]
        size = np.hypot.reduce(Z, axis=0) + 1e-300
        Y = [] if last else [J.forward(W * (z / size)) for z in Z]
    share = np.nan_to_num(W * size / (W * size).max(), nan=1.0)
    return np.sqrt(share + 1e-6 * W * W / W.size + 1e-200)


def componentwise(q: RNorms, C: Weights, eps: Real) -> Theorem:
    """With W = C|A|: through the absolute operator, entry by entry, and through an ellipsoid around the box."""
    own, (m, n) = q.part(C), q.f.Q.shape
    sharp = m * n**3 <= q.arithmetic.spare_work

    def W(f: QRFactors) -> np.ndarray:
        return C.times(abs(f.A))

    def linear() -> np.ndarray:
        return own.upper(
            "linear", lambda f: f.abs_G_Qt(W(f)) if sharp else abs(f.G_R).forward(matmul(abs(f.Q).T, W(f)))
        )

    def quadratic() -> np.ndarray:
        return own.upper("quadratic", lambda f: abs(f.H_R).forward(matmul(W(f).T, W(f))))

    def T() -> np.ndarray:
        return own.once("T", lambda: _axes(g := q.arithmetic.guide(q.f), W(g)))

    def stretched(f: QRFactors) -> MatrixOperator:
        S = W(f) / T()
        return f.derivative("R").after(lambda X: S * X, lambda X: S * X)

    def doubt() -> Ball:
        X = W(q.arithmetic.guide(q.f)) / T() * np.random.default_rng(_SEED).standard_normal((m, n))
        return q.arithmetic.doubt(lambda f: f.derivative("R").forward(X), q.f)

    second = eps**2 * own.norm("|H_R| vec(WᵀW)", lambda f: quadratic())
    first = eps * own.norm("|G_R(I⊗Qᵀ)| vec W", lambda f: linear())
    found = root_bound("C", "absolute R", "R", first + second, q.norm_H_s, SHARP if sharp else CHEAP)
    found += entrywise_R(own, "CE", "ε|G_R(I⊗Qᵀ)| vec W + ε²|H_R| vec(WᵀW)", linear, quadratic)
    if n > q.arithmetic.signed_up_to:
        return found
    norm = own.two("G_R(I⊗Qᵀ) diag(vec(W/T))", stretched)
    first = eps * (norm + own.number("", doubt)).called(norm.text) * own.norm("T", lambda f: T())
    return found + root_bound("D", "ellipsoid R", "R", first + second, q.norm_H_s)
