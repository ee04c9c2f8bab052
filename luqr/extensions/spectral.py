"""The ball ‖ΔA‖₂ ≤ δ, which holds the Frobenius ball too. Proofs: docs/proofs/schur-complements.md."""

from dataclasses import replace

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper
from luqr.extensions import sharper_lu, sharper_qr
from luqr.extensions.entrywise import Remainder, entrywise
from luqr.extensions.parameters import Norms, Parametric
from luqr.extensions.statements import ours, through_norm
from luqr.lazy import RIGOROUS, At, Real, Theorem
from luqr.theorems.norms import LUNorms, QRNorms


def _by_schur(q: Norms) -> Remainder:
    """The Gram matrices of B = C = I cover every ΔA of norm 1, and not only the diagonal ones."""
    n = len(q.f.pivots)

    def terms() -> Terms:
        identity = MidRad(np.eye(n))
        return Terms(identity, identity, np.arange(n), np.ones(n), Upper(np.zeros((n, n))))

    return Parametric(q, terms).through_schur_complements("δ")


def with_schur_complements(theorem: Theorem, q: LUNorms, delta: Real) -> Theorem:
    """The normwise bounds for LU, and the two that hold in the whole spectral ball."""
    whole = _by_schur(q)

    def with_fallback(factor: str) -> Theorem:
        def over_size(at: At) -> Upper | None:
            found = theorem.entrywise[factor](at)
            return whole.of(at, factor) if found is None and whole.condition.holds(at) else found

        first_order = q.norm(f"first term of E_{factor}", lambda f: sharper_lu.rows_of_Y(q, factor)) * delta
        value = whole.norm(factor, f"‖S_{factor}‖_F").at_least(first_order).as_last_resort()
        return replace(
            ours(f"S.{factor}", f"Schur {factor}", factor, whole.condition, value), entrywise={factor: over_size}
        )

    return Theorem(theorem.rows) + with_fallback("L") + with_fallback("U")


def spectral(q: Norms, delta: Real, in_frobenius_ball: Theorem) -> Theorem:
    """`in_frobenius_ball` has bounds at the size √n δ."""
    rigorous = Theorem([row for row in in_frobenius_ball.rows if row.kind == RIGOROUS])
    if isinstance(q, QRNorms):
        return through_norm(rigorous) + sharper_qr.spectral(q, delta)
    return through_norm(rigorous) + entrywise(q, delta, "S", dict.fromkeys(q.f.names), _by_schur(q))
