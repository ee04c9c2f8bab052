"""Result D of this project: the box |ΔA| ≤ εW inside an ellipsoid. Proof: docs/proofs.md.

For any T > 0, ΔA = (W/T) ∘ X with ‖X‖_F ≤ ε‖T‖_F. No absolute value of G_R is taken, so its cancellation
survives. Every T gives a rigorous bound; the choice of T decides only how sharp it is.
"""

import numpy as np

from luqr.bounds.quantities import norm, shared, spectral
from luqr.bounds.rows import Theory, root_row
from luqr.bounds.sharper_qr import h, term_norm
from luqr.bounds.weights import Weights
from luqr.operators.balls import Ball
from luqr.operators.base import MatrixOperator
from luqr.operators.certified import SHARP_UP_TO
from luqr.operators.norms import TIGHT_UP_TO
from luqr.operators.qr import QRFactors

_SEED = 14050179


@shared
def _axes(f: QRFactors, C: Weights) -> np.ndarray:
    """T, from a few power steps on the semidefinite relaxation of the worst sign pattern."""
    J, W, rng = f.derivative("R"), C.times(abs(f.A)), np.random.default_rng(_SEED)
    W /= W.max() or 1
    Y = [rng.standard_normal(J.image.shape) * J.image for _ in range(8 if len(f.R) <= TIGHT_UP_TO else 2)]
    for last in (False, False, False, True):
        Z = [J.backward(y) for y in Y]
        size = np.hypot.reduce(Z, axis=0) + 1e-300
        Y = [] if last else [J.forward(W * (z / size)) for z in Z]
    share = np.nan_to_num(W * size / (W * size).max(), nan=1.0)
    return np.sqrt(share + 1e-6 * W * W / W.size + 1e-200)


def _stretched(f: QRFactors, C: Weights) -> MatrixOperator:
    """X ↦ G_R(Qᵀ((W/T) ∘ X))."""
    S = C.times(abs(f.A)) / _axes(f.guide or f, C)
    return f.derivative("R").after(lambda X: S * X, lambda X: S * X)


_norm = spectral(_stretched)


@shared
def _slope(f: QRFactors, C: Weights) -> Ball:
    """The first-order term over ε. In doubles, the twin shows what rounding does under these weights."""
    T, size = _axes(f.guide or f, C), _norm(f, C)
    if f.twin is not None:
        X = C.times(abs(f.A)) / T * np.random.default_rng(_SEED).standard_normal(T.shape)
        size += 2 * norm(f, f.derivative("R").forward(X) - f.twin.derivative("R").forward(X))
    return size * norm(f, T)


def result_D(f: QRFactors, C: Weights, eps: Ball) -> Theory:
    """‖ΔR‖_F ≤ root(ε‖G_R (I ⊗ Qᵀ) diag(vec(W/T))‖₂ ‖T‖_F + ε²‖|H_R| vec(WᵀW)‖₂, ‖H_s‖₂) with W = C|A|.

    A certified result has this row up to the order SHARP_UP_TO.
    """
    if f.bits and len(f.R) > SHARP_UP_TO:
        return Theory()
    text = "ε‖G_R(I⊗Qᵀ) diag(vec(W/T))‖₂‖T‖_F + ε²‖|H_R| vec(WᵀW)‖₂"
    return Theory(
        [root_row("D", "R", text, lambda: _slope(f, C), lambda: term_norm(f, C, 1), lambda: h(f), eps, "‖H_s‖₂")]
    )
