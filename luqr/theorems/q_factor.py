"""This project's bounds on ‖ΔQ‖_F, from integrating the derivative of Q along A + tΔA. Proof: docs/proofs.md."""

from typing import Any

import numpy as np

from luqr.arithmetic.dense import times_upper
from luqr.theorems.formula import Real, largest, ln_1_minus, real, smallest, sqrt
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import Theorem, ours
from luqr.theorems.weights import Weights


def _is_square(q: RNorms) -> bool:
    return q.f.Q.shape[0] == q.f.Q.shape[1]


def normwise(q: RNorms, delta: Real) -> Theorem:
    """Under ‖ΔA‖_F ≤ δ. For square A the last pivot does not enter the bound."""
    whole = q.norm_R_inv
    leading = smallest(q.two("R_{n−1}⁻¹", lambda f: f.R_inv[:-1, :-1]), whole).called("‖R_{n−1}⁻¹‖₂")
    if _is_square(q):
        bound = -sqrt(real(2)) * ln_1_minus(leading * delta)
    else:
        bound = -(largest(sqrt(real(2)) * leading, whole) / whole) * ln_1_minus(whole * delta)
    return ours("Q", "path Q", "Q", whole * delta < 1, bound)


def componentwise(q: RNorms, C: Weights, eps: Real) -> Theorem:
    """Under |ΔA| ≤ εC|A|. For square A the bound omits the last column."""
    own = q.part(C)

    def F(f: Any) -> np.ndarray:
        return own.once("W|R⁻¹|", lambda: times_upper(C.times(abs(f.A)), abs(f.R_inv), True))

    whole = own.norm("C|A||R⁻¹|", F)
    leading = own.norm("(C|A||R⁻¹|)_{:,<n}", lambda f: F(f)[:, :-1]) if _is_square(q) else whole
    return ours("Q", "path Q", "Q", whole * eps < 1, -sqrt(real(2)) * ln_1_minus(leading * eps))
