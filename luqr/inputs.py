"""From what the user gave to arrays and sizes that are safe to compute with."""

import math
import sys
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from numbers import Complex, Real
from typing import Any

import numpy as np
from scipy.sparse import issparse

from luqr.arithmetic.dense import adjoint, real_part
from luqr.arithmetic.entries import Entries
from luqr.errors import InputError, NotSymmetricError
from luqr.memory import require_doubles

_SYMMETRY_TOLERANCE = 1e-12
UNIT_ROUNDOFF = {"half": 2.0**-11, "single": 2.0**-24, "double": 2.0**-53}


def require_room(m: int, n: int, is_complex: bool = False, factorizations: int = 1) -> None:
    """Refuse a matrix if the full tables of its factorizations would not fit in memory."""
    doubles = (22 * m * n + 18 * min(m, n) ** 2) * (1 + 0.6 * (factorizations - 1)) * (1.6 if is_complex else 1)
    remedy = "Ask for one factorization (only=, --only). Or use" if factorizations > 2 else "Use"
    require_doubles(
        doubles, f"Bounding the factors of a {m} × {n} matrix", f"{remedy} a smaller matrix or a larger machine."
    )


def matrix(A: Any, name: str = "A", real: bool = True) -> np.ndarray:
    """A new array of finite doubles, from an array, nested lists, a sparse matrix or a DataFrame.

    Unless `real`, it may be complex.
    """
    A = A.values if isinstance(A, Entries) else A
    if issparse(A):
        if A.ndim == 2:
            require_room(A.shape[0], A.shape[1])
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
    require_room(len(array), array.shape[1], array.dtype.kind == "c")
    types = set(map(type, array.flat)) if array.dtype.kind == "O" else {array.dtype.type}
    is_complex = any(issubclass(t, Complex) and not issubclass(t, Real) for t in types)
    if is_complex and real:
        raise InputError(f"{name} is complex, and must be real here. Only LU, QR and Cholesky take a complex matrix.")
    plain = all(issubclass(t, Complex | Decimal) for t in types) and array.dtype.kind == "O"
    if array.dtype.kind not in "biufc" and array.dtype.name != "bfloat16" and not plain:
        for (i, j), x in np.ndenumerate(array):
            if (
                isinstance(x, str | bytes)
                or array.dtype.kind != "O"
                or not (hasattr(x, "__float__") or isinstance(x, Complex))
            ):
                raise InputError(
                    f"{name} has {str(x)!r} in row {i + 1}, column {j + 1}, which is not a real number. "
                    "Keep the numeric entries only."
                )
    try:
        with np.errstate(over="ignore"):
            array = np.array(array, dtype=complex if is_complex else float, order="F")
    except (OverflowError, TypeError) as error:
        raise InputError(f"{name} does not fit in doubles ({error}). Scale it down.") from None
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise InputError(f"{name} has {array[i, j]} in row {i + 1}, column {j + 1}. Every entry must be finite.")
    return array


def alike(*arrays: np.ndarray) -> tuple[np.ndarray, ...]:
    """All complex if one is."""
    return tuple(X.astype(np.result_type(*arrays), copy=False) for X in arrays)


def square(A: Any, needs: str, name: str = "A", real: bool = True) -> np.ndarray:
    """The same, for the factorization `needs`."""
    A = matrix(A, name, real)
    if A.shape[0] != A.shape[1]:
        m, n = A.shape
        raise InputError(f"{needs} needs a square matrix, but {name} is {m} × {n}. QR also takes tall matrices.")
    return A


def triangular(T: Any, name: str, lower: bool = False, real: bool = True) -> np.ndarray:
    """A square triangular factor with no zero on its diagonal."""
    T = square(T, "This factorization", name, real)
    if (np.triu(T, 1) if lower else np.tril(T, -1)).any():
        raise InputError(f"{name} is not {'lower' if lower else 'upper'} triangular. Check the order of the factors.")
    if not np.diagonal(T).all():
        k = int(np.argmin(abs(np.diagonal(T)))) + 1
        raise InputError(f"Diagonal entry {k} of {name} is zero. The theorems need a matrix of full rank.")
    return T


def mirror(A: np.ndarray, sign: int = 1) -> np.ndarray:
    """The symmetric or Hermitian matrix with the upper triangle of A, or the skew one for sign −1."""
    M = np.triu(A, 1) + sign * adjoint(np.triu(A, 1))
    np.fill_diagonal(M, real_part(np.diagonal(A)) if sign > 0 else 0)
    return M


def symmetric(A: Any, needs: str, sign: int = 1, real: bool = True) -> np.ndarray:
    """A symmetric or skew matrix. Where the triangles differ by rounding, the upper one counts."""
    A, tolerance = square(A, needs, real=real), max(_SYMMETRY_TOLERANCE, 2 * unit_roundoff(A))
    exact, scale = mirror(A, sign), np.sqrt(abs(A).max(axis=1))
    gap, room = abs(A / 2 - exact / 2), np.outer(scale, scale)
    if (wrong := gap > tolerance * room).any():
        i, j = np.argwhere(wrong)[0]
        kind, remedy = ("symmetric", "(A + A.T)/2") if sign > 0 else ("skew-symmetric", "(A - A.T)/2")
        kind, remedy = ("Hermitian", "(A + A.conj().T)/2") if A.dtype.kind == "c" else (kind, remedy)
        with np.errstate(all="ignore"):
            share = float(2 * (gap[wrong] / room[wrong]).max())
        raise NotSymmetricError(
            f"{needs} needs a {kind} matrix, but entry ({i + 1}, {j + 1}) is {A[i, j]:.15g} "
            f"and entry ({j + 1}, {i + 1}) is {A[j, i]:.15g}. Use LU, or give {remedy}.",
            share,
        )
    return exact


