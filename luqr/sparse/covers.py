"""A set of perturbations, and the two semidefinite matrices that cover it. Proofs: docs/proofs/sparse.md."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import csr_array, triu

from luqr.arithmetic.arrays.sparse_entries import SparseEntries, times
from luqr.arithmetic.arrays.upper import Upper, roundings
from luqr.sparse.pattern import marks
from luqr.support.caching import cached

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Cover:
    """The matrix size · BBᵀ + diag(diagonal). Without parameters there is no B."""

    diagonal: Upper
    B: csr_array | None = None
    size: float = 0.0

    def plus(self, diagonal: Upper) -> Cover:
        """The cover with more on its diagonal."""
        return Cover(self.diagonal + diagonal, self.B, self.size)

    def largest(self) -> float:
        """About its largest entry."""
        squares = 0 if self.B is None else self.size * self.B.power(2).sum(axis=1)
        return float((self.diagonal.values + squares).max())

    def times(self, x: np.ndarray) -> np.ndarray:
        """About the product with a vector."""
        product = self.diagonal.values * x
        return product if self.B is None else product + self.size * (self.B @ (self.B.T @ x))

    def sample(self, rng: np.random.Generator) -> np.ndarray:
        """A random vector with this covariance."""
        x = np.sqrt(self.diagonal.values) * rng.standard_normal(len(self.diagonal))
        return x if self.B is None else x + np.sqrt(self.size) * (self.B @ rng.standard_normal(self.B.shape[1]))

    def gram(self, x: Upper) -> tuple[csr_array, Upper]:
        """The upper triangle of fl(BBᵀ), and at least |BBᵀ − that| x, where that is mirrored."""
        assert self.B is not None
        longest = int(np.diff(self.B.indptr).max())
        sizes = times(abs(self.B), times(abs(self.B).T, x))
        return csr_array(triu(self.B @ self.B.T)), sizes * roundings(longest)  # the floor of `times` covers underflow


@dataclass(frozen=True, eq=False)
class Spread:
    """The one type for a set of sparse ΔA: `size` times all B diag(p) C + E with |p| ≤ 1 and |E| ≤ W.

    B and C are exact, and a box has none. Each member is zero outside `structure`. `text` names the set, and the
    attributes after it are those of the parameters and their `SparseTerms`.
    """

    W: csr_array
    structure: csr_array
    B: csr_array | None = None
    C: csr_array | None = None
    size: float = 1.0
    text: str = ""
    parameters: pd.Index | None = None
    owner: np.ndarray | None = None
    roots: np.ndarray | None = None
    remarks: tuple[str, ...] = ()

    symbol = "ε"

    @classmethod
    def of(cls, rest: SparseEntries, B: SparseEntries | None, C: SparseEntries | None, *, symmetric: bool) -> Spread:
        """The radii of B and C go into W. If `symmetric`, each row of C is a column of B, up to its sign."""
        W = rest.magnitude()
        structure = marks(W)
        if B is None or C is None:
            return cls(W.maximum(W.T) if symmetric else W, structure)
        of_B = B.rad() @ C.magnitude()
        W = (W + of_B + (of_B.T if symmetric else B.magnitude() @ C.rad())) * (1 + roundings(B.shape[1] + 4))
        structure = structure + marks(B.mid()) @ marks(C.mid())
        return cls(W.maximum(W.T) if symmetric else W, structure, B.mid(), C.mid())

    @cached
    def reach(self) -> csr_array:
        """The positions of the members and of their covers."""
        if self.B is None or self.C is None:
            return self.structure
        B, C = marks(self.B), marks(self.C)
        return self.structure if (B != C.T).nnz == 0 else self.structure + B @ B.T + C.T @ C

    def covers(self, size: float, y: np.ndarray, x: np.ndarray) -> tuple[Cover, Cover]:
        """The covers of the rows and of the columns, for size times the set. Any weights y, x > 0 will do."""
        of_rows = times(self.W, Upper(x)) / y * size
        of_columns = times(self.W.T, Upper(y)) / x * size
        if self.C is None or size == 0:
            return Cover(of_rows), Cover(of_columns)
        return Cover(of_rows, self.B, size), Cover(of_columns, csr_array(self.C.T), size)
