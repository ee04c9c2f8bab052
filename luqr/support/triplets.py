"""A sparse matrix whose numbers may have any type, as SciPy's may not; and the same numbers as a dense array."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.sparse import coo_array, sparray

from luqr.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Triplets:
    """Entry k is values[k], in the position (rows[k], columns[k]). Machine numbers that share a position add up.

    `rounded` tells which values are doubles that may differ from the digits of a large file.
    """

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    rounded: np.ndarray | None = None
    ndim = 2

    @classmethod
    def of(cls, A: np.ndarray | sparray) -> Triplets:
        """The stored entries of a sparse matrix, or those of an array that are not zero."""
        if isinstance(A, np.ndarray):
            rows, columns = (A != 0).nonzero()
            return cls((A.shape[0], A.shape[1]), rows, columns, A[rows, columns])
        listed = A.tocoo()
        return cls(listed.shape, listed.row, listed.col, listed.data)

    @classmethod
    def as_written(cls, A: np.ndarray) -> Triplets:
        """The entries as `of` gives them, but a zero with digits, such as 0.00, stays an entry."""
        if A.dtype.kind != "O":
            return cls.of(A)
        rows, columns = np.indices(A.shape).reshape(2, -1)
        return cls((A.shape[0], A.shape[1]), rows, columns, A.ravel())

    @property
    def dtype(self) -> np.dtype:
        """The type of the values."""
        return self.values.dtype

    @property
    def T(self) -> Triplets:
        """The transpose."""
        return replace(self, shape=(self.shape[1], self.shape[0]), rows=self.columns, columns=self.rows)

    def placed(self, rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> Triplets:
        """The same entries in these rows and columns of a larger matrix."""
        return replace(self, shape=shape, rows=rows[self.rows], columns=columns[self.columns])

    def of_columns(self, kept: list[int]) -> Triplets:
        """Some of the columns."""
        places = np.full(self.shape[1], -1)
        places[kept] = range(len(kept))
        stays = places[self.columns] >= 0
        rounded = None if self.rounded is None else self.rounded[stays]
        shape = self.shape[0], len(kept)
        return Triplets(shape, self.rows[stays], places[self.columns[stays]], self.values[stays], rounded)

    def holding(self, values: np.ndarray) -> Triplets:
        """The same positions with other values."""
        return replace(self, values=values, rounded=None)

    def tocoo(self) -> coo_array:
        """The matrix in SciPy's form, for machine numbers."""
        return coo_array((self.values, (self.rows, self.columns)), self.shape)

    def __array__(self, dtype: np.dtype | None = None, copy: bool | None = None) -> np.ndarray:  # noqa: FBT001
        raise TypeError("This matrix is held as a list of entries. Call toarray() to make it dense.")

    def toarray(self) -> np.ndarray:
        """A dense array with exactly the same numbers."""
        if self.dtype.kind != "O":
            return densified(self.tocoo())
        A = np.zeros(self.shape, object)
        A[self.rows, self.columns] = self.values
        return A


def densified(A: sparray) -> np.ndarray:
    """The dense matrix, in which an entry that is listed several times is the exact sum of its parts."""
    listed = A.tocoo()
    places = np.ravel_multi_index(listed.coords, listed.shape)
    _, position, counts = np.unique(places, return_inverse=True, return_counts=True)
    repeated = counts[position] > 1
    if not repeated.any() or listed.dtype.kind == "b" or not np.isfinite(listed.data).all():
        return A.toarray()
    dense, places, parts = listed.toarray(), places[repeated], listed.data[repeated]
    real_sums = _exact_sums(places, parts.real)
    if _are_in(dense.real, real_sums) and _are_in(dense.imag, _exact_sums(places, parts.imag)):
        return dense
    if dense.dtype.kind == "c":
        raise InputError("A complex entry is listed twice, and its sum would be rounded. Call sum_duplicates() first.")
    dense = dense.astype(object, order="C")
    dense.flat[list(real_sums)] = np.array(list(real_sums.values()))
    return dense


def _exact_sums(places: np.ndarray, parts: np.ndarray) -> dict[int, Fraction]:
    sums: dict[int, Fraction] = {}
    for place, part in zip(places.tolist(), parts.tolist(), strict=True):
        sums[place] = sums.get(place, 0) + Fraction(*part.as_integer_ratio())
    return sums


def _are_in(dense: np.ndarray, sums: dict[int, Fraction]) -> bool:
    found = dense.flat[list(sums)]
    return bool(np.isfinite(found).all()) and _exact_sums(np.array(list(sums)), found) == sums
