"""What is proved about the rank and the definiteness of every matrix within an uncertainty.

`answer` and `diagnose` both ask here, so they name the same columns. Proofs: docs/proofs/consequences.md.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import NamedTuple, cast

import numpy as np
from scipy.linalg import qr

from luqr import inputs
from luqr.answers import witnesses
from luqr.answers.stated.kinds import Bounded, ByEntry, Uncertainty
from luqr.answers.stated.system import UncertainSystem
from luqr.answers.witnesses import Witness, proved_first
from luqr.arithmetic.arrays.balls import uses_balls
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.upper import TINY, U, Upper
from luqr.arithmetic.dense import adjoint, ldexp, length
from luqr.extensions.diagnosis import Spectrum, Units, least_shift, safe_pivots
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.engine import ARB_IS_QUICK
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.inputs.arrays import SYMMETRY_TOLERANCE
from luqr.results import Bounds
from luqr.support.caching import cached
from luqr.support.errors import InputError
from luqr.support.floating import quiet
from luqr.uncertainty.limits import InBall

UPPER, LOWER, MEAN = "the upper triangle", "the lower triangle, which NumPy reads", "the mean of the triangles"
NEARLY = 0.01  # of √(a_ii a_jj): the most by which the triangles of a covariance are taken to differ by mistake
_SECOND_LOOK = 300  # up to so many columns, a doubt goes to the bounds on the factors, and more witnesses are sought
_MOST_WITNESSES = 5


class Symmetry(IntEnum):
    """By how much the two triangles of a square matrix differ."""

    EXACT = 0
    BY_ROUNDING = 1
    WITHIN_UNCERTAINTY = 2
    NEARLY = 3
    NONE = 4


class Inertia(NamedTuple):
    """How many eigenvalues are proved positive, are proved negative, or are undecided."""

    positive: int
    negative: int
    undecided: int


@quiet
def _symmetry(A: Entries, uncertainty: Uncertainty) -> Symmetry:
    """Each pair of entries is judged by its own size, or by that of its two diagonal entries."""
    X = A.values
    if not A.differs_from(A.rearranged(inputs.mirror)):
        return Symmetry.EXACT if A.is_known else Symmetry.BY_ROUNDING
    half_gap = abs(X / 2 - adjoint(X) / 2)
    roots = np.sqrt(abs(X.diagonal()))
    scale = np.outer(roots, roots)
    rounding = max(SYMMETRY_TOLERANCE, 2 * A.roundoff) * np.maximum(scale, abs(X))
    if (half_gap <= rounding).all():
        return Symmetry.BY_ROUNDING
    dA = uncertainty.limits(A)
    W = np.maximum(dA.values - TINY, 0)  # without its room for underflow
    explained = rounding + W / 2 + W.T / 2
    if (half_gap <= explained).all() and (not isinstance(dA, InBall) or length(half_gap) <= dA.delta):
        return Symmetry.WITHIN_UNCERTAINTY
    if isinstance(dA, InBall):
        explained = rounding
    is_nearly = (X.diagonal().real >= 0).all() and (half_gap <= np.maximum(explained, NEARLY / 2 * scale)).all()
    return Symmetry.NEARLY if is_nearly else Symmetry.NONE


@dataclass(frozen=True, eq=False)
class Around:
    """The matrices within an uncertainty of A. If A `is_hermitian`, the signs are those of the Hermitian ones."""

    A: Entries
    uncertainty: Uncertainty
    is_hermitian: bool

    @cached
    @uses_balls
    def limits(self) -> Upper:
        found = self.uncertainty.limits(self.A)
        if not found.is_finite():
            raise InputError("The uncertainty overflows double precision. Scale A and its errors down.")
        return found

    @property
    def _sizes(self) -> np.ndarray:
        return np.maximum(abs(self.A.values / 2), self.limits.values)

    @cached
    @quiet
    def units(self) -> Units:
        sizes, dA = self._sizes, self.limits
        if isinstance(dA, InBall) and dA.delta > U * sizes.max():  # other units would make the ball an ellipsoid
            return Units.alike(sizes)
        return Units.even(np.maximum(sizes, sizes.T) if self.is_hermitian else sizes)

    @cached
    @uses_balls
    def spectrum(self) -> Spectrum:
        return Spectrum.of(self.A.enclosure(), self.limits, self.units, is_hermitian=self.is_hermitian)

    def bounds(self, kind: type[LU | QR | Cholesky]) -> Bounds | None:
        """The certified bounds on a factorization, if it has them. They know the signs of A⁻¹ and of parameters."""
        with suppress(InputError):
            F = LU(self.A, pivot=True) if kind is LU else kind(self.A)
            return self.uncertainty.bounds(cast(Bounded[Bounds], F), certified=True)
        return None

    @cached
    @uses_balls
    def signs(self) -> np.ndarray:
        """The signs that are proved. If no matrix in the set is singular, they are all those of A itself."""
        m, n = self.A.shape
        signs, own = self.spectrum.signs(), self.spectrum.signs(of_A_itself=True)
        is_definite = self.is_hermitian and not (own < 0).any()
        would_settle = not self.is_hermitian or is_definite or (own.all() and self.A.is_known)
        if signs.all() or n > (_SECOND_LOOK if own.all() else ARB_IS_QUICK) or not would_settle:
            return signs
        b = self.bounds(Cholesky if is_definite else LU if m == n else QR)
        return np.where(own == 0, 1, own) if b and b.full_rank else signs

    @property
    def inertia(self) -> Inertia:
        return Inertia(*(int((self.signs == sign).sum()) for sign in (1, -1, 0)))

    @property
    def is_definite(self) -> bool:
        return bool((self.signs > 0).all())

    @cached
    @uses_balls
    def semidefinite_rank(self) -> int | None:
        """The rank of A itself, if that is singular and proved positive semidefinite."""
        own = self.spectrum.signs(of_A_itself=True)
        if self.signs.all() or own.all() or (own < 0).any() or len(own) > _SECOND_LOOK:
            return None
        return int(own.sum()) if self.A.rank() == own.sum() else None

    @cached
    @uses_balls
    def shift(self) -> float:
        """After this is added to the diagonal, each Hermitian one is definite."""
        if self.is_definite or self.units.are_alike:
            return 0.0 if self.is_definite else self.spectrum.shift()
        whole = self.A.enclosure()
        enough = Spectrum.of(whole, self.limits, Units.alike(self._sizes), is_hermitian=True).shift()
        return least_shift(whole, self.limits, self.spectrum, enough)

    def witnesses(self, count: int, *, of_forms: bool) -> list[Witness]:
        """Up to so many. A dependence leaves out the last column of each one before it, and a form all of them."""
        among, found = np.arange(self.A.shape[1]), list[Witness]()
        search = witnesses.of_form if of_forms else witnesses.of_columns
        most = min(count, _MOST_WITNESSES if len(among) <= _SECOND_LOOK else 1)
        while len(found) < most and len(among):
            witness = search(self.A, self.uncertainty, among)
            if witness is None:
                break
            found.append(witness)
            among = np.setdiff1d(among, np.flatnonzero(witness.vector)[0 if of_forms else -1 :])
        return proved_first(found)

    def of_columns(self, kept: list[int]) -> Around:
        """The same for some of the columns, in the box around the set."""
        box = ByEntry("", self.limits.values[:, kept])
        is_plain_ball = isinstance(self.limits, InBall) and self.limits.columns is ...
        return Around(self.A.of_columns(kept), self.uncertainty if is_plain_ball else box, is_hermitian=False)


@dataclass(frozen=True, eq=False)
class Examination:
    """All findings on one system. Each is computed when it is asked for.

    Attributes
    ----------
    whole : the matrix as it was given
    readings : the Hermitian matrices that a factorization could take it for. The first is the one that luqr takes.
    stated : the uncertainty as it was stated, which may be a model with one set for each factorization
    """

    whole: Around
    symmetry: Symmetry | None
    readings: dict[str, Around]
    stated: Uncertainty

    @staticmethod
    @uses_balls
    def of(system: UncertainSystem, *, takes_mean: bool = False) -> Examination:
        A = cast(Entries, system.A)
        m, n = A.shape
        inputs.require_room(m, n, is_complex=A.is_complex)
        if takes_mean:
            inputs.square(A, "The mean of the triangles", real=False)
        symmetry = _symmetry(A, system.uncertainty) if m == n else None
        is_hermitian = takes_mean or symmetry not in (None, Symmetry.NONE)
        uncertainty = system.uncertainty.for_any_factorization(A, is_hermitian=is_hermitian)
        whole = Around(A, uncertainty, symmetry == Symmetry.EXACT)
        readings = {"": whole} if whole.is_hermitian else {}
        if is_hermitian and not readings:
            matrices = {MEAN: inputs.mean_of_triangles(A)}
            if not takes_mean:
                lower = A.rearranged(lambda X: inputs.mirror(adjoint(X)))
                matrices = {UPPER: A.rearranged(inputs.mirror), LOWER: lower} | matrices
            for name, X in matrices.items():
                readings[name] = Around(replace(X, origin=None, labels=A.labels), uncertainty, is_hermitian=True)
        return Examination(whole, symmetry, readings, system.uncertainty)

    @property
    def A(self) -> Entries:
        return self.whole.A

    @property
    def rank(self) -> int:
        """Each matrix has at least this rank."""
        return int(np.count_nonzero(self.whole.signs))

    @cached
    def failing(self) -> str | None:
        """The first of the readings that is not proved definite."""
        return next((name for name, reading in self.readings.items() if not reading.is_definite), None)

    @cached
    def forms(self) -> list[Witness]:
        """Blocks of that reading which are not definite, and share no variable."""
        if self.failing is None:
            return []
        reading = self.readings[self.failing]
        return reading.witnesses(self.A.shape[1] - reading.inertia.positive, of_forms=True)

    @cached
    def dependences(self) -> list[Witness]:
        """Columns that are dependent. Where a block explains the doubt about the rank, it stands for them."""
        m, n = self.A.shape
        is_explained = self.forms and not self.readings[self.failing or ""].inertia.negative
        found = [] if is_explained else self.whole.witnesses(n - self.rank, of_forms=False)
        is_proved = any(witness.proves for witness in (self.forms if is_explained else found))
        if self.rank == n or is_proved or n > min(m, _SECOND_LOOK):
            return found
        b = self.whole.bounds(QR)
        searched = b and witnesses.by_search(self.A, b, self.whole.uncertainty)
        return [searched, *found[: n - self.rank - 1]] if searched else found

    @cached
    @uses_balls
    def redundant(self) -> list[int]:
        """Columns without which the others are proved to have full rank. Pivoted QR finds those that no witness has."""
        n = self.A.shape[1]
        last = {int(np.flatnonzero(witness.vector)[-1]) for witness in self.dependences}
        kept = sorted(set(range(n)) - last)
        X = ldexp(self.A.values, self.whole.units.exponents)
        while kept:
            rank = int(np.count_nonzero(self.whole.of_columns(kept).signs))
            if rank >= len(kept):
                break
            order = qr(X[:, kept], mode="r", pivoting=True, check_finite=False)[1]
            kept = sorted(kept[j] for j in order[:rank])
        return sorted(set(range(n)) - set(kept))

    @cached
    @uses_balls
    def pivot(self) -> int | None:
        """The first pivot of LU without pivoting that may vanish."""
        m, n = self.A.shape
        whole = self.whole
        if m != n or (whole.is_hermitian and (whole.spectrum.signs() > 0).all()):
            return None
        count = safe_pivots(self.A.enclosure(), whole.limits, whole.units)
        return None if count == n or (count == n - 1 and self.rank == n) else count
