"""The scales that a reducible matrix leaves open, chosen to suit its uncertainty. Any would do for the proofs.

If the rows of a block are multiplied by 2^d and its columns divided by it, the block stays as it is, and only the
entries that couple two blocks change. To keep each of those below a level is a system of difference constraints.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from luqr.arithmetic.arrays.sparse_entries import SparseEntries

_WEAK = 2.0**-20  # a smaller entry of the equilibrated matrix does not tie two blocks together
_HARMLESS = -60  # the exponent below which an uncertainty need not be lowered
_WORTHWHILE = 4  # the least gain, in bits
_MOST_ROUNDS = 300


@dataclass(frozen=True, eq=False)
class Blocks:
    """The irreducible block of each row and of each column."""

    count: int
    of_rows: np.ndarray
    of_columns: np.ndarray

    @staticmethod
    def of(A: SparseEntries) -> Blocks | None:
        """The blocks of an equilibrated matrix; None if it has only one."""
        strong = A.only(abs(A.data.mid) > _WEAK)
        graph = strong.matrix(np.ones(len(strong.rows)))
        partners = maximum_bipartite_matching(graph, perm_type="column")
        if (partners < 0).any():
            return None
        count, of_rows = connected_components(csr_array(graph[:, partners]), connection="strong")
        return Blocks(count, of_rows, of_rows[np.argsort(partners)]) if count > 1 else None

    def _shifts(self, rows: np.ndarray, columns: np.ndarray, excess: np.ndarray) -> np.ndarray | None:
        """Numbers with excess + d[rows] − d[columns] ≤ 0, by Bellman and Ford; None if none are found soon."""
        d = np.zeros(self.count, np.int64)
        for _ in range(_MOST_ROUNDS):
            allowed = d[columns] - excess
            too_high = d[rows] > allowed
            if not too_high.any():
                return d
            np.minimum.at(d, rows[too_high], allowed[too_high])
        return None

    def exponents(
        self, A: SparseEntries, W: SparseEntries, logarithms: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """Powers of two for the rows and columns that lower the largest entry of W; None if that gains little.

        `logarithms` has those of the entries of W, in the scale of A. No coupling in A rises above about 1.
        """
        top = logarithms.max(initial=_HARMLESS)
        sizes = np.rint(logarithms - top).astype(np.int64) + round(top)  # a multiple of W gets the same answer
        couples = self.of_rows[W.rows] != self.of_columns[W.columns]
        low, high = sizes[~couples].max(initial=_HARMLESS), sizes.max(initial=_HARMLESS) - _WORTHWHILE
        ties = A.only(self.of_rows[A.rows] != self.of_columns[A.columns])
        shared = np.frexp(abs(ties.data).values * np.bincount(ties.rows)[ties.rows])[1]
        rows = self.of_rows[np.append(ties.rows, W.rows[couples])]
        columns = self.of_columns[np.append(ties.columns, W.columns[couples])]
        best = None
        while low <= high:
            level = (low + high) // 2
            d = self._shifts(rows, columns, np.append(np.minimum(shared, 0), sizes[couples] - level))
            if d is None:
                low = level + 1
            else:
                best, high = d, level - 1
        return None if best is None else (best[self.of_rows], -best[self.of_columns])
