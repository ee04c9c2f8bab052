"""The one way in for a matrix of any type, and the checks of its shape and symmetry."""

from dataclasses import replace
from decimal import Decimal
from numbers import Complex, Real
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse, sparray

from luqr.arithmetic.arrays.entries import EXACT_INTEGERS, Entries
from luqr.arithmetic.dense import adjoint, real_part
from luqr.inputs.foreign import is_added_type, is_table, labels_of, native, not_exact, widened
from luqr.inputs.sizes import unit_roundoff
from luqr.support.audience import either, in_row_and_column, option, place, position
from luqr.support.errors import InputError, NotSymmetricError
from luqr.support.floating import quiet
from luqr.support.memory import require_doubles
from luqr.support.triplets import Triplets, densified
from luqr.support.uncertain import Uncertain

MatrixLike: TypeAlias = (
    ArrayLike | sparray | Triplets | Entries
)  # also nested lists of fractions or decimals, and DataFrames


def require_room(m: int, n: int, *, is_complex: bool = False, factorizations: int = 1, is_sparse: bool = False) -> None:
    """Refuse a matrix if the full tables of its factorizations would not fit in memory."""
    doubles: float = 22 * m * n + 21 * min(m, n) ** 2
    doubles *= (1 + 0.6 * (factorizations - 1)) * (1.6 if is_complex else 1)
    remedy = "Use a smaller matrix or a larger machine."
    if is_sparse:
        remedy = f"For a real square matrix use {either('SparseLU or SparseCholesky', 'bounds --sparse')}. "
        remedy += "Sparse QR is not offered."
    elif factorizations > 2:
        remedy = f"Ask for one factorization with {option('only')}, or use a smaller matrix or a larger machine."
    require_doubles(doubles, f"Bounding the factors of a {m} × {n} matrix", remedy)


def _may_hide_integers(X: object, array: np.ndarray) -> bool:
    """Whether X has parts of several types, and making them all floats may have rounded a long integer."""
    if hasattr(X, "dtype") or array.dtype.kind not in "fc":
        return False
    return bool((abs(array) >= np.float64(EXACT_INTEGERS)).any())


def as_array(X: MatrixLike, name: str) -> np.ndarray:
    """An array of any dimension that holds the very numbers of X, in their own types if it must."""
    return X if type(X) is np.ndarray and not is_added_type(X.dtype) else _converted(native(X, name), name)


def _made_dense(X: sparray | Triplets) -> np.ndarray:
    if X.ndim == 2:
        require_room(*X.shape, is_sparse=True)
    return X.toarray() if isinstance(X, Triplets) else densified(X)


def _in_doubles(X: object, array: np.ndarray, name: str) -> np.ndarray:
    """X as doubles, if NumPy has put it into an added type, which can round the parts of X that had another."""
    wide = widened(array, name)
    if not np.array_equal(wide, np.asarray(X, dtype=complex), equal_nan=True):
        raise not_exact(name, f"{array.dtype.name} beside another")
    return wide


@quiet
def _converted(X: object, name: str) -> np.ndarray:
    if isinstance(X, Entries):
        return X.values
    if issparse(X) or isinstance(X, Triplets):
        return _made_dense(X)
    if any(map(np.ma.is_masked, X if isinstance(X, list | tuple) else [X])):
        raise InputError(f"{name} has masked entries. Fill them in first.")
    try:
        array = np.asarray(X)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Give a rectangular array.") from None
    if is_added_type(array.dtype):
        return _in_doubles(X, array, name)
    if not _may_hide_integers(X, array):
        return array
    return X.astype(object).to_numpy() if is_table(X) else np.asarray(X, dtype=object)


def _is_number(kind: type) -> bool:
    """Whether this type compares exactly with doubles, so that its rounding can be seen."""
    return issubclass(kind, Complex | Decimal | np.bool_) and kind is not np.timedelta64


def types_in(array: np.ndarray) -> set[type]:
    """The types of the entries. For an array of objects, that takes a pass over all of them."""
    return set(map(type, array.flat)) if array.dtype.kind == "O" else {array.dtype.type}


def holds_complex(types: set[type]) -> bool:
    """Whether one of these types of number is not real."""
    return any(issubclass(t, Complex) and not issubclass(t, Real) for t in types)


def require_numbers(array: np.ndarray, types: set[type], name: str) -> None:
    """Raise unless a matrix, whose entries have these types, holds only numbers."""
    if array.dtype.kind in "biufc":
        return
    if Uncertain in types:
        raise InputError(
            f"{name} holds intervals, which only {either('answer', 'the matrix and the --rhs of bounds')} can take. "
            "Give their midpoints."
        )
    holds_objects = array.dtype.kind == "O"
    if holds_objects and all(map(_is_number, types)):
        return
    for (i, j), x in np.ndenumerate(array):
        if holds_objects and _is_number(type(x)):
            continue
        if holds_objects and hasattr(x, "__float__") and not isinstance(x, str | bytes):
            raise not_exact(f"Entry {place(i, j)} of {name}", type(x).__name__)
        raise InputError(
            f"{name} has {str(x)!r} {in_row_and_column(i, j)}, which is not a real number. "
            "Keep the numeric entries only."
        )


