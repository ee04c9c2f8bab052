"""`answer` for a matrix that stays sparse."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array

from luqr import inputs
from luqr.analysis import findings
from luqr.analysis.question import Question, half_units, parameters, question
from luqr.analysis.system import Stated, columns_called, take_given_rhs
from luqr.analysis.wording import Answer
from luqr.arithmetic.arrays.entries import Labels
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.audience import option
from luqr.errors import InputError, NoFactorizationError, NotSymmetricError, TooLargeError
from luqr.inputs import sparse
from luqr.results import Bounds
from luqr.sparse.cholesky import SparseCholesky
from luqr.sparse.lu import SparseLU
from luqr.triplets import Triplets
from luqr.uncertain import are_uncertain, midpoints_and_radii

NO_QR = "Sparse QR is not offered."


def _require_offered(stated: Stated, only: str | None, dense_only: Sequence[str]) -> None:
    if only == "QR":
        raise InputError(f"{NO_QR} Ask for LU or Cholesky.")
    used = [name for name in ("absolute", "precision") if getattr(stated, name) is not None]
    used += [*dense_only, *["intercept"] * stated.intercept]
    if used:
        raise InputError(
            f"{option(used[0])} is not offered for a matrix that stays sparse. Leave it out, and state the errors "
            f"with {option('digits')}, {option('relative')} or {option('within')}."
        )


def _on_entries(A: SparseEntries, W: inputs.MatrixLike) -> SparseEntries:
    """One number, or one for each column, is for the entries that are not zero."""
    if sparse.is_sparse(W) or inputs.as_array(W, "W").shape == A.shape:
        return sparse.limits(W, A.shape, symmetric=False)
    by_column = inputs.limits(W, (1, A.shape[1]))[0]
    return sparse.sparse_entries(Triplets(A.shape, A.rows, A.columns, by_column[A.columns]))


def _box(
    listed: Triplets | None, radii: np.ndarray | None, A: SparseEntries, stated: Stated
) -> tuple[SparseEntries | None, str]:
    """The W that was stated, and how."""
    if stated.as_printed:
        units = half_units(listed.values if listed else np.zeros(1))
        radii = units if radii is None else np.where(radii != 0, radii, units)
    if listed and radii is not None:
        text = "is good to half a unit in its last place" if stated.as_printed else "lies in its interval"
        return sparse.sparse_entries(listed.holding(radii)), f"each listed entry {text}, and the others are zero"
    if stated.within is None:
        return None, ""
    is_matrix = sparse.is_sparse(stated.within) or inputs.as_array(stated.within, "W").shape == A.shape
    text = "each entry is off by at most the given amount"
    return _on_entries(A, stated.within), text if is_matrix else f"{text}, and zeros are exact"


def _matrix_and_question(given: inputs.MatrixLike, stated: Stated) -> tuple[SparseEntries, Question]:
    listed, radii = None, None
    if isinstance(given, Triplets | np.ndarray) and given.dtype.kind == "O":
        listed = given if isinstance(given, Triplets) else Triplets.as_written(given)
        if are_uncertain(listed.values).any():
            midpoints, radii = midpoints_and_radii(listed.values)
            listed = listed.holding(midpoints)
    A = sparse.square(listed or given, "The sparse path")
    ways = [*stated.sizes, stated.within, stated.parts, radii if radii is not None else stated.as_printed or None]
    if sum(x is not None for x in ways) > 1:
        raise InputError("The uncertainty is stated in two ways. Give only one.")
    if stated.has_parameters:
        return A, parameters(list(stated.parts or ()), stated.radii, None)
    W, text = _box(listed, radii, A, stated)
    if W is None:
        return A, question(*stated.sizes, roundoff=A.roundoff)
    is_number = stated.within is not None and np.shape(stated.within) in ((), (1,), (1, 1))
    common = float(W.magnitude().max()) if is_number else None
    unit = "as printed" if stated.as_printed else "within"
    return A, Question(f"Assumed: {text}.", unit, 1.0, W.magnitude(), common_error=common)


def _made_exact(asked: Question, A: SparseEntries, stated: Stated) -> Question:
    columns = columns_called(stated.exact_columns, (), A.shape[1], "exact_columns")
    if not (columns or stated.exact_diagonal):
        return asked
    if asked.parts:
        raise InputError(f"With {option('parts')}, only the parts say which entries are exact.")
    W = coo_array(A.matrix((abs(A.data) * asked.size).values) if asked.W is None else asked.W, copy=True)
    W.data[np.isin(W.col, columns) | (stated.exact_diagonal & (W.row == W.col))] = 0
    return replace(asked, W=W.tocsr(), text=f"{asked.text} The entries that you named have no error.")


def _bounds(F: SparseLU | SparseCholesky, asked: Question) -> Bounds:
    if asked.parts:
        return F.varying(asked.radii, asked.parts)
    if asked.W is None:
        return F.relative(asked.size)
    W = sparse.sparse_entries(asked.W).magnitude()
    return F.within(W.maximum(W.T) if isinstance(F, SparseCholesky) else W)


def _try(found: Answer, key: str, A: SparseEntries) -> None:
    try:
        F = SparseCholesky(A) if key == "Cholesky" else SparseLU(A)
        found.results[key] = _bounds(F, found.asked)
    except NotSymmetricError:
        found.reasons[key] = "A or its uncertainty is not symmetric."
    except NoFactorizationError as error:
        found.reasons[key] = str(error)
    except TooLargeError as error:
        raise TooLargeError(f"{found.name}: {error}") from None
    else:
        found.caveats |= {key: F.caveat} if F.caveat else {}


def _verdict(found: Answer) -> tuple[str, str]:
    for key, b in found.results.items():
        if b.full_rank:
            return findings.FULL_RANK, findings.not_singular(definite=key == "Cholesky")
    return findings.UNDECIDED, "A singular matrix cannot be excluded within this uncertainty."


def sparse_answer(
    given: inputs.MatrixLike,
    stated: Stated,
    only: str | None,
    dense_only: Sequence[str],
    name: str,
    notes: Sequence[str],
) -> Answer:
    """By Cholesky if A is definite, and by LU if not. `dense_only` names the given options that cannot serve."""
    _require_offered(stated, only, dense_only)
    if stated.rhs_columns((), np.shape(given)[1]):
        raise InputError("With a sparse matrix, give the right-hand side apart from it.")
    A, asked = _matrix_and_question(given, stated)
    y, w = (None, None) if stated.rhs is None else take_given_rhs(asked, stated, A.shape[0], Labels())
    found = Answer(name, A.shape, _made_exact(asked, A, stated), tuple(notes))
    for key in [only] if only else ["Cholesky", "LU"]:
        if not found.results:
            _try(found, key, A)
    if not found.results:
        raise NoFactorizationError(" ".join(f"No {key}: {reason}" for key, reason in found.reasons.items()))
    found.reasons |= {} if only else {"QR": NO_QR}
    found.singular, found.verdict = _verdict(found)
    if y and w is None:
        found.notes += (f"The right-hand side is taken as exact. If not, give {option('rhs_within')}.",)
    if y:
        found.solution = next(iter(found.results.values())).solve(y, 0 if w is None else w)
    return found
