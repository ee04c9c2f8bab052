"""The positions that elimination can fill, and what is computed on them. Proofs: docs/proofs/sparse.md."""

from __future__ import annotations

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy.sparse import csr_array, sparray, tril, triu

from luqr.arithmetic.arrays.sparse_entries import FLOOR, gamma_of, times
from luqr.arithmetic.arrays.upper import Upper
from luqr.support import memory
from luqr.support.errors import TooLargeError

_MOST_POSITIONS = 2**29  # SuperLU counts the entries of both triangles, and its spare room, in 32 bits


def _loops() -> ModuleType:
    """The compiled loops. They are loaded on first use, since numba is slow to import."""
    from luqr.sparse import loops

    return loops


def marks(S: sparray) -> csr_array:
    """True at each position that is stored, even if it holds a zero."""
    S = csr_array(S)
    return csr_array((np.ones(S.nnz, bool), S.indices, S.indptr), S.shape)


@dataclass(frozen=True)
class Budget:
    """The memory that the work needs for each position of the fill, and for each row."""

    doubles_per_position: int
    doubles_per_row: int = 110

    def positions(self, n: int) -> int:
        """How many fit in memory."""
        spare = memory.available_bytes() // 8 - self.doubles_per_row * n
        return min(max(spare // self.doubles_per_position, 0), _MOST_POSITIONS)

    def refusal(self, n: int) -> TooLargeError:
        """The error for a fill that does not fit."""
        return TooLargeError(
            f"There is too much fill: a factor of order {n:,} would have over {self.positions(n):,} entries, which "
            f"is the most for {memory.available_bytes() / 1e9:,.1f} GB of free memory. "
            "Use a smaller matrix or a larger machine."
        )


class Fill:
    """The count of the positions that a structure and its transpose fill. It stops above `most`."""

    def __init__(self, structure: sparray, most: int) -> None:
        present = marks(structure)
        lower = csr_array(tril(present + present.T, -1))
        n = lower.shape[0]
        parents = np.empty(n, np.int32)
        self._tree = lower.indptr.astype(np.int64), lower.indices.astype(np.int32), parents
        _loops().elimination_tree(*self._tree)
        self._lengths = np.zeros(n, np.int32)
        self._heights = np.zeros(n, np.int32)
        _loops().trace_fill(*self._tree, self._lengths, self._heights, np.empty(0, np.int32), int(most))
        self.count = int(self._heights.sum(dtype=np.int64))
        self.fits = self.count <= most

    def pattern(self) -> Pattern:
        """The positions themselves, if they fit."""
        starts = np.append(0, np.cumsum(self._lengths)).astype(np.int32)
        columns = np.empty(self.count, np.int32)
        _loops().trace_fill(*self._tree, starts[:-1].copy(), self._heights, columns, self.count)
        parents, lengths = self._tree[2], self._lengths
        goes_on = (parents[:-1] == np.arange(1, len(parents))) & (lengths[:-1] == lengths[1:] + 1)
        firsts = np.flatnonzero(np.concatenate([[True], ~goes_on, [True]]))
        return Pattern(starts, columns, firsts.astype(np.int32), self._heights)


@dataclass(frozen=True, eq=False)
class Pattern:
    """An upper triangle that elimination does not leave. A matrix on it is a vector with one value a position.

    `loops.py` describes the storage. `heights` counts the positions in each column.
    """

    starts: np.ndarray
    columns: np.ndarray
    firsts: np.ndarray
    heights: np.ndarray

    @staticmethod
    def around(structure: sparray, budget: Budget) -> Pattern:
        """The least that holds a structure and its transpose."""
        n = structure.shape[0]
        fill = Fill(structure, budget.positions(n))
        if not fill.fits:
            raise budget.refusal(n)
        return fill.pattern()

    @property
    def n(self) -> int:
        """The order."""
        return len(self.heights)

    def matrix(self, X: np.ndarray) -> csr_array:
        """A view of X that shares its memory, and that of the pattern."""
        return csr_array((X, self.columns, self.starts), (self.n, self.n))

    def gather(self, S: sparray) -> np.ndarray:
        """The entries of S at these positions."""
        S = csr_array(S)
        out = np.empty(len(self.columns))
        own = (np.require(index, np.int32, ["C", "W"]) for index in (S.indptr, S.indices))
        _loops().gather(self.starts, self.columns, *own, np.require(S.data, float, ["C", "W"]), out)
        return out

    def holds(self, structure: sparray) -> bool:
        """Whether it has every position of a structure and of its transpose."""
        present = marks(structure)
        upper = triu(present + present.T)
        return np.count_nonzero(self.gather(upper)) == upper.nnz

    def diagonal(self, X: np.ndarray) -> np.ndarray:
        """The diagonal of X."""
        return X[self.starts[:-1]]

    def along_rows(self, vector: np.ndarray) -> np.ndarray:
        """Entry k of the vector, at each position of row k."""
        return np.repeat(vector, np.diff(self.starts))

    def gram(self, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """The upper triangle of XᵀY, rounded."""
        out = np.empty(len(X))
        _loops().gram(self.starts, self.columns, self.firsts, X, Y, out)
        return out

    def rounding_of_gram(self, X: np.ndarray, Y: np.ndarray, x: Upper) -> Upper:
        """At least |XᵀY − fl(XᵀY)| x. Row i has sums of heights[i] products; two more roundings are allowed for."""
        sizes = times(self.matrix(abs(X)).T, times(self.matrix(abs(Y)), x))
        return gamma_of(self.heights + 2) * sizes

    def solve(self, V: np.ndarray, y: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        """About V⁻¹y, or V⁻ᵀy."""
        x = np.array(y, dtype=float)
        loop = _loops().solve_transposed if transposed else _loops().solve
        loop(self.starts, self.columns, V, x)
        return x

    def lost_squares(self, V: np.ndarray, C: np.ndarray, *, below_only: bool) -> Upper:
        """At least Σ_{m≥k} v_mj² − c_mj², in position (k, j); with `below_only`, the sum over m > k."""
        out = np.empty(len(V))
        errors = gamma_of(2 * self.heights + 8).values
        _loops().lost_squares(self.columns, V, C, errors, below_only, out)
        return Upper(np.maximum(out, 0, out=out))

    def diagonal_of_inverse(self, R: np.ndarray) -> tuple[np.ndarray, float]:
        """The computed diagonal of Z = (RᵀR)⁻¹, and an s with |computed − Z_ii| ≤ s Z_ii."""
        Z = np.empty(len(R))
        sizes = np.empty(len(R))
        _loops().takahashi(self.starts, self.columns, self.firsts, R, Z, sizes)
        errors = gamma_of(2 * np.diff(self.starts) + 8)
        sizes += FLOOR
        S, abs_R = self.matrix(sizes), self.matrix(abs(R))
        of_rows = errors * times(S, times(abs_R.T, Upper(np.ones(self.n))))
        of_columns = times(abs_R, times(S.T, errors))
        return self.diagonal(Z), float((of_rows + of_columns).values.max())