@quiet
def _nearest_doubles(array: np.ndarray, name: str, *, real: bool) -> np.ndarray:
    if array.size == 0:
        raise InputError(f"{name} is empty. Give at least one row and one column.")
    if array.ndim != 2:
        raise InputError(
            f"{name} must be a matrix, but has shape {array.shape}. "
            "Give a two-dimensional array, such as [[1, 2], [3, 4]]; for a file use read_matrix."
        )
    require_room(len(array), array.shape[1], is_complex=array.dtype.kind == "c")
    types = types_in(array)
    is_complex = holds_complex(types)
    if is_complex and real:
        raise InputError(f"{name} is complex, and must be real here. Only LU, QR and Cholesky take a complex matrix.")
    require_numbers(array, types, name)
    try:
        values = np.array(array, dtype=complex if is_complex else float, order="F")
    except (OverflowError, TypeError, ValueError) as error:
        raise InputError(f"{name} does not fit in doubles ({error}). Scale it down.") from None
    if not np.isfinite(values).all():
        i, j = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{name} has {values[i, j]} {in_row_and_column(i, j)}. Every entry must be finite.")
    return values


def matrix(A: MatrixLike, name: str = "A", *, real: bool = True) -> np.ndarray:
    """A new array of the nearest finite doubles. No claim may rest on these alone: see `entries`."""
    return _nearest_doubles(as_array(A, name), name, real=real)


def entries(A: MatrixLike, name: str = "A", *, real: bool = False, vector: tuple[int, int] | None = None) -> Entries:
    """A matrix with the numbers that were given. A number or a vector is reshaped to `vector`, if that is given."""
    array = as_array(A, name)
    if vector is not None and array.ndim < 2:
        array = array.reshape(vector)
    values = _nearest_doubles(array, name, real=real)
    if isinstance(A, Entries):
        return replace(A, values=values)
    found = Entries.of(array, values)
    if isinstance(A, Triplets) and A.rounded is not None:
        found = Entries.near(values, A.holding(A.rounded).toarray())
    return replace(found, roundoff=unit_roundoff(A), labels=labels_of(A))


def alike(left: Entries, right: Entries) -> tuple[Entries, Entries]:
    """The two matrices, both complex if one is."""

    def as_complex(X: Entries) -> Entries:
        return replace(X, values=X.values.astype(complex), exact=None)

    return (as_complex(left), as_complex(right)) if left.is_complex != right.is_complex else (left, right)


SYMMETRY_TOLERANCE = 1e-12
MIRRORED = (
    "The triangles of A differ, so the factor is that of its upper triangle, or of their mean if you asked. "
    "What is said of rank, determinant and solutions holds for A itself."
)


def square(A: MatrixLike, needs: str, name: str = "A", *, real: bool = True) -> Entries:
    """A square matrix, for the factorization `needs`."""
    given = entries(A, name, real=real)
    m, n = given.shape
    if m != n:
        raise InputError(f"{needs} needs a square matrix, but {name} is {m} × {n}. QR also takes tall matrices.")
    return given


def triangular(T: MatrixLike, name: str, *, lower: bool = False, real: bool = True) -> Entries:
    """A square triangular factor with no zero on its diagonal."""
    given = square(T, "This factorization", name, real=real)
    other_side = np.triu(given.nonzero(), 1) if lower else np.tril(given.nonzero(), -1)
    if other_side.any():
        raise InputError(f"{name} is not {'lower' if lower else 'upper'} triangular. Check the order of the factors.")
    diagonal = np.diagonal(given.values)
    if not diagonal.all():
        k = position(np.argmin(abs(diagonal)))
        raise InputError(f"Diagonal entry {k} of {name} is zero. The theorems need a matrix of full rank.")
    return given


def mirror(A: np.ndarray, sign: int = 1) -> np.ndarray:
    """The symmetric or Hermitian matrix with the upper triangle of A, or the skew one for sign −1."""
    M = np.triu(A, 1) + sign * adjoint(np.triu(A, 1))
    np.fill_diagonal(M, real_part(np.diagonal(A)) if sign > 0 else 0)
    return M


def mean_of_triangles(A: Entries) -> Entries:
    """(A + Aᴴ)/2, enclosed, with A as its `origin`."""
    whole = A.enclosure()
    mean = whole * 0.5 + whole.conj().T * 0.5
    return replace(A, values=mean.mid, radius=mean.rad, exact=None, origin=A)


@quiet
def _require_nearly_equal(given: Entries, S: np.ndarray, needs: str, sign: int) -> None:
    A = given.values
    scale = np.sqrt(abs(A).max(axis=1))
    half_gap = abs(A / 2 - S / 2)
    room = np.outer(scale, scale)
    wrong = half_gap > max(SYMMETRY_TOLERANCE, 2 * given.roundoff) * room
    if not wrong.any():
        return
    if given.is_complex:
        kind, remedy = "Hermitian", "(A + A.conj().T)/2"
    else:
        kind, remedy = ("symmetric", "(A + A.T)/2") if sign > 0 else ("skew-symmetric", "(A - A.T)/2")
    i, j = np.argwhere(wrong)[0]
    raise NotSymmetricError(
        f"{needs} needs a {kind} matrix, but entry {place(i, j)} is {A[i, j]:.15g} "
        f"and entry {place(j, i)} is {A[j, i]:.15g}. Use LU, or give {remedy}.",
        share=float(2 * (half_gap[wrong] / room[wrong]).max()),
    )


def mirrored(A: MatrixLike, needs: str, sign: int = 1, *, real: bool = True) -> Entries:
    """The symmetric or skew matrix with the upper triangle of A. The other may differ by rounding.

    Unless the two are known to be equal, A stays with the result as its `origin`, for claims about A itself.
    """
    given = square(A, needs, real=real)
    S = given.rearranged(lambda X: mirror(X, sign))
    _require_nearly_equal(given, S.values, needs, sign)
    is_itself = given.is_known and not given.differs_from(S)
    return replace(S, labels=given.labels, origin=given.origin or (None if is_itself else given))
