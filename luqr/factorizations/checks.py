"""From what the user gave to arrays and sizes that are safe to compute with."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy.sparse import issparse

from luqr.errors import InputError
from luqr.memory import require_doubles

_SYMMETRY_TOLERANCE = 1e-12


def require_room(m: int, n: int) -> None:
    """Refuse a matrix whose bounds would not fit in memory."""
    work = f"Bounding the factors of a {m} × {n} matrix"
    require_doubles(16 * m * n + 24 * min(m, n) ** 2, work, "Use a smaller matrix or a larger machine.")


def matrix(A: Any, name: str = "A") -> np.ndarray:
    """A new array of finite doubles, from an array, nested lists, a sparse matrix or a DataFrame."""
    if issparse(A):
        if A.ndim == 2:
            require_room(*A.shape)
        A = A.toarray()
    if np.ma.is_masked(A):
        raise InputError(f"{name} has masked entries. Fill them in first.")
    try:
        array = np.asarray(A)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length. Give a rectangular array.") from None
    if array.size == 0:
        raise InputError(f"{name} is empty. Give at least one row and one column.")
    if array.ndim != 2:
        raise InputError(
            f"{name} must be a matrix, but has shape {array.shape}. "
            "Give a two-dimensional array, such as [[1, 2], [3, 4]]; for a file use read_matrix."
        )
    require_room(*array.shape)
    if array.dtype.kind == "c":
        raise InputError(f"{name} is complex, and the theorems cover real matrices only. Give a real matrix.")
    if array.dtype.kind not in "biuf":
        for (i, j), x in np.ndenumerate(array):
            if isinstance(x, str | bytes | complex) or array.dtype != object or not hasattr(x, "__float__"):
                raise InputError(
                    f"{name} has {str(x)!r} in row {i + 1}, column {j + 1}, which is not a real number. "
                    "Keep the numeric entries only."
                )
    try:
        with np.errstate(over="ignore"):
            array = np.array(array, dtype=float, order="C")
    except (OverflowError, TypeError) as error:
        raise InputError(f"{name} does not fit in doubles ({error}). Scale it down.") from None
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name} has {array[i, j]} in row {i + 1}, column {j + 1}. Every entry must be finite.")
    return array


def square(A: Any, needs: str, name: str = "A") -> np.ndarray:
    """The same, for the factorization `needs`."""
    A = matrix(A, name)
    if A.shape[0] != A.shape[1]:
        m, n = A.shape
        raise InputError(f"{needs} needs a square matrix, but {name} is {m} × {n}. QR also takes tall matrices.")
    return A


def triangular(T: Any, name: str, lower: bool = False) -> np.ndarray:
    """A square triangular factor with no zero on its diagonal."""
    T = square(T, "This factorization", name)
    if (np.triu(T, 1) if lower else np.tril(T, -1)).any():
        raise InputError(f"{name} is not {'lower' if lower else 'upper'} triangular. Check the order of the factors.")
    if not np.diagonal(T).all():
        k = int(np.argmin(abs(np.diagonal(T)))) + 1
        raise InputError(f"Diagonal entry {k} of {name} is zero. The theorems need a matrix of full rank.")
    return T


def mirror(A: np.ndarray, sign: int = 1) -> np.ndarray:
    """The symmetric matrix with the upper triangle of A, or the skew one for sign −1."""
    return np.triu(A, 1 if sign < 0 else 0) + sign * np.triu(A, 1).T


def symmetric(A: Any, needs: str, sign: int = 1) -> np.ndarray:
    """A symmetric or skew matrix. Where the triangles differ by rounding, the upper one counts."""
    A = square(A, needs)
    exact, scale = mirror(A, sign), np.sqrt(abs(A).max(axis=1))
    wrong = abs(A / 2 - exact / 2) > _SYMMETRY_TOLERANCE * np.outer(scale, scale)
    if wrong.any():
        i, j = np.argwhere(wrong)[0]
        kind, remedy = ("symmetric", "(A + A.T)/2") if sign > 0 else ("skew-symmetric", "(A - A.T)/2")
        raise InputError(
            f"{needs} needs a {kind} matrix, but entry ({i + 1}, {j + 1}) is {A[i, j]:.15g} "
            f"and entry ({j + 1}, {i + 1}) is {A[j, i]:.15g}. Use LU, or give {remedy}."
        )
    return exact


def size(value: Any, name: str) -> float:
    """The size of a perturbation."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        shown = "an array" if isinstance(value, np.ndarray) else repr(value)
        raise InputError(f"{name} must be one finite number that is not negative, such as 1e-8, but is {shown}.")
    return abs(float(value))


def gamma(n: int, u: float = 2.0**-53) -> float:
    """γ_n = nu/(1 − nu): the ε of n rounding errors of size u."""
    if n * u >= 1:
        raise InputError(f"γ_n needs n·u < 1, but n = {n} and u = {u:.3g}. Use a higher precision.")
    return n * u / (1 - n * u)
