"""The parts A_k of a matrix that depends on parameters, as sums of terms of rank one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.sparse import issparse

from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.arithmetic.arrays.midrad import MidRad, product_error
from luqr.arithmetic.arrays.terms import Terms
from luqr.arithmetic.arrays.upper import Upper, roundings
from luqr.arithmetic.dense import adjoint, column_norms, ldexp
from luqr.inputs.arrays import SYMMETRY_TOLERANCE, MatrixLike, as_array, entries
from luqr.inputs.foreign import labels_of
from luqr.inputs.labels import aligned, of_parameters
from luqr.inputs.uncertainty import limits
from luqr.support.errors import InputError, NotSymmetricError
from luqr.support.floating import quiet
from luqr.support.memory import require_doubles
from luqr.support.triplets import Triplets

if TYPE_CHECKING:
    import pandas as pd

_NEGLIGIBLE = 1e-14  # of the largest term of a part; a smaller one goes into the rest


class Whole(NamedTuple):
    """What the parts must fit. If A is scaled by powers of two, `exponents` has those of its rows and its columns."""

    shape: tuple[int, int]
    labels: Labels
    is_complex: bool
    is_hermitian: bool
    exponents: tuple[np.ndarray, np.ndarray] | None = None


class _Block(NamedTuple):
    """A part, without its rows and columns of zeros."""

    rows: np.ndarray
    columns: np.ndarray
    entries: Entries


def _read(X: MatrixLike, name: str, whole: Whole, vector: tuple[int, int] | None = None) -> Entries:
    found = entries(X, name, vector=vector)
    if found.is_complex and not whole.is_complex:
        raise InputError(f"{name} is complex, and A is real. Factorize A.astype(complex).")
    return found


def _require_shape(shape: tuple[int, ...], name: str, whole: Whole) -> None:
    if shape != whole.shape:
        raise InputError(f"{name} has shape {shape}, and A has {whole.shape}. Give a list of matrices like A.")


def _used(rows: np.ndarray, columns: np.ndarray, whole: Whole) -> tuple[np.ndarray, np.ndarray]:
    """The rows and the columns that a part touches, each once. A part of zeros has a block too."""
    if not len(rows):
        return np.zeros(1, int), np.zeros(1, int)
    if whole.is_hermitian:
        rows = columns = np.union1d(rows, columns)
    return np.unique(rows), np.unique(columns)


def _block(part: MatrixLike, name: str, whole: Whole) -> _Block:
    if issparse(part) or isinstance(part, Triplets):
        _require_shape(getattr(part, "shape", ()), name, whole)
        listed = part if isinstance(part, Triplets) else Triplets.of(part)
        if listed.dtype.kind != "O" and not np.isfinite(listed.values).all():
            _read(part, name, whole)  # it names the place
        rows, columns = _used(listed.rows, listed.columns, whole)
        places = {"rows": np.searchsorted(rows, listed.rows), "columns": np.searchsorted(columns, listed.columns)}
        return _Block(rows, columns, _read(replace(listed, shape=(len(rows), len(columns)), **places), name, whole))
    _require_shape(as_array(part, name).shape, name, whole)
    found = _read(aligned(part, whole.labels, name), name, whole)
    used_rows, used_columns = found.nonzero().nonzero()
    rows, columns = _used(used_rows, used_columns, whole)
    return _Block(rows, columns, found.rearranged(lambda X: X[np.ix_(rows, columns)]))


def _split(X: np.ndarray, *, is_hermitian: bool) -> tuple[np.ndarray, np.ndarray]:
    """B and C with X ≈ BC. For a Hermitian X, each row of C is ± the adjoint of a column of B."""
    if is_hermitian:
        values, left = np.linalg.eigh(X)
        right = np.sign(values)[:, None] * adjoint(left)
    else:
        left, values, right = np.linalg.svd(X, full_matrices=False)
    kept = abs(values) > _NEGLIGIBLE * abs(values).max()
    roots = np.sqrt(abs(values[kept]))
    return left[:, kept] * roots, roots[:, None] * right[kept]


class Split(NamedTuple):
    """On its rows and columns a part is left · right, to within `gap`. Elsewhere it is zero."""

    rows: np.ndarray
    columns: np.ndarray
    left: np.ndarray
    right: np.ndarray
    gap: Upper


def _require_hermitian(X: Entries, name: str) -> None:
    """Raise unless a part is Hermitian up to the rounding of its type, in its largest entry."""
    gaps = abs(X.values / 2 - adjoint(X.values) / 2)
    if gaps.max() > max(SYMMETRY_TOLERANCE, 2 * X.roundoff) * abs(X.values).max():
        raise NotSymmetricError(
            f"Cholesky needs Hermitian parts, and {name} is not so, even up to rounding. Give (X + X.conj().T)/2."
        )


def split(part: MatrixLike, name: str, whole: Whole) -> Split:
    """A part as terms of rank one."""
    block = _block(part, name, whole)
    if whole.is_hermitian:
        _require_hermitian(block.entries, name)
    of_rows, of_columns = np.zeros(len(block.rows), int), np.zeros(len(block.columns), int)
    if whole.exponents is not None:
        of_rows, of_columns = whole.exponents[0][block.rows], whole.exponents[1][block.columns]
    even = np.nan_to_num(ldexp(block.entries.values, of_rows[:, None] + of_columns))
    left, right = _split(even, is_hermitian=whole.is_hermitian)
    left, right = ldexp(left, -of_rows[:, None]), ldexp(right, -of_columns)
    gap = block.entries.enclosure()
    if len(right):
        gap = gap - MidRad(left) @ MidRad(right)
    sizes = abs(gap).maximum(abs(gap).T) if whole.is_hermitian else abs(gap)  # then it covers either triangle
    return Split(block.rows, block.columns, left, right, sizes)


def _of_parts(parts: list[MatrixLike], roots: np.ndarray, whole: Whole) -> Terms:
    m, n = whole.shape
    splits = [split(part, f"parts[{k}]", whole) for k, part in enumerate(parts)]
    owner = np.repeat(np.arange(len(parts)), [len(each.right) for each in splits])
    _require_room(whole, len(owner))
    dtype = complex if whole.is_complex else float
    B = np.zeros((m, len(owner) + 1), dtype)  # with one term of zeros, in case there is no other
    C = np.zeros((len(owner) + 1, n), dtype)
    rest = np.zeros(whole.shape)
    for k, each in enumerate(splits):
        own = np.flatnonzero(owner == k)
        B[np.ix_(each.rows, own)] = each.left
        C[np.ix_(own, each.columns)] = each.right
        rest[np.ix_(each.rows, each.columns)] += (each.gap * roots[k] * roots[k]).values
    return Terms(MidRad(B), MidRad(C), np.append(owner, 0), roots, Upper(rest) * (1 + roundings(len(parts))))


def _require_room(whole: Whole, terms: int) -> None:
    doubles = 14 * sum(whole.shape) * terms * (2 if whole.is_complex else 1)
    require_doubles(doubles, f"Parts whose ranks add up to {terms}", "Give fewer parts, or use within.")


def require_fitting(B: tuple[int, int], C: tuple[int, int], whole: Whole, *, is_C_given: bool) -> None:
    """Raise unless matrices of these shapes make a B diag(p) C that is like A."""
    m, n = whole.shape
    if B[0] != m or (B[1], n) != C:
        shapes = f"B is {B[0]} × {B[1]} and C is {C[0]} × {C[1]}"
        raise InputError(f"{shapes}, so B diag(p) C is not {m} × {n}. Give B a column and C a row for each parameter.")
    if whole.is_hermitian and is_C_given:
        raise NotSymmetricError("Cholesky needs Hermitian parts. Leave C out, or give parts.")


def _of_columns(B: MatrixLike, C: MatrixLike | None, radii: MatrixLike, whole: Whole) -> Terms:
    parameters = of_parameters(radii, None, B, C)
    left = _read(aligned(B, Labels(whole.labels.rows), "B"), "B", whole, (-1, 1))
    count = left.shape[1]
    right = left.rearranged(adjoint)
    if C is not None:
        right = _read(
            aligned(C, Labels(parameters, whole.labels.columns), "C", series_of_columns=True), "C", whole, (1, -1)
        )
    require_fitting(left.shape, right.shape, whole, is_C_given=C is not None)
    _require_room(whole, count)
    roots = roots_of(radii, count, parameters)
    even = left.enclosure(), right.enclosure()
    if C is not None:  # C = Bᴴ is even already, and must stay so
        gap = np.frexp(column_norms(right.values.T))[1] - np.frexp(column_norms(left.values))[1]
        balance = 2.0 ** np.clip(gap // 2, -500, 500)
        even = even[0] * balance, even[1] / balance[:, None]
    return Terms(*even, np.arange(count), roots, Upper(np.zeros(whole.shape)))


def radii_of(radii: MatrixLike, count: int, parameters: pd.Index | None) -> np.ndarray:
    """The radius of each parameter, rounded up and in the order of their labels."""
    given = as_array(radii, "radii")
    if given.ndim > 1 or given.size not in (1, count):
        raise InputError(f"radii has shape {given.shape}, and there are {count} parameters. Give one, or one for each.")
    return limits(radii, (1, count), "radii", "p", labels=Labels(None, parameters))[0]


def roots_of(radii: MatrixLike, count: int, parameters: pd.Index | None) -> np.ndarray:
    """Doubles whose squares are at least the radii, and within a few roundings of them."""
    roots = np.sqrt(radii_of(radii, count, parameters))
    return np.where(roots > 0, np.nextafter(roots, np.inf), 0)


def listed_parts(parts: Iterable[MatrixLike] | None, B: MatrixLike | None, C: MatrixLike | None) -> list[MatrixLike]:
    """The parts, which must have been given alone."""
    matrices = parts.values() if isinstance(parts, Mapping) else parts
    listed = list(matrices) if isinstance(matrices, Iterable) and B is None and C is None else []
    if not listed:
        raise InputError("Give either parts, a list of matrices like A; or B, for ΔA = B diag(p) C.")
    return listed


@quiet
def terms(
    radii: MatrixLike, parts: Iterable[MatrixLike] | None, B: MatrixLike | None, C: MatrixLike | None, whole: Whole
) -> Terms:
    """All Σ p_k A_k with |p_k| ≤ radii[k]. The rest also covers the rounding of that sum in doubles."""
    if B is not None and parts is None:
        found = _of_columns(B, C, radii, whole)
    else:
        listed = listed_parts(parts, B, C)
        found = _of_parts(listed, roots_of(radii, len(listed), labels_of(parts).rows), whole)
    weights = found.roots[found.owner]
    left, right = found.B * weights, found.C * weights[:, None]
    rounding = abs(left) @ abs(right) * product_error(len(weights) + 16, left.mid, right.mid)
    if not (rounding + found.rest).is_finite():
        raise InputError("The parts times their radii overflow double precision. Scale A and its parts down.")
    return Terms(left, right, found.owner, found.roots, found.rest + rounding)
