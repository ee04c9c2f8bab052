"""This project's bounds on R in A = RᵀJR, for symmetric ΔA. Proofs: docs/proofs.md."""

import numpy as np

from luqr.theorems.formula import Real
from luqr.theorems.majorant import root_theorem
from luqr.theorems.quantities import RNorms
from luqr.theorems.sharper_qr import entrywise_R
from luqr.theorems.statement import Theorem


def normwise(q: RNorms, delta: Real) -> Theorem:
    """Under ‖ΔA‖_F ≤ δ."""
    entrywise = entrywise_R(q, "B", "δ rownorms(H_R)", lambda: q.upper("H", lambda f: f.H_R.row_norms()))
    return root_theorem("R", q.norm_H_s * delta, q.norm_H_s) + entrywise


def componentwise(q: RNorms, eps: Real, relative: bool) -> Theorem:
    """Under |ΔA| ≤ εW, where W is |A| or |Rᵀ||R|."""
    text = f"|H_R| vec({'|A|' if relative else '|Rᵀ||R|'})"

    def first() -> np.ndarray:
        return q.upper(text, lambda f: abs(f.H_R).forward(abs(q.A()) if relative else f.abs_RtR))

    return root_theorem("R", eps * q.norm(text, lambda f: first()), q.norm_H_s) + entrywise_R(q, "A", f"ε{text}", first)
