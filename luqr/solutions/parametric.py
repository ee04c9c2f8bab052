"""Every solution of (A + Σ p_k A_k)x = y + Σ p_k y_k + Δy, for square A. Proofs: docs/proofs/solutions.md.

Vectors are columns here. Each enclosure has the entries of the solution, and then its outputs.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import reduce

import numpy as np

from luqr.arithmetic.arrays.balls import round_up
from luqr.arithmetic.arrays.midrad import MidRad, intersection, unbounded
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper, least_solution, rounded_down
from luqr.arithmetic.brackets.certified import matrix_norm
from luqr.arithmetic.dense import adjoint
from luqr.extensions import definite, schur
from luqr.extensions.parameters import Parametric
from luqr.operators.lu import LUFactors
from luqr.solutions.outputs import at_worst, by_parameter, remainder_of_terms, with_outputs
from luqr.support.caching import cached
from luqr.support.errors import NotProvedError

_FEW = 30  # the most parameters for which each pair gets a term of its own
_SMALL = 600  # the most terms plus rows for which the matrix CA⁻¹B is formed


@dataclass(frozen=True)
class Response:
    """How any solution responds to ΔA = B diag(p) C + E. `inverse` is a left inverse of A."""

    view: Parametric
    inverse: MidRad
    outputs: MidRad | None

    @property
    def terms(self) -> Terms:
        """The terms of ΔA."""
        return self.view.terms

    @property
    def is_small(self) -> bool:
        """Whether the sharper and costlier enclosures are tried."""
        return sum(self.terms.B.shape) <= _SMALL

    @cached
    def z(self) -> MidRad:
        """The rows of A⁻¹, and then those of cA⁻¹."""
        return with_outputs(self.inverse, self.outputs)

    @cached
    def zB(self) -> MidRad:
        """Those rows times B."""
        return self.z @ self.terms.B

    @cached
    def zE(self) -> Upper:
        """At least those rows times E."""
        return abs(self.z) @ self.terms.rest

    @cached
    def coupling(self) -> MidRad:
        """CA⁻¹B."""
        return self.terms.C @ self.zB[: len(self.inverse)]

    @cached
    def C_inverse(self) -> MidRad:
        """CA⁻¹."""
        return self.terms.C @ self.inverse

    @cached
    def theta(self) -> Upper:
        """At least ‖CA⁻¹B‖₂."""
        if self.is_small:
            return Upper.of(round_up(matrix_norm(self.coupling)))
        of_rows, of_columns = self.view.grams
        norm = matrix_norm(of_rows)
        return Upper.of(round_up(norm if of_rows is of_columns else (norm * matrix_norm(of_columns)).sqrt()))


@dataclass(frozen=True)
class System:
    """x solves Ax = y. Column k of Y is y_k in the unit of p_k, and |Δy| ≤ w."""

    response: Response
    x: MidRad
    y: MidRad
    Y: MidRad | None
    w: Upper

    @property
    def terms(self) -> Terms:
        """The terms of ΔA."""
        return self.response.terms

    @cached
    def values(self) -> MidRad:
        """x, and then its outputs."""
        return with_outputs(self.x, self.response.outputs)

    @cached
    def Cx(self) -> MidRad:
        """How far x stretches each term."""
        return self.terms.C @ self.x

    @cached
    def slopes(self) -> MidRad:
        """The derivative z(y_k − A_k x) by each parameter, as a column."""
        found = -by_parameter(self.response.zB, self.Cx, self.terms.owner, len(self.terms.roots))
        return found if self.Y is None else found + self.response.z @ self.Y

    @cached
    def _loose(self) -> Upper:
        """At least the first-order change from Δy and E."""
        return abs(self.response.z) @ self.w + self.response.zE @ abs(self.x)

    @cached
    def first(self) -> Upper:
        """At least the whole first-order change."""
        return at_worst(self.slopes) + self._loose

    def _first_through(self, M: MidRad) -> Upper:
        """At least M times the first-order change of x."""
        n = len(self.x)
        return at_worst(M @ self.slopes[:n]) + abs(M) @ self._loose[:n]

    def _pull(self, size_of_x: Upper) -> Upper:
        """At least the length of CA⁻¹(Δy + Σ p_k y_k − Ex̃), for |x̃| ≤ size_of_x."""
        response = self.response
        found = abs(self.terms.C) @ (response.zE[: len(self.x)] @ size_of_x)
        if self.w.values.any():
            found = found + abs(response.C_inverse) @ self.w
        if self.Y is not None:
            found = found + at_worst(response.C_inverse @ self.Y)
        return found.frobenius()

    def entry_by_entry(self) -> MidRad:
        """The enclosure after Bauer and Skeel, in the unknowns CΔx and Δx."""
        response, C, n = self.response, self.terms.C, len(self.x)
        to_stretch = Upper(np.hstack([abs(response.coupling).values, (abs(C) @ response.zE[:n]).values]))
        to_values = Upper(np.hstack([abs(response.zB).values, response.zE.values]))
        M = Upper(np.vstack([to_stretch.values, to_values.values[:n]]))
        sizes = least_solution(M, Upper(np.vstack([self._first_through(C).values, self.first.values[:n]])))
        rest = to_values @ sizes
        if np.bincount(self.terms.owner).max() > 1 and len(self.terms.roots) <= _FEW:
            third_order = abs(response.zB) @ (to_stretch @ sizes) + response.zE @ sizes[len(C) :]
            rest = rest.minimum(self._second_order() + third_order)
        return self.values.widened(self.first + rest)

    def _second_order(self) -> Upper:
        """Σ_k |zA_k · first|, which keeps the cancellation within a part of higher rank."""
        total = Upper(np.zeros(self.values.shape))
        for own in filter(len, self.terms.groups()):
            total = total + self._first_through(self.response.zB[:, own] @ self.terms.C[own])
        return total

    def _lengths(self) -> Upper:
        """At least the lengths of CΔx and Δx, from the same two inequalities."""
        response, C, n = self.response, self.terms.C, len(self.x)
        through_C = response.theta * abs(self.Cx).frobenius() + self._pull(abs(self.x))
        if response.is_small:
            through_C = through_C.minimum(self._first_through(C).frobenius())
        of_E = response.zE[:n].frobenius()
        M = [[response.theta, abs(C).frobenius() * of_E], [abs(response.zB[:n]).frobenius(), of_E]]
        first = [[through_C], [self.first[:n].frobenius()]]
        return least_solution(*(Upper(np.block([[X.values for X in row] for row in rows])) for rows in (M, first)))

    def in_norm(self) -> MidRad:
        """The enclosure from those lengths."""
        rows = [X.T.column_norms().values for X in (abs(self.response.zB), self.response.zE)]
        return self.values.widened(self.first + Upper(np.column_stack(rows)) @ self._lengths())

    def about_second_order(self, so_far: MidRad) -> MidRad:
        """The enclosure for a definite A, whose second-order term leans to one side. It needs some other one."""
        response, n = self.response, len(self.x)
        if not response.theta.values[0] < 1:
            raise NotProvedError("The parameters may reach a singular matrix.")
        gap = rounded_down(1 - response.theta.values, 1)
        pull = self._pull(abs(so_far[:n])) / gap
        Bx = adjoint(self.terms.B) @ self.x
        rest = remainder_of_terms(response.zB, self.Cx, response.theta / gap, pull, Bx)
        return (self.values + rest).widened(self.first + response.zE @ abs(so_far[:n] - self.x))

    def between_definite_matrices(self, R_inv: MidRad) -> MidRad:
        """The enclosure for a definite A, from A − D ≼ A + ΔA ≼ A + D."""
        view = self.response.view
        dy = abs(R_inv).T @ self.w
        if self.Y is not None:
            dy = dy + at_worst(adjoint(R_inv) @ self.Y)
        rows = with_outputs(R_inv, self.response.outputs)
        return schur.definite_solutions(view.grams[0], view.Z.rest.frobenius(), rows, adjoint(R_inv) @ self.y, dy)

    def through_factor(self) -> MidRad:
        """The enclosure in the unknowns VΔx, where V is U or R. It holds wherever an elimination proves full rank."""
        view = self.response.view
        f = view.q.f
        V, V_inv = (f.U, f.U_inv) if isinstance(f, LUFactors) else (f.R, f.R_inv)
        sizes = least_solution(view.G, Upper.of(V) @ self.first[: len(self.x)])
        rows = with_outputs(MidRad.of(V_inv), self.response.outputs)
        return self.values.widened(self.first + abs(rows) @ (view.G @ sizes))

    def solutions(self) -> MidRad:
        """The intersection of the enclosures. The radius is inf if A + ΔA is not proved to be nonsingular."""
        f = self.response.view.q.f
        attempts = [self.in_norm, *[self.entry_by_entry] * self.response.is_small]
        if self.response.is_small and definite.applies_to(f):
            attempts.append(lambda: self.between_definite_matrices(MidRad.of(f.R_inv)))
        enclosures = [unbounded(self.values)]
        for attempt in attempts:
            with suppress(NotProvedError):
                enclosures.append(attempt())
        found = reduce(intersection, enclosures)
        with suppress(NotProvedError):
            if not found.is_finite():
                found = intersection(found, self.through_factor())
            if definite.applies_to(f):
                found = intersection(found, self.about_second_order(found))
        return found
