"""Every solution of a sparse system with uncertain entries. Proofs: docs/proofs/sparse.md."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.sparse_entries import rescaled
from luqr.arithmetic.arrays.upper import Upper, rounded_down, roundings
from luqr.extensions.schur import square_root
from luqr.results.problem import Solved
from luqr.sparse.certificates import Certificate, Prover
from luqr.sparse.pattern import FLOOR, Pattern, gamma_of, times
from luqr.support.errors import NotProvedError

# The strains at which the radii are about smallest, for definite matrices and for others.
_DEFINITE_LEVEL, _GENERAL_LEVEL = 0.05, 0.7
_SPARE = 0.15  # for the rows in which the residual or Δy is large, and the perturbations are not


def _diagonal_of_inverse(pattern: Pattern, R: np.ndarray) -> tuple[np.ndarray, Upper]:
    """The lower and the upper end of the diagonal of (RᵀR)⁻¹."""
    computed, error = pattern.diagonal_of_inverse(R)
    if not error < 1:
        raise NotProvedError("The diagonal of the inverse is lost in rounding errors.")
    return rounded_down(computed / (1 + error), 2), Upper.of(computed) / rounded_down(np.array(1 - error), 1)


def _reach(certificate: Certificate, *, is_symmetric: bool) -> Upper:
    """How far each entry of the solution moves for a residual of weighted length 1, before the factor 1/(1 − share)."""
    side = certificate.columns
    low, high = _diagonal_of_inverse(side.pattern, side.V)
    if not is_symmetric:
        return square_root(high)
    _, of_lowered = _diagonal_of_inverse(side.pattern, side.C)
    return square_root(Upper.of(of_lowered.values - low) * (1 + roundings(1)))


@dataclass(frozen=True, eq=False)
class Solver:
    """Entry i of a solution is within reach[i] times the weighted length of the residual."""

    prover: Prover
    size: float
    certificate: Certificate
    reach: Upper

    @classmethod
    def at(cls, prover: Prover, size: float) -> Solver:
        """The solver at this size. Raises NotProvedError if there is no bound."""
        is_symmetric = prover.factors.is_symmetric
        load = prover.load(size)
        middle = math.sqrt(load.strain)
        level = max(middle, _DEFINITE_LEVEL if is_symmetric else _GENERAL_LEVEL)
        certificate = prover.first_proof(load, size, [level, max(level / 4, middle)], _SPARE)
        certificate = certificate or prover.certificate(size)
        if certificate is None:
            raise NotProvedError("The perturbations may reach a singular matrix.")
        reach = _reach(certificate, is_symmetric=is_symmetric) / rounded_down(1 - certificate.share.values, 1)
        return cls(prover, size, certificate, reach)

    def _residual(self, x: np.ndarray, y: MidRad) -> Upper:
        """At least |y − (A + E)x|, for |E| ≤ size · W."""
        A, abs_x = self.prover.factors.A, Upper.of(x)
        mid = A.mid()
        rounding = gamma_of(np.diff(mid.indptr)) * times(abs(mid), abs_x) + Upper.of(FLOOR)
        moved = times(A.rad(), abs_x) + times(self.prover.spread.W, abs_x) * self.size
        return abs(y - MidRad(mid @ x, rounding)) + moved

    def radii(self, x: np.ndarray, y: MidRad) -> Upper:
        """At least the distance of every solution from x."""
        side, C = self.certificate.rows, self.prover.spread.C
        length = (self._residual(x, y) / rounded_down(np.sqrt(side.room), 1)).frobenius()
        if C is not None and self.size > 0:
            stretch = Upper.of(C @ x) + gamma_of(np.diff(C.indptr)) * times(abs(C), Upper.of(x)) + Upper.of(FLOOR)
            length = length.hypot(stretch.frobenius() * self.size / rounded_down(np.sqrt([side.weight]), 1))
        return self.reach * length


def _for_column(prover: Prover, solver: Solver | None, y: MidRad, w: Upper) -> Solved:
    scaling = prover.factors.scaling
    sizes = abs(y.widened(w)).values
    exponents = (np.frexp(sizes)[1] + scaling.of_rows)[sizes > 0]
    exponent = int(exponents.max()) if len(exponents) else 0
    every_y, own_y = (rescaled(each, scaling.of_rows - exponent) for each in (y.widened(w), y))
    x = prover.factors.solve(own_y.mid)
    radii = own_radii = Upper(np.full(len(x), np.inf))
    if solver:
        radii, own_radii = solver.radii(x, every_y), replace(solver, size=0.0).radii(x, own_y)
    found = Solved(MidRad(x, radii)[:, None], MidRad(x, own_radii)[:, None])
    return found.scaled((scaling.of_columns + exponent)[:, None])


def solutions(prover: Prover, size: float, y: MidRad, w: Upper) -> Solved:
    """The solutions for each column of y, in the scale of the given matrix. Without a bound the radii are inf."""
    try:
        solver = Solver.at(prover, size)
    except NotProvedError:
        solver = None
    return Solved.side_by_side([_for_column(prover, solver, y[:, j], w[:, j]) for j in range(y.shape[1])])
