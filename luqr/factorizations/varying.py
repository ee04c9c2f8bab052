"""A dense factorization whose matrix depends on parameters: the answers to what `results` asks."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from luqr.arithmetic.arrays.balls import Ball
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad, intersection
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.dense import ldexp
from luqr.extensions.parameters import Norms, Parametric
from luqr.factorizations.problem import DenseProblem
from luqr.factorizations.solver import DenseSolver, scaled_columns
from luqr.lazy import At, Quantities, Real
from luqr.operators.base import Factors
from luqr.operators.qr import QRFactors
from luqr.results.protocols import Asked, Solved
from luqr.solutions import enclosures, parametric, spread
from luqr.solutions.outputs import at_worst, shares_of
from luqr.solutions.parametric_fit import Fit
from luqr.support.caching import cached
from luqr.support.errors import InputError
from luqr.support.memory import require_doubles
from luqr.support.progress import track
from luqr.uncertainty.perturbations import Parameters

_COPIES_OF_RATES = 12  # the most arrays at once that have a row for each output and a column for each equation


@dataclass(frozen=True, eq=False)
class VaryingProblem(DenseProblem[Quantities[Factors]]):
    """Its size is ε = 1. Its theorems take the `view`. `results.protocols.Problem` says what each member gives."""

    @cached
    def terms(self) -> Terms:
        """The terms for the scaled and ordered matrix."""
        return self.run(lambda: cast(Parameters, self.perturbations).terms.scaled(-self.engine.exponent))

    def _view_of(self, terms: Terms) -> Parametric:
        return Parametric(cast(Norms, self.quantities), lambda: terms)

    @cached
    def _distance(self) -> Upper | None:
        """The distance to the matrix that was given, if another one was factorized."""
        return self.run(self.engine.matrix.distance_to_origin)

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

    def slope(self, factor: str) -> Real:
        return self.view.q.norm(f"Σ r_k |J_{factor} A_k|", lambda f: self.view.first(factor))

    def influence(self, factor: str) -> np.ndarray:
        return self.view.influence(factor)

    def determinant_radius(self, at: At) -> Ball:
        return self._view_of_given.determinant_radius()

    def _in_units(self, y_parts: Entries) -> MidRad:
        """y_k times the radius of p_k, as columns."""
        roots = self.terms.roots
        if y_parts.shape[1] != len(roots):
            raise InputError(
                f"There are {len(roots)} parameters, and {y_parts.shape[1]} parts of y. Give one for each."
            )
        return y_parts.enclosure() * roots * roots

    def _for_column(
        self, solver: DenseSolver, response: parametric.Response, y: Entries, w: Upper, Y: MidRad | None
    ) -> Solved:
        f, outputs = self.quantities.f, response.outputs
        nominal = solver.nominal(y)
        if not (isinstance(f, QRFactors) and f.is_tall):
            system = parametric.System(response, nominal.x, y.enclosure(), Y, w)
            return Solved.of(system.solutions(), nominal.x, outputs, shares_of(system.slopes))
        fit = Fit(MidRad.of(f.Q), MidRad.of(f.R_inv), response.terms, nominal, Y, w, outputs)
        box = abs(response.terms)
        whole_w = w if Y is None else w + at_worst(Y)
        in_box = enclosures.every_solution(f, response.inverse, nominal, box, whole_w, outputs)
        found = intersection(fit.solutions(), in_box)
        if not found.is_finite():
            wide_w = enclosures.with_residual(nominal, box, whole_w)
            found = parametric.System(response, nominal.x, y.enclosure(), None, wide_w).solutions()
        return Solved.of(found, nominal.x, outputs, shares_of(fit.slopes))

    def solutions(self, at: At, asked: Asked) -> Solved:
        solver = self._solver
        asked.require_fitting_outputs(is_complex=solver.F.scaled_factors.is_complex)
        if asked.outputs is not None:
            count, m = len(asked.outputs), len(asked.w)
            work = f"Bounding {count} outputs of {m} equations with parameters"
            require_doubles(_COPIES_OF_RATES * count * m, work, "Ask for fewer outputs at a time.")
        Y = None if asked.y_parts is None else self._in_units(asked.y_parts)
        response = parametric.Response(self._view_of_given, solver.inverse, asked.outputs)
        found = []
        columns, exponents = scaled_columns(asked.y)
        for j, exponent in enumerate(track(exponents.tolist(), "right-hand sides")):
            column = columns.of_columns([j])
            scaled_Y = None if Y is None else Y.scaled(-exponent)
            solved = self._for_column(solver, response, column, asked.w[:, [j]].scaled(-exponent), scaled_Y)
            found.append(solver.for_given_matrix(solved, exponent))
        return Solved.side_by_side(found)

    def spread(self, at: At, asked: Asked) -> np.ndarray | None:
        rates, exponents = self._solver.rates(asked)
        Y = None if asked.y_parts is None else self._in_units(asked.y_parts).scaled(-int(exponents[0])).mid
        return ldexp(spread.of_parameters(rates, self.terms, Y), exponents - self.engine.exponent)
