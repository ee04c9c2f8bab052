"""The questions that people bring with a matrix, put to each factorization that it has."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from luqr import inputs
from luqr.analysis import findings
from luqr.analysis.question import Question, half_units, question
from luqr.analysis.wording import Answer
from luqr.arithmetic.entries import Entries
from luqr.errors import (
    AccuracyWarning,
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
from luqr.results import Bounds

FACTORIZATIONS = ("LU", "QR", "Cholesky")
_BUILDERS: dict[str, Any] = {
    "LU": LU,
    "LU of PA": partial(LU, pivot=True),
    "QR": QR,
    "QR of AP": partial(QR, pivot=True),
    "Cholesky": Cholesky,
}


def _answers(b: Bounds | None) -> bool:
    return b is not None and not b.warning and all(getattr(b, f"d{factor}") < np.inf for factor in b.exponents)


def _reason(error: InputError, A: Entries, asked: Question) -> str:
    symmetric = "Hermitian" if A.values.dtype.kind == "c" else "symmetric"
    if isinstance(error, NeedsPivotingError):
        return error.cause
    if isinstance(error, NegativePivotError) and error.index is not None:
        return findings.negative_pivot(A, error.index, asked)
    if isinstance(error, NotSymmetricError) and error.share < 0.01:
        return (
            f"A is only nearly {symmetric}: its triangles differ by {error.share:.1e} of their size. "
            "If that is noise, symmetrize=True (--symmetrize) takes their mean."
        )
    return f"A is not {symmetric}." if isinstance(error, NotSymmetricError) else str(error)


def _try(found: Answer, key: str, A: Entries, certified: bool) -> None:
    """Add one factorization, or the reason why it has no bounds."""
    try:
        F = _BUILDERS[key](A)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AccuracyWarning)
            b = found.asked.bounds(F, certified)
        if found.asked.unit == "precision" and (caveat := findings.require_range(F, found.asked.size)):
            found.caveats[key] = caveat
        elif key == "Cholesky" and not np.array_equal(F.A, A.values):
            found.caveats[key] = "A is symmetric to the precision of its type, and its upper triangle counts."
    except InputError as error:
        if isinstance(error, TooLargeError) and not isinstance(error, NotProvedError):
            raise
        found.reasons[key] = _reason(error, A, found.asked)
    else:
        found.results[key] = b
        if b.warning:
            warnings.warn(b.warning, AccuracyWarning, stacklevel=3)


def _mean_of_triangles(A: Entries) -> Entries:
    whole = A.enclosure()
    mean = (whole + whole.conj().T) * 0.5
    return Entries(mean.mid, mean.rad, roundoff=A.roundoff)


def _solve(found: Answer, y: Any, w: Any) -> None:
    """With the first factorization that gives a bound. The errors in y are by default those assumed for A."""
    asked, (given, is_vector) = found.asked, inputs.right_hand_side(y, found.shape[0])
    if w is None and asked.unit in ("relative", "digits"):
        w = (abs(given.enclosure()) * asked.size).values
    elif w is None and asked.unit == "as printed":
        try:
            w = half_units(np.reshape(y, given.values.shape))
        except InputError:
            raise InputError("The right-hand side has no printed digits. Give rhs_within (--rhs-within).") from None
    elif w is None and asked.W is not None and np.ptp(asked.W) == 0:
        w = asked.W.max()
    elif w is None:
        w, found.notes = (
            0,
            (*found.notes, "The right-hand side is taken as exact. If not, give rhs_within (--rhs-within)."),
        )
    for b in found.results.values():
        found.solution = b.solve(y, np.ravel(w) if is_vector and np.ndim(w) else w)
        if np.isfinite(found.solution.rad).all() and not b.warning:
            return


def answer(
    A: Any,
    *,
    absolute: float | None = None,
    relative: float | None = None,
    digits: float | None = None,
    precision: str | None = None,
    within: Any = None,
    as_printed: bool = False,
    exact_columns: Sequence[int] = (),
    rhs: Any = None,
    rhs_within: Any = None,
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

    Give at most one of the first six options. With none, each entry is good to the precision of its type.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame
    absolute, relative, digits : ‖ΔA‖_F; the relative error of each entry; or its correct digits
    precision : the rounding errors of factorizing in "half", "single" or "double" precision
    within : the error of each entry: a number, one for each column, or a matrix
    as_printed : half a unit in the last place of each entry, for A from `read_matrix(path, exact=True)`
    exact_columns : columns, counted from 0, that have no error under `within` or `as_printed`
    rhs, rhs_within : a right-hand side, and its errors; by default like those of A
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
    given = inputs.entries(A)
    m, n = given.values.shape
    if only not in (None, *FACTORIZATIONS):
        raise InputError(f"Unknown factorization {only!r}. Choose from {', '.join(FACTORIZATIONS)}.")
    if m < n:
        raise NoFactorizationError(f"{name} is {m} × {n}: wide. Give its transpose (--transpose), whose QR is its LQ.")
    if m == n and only in (None, "LU"):  # all results are kept, and LU may be tried twice
        may_be_symmetric = symmetrize or np.allclose(given.values[0], given.values[:, 0].conj())
        others = 0 if only else 1 + may_be_symmetric  # QR and Cholesky
        inputs.require_room(m, n, given.values.dtype.kind == "c", (1 if pivot else 2) + others)
    W = half_units(A) if as_printed else None if within is None else inputs.limits(within, (m, n))
    if len(exact_columns):
        if W is None or not set(exact_columns) <= set(range(n)):
            raise InputError(f"exact_columns needs within or as_printed, and columns from 0 to {n - 1}.")
        W[:, list(exact_columns)] = 0
    asked = question(
        absolute,
        relative,
        digits,
        precision,
        W if within is not None else None,
        W if as_printed else None,
        given.roundoff,
    )
    found = Answer(name, (m, n), asked, notes, labels=tuple(labels), sensitivity=sensitivity)
    for kind in FACTORIZATIONS if only is None else [only]:
        if m > n and kind != "QR":
            found.reasons[kind] = f"It needs a square matrix, and A is {m} × {n}."
        elif kind == "LU":
            if not pivot:
                _try(found, "LU", given, certified)
            if not _answers(found.results.get("LU")):
                _try(found, "LU of PA", given, certified)
        elif kind == "QR":
            _try(found, "QR of AP" if pivot_columns else "QR", given, certified)
        else:
            _try(found, kind, _mean_of_triangles(given) if symmetrize else given, certified)
    found.singular, found.verdict = findings.rank(given, found.results.values())
    if found.singular == findings.SINGULAR:
        raise NoFactorizationError(f"{name}: {found.verdict} The theorems need full rank: drop the dependent columns.")
    if not found.results:
        reasons = " ".join(f"No {key}: {reason}" for key, reason in found.reasons.items())
        raise NoFactorizationError(f"{name}: {found.verdict} {reasons}" if not (only or precision) else reasons)
    if rhs is not None:
        _solve(found, rhs, rhs_within)
    return found
