"""A sparse factorization under one set of perturbations: the answers to what `results` asks."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NoReturn, Protocol, TypeVar, cast

import numpy as np
from scipy.sparse import csr_array

from luqr.arithmetic.arrays.balls import Ball, ball, uses_balls
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import U, Upper, roundings
from luqr.arithmetic.dense import NORMS
from luqr.extensions.entrywise import row_in_norm
from luqr.lazy import At, Inequality, Real, Requirement, Theorem
from luqr.results.protocols import Asked, Factored, Scaled, Solved
from luqr.sparse.certificates import Certificate, Prover
from luqr.sparse.covers import Spread
from luqr.sparse.determinant import change_in_log, log_of_computed
from luqr.sparse.solutions import SparseSystem
from luqr.sparse.superlu import NEGLIGIBLE
from luqr.support.caching import cached, memo_of
from luqr.support.errors import AccuracyWarning, InputError

T = TypeVar("T")
_CONDITION = "ΔA and the rounding errors leave the covered matrices positive definite"
_WELL_INSIDE = 1e-3  # of the limit, where a bound is nearly linear


class Watched(Factored, Scaled, Protocol):
    """A factorization that also knows the mode of the processor."""

    @property
    def doubt_about_mode(self) -> str | None: ...
    def note_mode(self) -> str | None: ...


@dataclass(frozen=True, eq=False)
class SparseProblem:
    """`results.protocols.Problem` says what each member gives."""

    factorization: Watched
    prover: Prover

    size_exponent = 0
    certified = True

    @property
    def perturbations(self) -> Spread:
        return self.prover.spread

    @property
    def engine(self) -> Watched:
        return self.factorization

    @property
    def first_theorem(self) -> Theorem:
        return self.theorem

    @property
    def warning(self) -> str | None:
        doubt = self.factorization.doubt_about_mode
        if not doubt and self.perturbations.size == 0 and self.run(lambda: self._certificate) is None:
            doubt = "Double precision cannot prove that the factors exist. A may be singular."
        return doubt and f"These numbers are estimates. {doubt}"

    def run(self, work: Callable[[], T]) -> T:
        """Do the work. Results are lazy, so the mode of the processor may have changed since this one was made."""
        doubt = self.factorization.note_mode()
        if doubt:
            warnings.warn(f"These numbers are estimates. {doubt}", AccuracyWarning, stacklevel=2)
        return uses_balls(work)()

    @cached
    def _certificate(self) -> Certificate | None:
        return self.prover.certificate(self.perturbations.size)

    @cached
    def _possible(self) -> dict[str, np.ndarray]:
        return self.prover.factors.possible(self.prover.spread.structure)

    def _changes_for(self, factor: str, certificate: Certificate) -> Upper:
        factors = self.prover.factors
        E = factors.change(factor, *certificate.reaches, certificate.pivot_shares)
        if factor in self._possible:
            E = Upper(np.where(self._possible[factor], E.values, 0))
        return E.scaled(factors.exponents(factor))

    def _changes(self, factor: str, certificate: Certificate) -> Upper:
        """How far the factor of A + ΔA is from that of TV, on the pattern and in the scale of A."""
        return memo_of(self).once(factor, lambda: self._changes_for(factor, certificate))

    def _norm(self, factor: str, E: Upper, kind: str) -> Ball:
        if kind not in ("1", "inf"):
            return E[:, None].norm(kind)
        stored = self.prover.factors.pattern.matrix(E.values)
        sums_along_stored_rows = (kind == "inf") != (factor == "L")
        sums = (stored if sums_along_stored_rows else stored.T) @ np.ones(stored.shape[0])
        return (Upper(sums) * (1 + roundings(len(sums))))[:, None].norm("M")

    @cached
    def theorem(self) -> Theorem:
        def bound(factor: str, kind: str, at: At) -> Ball:
            found = cast(Certificate, self._certificate)
            at.remarks.update(self.perturbations.remarks)
            return self._norm(factor, self._changes(factor, found), kind) * found.with_rounding.norm()

        def over_size(factor: str, at: At) -> Upper | None:
            found = self._certificate
            if found is None:
                return None
            return self._changes(factor, found) * (found.with_rounding / self.perturbations.size)

        def holds(at: At) -> bool:
            return at.size <= self.perturbations.size and self.is_proved

        condition = Inequality(_CONDITION, holds, search=lambda: self.prover.limit)
        requirement = Requirement("S", condition, numbered=False, title="entrywise")
        names = self.factorization.exponents
        rows = [
            row_in_norm(requirement, factor, kind, Real(f"‖E_{factor}‖_{kind}", partial(bound, factor, kind)))
            for factor in names
            for kind in NORMS
        ]
        return Theorem(rows, entrywise={factor: partial(over_size, factor) for factor in names})

    def no_change(self, factor: str) -> csr_array:
        return csr_array(self.factorization.shape)

    def laid_out(self, factor: str, E: Upper) -> csr_array:
        return self.prover.factors.laid_out(factor, E.values)

    def spectral_norm(self, factor: str, E: Upper) -> Ball:
        return (self._norm(factor, E, "1") * self._norm(factor, E, "inf")).sqrt()

    @property
    def is_proved(self) -> bool:
        """Whether there is a proof at this size."""
        return self._certificate is not None

    def computed(self, factor: str) -> MidRad:
        """The factor that the user gets, on the pattern, in radii that hold the exact factor of A."""
        factors, found = self.prover.factors, self._certificate
        X = factors.triangles[factor]
        if found is None:
            return MidRad(X, Upper(np.full(len(X), math.inf)))
        of_TV = MidRad(X, Upper.of(X) * (2 * factors.roundings_in_sides * U) + Upper.of(NEGLIGIBLE))
        return of_TV.scaled(factors.exponents(factor)).widened(self._changes(factor, found) * found.part_of_rounding)

    def least_norm(self, factor: str) -> Ball:
        return self.computed(factor).least_norm()

    def error_of_computed(self, factor: str) -> Ball:
        return Upper(self.computed(factor).rad).norm()

    def slope(self, factor: str) -> Real:
        def value(at: At) -> Ball:
            size = self.prover.limit * _WELL_INSIDE
            certificate = self.prover.certificate(size) if 0 < size < math.inf else None
            if certificate is None:
                return ball(0 if size else math.inf)
            return self._changes_for(factor, certificate).norm() / size

        return Real(f"‖E_{factor}‖_F/ε", value)

    def influence(self, factor: str) -> np.ndarray:
        raise InputError(
            "The influence of each entry needs the dense inverses of the factors. "
            "Use LU or Cholesky, if A is small enough."
        )

    def pivot_margins(self, changes: object) -> NoReturn:
        title = self.factorization.title
        raise InputError(f"{title} keeps the order in .perm for every ΔA, so it has no pivots to compare. Use LU.")

    def determinant_radius(self, at: At) -> Ball:
        certificate = self._certificate
        return ball(math.inf) if certificate is None else change_in_log(certificate.pivot_shares)

    def log_determinant(self, radius: Ball) -> Ball:
        return log_of_computed(self.prover.factors)

    def solutions(self, at: At, asked: Asked) -> Solved:
        if asked.y.is_complex:
            raise InputError("y is complex, and the sparse bounds are for real numbers. Solve for each part of it.")
        asked.require_fitting_outputs(is_complex=False)
        Y, roots = None, self.perturbations.roots
        if asked.y_parts is not None:
            if roots is None or asked.y_parts.shape[1] != len(roots):
                raise InputError("parts needs a matrix with parameters, and a vector for each. Use varying, or give w.")
            Y = asked.y_parts.enclosure() * roots * roots
        system = SparseSystem(self.prover, asked.outputs)
        y = asked.y.enclosure()
        return Solved.side_by_side([system.solutions(y[:, [j]], asked.w[:, [j]], Y) for j in range(y.shape[1])])

    def spread(self, at: At, asked: Asked) -> None:
        """None, since it would need the rows of A⁻¹."""
