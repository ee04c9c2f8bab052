"""The questions that people bring with a matrix, put to each factorization that it has."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from luqr import inputs
from luqr.analysis import findings
from luqr.analysis.wording import Answer
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.audience import either, on, option
from luqr.errors import (
    InputError,
    NeedsPivotingError,
    NegativePivotError,
    NoFactorizationError,
    NotProvedError,
    NotSymmetricError,
    TooLargeError,
)
from luqr.factorizations.cholesky import Cholesky
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR
from luqr.factorizations.varying import VaryingProblem
from luqr.floating import quiet
from luqr.inputs import files
from luqr.inputs.sparse import is_sparse, square
from luqr.matrix_file import MatrixFile
from luqr.results import Bounds
from luqr.sparse.cholesky import SparseCholesky
from luqr.sparse.lu import SparseLU
from luqr.triplets import Triplets
from luqr.uncertainty.kinds import Bounded
from luqr.uncertainty.options import Given, Options
from luqr.uncertainty.system import Columns, UncertainSystem

_FACTORIZATIONS = {"lu": "LU", "qr": "QR", "cholesky": "Cholesky"}
_NO_SPARSE_QR = "Sparse QR is not offered."


@dataclass(frozen=True, kw_only=True)
class _Wanted:
    """The arguments of `answer` that choose the factorizations."""

    only: str | None
    pivot: bool
    column_pivoting: bool
    symmetrize: bool
    certified: bool

    def require_room(self, shape: tuple[int, int], *, may_be_symmetric: bool, is_complex: bool = False) -> None:
        """All results are kept, and LU may be tried twice."""
        count = 1
        if shape[0] == shape[1] and self.only in (None, "LU"):
            count = (1 if self.pivot else 2) + (0 if self.only else 2 if may_be_symmetric else 1)
        inputs.require_room(*shape, is_complex=is_complex, factorizations=count)


def _is_too_large_to_be_dense(A: inputs.MatrixLike, wanted: _Wanted) -> bool:
    if not is_sparse(A) or len(np.shape(A)) != 2:
        return False
    listed = A if isinstance(A, Triplets) else Triplets.of(A)
    first_row, first_column = listed.columns[listed.rows == 0], listed.rows[listed.columns == 0]
    try:
        wanted.require_room(listed.shape, may_be_symmetric=set(first_row) == set(first_column))
    except TooLargeError:
        return True
    return False


def _require_offered_if_sparse(only: str | None, **is_given: bool) -> None:
    if only == "QR":
        raise InputError(f"{_NO_SPARSE_QR} Ask for LU or Cholesky.")
    for name in filter(is_given.get, is_given):
        raise InputError(
            f"{option(name)} is not offered for a matrix that stays sparse. Leave it out, and state the errors "
            f"with {option('digits')}, {option('relative')} or {option('within')}."
        )


def require_tall(system: UncertainSystem, name: str, *, is_transposed: bool = False) -> None:
    """Raise if the matrix has fewer rows than columns."""
    m, n = system.A.shape
    if m >= n:
        return
    last = repr(system.names[-1]) if system.names else str(n - 1)
    as_rhs = either(f"rhs={last}", f"--rhs {n}")
    transposing = f"{on('transpose')} for {either('A.T', 'its transpose')}, whose QR is its LQ"
    remedy = f"Give {transposing}."
    if system.rhs:
        remedy = "Its solutions are not unique. Give more rows, or fewer columns."
    elif is_transposed:
        remedy = f"That is its transpose, so leave out {option('transpose')}."
    elif n == m + 1:
        remedy = f"If the last column is the right-hand side, give {as_rhs}. Or give {transposing}."
    raise NoFactorizationError(f"{name} is {m} × {n}: wide. {remedy}")


@quiet
def _mean_of_triangles(A: Entries) -> Entries:
    whole = A.enclosure()
    mean = whole * 0.5 + whole.conj().T * 0.5
    return replace(A, values=mean.mid, radius=mean.rad, exact=None, origin=A)


def _factorized(key: str, A: Entries | SparseEntries) -> findings.AnyFactorization | SparseLU | SparseCholesky:
    if isinstance(A, SparseEntries):
        return SparseCholesky(A) if key == "Cholesky" else SparseLU(A)
    if key == "Cholesky":
        return Cholesky(A)
    return LU(A, pivot=key != "LU") if key.startswith("LU") else QR(A, pivot=key != "QR")


def _reason(error: InputError, A: Entries | SparseEntries, system: UncertainSystem) -> str:
    symmetric = "Hermitian" if A.is_complex else "symmetric"
    if isinstance(error, NeedsPivotingError):
        return error.cause
    if isinstance(A, SparseEntries):
        return "A or its uncertainty is not symmetric." if isinstance(error, NotSymmetricError) else str(error)
    if isinstance(error, NegativePivotError) and error.index is not None:
        return findings.negative_pivot(A, error.index, system.uncertainty)
    if isinstance(error, NotSymmetricError) and error.share < 0.01:
        return (
            f"A is only nearly {symmetric}: its triangles differ by {error.share:.1e} of their size. "
            f"If that is noise, {on('symmetrize')} takes their mean."
        )
    return f"A is not {symmetric}." if isinstance(error, NotSymmetricError) else str(error)


def _try(found: Answer, key: str, A: Entries | SparseEntries, wanted: _Wanted) -> None:
    """Add one factorization, or the reason why it has no bounds."""
    uncertainty = found.system.uncertainty
    about_range = None
    try:
        F = _factorized(key, A)
        if uncertainty.roundoff and isinstance(F, findings.AnyFactorization):
            about_range = findings.require_range(F, uncertainty.roundoff)
        found.results[key] = uncertainty.bounds(cast(Bounded[Bounds], F), certified=wanted.certified)
    except InputError as error:
        if isinstance(error, TooLargeError) and not isinstance(error, NotProvedError):
            raise
        found.reasons[key] = _reason(error, A, found.system)
        return
    caveat = " ".join(text for text in (F.caveat, about_range) if text)
    if caveat:
        found.caveats[key] = caveat


def _has_every_bound(b: Bounds | None) -> bool:
    return b is not None and not b.warning and all(getattr(b, f"d{factor}") < np.inf for factor in b.exponents)


def _try_dense(found: Answer, A: Entries, wanted: _Wanted) -> None:
    """Each factorization that A has."""
    m, n = A.shape
    for kind in [wanted.only] if wanted.only else _FACTORIZATIONS.values():
        if kind == "QR":
            _try(found, "QR of AP" if wanted.column_pivoting else "QR", A, wanted)
        elif m > n:
            found.reasons[kind] = f"It needs a square matrix, and A is {m} × {n}."
        elif kind == "Cholesky":
            _try(found, kind, _mean_of_triangles(A) if wanted.symmetrize else A, wanted)
        else:
            if not wanted.pivot:
                _try(found, "LU", A, wanted)
            if not _has_every_bound(found.results.get("LU")):
                _try(found, "LU of PA", A, wanted)


def _try_sparse(found: Answer, A: SparseEntries, wanted: _Wanted) -> None:
    """Cholesky if A is definite, and LU if not."""
    for kind in [wanted.only] if wanted.only else ["Cholesky", "LU"]:
        if not found.results:
            _try(found, kind, A, wanted)
    if found.results and not wanted.only:
        found.reasons["QR"] = _NO_SPARSE_QR


def _factorize(found: Answer, wanted: _Wanted) -> None:
    """Add the factorizations, and the verdict on the rank."""
    A = found.system.A
    if isinstance(A, SparseEntries):
        _try_sparse(found, square(A, "The sparse path"), wanted)
    else:
        is_square = A.shape[0] == A.shape[1]
        may_be_symmetric = wanted.symmetrize or (is_square and quiet(np.allclose)(A.values[0], A.values[:, 0].conj()))
        wanted.require_room(A.shape, may_be_symmetric=may_be_symmetric, is_complex=A.is_complex)
        deficient = findings.exactly_singular(A)
        if deficient:
            found.singular, found.verdict = findings.SINGULAR, deficient
            return
        _try_dense(found, A, wanted)
    found.singular, found.verdict, found.witness = findings.rank(found.system, list(found.results.values()))


def _require_results(found: Answer, *, with_verdict: bool) -> None:
    verdict = f"{found.name}: {found.verdict}"
    if found.singular == findings.SINGULAR:
        raise NoFactorizationError(f"{verdict} The theorems need full rank: drop the dependent columns.")
    if not found.results:
        reasons = " ".join(f"No {key}: {reason}" for key, reason in found.reasons.items())
        raise NoFactorizationError(f"{verdict} {reasons}" if with_verdict else reasons)


def _solve(found: Answer, y: inputs.RightHandSide, w: np.ndarray) -> None:
    """With the first factorization that gives a bound. With parameters, Cholesky has one more enclosure."""
    results = list(found.results.values())
    results.sort(key=lambda b: not (isinstance(b.problem, VaryingProblem) and isinstance(b.factorization, Cholesky)))
    for b in results:
        found.solution = b.solve(y, w)
        if np.isfinite(found.solution.rad).all() and not b.warning:
            return


def answer(
    A: Given,
    *,
    absolute: inputs.Size | None = None,
    relative: inputs.Size | None = None,
    digits: inputs.Size | None = None,
    precision: str | None = None,
    within: Given | None = None,
    as_printed: bool = False,
    parts: Iterable[Given] | None = None,
    radii: Given | None = None,
    exact_columns: Columns = (),
    exact_diagonal: bool = False,
    rhs: Given | Columns | None = None,
    rhs_within: Given | None = None,
    intercept: bool = False,
    transpose: bool = False,
    sparse: bool | None = None,
    pivot: bool = False,
    column_pivoting: bool = False,
    pivot_columns: bool = False,
    symmetrize: bool = False,
    sensitivity: bool = False,
    certified: bool = False,
    only: str | None = None,
    name: str = "A",
    notes: tuple[str, ...] = (),
    labels: Sequence[str] = (),
) -> Answer:
    """Is A singular, how far can its factors and a solution move, and how many digits can be believed?

    Give at most one of the first six options, or `parts`. With none, each entry is good to the precision of its type.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix, a DataFrame, or a file from `luqr.io.read_file`. If a file was read
        with exact=True, its entries may state their own uncertainty.
    absolute, relative, digits : ‖ΔA‖_F; the relative error of each entry; or its correct digits
    precision : the rounding errors of factorizing in "half", "single" or "double" precision
    within : the error of each entry: a number, one for each column, or a matrix
    as_printed : half a unit in the last place of each entry, for A from `read_matrix(path, exact=True)`
    parts, radii : for a matrix that moves by Σ p_k parts[k] with |p_k| ≤ radii[k]
    exact_columns : the columns that have no error, by their names or counted from 0
    exact_diagonal : whether the diagonal has no error, as in a correlation matrix
    rhs : a right-hand side; or the name or number of the column of A that is one; or a list of such names
    rhs_within : its errors; by default like those of A
    intercept : whether to put an exact column of ones in front of A
    transpose : whether to take the transpose of A, and with it of `within` and `parts`. The columns in `rhs` and
        `exact_columns` are those of the transpose.
    sparse : whether A stays sparse. By default a sparse matrix does only if it is too large to be made dense.
    pivot : whether LU pivots. If plain LU gives no bound, pivoting is used and said.
    column_pivoting, pivot_columns : whether QR pivots; either name will do
    symmetrize : whether Cholesky takes the mean of the two triangles
    sensitivity : whether to add condition numbers, and the entries that matter most
    certified : whether no step may be probabilistic
    only : "lu", "qr" or "cholesky", in capitals or not
    name, notes, labels : what the answer calls the matrix, lines to show under that, and the names of its columns

    Returns
    -------
    Answer
        If A has none of the factorizations, NoFactorizationError says why, and whether A is singular.

    Examples
    --------
    >>> print(luqr.answer([[4, 1], [1, 2]], digits=6).singular)
    not singular
    """
    if only is not None and str(only).lower() not in _FACTORIZATIONS:
        raise InputError(f"Unknown factorization {only!r}. Choose from LU, QR, Cholesky.")
    by_columns = column_pivoting or pivot_columns
    wanted = _Wanted(
        only=_FACTORIZATIONS.get(str(only).lower()),
        pivot=inputs.flag(pivot, "pivot", "partial pivoting", "partial", "row", "rows"),
        column_pivoting=inputs.flag(by_columns, "column_pivoting", "column pivoting", "column", "columns"),
        symmetrize=inputs.flag(symmetrize, "symmetrize", "the mean of the two triangles", "mean"),
        certified=certified,
    )
    options = Options(
        absolute=absolute,
        relative=relative,
        digits=digits,
        precision=precision,
        within=within,
        as_printed=as_printed,
        parts=parts,
        radii=radii,
        exact_columns=exact_columns,
        exact_diagonal=inputs.flag(exact_diagonal, "exact_diagonal", "a diagonal with no error"),
        rhs=rhs,
        rhs_within=rhs_within,
        intercept=inputs.flag(intercept, "intercept", "a column of ones"),
        transpose=inputs.flag(transpose, "transpose", "the transpose"),
        labels=labels,
    )
    of_file = A.notes if isinstance(A, MatrixFile) else ()
    notes = (*of_file, *["Took the transpose."] * options.transpose, *notes)
    table = files.opened(A)
    if sparse is None and _is_too_large_to_be_dense(table, wanted):
        sparse, notes = True, (*notes, "The matrix is too large to be made dense, so it gets the sparse bounds.")
    if sparse:
        _require_offered_if_sparse(
            wanted.only,
            absolute=absolute is not None,
            precision=precision is not None,
            sensitivity=sensitivity,
            symmetrize=wanted.symmetrize,
            column_pivoting=wanted.column_pivoting,
        )
    if sensitivity and parts is not None:
        raise InputError(f"Give {option('parts')} without {option('sensitivity')}.")

    system = options.system(table, stays_sparse=bool(sparse))
    if not sparse:
        require_tall(system, name, is_transposed=options.transpose)
    found = Answer(name, system, (*notes, *findings.hints(system)), sensitivity)
    _factorize(found, wanted)
    _require_results(found, with_verdict=not (only or precision or sparse))
    if system.rhs:
        _solve(found, system.rhs.y, system.rhs.w)
    return found