def mirrored(A: Any, needs: str, sign: int = 1, real: bool = True) -> Entries:
    """`symmetric`, with the entries as they were given."""
    symmetric(A, needs, sign, real)
    return entries(A).rearranged(lambda X: mirror(X, sign))


def limits(W: Any, shape: tuple[int, ...], name: str = "W", of: str = "A") -> np.ndarray:
    """The W of |ΔA| ≤ W as a matrix of this shape, rounded up."""
    m, n = shape
    if not isinstance(W, Entries) and not issparse(W) and (not hasattr(W, "shape") or len(W.shape) < 2):
        listed = np.asarray(W, dtype=object)
        W = listed.reshape(1, -1) if listed.ndim == 0 or (listed.ndim == 1 and not any(map(np.ndim, listed))) else W
    values = matrix(W, name)
    if not all(k in (1, full) for k, full in zip(values.shape, shape, strict=True)):
        raise InputError(
            f"{name} is {len(values)} × {values.shape[1]}, but {of} is "
            f"{m} × {n}. Give one real number, one for each column, or an array of the shape of {of}."
        )
    if (values < 0).any():
        i, j = np.argwhere(values < 0)[0]
        where = f"in row {i + 1}, column {j + 1}"
        raise InputError(f"{name} has {values[i, j]:g} {where}. It bounds |Δ{of}|, so give abs({name}).")
    return np.broadcast_to(abs(Entries.of(W, values).rounded_up()), shape).copy(order="F")


def entries(A: Any, name: str = "A") -> Entries:
    """`matrix`, with the numbers as they were given."""
    return replace(Entries.of(A, matrix(A, name, real=False)), roundoff=unit_roundoff(A))


def right_hand_side(y: Any, m: int) -> tuple[Entries, bool]:
    """y as columns, and whether it was a vector."""
    is_vector = not isinstance(y, Entries) and not issparse(y) and np.asarray(y, dtype=object).ndim == 1
    if is_vector:
        y = np.asarray(y, dtype=None if hasattr(y, "dtype") else object)[:, None]
    if len((given := entries(y, "y")).values) != m:
        raise InputError(f"y has {len(given.values)} rows, and A has {m}. Give one number for each row of A.")
    return given, is_vector


def size(value: Any, name: str) -> float:
    """The size of a perturbation, rounded up."""
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if (
        isinstance(value, bool)
        or not issubclass(type(value), Real | Decimal)
        or value != value
        or not 0 <= value <= sys.float_info.max
    ):
        shown = (
            "an array" if isinstance(value, np.ndarray) else str(value) if isinstance(value, Decimal) else repr(value)
        )
        raise InputError(f"{name} must be one finite number that is not negative, such as 1e-8, but is {shown}.")
    return math.nextafter(float(value), math.inf) if float(value) < value else abs(float(value))


def gamma(n: int, u: float = 2.0**-53) -> float:
    """γ_n = nu/(1 − nu), rounded up: the ε of n rounding errors of size u."""
    if (nu := n * Fraction(u)) >= 1:
        raise InputError(f"γ_n needs n·u < 1, but n = {n} and u = {u:.3g}. Use a higher precision.")
    return size(nu / (1 - nu), "γ_n")


def unit_roundoff(*arrays: Any) -> float:
    """Of the least precise of these arrays' types, and at least that of doubles."""

    def of(X: Any) -> float:
        if isinstance(X, Entries):
            return X.roundoff
        kind = X.dtype if issparse(X) else np.asarray(X).dtype
        return 2.0**-8 if kind.name == "bfloat16" else float(np.finfo(kind).eps) / 2 if kind.kind in "fc" else 0.0

    return max([2.0**-53, *map(of, arrays)])


def permutation(P: Any, n: int, name: str) -> np.ndarray:
    """n indices, from those indices or from the matrix whose row i has its 1 in column P[i]."""
    P = np.asarray(P)
    rows = P.argmax(axis=1) if P.shape == (n, n) and np.array_equal(P, np.eye(n)[P.argmax(axis=1)]) else P
    if rows.shape != (n,) or rows.dtype.kind not in "iuf" or not np.array_equal(np.sort(rows), np.arange(n)):
        raise InputError(f"{name} is not a permutation of order {n}. Give its matrix, or the indices 0 to {n - 1}.")
    return rows.astype(int)


def after_swaps(swaps: np.ndarray) -> np.ndarray:
    """The order of the rows after row i has changed places with row swaps[i], for i = 0, 1, …"""
    order = np.arange(len(swaps))
    for i, j in enumerate(swaps):
        order[i], order[j] = order[j], order[i]
    return order


def row_order(L: np.ndarray) -> np.ndarray:
    """The order that makes L lower triangular, if its rows are permuted; otherwise the given one."""
    position = len(L) - 1 - np.argmax(L[:, ::-1] != 0, axis=1)
    return np.argsort(position) if len(set(position)) == len(L) else np.arange(len(L))


def roundoff_of(precision: str) -> float:
    """u, by the name of a precision."""
    if precision not in UNIT_ROUNDOFF:
        raise InputError(f"Unknown precision {precision!r}. Choose from {', '.join(UNIT_ROUNDOFF)}.")
    return UNIT_ROUNDOFF[precision]


def name_of(u: float) -> str:
    """The name of a precision, by its u."""
    return next((name for name, known in UNIT_ROUNDOFF.items() if known == u), "bfloat16")
