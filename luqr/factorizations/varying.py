"""A dense factorization whose matrix depends on parameters: the answers to what `results` asks."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from luqr.arithmetic.arrays.balls import Ball
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.dense import ldexp
from luqr.extensions.limits import Limits
from luqr.extensions.parameters import Norms, Parametric
from luqr.factorizations.problem import DenseProblem
from luqr.lazy import At, Quantities, Real, Theorem, formula
from luqr.operators.factors import Factors
from luqr.results.problem import Solved
from luqr.solutions import parametric, spread
from luqr.support.caching import cached
from luqr.support.errors import InputError
from luqr.uncertainty.perturbations import Parameters


@dataclass(frozen=True, eq=False)
class VaryingProblem(DenseProblem[Quantities[Factors]]):
    """Its size is ε = 1. Its theory takes the `view`. `results.problem.Problem` says what each member gives."""

    @cached
    def terms(self) -> Terms:
        """The terms for the scaled and ordered matrix."""
        return self.run(lambda: cast(Parameters, self.perturbations).terms.scaled(-self.factorization.exponent))

    def _view_of(self, terms: Terms) -> Parametric:
        return Parametric(cast(Norms, self.quantities), lambda: terms)

    @cached
    def _distance(self) -> Upper | None:
        """The distance to the matrix that was given, if another one was factorized."""
        return self.run(self.factorization.matrix.distance_to_origin)

    @cached
    def _view_of_given(self) -> Parametric:
        """The view that reaches every perturbation of the matrix that was given."""
        terms, distance = self.terms, self._distance
        if distance is None:
            return self._view_of(terms)
        return self._view_of(self.run(lambda: replace(terms, rest=terms.rest + distance)))

    @cached
    def view(self) -> Parametric:
        """What the bounds on the factors rest on.

        The set of `_view_of_given` holds ours. It serves too if it at most doubles the rest, which halves the work.
        """
        if self._distance is None or (self._distance.values <= self.terms.rest.values).all():
            return self._view_of_given
        return self._view_of(self.terms)

    @cached
    def theorem(self) -> Theorem:
        return cast(Callable[[Parametric, Real], Theorem], self.theory)(self.view, formula.size("ε"))

    def slope(self, factor: str) -> Real:
        return self.view.q.norm(f"Σ r_k |J_{factor} A_k|", lambda f: self.view.first(factor))

    def influence(self, factor: str) -> np.ndarray:
        return self.view.influence(factor)

    def determinant_radius(self, at: At) -> Ball:
        return self._view_of_given.determinant_radius()

    def _uncertainty(self, at: At) -> Limits:
        return Limits(abs(self._view_of_given.terms))

    def _in_units(self, y_parts: Entries) -> MidRad:
        """y_k times the radius of p_k, as columns."""
        roots = self.terms.roots
        if y_parts.shape[1] != len(roots):
            raise InputError(
                f"There are {len(roots)} parameters, and {y_parts.shape[1]} parts of y. Give one for each."
            )
        return y_parts.enclosure() * roots * roots

    def solutions(self, at: At, y: Entries, w: Upper, y_parts: Entries | None = None) -> Solved:
        """Every solution. Least squares takes the box around the parameters."""
        F = self.factorization
        Y = None if y_parts is None else self._in_units(y_parts)
        if F.shape[0] > F.shape[1]:
            return super().solutions(at, y, w if Y is None else w + abs(Y) @ Upper(np.ones((Y.shape[1], 1))))
        inverse = MidRad.of(self.quantities.f.left_inverse())
        nothing = Limits(Upper(np.zeros(F.shape)))
        columns = []
        is_hermitian = self.view.is_cholesky and F.matrix.origin is None
        for j, (column, exponent) in enumerate(self._columns(y)):
            x = self._solutions(inverse, [column], nothing, Upper(np.zeros(column.shape))).every
            loose = w[:, [j]].scaled(-exponent)
            scaled_Y = None if Y is None else Y.scaled(-exponent)
            system = parametric.System(self._view_of_given, inverse, x, column.enclosure(), scaled_Y, loose)
            found = parametric.solutions(system, is_hermitian=is_hermitian)
            columns.append(Solved(found, x).scaled(exponent - F.exponent))
        return self._for_given_matrix(Solved.side_by_side(columns))

    def spread(self, at: At, y: Entries, w: Upper, y_parts: Entries | None = None) -> np.ndarray | None:
        rates, exponents = self._rates(y, w)
        Y = None if y_parts is None else self._in_units(y_parts).scaled(-int(exponents[0])).mid
        return ldexp(spread.of_parameters(rates, self.terms, Y), exponents - self.factorization.exponent)
