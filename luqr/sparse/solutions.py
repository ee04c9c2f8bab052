"""Every solution of a sparse system with uncertain entries. Proofs: docs/proofs/sparse.md."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad, joined, unbounded
from luqr.arithmetic.arrays.sliced import SlicedMatrix
from luqr.arithmetic.arrays.sparse_entries import enclosed_product, rescaled, times
from luqr.arithmetic.arrays.upper import Upper, rounded_down, roundings
from luqr.arithmetic.dense import NO_EXPONENT
from luqr.extensions.schur import square_root
from luqr.results.protocols import Solved
from luqr.solutions.outputs import at_worst, by_parameter, remainder_of_terms, shares_of
from luqr.solutions.refinement import refined
from luqr.sparse.certificates import Certificate, Prover
from luqr.sparse.pattern import Pattern
from luqr.support.caching import cached, memo_of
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

    def length(self, g: Upper, x: MidRad | None = None) -> Upper:
        """The weighted length ν of a residual that is at most g, plus size · B diag(p) Cx if an x is given."""
        side, C = self.certificate.rows, self.prover.spread.C
        found = (g / rounded_down(np.sqrt(side.room), 1)[:, None]).frobenius()
        if x is None or C is None or self.size == 0:
            return found
        stretch = abs(enclosed_product(C, x)).frobenius()
        return found.hypot(stretch * self.size / rounded_down(np.sqrt([side.weight]), 1))

    def times_inverse(self, r: MidRad) -> MidRad:
        """A⁻¹r, for one column."""
        factors = self.prover.factors
        x = MidRad(factors.solve(r.mid[:, 0])[:, None])
        return x.widened(self.reach[:, None] * self.length(abs(r - factors.A @ x)))

    def movement(self, x: MidRad, w: Upper) -> Upper:
        """At least the distance of every solution from the nominal one, x."""
        g = w + times(self.prover.spread.W, abs(x)) * self.size
        return self.reach[:, None] * self.length(g, x)


def _over_gap(certificate: Certificate, *weights: float) -> Upper:
    """At least 1/(1 − τ), over the root of each weight."""
    found = Upper.of(1.0) / rounded_down(1 - certificate.share.values, 1)
    for weight in weights:
        found = found / rounded_down(np.sqrt([weight]), 1)
    return found


def _scaled(X: MidRad, exponents: np.ndarray) -> tuple[MidRad, np.ndarray]:
    """Row i of X times 2^exponents[i], with each column over a power of two of its own; and those powers."""
    sizes = abs(X).values
    tops = np.max(np.frexp(sizes)[1] + exponents[:, None], axis=0, where=sizes > 0, initial=NO_EXPONENT)
    tops[tops == NO_EXPONENT] = 0
    return rescaled(X, exponents[:, None] - tops), tops


@dataclass(frozen=True, eq=False)
class SparseSystem:
    """The solutions for one set, or their outputs. With parameters its size is 1."""

    prover: Prover
    outputs: MidRad | None

    @cached
    def _solver(self) -> Solver | None:
        try:
            return Solver.at(self.prover, self.prover.spread.size)
        except NotProvedError:
            return None

    @cached
    def _sliced(self) -> SlicedMatrix:
        return SlicedMatrix.sparse(self.prover.factors.A)

    def _kappa(self, solver: Solver) -> Upper:
        """At least ‖C(A + B diag(p) C)⁻¹B‖₂. A certificate that lowers A nearly as far as it goes is sharpest."""

        def sharpest() -> Certificate | None:
            return self.prover.first_proof(self.prover.load(1.0, sharp=True), 1.0, [0.9, 0.5], spare=1e-3)

        certificates = filter(None, (solver.certificate, memo_of(self).once("sharpest", sharpest)))
        return reduce(Upper.minimum, (_over_gap(c, c.rows.weight, c.columns.weight) for c in certificates))

    def _of_outputs(self, solver: Solver, c: MidRad, x: MidRad, every: MidRad, w: Upper, Y: MidRad | None) -> Solved:
        """cΔx = z(Δy − ΔA x̃) + (c − zS)Δx for any z, where S has the midpoints of A."""
        factors, spread = self.prover.factors, self.prover.spread
        z = MidRad(np.array([factors.solve(row, transposed=True) for row in c.mid]))
        g = w + times(spread.W, abs(every)) * spread.size + times(factors.A.rad(), abs(every))
        left_over = abs(c - enclosed_product(factors.A.mid().T, z.T).T)
        found = (c @ x).widened(abs(z) @ g + left_over @ abs(every - x))
        shares = None
        if spread.owner is not None and spread.roots is not None and spread.B is not None:
            zB, Cx = enclosed_product(spread.B.T, z.T).T, enclosed_product(spread.C, x)
            slopes = -by_parameter(zB, Cx, spread.owner, len(spread.roots))
            if Y is not None:
                slopes, g = slopes + z @ Y, g + at_worst(Y)
            pull = solver.length(g) * _over_gap(solver.certificate, solver.certificate.columns.weight)
            Bx = enclosed_product(spread.B.T, x) if factors.is_symmetric else None
            found = (found + remainder_of_terms(zB, Cx, self._kappa(solver), pull, Bx)).widened(at_worst(slopes))
            shares = shares_of(slopes)
        return Solved.of(joined(every, found, 0), x, c, shares)

    def solutions(self, y: MidRad, w: Upper, Y: MidRad | None) -> Solved:
        """For one column, in the scale of the given matrix. Without a bound the radii are inf."""
        factors, solver = self.prover.factors, self._solver
        _, exponent = _scaled(y.widened(w if Y is None else w + at_worst(Y)), factors.scaling.of_rows)
        of_rows = factors.scaling.of_rows[:, None] - exponent
        y, w = rescaled(y, of_rows), w.scaled(of_rows)
        Y = None if Y is None else rescaled(Y, of_rows)
        if solver is None:
            x = every = unbounded(MidRad(factors.solve(y.mid[:, 0])[:, None]))
        else:
            x = refined(self._sliced, y, solver.times_inverse).x
            every = x.widened(solver.movement(x, w if Y is None else w + at_worst(Y)))
        if self.outputs is None:
            return Solved(every, x).scaled(factors.scaling.of_columns[:, None] + exponent)
        c, exponents = _scaled(self.outputs.T, factors.scaling.of_columns)
        found = Solved(c.T @ x, c.T @ x) if solver is None else self._of_outputs(solver, c.T, x, every, w, Y)
        return found.scaled(exponents[:, None] + exponent)
