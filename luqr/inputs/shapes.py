"""Square, triangular and symmetric matrices."""

from dataclasses import replace

import numpy as np

from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.dense import adjoint, real_part
from luqr.inputs.arrays import MatrixLike, entries
from luqr.support.errors import InputError, NotSymmetricError
from luqr.support.floating import quiet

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
        k = int(np.argmin(abs(diagonal))) + 1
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
        f"{needs} needs a {kind} matrix, but entry ({i + 1}, {j + 1}) is {A[i, j]:.15g} "
        f"and entry ({j + 1}, {i + 1}) is {A[j, i]:.15g}. Use LU, or give {remedy}.",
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
