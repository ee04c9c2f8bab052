"""Results A and B of this project: entrywise bounds on L and U. Proofs: docs/proofs.md.

One matrix holds both bounds: E_L below its diagonal, and E_U on and above it.
"""

from collections.abc import Callable

import numpy as np

from luqr.arithmetic.balls import Ball, round_up
from luqr.arithmetic.dense import NORMS, lower_times
from luqr.operators.lu import LUFactors
from luqr.operators.notation import slt, ut
from luqr.theorems.entrywise import Entrywise, Majorant
from luqr.theorems.formula import At, Real
from luqr.theorems.quantities import LUNorms
from luqr.theorems.statement import Theorem

_PARTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"L": slt, "U": ut}


def _both(f: LUFactors, W: np.ndarray) -> np.ndarray:
    return abs(f.Y_L).forward(W) + abs(f.Y_U).forward(W)


def _entrywise(q: LUNorms, name: str, text: str, first: Callable[[LUFactors], np.ndarray]) -> Entrywise:
    def majorant() -> Majorant:
        F = q.arithmetic.upper(first, q.f)
        return Majorant(q, F, lambda E: _both(q.f, lower_times(slt(E), ut(E), True)), q.f.pivots[:-1])

    return Entrywise(name, f"some E ≥ {text} stays below the pivots", q, lambda: q.once(text, majorant))


def result_A(q: LUNorms, relative: bool) -> Theorem:
    """|ΔL| ≤ E_L and |ΔU| ≤ E_U under |ΔA| ≤ εW, for E ≥ |Y| vec(εW + E_L E_U). W is |A| or |L||U|."""
    if relative:
        bound = _entrywise(q, "A", "|Y| vec(ε|A| + E_L E_U)", lambda f: _both(f, abs(q.A())))
    else:
        bound = _entrywise(q, "A", "|Y| vec(ε|L||U| + E_L E_U)", lambda f: f.first_term("L") + f.first_term("U"))
    return bound.theory("L", slt) + bound.theory("U", ut)


def result_B(q: LUNorms) -> Theorem:
    """The same under ‖ΔA‖_F ≤ δ, with δ times the row norms of Y as the first term."""
    text = "δ rownorms(Y) + |Y| vec(E_L E_U)"
    bound = _entrywise(q, "B", text, lambda f: f.Y_L_mirror.row_norms().T + f.Y_U.row_norms())

    def theory(factor: str, y: Real) -> Theorem:
        part, norm = _PARTS[factor], q.arithmetic.norm

        def value(at: At) -> Ball:
            F = bound.solution(at)
            higher = part(bound.majorant().higher_terms(F, round_up(at.size)))
            candidates = (norm(part(F)), (y.at(at) + norm(higher)).upper())
            return (candidates[1] if candidates[1] < candidates[0] else candidates[0]) * at.size

        formula = f"min(‖E_{factor}‖_F, ‖Y_{factor}‖₂δ + ‖|Y_{factor}| vec(E_L E_U)‖₂)"
        return Theorem([bound.row(factor, "F", Real(formula, value))]) + bound.theory(factor, part, NORMS[1:])

    return theory("L", q.norm_Y_L) + theory("U", q.norm_Y_U)
