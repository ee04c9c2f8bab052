"""The numbers of a sparse matrix that a user gave. Like `Entries`, they are never rounded in silence."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array, sparray

from luqr.arithmetic.arrays.entries import Labels
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import U, Upper, roundings

_LOST_IN_SCALING = 2.0**-900  # far above any underflow, and not subnormal, since those numbers are slow
FLOOR = 2.0**-600  # added to a sum, it covers the underflow of all its terms


def times(S: sparray, x: Upper) -> Upper:
    """At least Sx, for a sparse S ≥ 0."""
    return Upper((S @ x.values) * (1 + roundings(S.shape[1] + 2)) + FLOOR)


def gamma_of(counts: np.ndarray) -> Upper:
    """At least γ_k = ku/(1 − ku), for each count k below 2³²."""
    return Upper(counts * (U * (1 + 2.0**-20)))


def enclosed_product(S: sparray, X: MidRad) -> MidRad:
    """SX, for an exact sparse S and the columns of a real X."""
    S = csr_array(S)
    sizes = abs(S)
    rounding = gamma_of(np.diff(S.indptr))[:, None] * times(sizes, Upper.of(X.mid))
    return MidRad(S @ X.mid, rounding + times(sizes, Upper(X.rad)))


@dataclass(frozen=True, eq=False)
class SparseEntries:
    """A real matrix that is zero but at the positions (rows, columns). Each is listed once, and `data` encloses it.

    `roundoff` is the unit roundoff of the type in which it came.
    """

    shape: tuple[int, int]
    rows: np.ndarray
    columns: np.ndarray
    data: MidRad
    roundoff: float = U
    labels: Labels = Labels()
    is_complex = False

    def matrix(self, values: np.ndarray) -> csr_array:
        """A new matrix with these values at the positions. It stores them even where they are zero."""
        return csr_array((values, (self.rows, self.columns)), self.shape)

    def mid(self) -> csr_array:
        """The midpoints."""
        return self.matrix(self.data.mid)

    def rad(self) -> csr_array:
        """The radii."""
        return self.matrix(self.data.rad)

    def magnitude(self) -> csr_array:
        """At least the absolute values."""
        return self.matrix(abs(self.data).values)

    @property
    def T(self) -> SparseEntries:
        """The transpose."""
        return replace(self, shape=self.shape[::-1], rows=self.columns, columns=self.rows, labels=self.labels.T)

    def __matmul__(self, X: MidRad) -> MidRad:
        return enclosed_product(self.mid(), X).widened(times(self.rad(), abs(X)))

    def only(self, kept: np.ndarray) -> SparseEntries:
        """Some of the entries."""
        return replace(self, rows=self.rows[kept], columns=self.columns[kept], data=self.data[kept])

    def with_rows_in(self, order: np.ndarray) -> SparseEntries:
        """A[order]."""
        places = np.empty(len(order), self.rows.dtype)
        places[order] = np.arange(len(order))
        return replace(self, rows=places[self.rows])

    def in_order(self, rows: np.ndarray, columns: np.ndarray) -> SparseEntries:
        """A[rows][:, columns]."""
        return self.with_rows_in(rows).T.with_rows_in(columns).T

    def scaled(self, of_rows: np.ndarray, of_columns: np.ndarray) -> SparseEntries:
        """Entry (i, j) times 2^(of_rows[i] + of_columns[j])."""
        return replace(self, data=rescaled(self.data, of_rows[self.rows] + of_columns[self.columns]))


def rescaled(X: MidRad, exponents: np.ndarray) -> MidRad:
    """Each entry times its own power of two. Only underflow can make that inexact."""
    radius = Upper(np.ldexp(X.rad, exponents)) + Upper.of(_LOST_IN_SCALING)
    return MidRad(np.ldexp(X.mid, exponents), radius)
