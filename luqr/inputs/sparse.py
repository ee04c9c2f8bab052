"""The way in for a matrix that stays sparse, and for the uncertainty in it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import coo_array, csr_array, issparse, sparray

from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.arithmetic.arrays.upper import Upper, roundings
from luqr.inputs import parts, uncertainty
from luqr.inputs.arrays import (
    SYMMETRY_TOLERANCE,
    MatrixLike,
    as_array,
    entries,
    holds_complex,
    require_numbers,
    types_in,
)
from luqr.inputs.foreign import is_table, labels_of, native
from luqr.inputs.permutations import permutation
from luqr.inputs.sizes import unit_roundoff
from luqr.support.audience import in_row_and_column, place
from luqr.support.errors import InputError, NotSymmetricError
from luqr.support.floating import quiet
from luqr.support.memory import require_doubles
from luqr.support.triplets import Triplets

if TYPE_CHECKING:
    import pandas as pd


_CANCELLED = 1e-8  # the radius of a sum, over that sum
SparseLike: TypeAlias = MatrixLike | SparseEntries
LARGEST_SPLIT = 300  # a part with more rows or columns than this is too large for a dense decomposition


def is_sparse(X: object) -> bool:
    """Whether X is held as a list of entries."""
    return issparse(X) or isinstance(X, Triplets | SparseEntries)


def added_up(shape: tuple[int, int], rows: np.ndarray, columns: np.ndarray, data: MidRad) -> SparseEntries:
    """The entries that share a position are added, and exact zeros are left out."""
    places = rows.astype(np.int64) * shape[1] + columns
    if (np.diff(places) <= 0).any():
        places, position, counts = np.unique(places, return_inverse=True, return_counts=True)
        errors = abs(data) * Upper((counts[position] - 1) * roundings(1))
        radii = Upper(np.bincount(position, (Upper(data.rad) + errors).values)) * (1 + roundings(int(counts.max())))
        sums = np.bincount(position, data.mid)
        cancelled = (places % (shape[1] + 1) == 0) & (radii.values > _CANCELLED * abs(sums)) & (radii.values < np.inf)
        if cancelled.any():  # the diagonal decides whether A can be definite, so it is added exactly
            terms = csr_array((np.arange(len(position)), (position, np.arange(len(position)))))
            for k in np.flatnonzero(cancelled):
                own = data[terms.indices[terms.indptr[k] : terms.indptr[k + 1]]]
                sums[k] = math.fsum(own.mid)
                radii.values[k] = (Upper(own.rad).cumsum()[-1:] + Upper.of(sums[k]) * roundings(1)).values[0]
        data = MidRad(sums, radii)
    index_type = np.int32 if max(shape) < 2**31 else np.int64
    rows, columns = (index.astype(index_type) for index in np.divmod(places, shape[1]))
    return SparseEntries(shape, rows, columns, data).only((data.mid != 0) | (data.rad != 0))


def _listed(X: sparray | Triplets, name: str) -> SparseEntries:
    if X.ndim != 2 or 0 in X.shape:
        raise InputError(f"{name} has shape {X.shape}. Give a matrix with at least one row and one column.")
    listed = X if isinstance(X, Triplets) else Triplets.of(X.tocsr() if X.dtype.kind == "b" else X)
    require_doubles(14 * len(listed.values), f"Holding {name}", "Use a smaller matrix or a larger machine.")
    types = types_in(listed.values)
    if holds_complex(types):
        raise InputError(f"{name} is complex, and the sparse bounds are for real matrices. Use the dense ones.")
    require_numbers(listed.values[None], types, name)
    values = listed.values.astype(float)
    given = Entries.of(listed.values, values) if listed.rounded is None else Entries.near(values, listed.rounded)
    found = added_up(X.shape, listed.rows, listed.columns, given.enclosure())
    if not found.data.is_finite():
        k = int(np.argmin(abs(found.data).values < np.inf))
        where = in_row_and_column(found.rows[k], found.columns[k])
        raise InputError(f"{name} has {found.data.mid[k]} {where}. Every entry must be finite.")
    return replace(found, roundoff=unit_roundoff(X))


@quiet
def sparse_entries(X: SparseLike, name: str = "A") -> SparseEntries:
    """The entries that are not zero, from a sparse matrix or a dense one."""
    if isinstance(X, SparseEntries):
        return X
    if is_sparse(X):
        return _listed(X, name)
    if is_table(native(X, name)):
        raise InputError(f"The sparse bounds go by position, and {name} has labels. Give {name}.to_numpy().")
    given = entries(X, name, real=True)
    rows, columns = given.nonzero().nonzero()
    return SparseEntries(given.shape, rows, columns, given.enclosure()[rows, columns], given.roundoff, given.labels)


def square(A: SparseLike, needs: str) -> SparseEntries:
    """A square matrix, for the factorization `needs`."""
    given = sparse_entries(A)
    m, n = given.shape
    if m != n:
        raise InputError(f"{needs} needs a square matrix, but A is {m} × {n}. Sparse QR is not offered.")
    return given


def chosen_order(order: str | MatrixLike, n: int) -> np.ndarray | None:
    """The permutation that the user asks for; None for "auto"."""
    if not isinstance(order, str):
        return permutation(order, n, "order")
    if order not in ("auto", "natural"):
        raise InputError(f"order is {order!r}. Give 'auto', 'natural' or a permutation.")
    return None if order == "auto" else np.arange(n)


def _difference(X: SparseEntries, Y: SparseEntries) -> csr_array:
    """At least |X − Y|."""
    return (abs(X.mid() - Y.mid()) + X.rad() + Y.rad()) * (1 + roundings(3))


@quiet
def _require_symmetric(X: SparseEntries, name: str, remedy: str) -> None:
    """Raise unless A is symmetric up to the rounding of its type, as for a dense matrix."""
    mid = X.mid()
    gaps = abs(mid / 2 - mid.T / 2).tocoo()
    scale = np.sqrt(np.maximum(abs(mid).max(axis=0).toarray(), abs(mid).max(axis=1).toarray()))
    shares = gaps.data / scale[gaps.row] / scale[gaps.col]
    if shares.max(initial=0) > max(SYMMETRY_TOLERANCE, 2 * X.roundoff):
        i, j = gaps.row[shares.argmax()], gaps.col[shares.argmax()]
        entries = f"entry {place(i, j)} is {mid[i, j]:.15g} and entry {place(j, i)} is {mid[j, i]:.15g}"
        raise NotSymmetricError(f"SparseCholesky needs a symmetric {name}, but {entries}. {remedy}", 2 * shares.max())


@quiet
def mirrored(A: SparseEntries) -> tuple[SparseEntries, bool]:
    """The symmetric matrix with the upper triangle of A, in radii that hold A too; and whether the two differ."""
    mid = A.mid()
    differs = (mid != mid.T).nnz > 0
    if differs:
        _require_symmetric(A, "A", "Use SparseLU, or give (A + A.T)/2.")
    elif not A.data.rad.any():
        return A, False
    upper = A.only(A.rows <= A.columns)
    distance = _difference(A, A.T).tocoo()
    lower = upper.only(upper.rows < upper.columns).T
    rows = np.concatenate([upper.rows, lower.rows, distance.row])
    columns = np.concatenate([upper.columns, lower.columns, distance.col])
    mids = np.concatenate([upper.data.mid, lower.data.mid, np.zeros(distance.nnz)])
    listed = coo_array((mids, (rows, columns)), A.shape).tocsr().tocoo()
    radii = distance.tocsr()[listed.row, listed.col]
    return replace(A, rows=listed.row, columns=listed.col, data=MidRad(listed.data, Upper(radii))), differs


def limits(W: SparseLike, shape: tuple[int, int], *, symmetric: bool) -> SparseEntries:
    """The W of |ΔA| ≤ W."""
    if not is_sparse(W) and as_array(W, "W").ndim < 2:
        raise InputError(
            "W must be a matrix here, since one number for all entries would make A dense. "
            "For the entries that are not zero, give w * (A != 0)."
        )
    found = sparse_entries(W, "W")
    if found.shape != shape:
        raise InputError(f"W is {found.shape[0]} × {found.shape[1]}, but A is {shape[0]} × {shape[1]}. Match them.")
    if (found.data.mid < 0).any():
        k = int(found.data.mid.argmin())
        where = in_row_and_column(found.rows[k], found.columns[k])
        raise InputError(f"W has {found.data.mid[k]:g} {where}. It bounds |ΔA|, so give abs(W).")
    if symmetric:
        _require_symmetric(found, "W", "ΔA is symmetric, so give W.maximum(W.T), or use SparseLU.")
    return found


def shape_of(W: MatrixLike) -> tuple[int, ...]:
    """The last two sides of an array of errors. A vector is a row."""
    shape = np.shape(W) if is_sparse(W) else as_array(W, "W").shape
    return (1, 1, *shape)[-2:]


def limits_on(A: SparseEntries, W: MatrixLike) -> csr_array:
    """The W of |ΔA| ≤ W, rounded up. A number, a row or a column stands for the entries of A that are not zero."""
    if is_sparse(W):
        return limits(W, A.shape, symmetric=False).magnitude()
    m, n = (1 if k == 1 else full for k, full in zip(shape_of(W), A.shape, strict=True))
    found = uncertainty.limits(W, (m, n), labels=A.labels)
    if found.shape == A.shape:
        return csr_array(found)
    return A.matrix(np.broadcast_to(found, A.shape)[A.rows, A.columns])


class SparseTerms(NamedTuple):
    """The terms of B diag(p[owner]) C. The `roots` squared are the radii of the parameters."""

    B: SparseEntries
    C: SparseEntries
    owner: np.ndarray
    roots: np.ndarray
    rest: SparseEntries  # at least what they leave of the parts
    remarks: tuple[str, ...] = ()
    labels: pd.Index | None = None


class LargeSplit(NamedTuple):
    """A part is sign · BBᵀ to within |rest|."""

    B: SparseEntries
    sign: float
    rest: SparseEntries


Splitter: TypeAlias = Callable[[SparseEntries], LargeSplit | None]


def _of_columns(radii: MatrixLike, B: SparseLike, C: SparseLike | None, whole: parts.Whole) -> SparseTerms:
    left = sparse_entries(B, "B")
    right = left.T if C is None else sparse_entries(C, "C")
    count = left.shape[1]
    parts.require_fitting(left.shape, right.shape, whole, is_C_given=C is not None)
    roots = parts.roots_of(radii, count, None)
    left = replace(left, data=left.data * roots[left.columns]).only(roots[left.columns] > 0)
    right = replace(right, data=right.data * roots[right.rows]).only(roots[right.rows] > 0)
    lengths = np.bincount(left.columns, minlength=count) + np.bincount(right.rows, minlength=count)
    positions = min(np.square(lengths, dtype=float).sum(), float(whole.shape[0]) ** 2)
    require_doubles(
        2 * positions, "The pattern of these parameters", "Each must move few rows and columns. Or use within."
    )
    return SparseTerms(left, right, np.arange(count), roots, sparse_entries(coo_array(whole.shape)))


class _Pile:
    """Entries that are collected block by block."""

    def __init__(self) -> None:
        self._rows = [np.zeros(0, int)]
        self._columns = [np.zeros(0, int)]
        self._data = [MidRad(np.zeros(0))]

    def add(self, rows: np.ndarray, columns: np.ndarray, data: MidRad) -> None:
        """The three arrays broadcast to the shape of the data."""
        self._rows.append(np.broadcast_to(rows, data.shape).ravel())
        self._columns.append(np.broadcast_to(columns, data.shape).ravel())
        self._data.append(data)

    def total(self, shape: tuple[int, int]) -> SparseEntries:
        """Their sum."""
        mid = np.concatenate([X.mid.ravel() for X in self._data])
        rad = np.concatenate([X.rad.ravel() for X in self._data])
        return added_up(shape, np.concatenate(self._rows), np.concatenate(self._columns), MidRad(mid, Upper(rad)))


def _of_parts(roots: np.ndarray, listed: list[MatrixLike], whole: parts.Whole, split_large: Splitter) -> SparseTerms:
    rest, B, C = _Pile(), _Pile(), _Pile()
    owner: list[int] = []
    remarks: tuple[str, ...] = ()
    for k, (part, root) in enumerate(zip(listed, roots, strict=True)):
        name = f"parts[{k}]"
        given = sparse_entries(part, name)
        if given.shape != whole.shape or max(len(np.unique(i)) for i in (given.rows, given.columns)) <= LARGEST_SPLIT:
            small = parts.split(part, name, whole)
            own = len(owner) + np.arange(len(small.right))
            rest.add(small.rows[:, None], small.columns, MidRad((small.gap * root * root).values))
            B.add(small.rows[:, None], own, MidRad(small.left) * root)
            C.add(own[:, None], small.columns, MidRad(small.right) * root)
            owner += [k] * len(own)
            continue
        if whole.is_hermitian:
            _require_symmetric(given, name, "Give (X + X.T)/2.")
        large = split_large(given)
        left_over = given if large is None else large.rest
        rest.add(left_over.rows, left_over.columns, MidRad((abs(left_over.data) * root * root).values))
        if large is None:
            remarks = ("large parts as a box",)
            continue
        own = len(owner) + large.B.columns
        B.add(large.B.rows, own, large.B.data * root)
        C.add(own, large.B.rows, large.B.data * (large.sign * root))
        owner += [k] * large.B.shape[1]
    owner.append(0)  # one term of zeros, in case there is no other
    n, count = whole.shape[0], len(owner)
    return SparseTerms(B.total((n, count)), C.total((count, n)), np.array(owner), roots, rest.total((n, n)), remarks)


@quiet
def terms(
    radii: MatrixLike,
    listed: Iterable[MatrixLike] | None,
    B: SparseLike | None,
    C: SparseLike | None,
    whole: parts.Whole,
    split_large: Splitter,
) -> SparseTerms:
    """All Σ p_k A_k with |p_k| ≤ radii[k]."""
    if B is not None and listed is None:
        return _of_columns(radii, B, C, whole)
    matrices = parts.listed_parts(listed, B, C)
    return _of_parts(parts.roots_of(radii, len(matrices), labels_of(listed).rows), matrices, whole, split_large)
