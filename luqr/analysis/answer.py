"""The questions that people bring with a matrix, put to each factorization that it has."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from luqr import inputs
from luqr.analysis import findings
from luqr.analysis.question import AnyFactorization, Question
from luqr.analysis.sparse_answer import sparse_answer
from luqr.analysis.system import Column, InTable, Stated, system_of
from luqr.analysis.wording import Answer
from luqr.arithmetic.arrays.entries import Entries
from luqr.audience import on, option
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
from luqr.floating import quiet
from luqr.inputs.sparse import is_sparse
from luqr.results import Bounds
from luqr.triplets import Triplets

FACTORIZATIONS = ("LU", "QR", "Cholesky")
_BUILDERS: dict[str, Callable[[Entries], AnyFactorization]] = {
    "LU": LU,
    "LU of PA": partial(LU, pivot=True),
    "QR": QR,
    "QR of AP": partial(QR, pivot=True),
    "Cholesky": Cholesky,
}


def _has_every_bound(b: Bounds | None) -> bool:
    return b is not None and not b.warning and all(getattr(b, f"d{factor}") < np.inf for factor in b.exponents)


def _reason(error: InputError, A: Entries, asked: Question) -> str:
    symmetric = "Hermitian" if A.is_complex else "symmetric"
    if isinstance(error, NeedsPivotingError):
        return error.cause
    if isinstance(error, NegativePivotError) and error.index is not None:
        return findings.negative_pivot(A, error.index, asked)
    if isinstance(error, NotSymmetricError) and error.share < 0.01:
        return (
            f"A is only nearly {symmetric}: its triangles differ by {error.share:.1e} of their size. "
            f"If that is noise, {on('symmetrize')} takes their mean."
        )
    return f"A is not {symmetric}." if isinstance(error, NotSymmetricError) else str(error)


def _try(found: Answer, key: str, A: Entries, *, certified: bool) -> None:
    """Add one factorization, or the reason why it has no bounds."""
    asked = found.asked
    try:
        F = _BUILDERS[key](A)
        about_range = findings.require_range(F, asked.size) if asked.unit == "precision" else None
        found.results[key] = asked.bounds(F, certified=certified)
    except InputError as error:
        if isinstance(error, TooLargeError) and not isinstance(error, NotProvedError):
            raise
        found.reasons[key] = _reason(error, A, asked)
        return
    caveat = " ".join(text for text in (F.caveat, about_range) if text)
    if caveat:
        found.caveats[key] = caveat


@quiet
def _mean_of_triangles(A: Entries) -> Entries:
    whole = A.enclosure()
    mean = whole * 0.5 + whole.conj().T * 0.5
    return replace(A, values=mean.mid, radius=mean.rad, exact=None, origin=A)


def _solve(found: Answer, y: inputs.RightHandSide, w: np.ndarray | None) -> None:
    """With the first factorization that gives a bound."""
    results = list(found.results.values())
    if found.asked.parts:  # Cholesky has one more enclosure
        results.sort(key=lambda b: not isinstance(b.factorization, Cholesky))
    for b in results:
        found.solution = b.solve(y, 0 if w is None else w)
        if np.isfinite(found.solution.rad).all() and not b.warning:
            return


def _factorizations_kept(shape: tuple[int, ...], only: str | None, *, pivot: bool, may_be_symmetric: bool) -> int:
    """All results are kept, and LU may be tried twice."""
    if shape[0] != shape[1] or only not in (None, "LU"):
        return 1
    return (1 if pivot else 2) + (0 if only else 2 if may_be_symmetric else 1)


def _stays_sparse(A: inputs.MatrixLike, only: str | None, *, pivot: bool) -> bool:
    """Whether A came as a sparse matrix, and is too large to be made dense."""
    if not is_sparse(A) or len(np.shape(A)) != 2:
        return False
    listed = A if isinstance(A, Triplets) else Triplets.of(A)
    first_row, first_column = listed.columns[listed.rows == 0], listed.rows[listed.columns == 0]
    may_be_symmetric = set(first_row) == set(first_column)
    count = _factorizations_kept(listed.shape, only, pivot=pivot, may_be_symmetric=may_be_symmetric)
    try:
        inputs.require_room(*listed.shape, factorizations=count)
    except TooLargeError:
        return True
    return False


def _factorize(
    found: Answer, A: Entries, kind: str, *, pivot: bool, pivot_columns: bool, symmetrize: bool, certified: bool
) -> None:
    m, n = A.shape
    if kind == "QR":
        _try(found, "QR of AP" if pivot_columns else "QR", A, certified=certified)
    elif m > n:
        found.reasons[kind] = f"It needs a square matrix, and A is {m} × {n}."
    elif kind == "Cholesky":
        _try(found, kind, _mean_of_triangles(A) if symmetrize else A, certified=certified)
    else:
        if not pivot:
            _try(found, "LU", A, certified=certified)
        if not _has_every_bound(found.results.get("LU")):
            _try(found, "LU of PA", A, certified=certified)


def _require_results(found: Answer, *, with_verdict: bool) -> None:
    verdict = f"{found.name}: {found.verdict}"
    if found.singular == findings.SINGULAR:
        raise NoFactorizationError(f"{verdict} The theorems need full rank: drop the dependent columns.")
    if not found.results:
        reasons = " ".join(f"No {key}: {reason}" for key, reason in found.reasons.items())
        raise NoFactorizationError(f"{verdict} {reasons}" if with_verdict else reasons)


def answer(
    A: inputs.MatrixLike,
    *,
    absolute: inputs.Size | None = None,
    relative: inputs.Size | None = None,
    digits: inputs.Size | None = None,
    precision: str | None = None,
    within: inputs.MatrixLike | None = None,
    as_printed: bool = False,
    parts: Sequence[inputs.MatrixLike] | None = None,
    radii: inputs.MatrixLike | None = None,
    exact_columns: Sequence[Column] | str = (),
    exact_diagonal: bool = False,
    rhs: inputs.MatrixLike | InTable | None = None,
    rhs_within: inputs.MatrixLike | None = None,
    intercept: bool = False,
    sparse: bool | None = None,
    pivot: bool = False,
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
    A : an array, nested lists, a sparse matrix or a DataFrame. From `read_matrix(path, exact=True)`, its entries may
        state their own uncertainty.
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
    sparse : whether A stays sparse. By default a sparse matrix does only if it is too large to be made dense.
    pivot, pivot_columns : whether LU and QR pivot. If plain LU gives no bound, pivoting is used and said.
    symmetrize : whether Cholesky takes the mean of the two triangles
    sensitivity : whether to add condition numbers, and the entries that matter most
    certified : whether no step may be probabilistic
    only : "LU", "QR" or "Cholesky"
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
    pivot = inputs.flag(pivot, "pivot", "partial pivoting", "partial", "row", "rows")
    pivot_columns = inputs.flag(pivot_columns, "pivot_columns", "column pivoting", "column", "columns")
    symmetrize = inputs.flag(symmetrize, "symmetrize", "the mean of the two triangles", "mean")
    if only not in (None, *FACTORIZATIONS):
        raise InputError(f"Unknown factorization {only!r}. Choose from {', '.join(FACTORIZATIONS)}.")
    errors = absolute, relative, digits, precision, within, as_printed, parts, radii, exact_columns, exact_diagonal
    stated = Stated(*errors, rhs, rhs_within, intercept)
    if sparse is None and _stays_sparse(A, only, pivot=pivot):
        sparse, notes = True, (*notes, "The matrix is too large to be made dense, so it gets the sparse bounds.")
    if sparse:
        dense_only = {"sensitivity": sensitivity, "symmetrize": symmetrize, "pivot_columns": pivot_columns}
        return sparse_answer(A, stated, only, [key for key, is_on in dense_only.items() if is_on], name, notes)
    if sensitivity and stated.has_parameters:
        raise InputError(f"Give {option('parts')} with no other uncertainty, and without {option('sensitivity')}.")

    system = system_of(A, stated, name, labels)
    given = system.A
    may_be_symmetric = symmetrize or (
        len(set(given.shape)) == 1 and quiet(np.allclose)(given.values[0], given.values[:, 0].conj())
    )
    count = _factorizations_kept(given.shape, only, pivot=pivot, may_be_symmetric=may_be_symmetric)
    inputs.require_room(*given.shape, is_complex=given.is_complex, factorizations=count)
    found = Answer(
        name, given.shape, system.asked, (*notes, *system.notes), labels=system.names, sensitivity=sensitivity
    )
    found.is_real = not given.is_complex
    deficient = findings.exactly_singular(given)
    if deficient:
        found.singular, found.verdict = findings.SINGULAR, deficient
    else:
        for kind in FACTORIZATIONS if only is None else [only]:
            _factorize(
                found, given, kind, pivot=pivot, pivot_columns=pivot_columns, symmetrize=symmetrize, certified=certified
            )
        found.singular, found.verdict = findings.rank(given, found.results.values(), system.asked)
    _require_results(found, with_verdict=not (only or precision))
    if system.y:
        _solve(found, system.y, system.w)
    return found
