"""Try each factorization on a system, and add its bounds to the answer, or the reason why there are none."""

from dataclasses import dataclass
from functools import partial
from typing import cast

import numpy as np

from luqr import inputs
from luqr.answers import findings
from luqr.answers.failures import NEARLY
from luqr.answers.stated.kinds import Bounded, Uncertainty
from luqr.answers.stated.system import UncertainSystem
from luqr.answers.wording import Answer
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.arithmetic.arrays.upper import U
from luqr.arithmetic.dense import adjoint, ldexp
from luqr.extensions.diagnosis import Units
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.factorizations.varying import VaryingProblem
from luqr.inputs.sparse import square
from luqr.results import Bounds
from luqr.sparse.cholesky import SparseCholesky
from luqr.sparse.lu import SparseLU
from luqr.support.audience import on
from luqr.support.caching import memo_of
from luqr.support.errors import (
    InputError,
    NeedsPivotingError,
    NegativePivotError,
    NotProvedError,
    NotSymmetricError,
    TooLargeError,
)
from luqr.support.floating import quiet

FACTORIZATIONS = {"lu": "LU", "qr": "QR", "cholesky": "Cholesky"}
NO_SPARSE_QR = "Sparse QR is not offered."


@dataclass(frozen=True, kw_only=True)
class Wanted:
    """The arguments of `answer` that choose the factorizations."""

    only: str | None
    pivot: bool
    column_pivoting: bool
    symmetrize: bool
    certified: bool

    def require_room(self, shape: tuple[int, int], *, may_be_symmetric: bool, is_complex: bool = False) -> None:
        """Raise unless the results fit in memory. All results are kept, and LU may be tried twice."""
        count = 1
        if shape[0] == shape[1] and self.only in (None, "LU"):
            count = (1 if self.pivot else 2) + (0 if self.only else 2 if may_be_symmetric else 1)
        inputs.require_room(*shape, is_complex=is_complex, factorizations=count)


def _strains(A: Entries, uncertainty: Uncertainty) -> tuple[float, float]:
    """Estimates of ρ(|A⁺|W) for the uncertainty, and for one rounding of each entry. Near 1, A may be singular."""
    exponents = Units.even(abs(A.values)).exponents
    X, W = ldexp(A.values, exponents), ldexp(uncertainty.limits(A).values, exponents)
    left, values, right = np.linalg.svd(X, full_matrices=False)
    inverse = abs(adjoint(right) / np.maximum(values, U * U) @ adjoint(left))
    stated, rounding = (abs(np.linalg.eigvals(inverse @ E.clip(max=1e9))).max() for E in (W, U * abs(X)))
    return float(stated), float(rounding)


@quiet
def _factorized(
    key: str, system: UncertainSystem, A: Entries | SparseEntries
) -> findings.AnyFactorization | SparseLU | SparseCholesky:
    if isinstance(A, SparseEntries):
        return SparseCholesky(A) if key == "Cholesky" else SparseLU(A)
    kind = Cholesky if key == "Cholesky" else LU if key.startswith("LU") else QR
    options = {} if kind is Cholesky else {"pivot": " of " in key}
    strains = partial(memo_of(system).once, "strains", lambda: _strains(A, system.uncertainty))
    return kind._for_uncertainty(A, strains, **options)


def _reason(error: InputError, A: Entries | SparseEntries, system: UncertainSystem) -> str:
    symmetric = "Hermitian" if A.is_complex else "symmetric"
    if isinstance(error, NeedsPivotingError):
        return error.cause
    if isinstance(A, SparseEntries):
        return "A or its uncertainty is not symmetric." if isinstance(error, NotSymmetricError) else str(error)
    if isinstance(error, NegativePivotError) and error.index is not None:
        return findings.negative_pivot(A, error, system)
    if isinstance(error, NotSymmetricError) and error.share < NEARLY:
        return (
            f"A is only nearly {symmetric}: its triangles differ by {error.share:.1e} of their size. "
            f"If that is noise, {on('symmetrize')} takes their mean."
        )
    return f"A is not {symmetric}." if isinstance(error, NotSymmetricError) else str(error)


def _try(found: Answer, key: str, A: Entries | SparseEntries, wanted: Wanted) -> None:
    """Add one factorization, or the reason why it has no bounds."""
    uncertainty = found.system.uncertainty
    about_range = None
    try:
        F = _factorized(key, found.system, A)
        if uncertainty.roundoff and isinstance(F, findings.AnyFactorization):
            about_range = findings.require_range(F, uncertainty.roundoff)
        found.results[key] = uncertainty.bounds(cast(Bounded[Bounds], F), certified=wanted.certified)
    except InputError as error:
        if isinstance(error, TooLargeError) and not isinstance(error, NotProvedError):
            raise
        found.reasons[key] = _reason(error, A, found.system)
        return
    caveat = " ".join(text for text in (found.results[key].problem.engine.caveat, about_range) if text)
    if caveat:
        found.caveats[key] = caveat


def _has_every_bound(b: Bounds | None) -> bool:
    return b is not None and not b.warning and all(getattr(b, f"d{factor}") < np.inf for factor in b.exponents)


def _try_dense(found: Answer, A: Entries, wanted: Wanted) -> None:
    """Try each factorization that A has."""
    m, n = A.shape
    for kind in [wanted.only] if wanted.only else FACTORIZATIONS.values():
        if kind == "QR":
            _try(found, "QR of AP" if wanted.column_pivoting else "QR", A, wanted)
        elif m > n:
            found.reasons[kind] = f"It needs a square matrix, and A is {m} × {n}."
        elif kind == "Cholesky":
            _try(found, kind, inputs.mean_of_triangles(A) if wanted.symmetrize else A, wanted)
        else:
            if not wanted.pivot:
                _try(found, "LU", A, wanted)
            if not _has_every_bound(found.results.get("LU")):
                _try(found, "LU of PA", A, wanted)


def _try_sparse(found: Answer, A: SparseEntries, wanted: Wanted) -> None:
    """Try Cholesky if A is definite, and LU if not."""
    for kind in [wanted.only] if wanted.only else ["Cholesky", "LU"]:
        if not found.results:
            _try(found, kind, A, wanted)
    if found.results and not wanted.only:
        found.reasons["QR"] = NO_SPARSE_QR


def factorize(found: Answer, wanted: Wanted) -> None:
    """Add the factorizations, and the verdict on the rank."""
    A = found.system.A
    if isinstance(A, SparseEntries):
        _try_sparse(found, square(A, "The sparse path"), wanted)
    else:
        is_square = A.shape[0] == A.shape[1]
        may_be_symmetric = wanted.symmetrize or (is_square and quiet(np.allclose)(A.values[0], A.values[:, 0].conj()))
        wanted.require_room(A.shape, may_be_symmetric=may_be_symmetric, is_complex=A.is_complex)
        deficient = findings.exactly_singular(found.system)
        if deficient:
            found.singular, found.verdict = findings.SINGULAR, deficient
            return
        _try_dense(found, A, wanted)
    found.singular, found.verdict, found.witness = findings.rank(found.system, list(found.results.values()))


def solve(found: Answer, y: inputs.RightHandSide, w: np.ndarray, outputs: inputs.MatrixLike | None) -> None:
    """Solve with the first factorization that gives a bound. With parameters, Cholesky has one more enclosure."""
    results = list(found.results.values())
    results.sort(key=lambda b: not (isinstance(b.problem, VaryingProblem) and isinstance(b.factorization, Cholesky)))
    for b in results:
        found.solution = b.solve(y, w, outputs=outputs)
        if np.isfinite(found.solution.rad).all() and not b.warning:
            return
