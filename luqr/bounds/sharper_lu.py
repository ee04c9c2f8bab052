"""Results A and B of this project: entrywise bounds on L and U. Proofs: docs/proofs.md.

One matrix holds both bounds: E_L below its diagonal, and E_U on and above it.
"""

from collections.abc import Callable

import numpy as np

from luqr.bounds.entrywise import NORMS, Entrywise, Majorant, cautious
from luqr.bounds.quantities import norm, shared
from luqr.bounds.rows import PROJECT, Row, Theory
from luqr.bounds.theorem_3_1 import Y_L, Y_U
from luqr.bounds.theorem_3_2 import first_term
from luqr.operators.balls import Ball, round_up
from luqr.operators.dense import lower_times
from luqr.operators.lu import LUFactors
from luqr.operators.notation import slt, ut

_PARTS: dict[str, Callable[[np.ndarray], np.ndarray]] = {"L": slt, "U": ut}


def _both(f: LUFactors, W: np.ndarray) -> np.ndarray:
    return abs(f.Y_L).forward(W) + abs(f.Y_U).forward(W)


def _majorant(f: LUFactors, first: Callable[[LUFactors], np.ndarray]) -> Majorant:
    return Majorant(f, cautious(f, first), lambda E: _both(f, lower_times(slt(E), ut(E), True)), f.pivots[:-1])


@shared
def _backward_error(f: LUFactors) -> Majorant:
    return _majorant(f, lambda g: first_term(g, "L") + first_term(g, "U"))


@shared
def _relative(f: LUFactors, matrix: Callable[[bool], np.ndarray]) -> Majorant:
    return _majorant(f, lambda g: _both(g, abs(matrix(bool(g.bits)))))


@shared
def _normwise(f: LUFactors) -> Majorant:
    return _majorant(f, lambda g: g.Y_L_mirror.row_norms().T + g.Y_U.row_norms())


def result_A(f: LUFactors, eps: Ball, matrix: Callable[[bool], np.ndarray] | None = None) -> Theory:
    """|ΔL| ≤ E_L and |ΔU| ≤ E_U under |ΔA| ≤ εW, for E ≥ |Y| vec(εW + E_L E_U).

    W is |L||U|, or |A| if `matrix` is given; matrix(True) returns A in balls.
    """
    bound = Entrywise(
        "A",
        f"some E ≥ |Y| vec(ε{'|A|' if matrix else '|L||U|'} + E_L E_U) stays below the pivots",
        f,
        lambda: _relative(f, matrix) if matrix else _backward_error(f),
        eps,
    )
    return bound.theory("L", slt) + bound.theory("U", ut)


def result_B(f: LUFactors, delta: Ball) -> Theory:
    """The same under ‖ΔA‖_F ≤ δ, with δ times the row norms of Y as the first term.

    In the Frobenius norm, ‖ΔL‖_F ≤ ‖Y_L‖₂δ + ‖|Y_L| vec(E_L E_U)‖₂ as well, and likewise for U.
    """
    text = "some E ≥ δ rownorms(Y) + |Y| vec(E_L E_U) stays below the pivots"
    bound = Entrywise("B", text, f, lambda: _normwise(f), delta)

    def theory(factor: str) -> Theory:
        part, Y = _PARTS[factor], Y_L if factor == "L" else Y_U

        def value() -> Ball:
            F = bound.solution()
            higher = part(bound.majorant().higher_terms(F, round_up(delta)))
            candidates = (norm(f, part(F)), (Y(f) + norm(f, higher)).upper())
            return (candidates[1] if candidates[1] < candidates[0] else candidates[0]) * delta

        formula = f"min(‖E_{factor}‖_F, ‖Y_{factor}‖₂δ + ‖|Y_{factor}| vec(E_L E_U)‖₂)"
        row = Row(f"B.{factor}", factor, formula, bound.requirement, value, source=PROJECT)
        return Theory([row]) + bound.theory(factor, part, NORMS[1:])

    return theory("L") + theory("U")
