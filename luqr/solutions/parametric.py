"""Every solution of (A + Σ p_k A_k)x = y + Σ p_k y_k + Δy, for square A. Proofs: docs/proofs/schur-complements.md.

Vectors are columns here. Up to three enclosures are intersected.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, round_up
from luqr.arithmetic.arrays.midrad import MidRad, intersection, joined
from luqr.arithmetic.arrays.series import least_solution
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.brackets.certified import matrix_norm
from luqr.arithmetic.dense import adjoint
from luqr.extensions import schur
from luqr.extensions.parameters import Parametric
from luqr.operators.symmetric import TriangularFactors
from luqr.support.caching import cached
from luqr.support.errors import NotProvedError

_FEW = 30  # the most parameters for which each pair gets a term of its own
_SMALL = 600  # the most terms plus rows for which the matrix CA⁻¹B is formed


@dataclass(frozen=True)
class System:
    """x solves Ax = y. Column k of Y is y_k in the unit of p_k, and |Δy| ≤ w."""

    view: Parametric
    inverse: MidRad
    x: MidRad
    y: MidRad
    Y: MidRad | None
    w: Upper

    @property
    def terms(self) -> Terms:
        """The terms of ΔA."""
        return self.view.terms

    @property
    def is_small(self) -> bool:
        """Whether the sharper and costlier enclosures are tried."""
        return sum(self.terms.B.shape) <= _SMALL

    @cached
    def G(self) -> MidRad:
        """A⁻¹B."""
        return self.inverse @ self.terms.B

    @cached
    def first(self) -> Terms:
        """The first-order change A⁻¹(Σ p_k(y_k − A_k x) + Δy − Ex), as a column that depends on p."""
        terms = self.terms
        found = replace(terms, B=self.G, C=-(terms.C @ self.x), rest=abs(self.inverse) @ self._loose)
        if self.Y is None:
            return found
        count = len(terms.roots)
        B = joined(found.B, self.inverse @ self.Y, 1)
        C = joined(found.C, MidRad(np.ones((count, 1))), 0)
        return replace(found, B=B, C=C, owner=np.append(terms.owner, np.arange(count)))

    @cached
    def _loose(self) -> Upper:
        return self.w + self.terms.rest @ abs(self.x)

    def _first_through_C(self) -> Upper:
        C = self.terms.C
        return abs(replace(self.first, B=C @ self.first.B, rest=abs(C) @ self.first.rest))

    def entry_by_entry(self) -> Upper:
        """At least |Δx| after Bauer and Skeel, in the unknowns CΔx and Δx."""
        C, loose = self.terms.C, abs(self.inverse) @ self.terms.rest
        M = np.block([[abs(C @ self.G).values, (abs(C) @ loose).values], [abs(self.G).values, loose.values]])
        first = np.vstack([self._first_through_C().values, abs(self.first).values])
        z = least_solution(Upper(M), Upper(first))
        found = z[len(C) :]
        if np.bincount(self.terms.owner).max() > 1 and len(self.terms.roots) <= _FEW:
            third_order = abs(self.G) @ (Upper(M[: len(C)]) @ z) + loose @ found
            found = found.minimum(abs(self.first) + self._second_order() + third_order)
        return found

    def _second_order(self) -> Upper:
        """Σ_k |A⁻¹A_k · first|, which keeps the cancellation within a part of higher rank."""
        total = Upper(np.zeros(self.x.shape))
        for own in filter(len, self.terms.groups()):
            step = self.G[:, own] @ self.terms.C[own]
            total = total + abs(replace(self.first, B=step @ self.first.B, rest=abs(step) @ self.first.rest))
        return total

    def _contraction(self) -> Ball:
        """At least ‖CA⁻¹B‖₂."""
        if self.is_small:
            return matrix_norm(self.terms.C @ self.G)
        of_rows, of_columns = self.view.grams
        norm = matrix_norm(of_rows)
        return norm if of_rows is of_columns else (norm * matrix_norm(of_columns)).sqrt()

    def in_norm(self) -> Upper:
        """The same two inequalities for the lengths of CΔx and Δx."""
        C, loose = self.terms.C, abs(self.inverse) @ self.terms.rest
        theta, abs_C, abs_G = self._contraction(), abs(C), abs(self.G)
        of_x = abs(self.first)
        of_y = abs(self.inverse) @ self.w + loose @ abs(self.x)
        through_C = theta * abs(C @ self.x).norm() + (abs_C @ of_y).norm()
        if self.Y is not None:
            through_C += (abs(C @ (self.inverse @ self.Y)) @ Upper(np.ones((self.Y.shape[1], 1)))).norm()
        first = [round_up(through_C), round_up(of_x.norm())]
        if self.is_small:
            first[0] = min(first[0], round_up(self._first_through_C().norm()))
        M = [[theta, abs_C.norm() * loose.norm()], [abs_G.norm(), loose.norm()]]
        lengths = least_solution(Upper(np.array([list(map(round_up, row)) for row in M])), Upper(np.array([first]).T))
        rows = Upper(np.column_stack([X.T.column_norms().values for X in (abs_G, loose)]))
        return of_x + rows @ lengths

    def between_definite_matrices(self, f: TriangularFactors) -> MidRad:
        """Every solution for Hermitian ΔA, from A − D ≼ A + ΔA ≼ A + D."""
        R_inv = MidRad.of(f.R_inv)
        dy = abs(R_inv).T @ self.w
        if self.Y is not None:
            dy = dy + abs(adjoint(R_inv) @ self.Y) @ Upper(np.ones((self.Y.shape[1], 1)))
        return schur.definite_solutions(self.view.grams[0], R_inv, self.y, dy)


def solutions(system: System, *, is_hermitian: bool) -> MidRad:
    """The radius is inf if A + ΔA is not proved to be nonsingular."""
    x, f = system.x, system.view.q.f
    attempts = [lambda: x.widened(system.in_norm())]
    if system.is_small:
        attempts.append(lambda: x.widened(system.entry_by_entry()))
    if system.is_small and is_hermitian and isinstance(f, TriangularFactors):
        attempts.append(lambda: system.between_definite_matrices(f))
    found = [x.widened(Upper(np.full(x.shape, np.inf)))]
    for attempt in attempts:
        with suppress(NotProvedError):
            found.append(attempt())
    return reduce(intersection, found)
