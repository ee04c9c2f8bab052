"""Every least-squares solution for A + Σ p_k A_k and y + Σ p_k y_k + Δy. Proofs: docs/proofs/solutions.md.

The terms of one parameter are added before their signs are dropped, in the remainder too.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad, joined
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper, least_solution, outer
from luqr.arithmetic.dense import adjoint
from luqr.solutions.outputs import at_worst, by_parameter, with_outputs
from luqr.solutions.refinement import Nominal
from luqr.support.caching import cached
from luqr.support.errors import NotProvedError

_PAIRS_WORK = 1e9  # the most rows times terms times parameters, for each pair of those to get a term of its own


@dataclass(frozen=True)
class Fit:
    """A = QR and ΔA = B diag(p) C + E. Column k of Y is y_k in the unit of p_k, and |Δy| ≤ w."""

    Q: MidRad
    R_inv: MidRad
    terms: Terms
    nominal: Nominal
    Y: MidRad | None
    w: Upper
    outputs: MidRad | None

    def _by_parameter(self, left: MidRad, right: MidRad) -> MidRad:
        return by_parameter(left, right, self.terms.owner, len(self.terms.roots))

    @cached
    def _rows(self) -> MidRad:
        """The map from RΔx to the changes of the entries and of the outputs."""
        return with_outputs(self.R_inv, self.outputs)

    @cached
    def _Br(self) -> MidRad:
        return adjoint(self.terms.B) @ self.nominal.r

    @cached
    def _outside(self) -> MidRad:
        """ΠB, where Π = I − QQᴴ."""
        return self._projected(self.terms.B)

    def _projected(self, X: MidRad) -> MidRad:
        return X - self.Q @ (adjoint(self.Q) @ X)

    @cached
    def _loose(self) -> Upper:
        """At least |Δy − Ex|."""
        return self.w + self.terms.rest @ abs(self.nominal.x)

    @cached
    def _slopes_of_Rx(self) -> MidRad:
        """Qᴴ(y_k − A_k x) + R⁻ᴴA_kᴴr, as column k."""
        B, C = self.terms.B, self.terms.C
        through_r = self._by_parameter(adjoint(C @ self.R_inv), self._Br)
        found = through_r - self._by_parameter(adjoint(self.Q) @ B, C @ self.nominal.x)
        return found if self.Y is None else found + adjoint(self.Q) @ self.Y

    @property
    def slopes(self) -> MidRad:
        """The derivative of each entry and output by each parameter."""
        return self._rows @ self._slopes_of_Rx

    def _first(self, M: MidRad) -> Upper:
        """At least the first-order term of MRΔx."""
        through_r = abs(M @ adjoint(self.R_inv)) @ (self.terms.rest.T @ abs(self.nominal.r))
        return at_worst(M @ self._slopes_of_Rx) + abs(M @ adjoint(self.Q)) @ self._loose + through_r

    @cached
    def _pushes(self) -> tuple[MidRad, Upper]:
        """Π(y_k − A_k x) as column k, and at least the length of their sum for any p."""
        whole = -self._by_parameter(self.terms.B, self.terms.C @ self.nominal.x)
        if self.Y is not None:
            whole = whole + self.Y
        outside = self._projected(whole)
        return outside, at_worst(whole).frobenius().minimum(at_worst(outside).frobenius())

    def _pushed_back(self, moved: Terms, lengths: Upper) -> Upper:
        """At least |(ΔA T)ᴴΠ(Δy + Σ p_k y_k − ΔA x)|, where `lengths` bounds the columns of ΠΔA T."""
        pushes, length = self._pushes
        found = lengths[:, None] * length
        if pushes.mid.size * len(moved.C) <= _PAIRS_WORK:
            nothing = Upper(np.zeros((len(lengths), pushes.shape[1])))
            pairs = abs(replace(moved, B=adjoint(moved.C), C=adjoint(moved.B) @ pushes, rest=nothing))
            found = found.minimum(at_worst(MidRad(pairs.values)) + moved.rest.column_norms()[:, None] * length)
        return found + lengths[:, None] * self._loose.frobenius()

    def _remainder(self, T: MidRad, M: MidRad) -> Upper:
        """At least what the first-order term leaves, from the unknowns u = MRΔx with Δx = Tu, and h = TᴴΔAᴴ(r + Δr)."""
        n = len(T)
        moved = replace(self.terms, C=self.terms.C @ T, rest=self.terms.rest @ abs(T))  # ΔA T
        left = joined(M, self._rows, 0) @ adjoint(self.Q)
        G = abs(replace(moved, B=left @ moved.B, rest=abs(left) @ moved.rest))
        S = abs(joined(M, self._rows, 0) @ adjoint(M))
        outside = abs(replace(moved, B=self._outside)).column_norms() + moved.rest.column_norms()
        lengths = outside.minimum(abs(moved).column_norms())
        first_of_h = at_worst(self._by_parameter(adjoint(moved.C), self._Br)) + moved.rest.T @ abs(self.nominal.r)
        second_of_h = self._pushed_back(moved, lengths) + G[:n].T @ first_of_h
        coupling = np.block([[G.values[:n], S.values[:n]], [outer(lengths, lengths).values, G.values[:n].T]])
        sizes = least_solution(Upper(coupling), Upper(np.vstack([self._first(M).values, second_of_h.values])))
        return G[n:] @ sizes[:n] + S[n:] @ sizes[n:]

    def solutions(self) -> MidRad:
        """The entries, and then the outputs. The radius is inf if A + ΔA is not proved to have full rank."""
        identity = MidRad(np.eye(len(self.R_inv)))
        remainder = Upper(np.full((len(self._rows), 1), np.inf))
        for T, M in ((identity, self.R_inv), (self.R_inv, identity)):
            with suppress(NotProvedError):
                remainder = remainder.minimum(self._remainder(T, M))
        return with_outputs(self.nominal.x, self.outputs).widened(self._first(self._rows) + remainder)
