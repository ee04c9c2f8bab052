"""The computed factors of a scaled sparse matrix, as the theorem sees them. Proofs: docs/proofs/sparse.md."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.sparse import csr_array, triu

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.sparse_entries import SparseEntries, times
from luqr.arithmetic.arrays.upper import Upper, roundings
from luqr.extensions import schur
from luqr.sparse.covers import Cover
from luqr.sparse.pattern import Budget, Pattern, marks
from luqr.sparse.scaling import Scaling
from luqr.sparse.sides import Side, SparseReach, misfit, require_moderate
from luqr.sparse.superlu import without_dust
from luqr.support.caching import cached

_SAMPLES = 16
_CLOSING_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class SparseFactors(ABC):
    """The scaled and ordered matrix A, and its computed `triangles` on a pattern. L is stored as its transpose.

    The theorem is applied to T V. That is the product of the triangles, but for `roundings_in_sides` in each entry.
    """

    A: SparseEntries
    scaling: Scaling
    pattern: Pattern
    triangles: dict[str, np.ndarray]

    budget: ClassVar[Budget]
    is_symmetric: ClassVar[bool]
    roundings_in_sides: ClassVar[int]

    def around(self, structure: csr_array) -> Self:
        """The same factors on a pattern that holds this structure too."""
        if self.pattern.holds(structure):
            return self
        pattern = Pattern.around(marks(structure) + marks(self.A.mid()), self.budget)
        triangles = {name: pattern.gather(self.pattern.matrix(X)) for name, X in self.triangles.items()}
        return replace(self, pattern=pattern, triangles=triangles)

    def rescaled(self, of_rows: np.ndarray, of_columns: np.ndarray) -> Self:
        """The same factors after A has been scaled by more powers of two."""
        scaling = replace(self.scaling, of_rows=self.scaling.of_rows + of_rows)
        scaling = replace(scaling, of_columns=scaling.of_columns + of_columns)
        moved = replace(self, A=self.A.scaled(of_rows, of_columns), scaling=scaling)
        triangles = {
            name: without_dust(np.ldexp(X, self.exponents(name) - moved.exponents(name)))
            for name, X in self.triangles.items()
        }
        return replace(moved, triangles=triangles)

    @property
    @abstractmethod
    def rounding(self) -> tuple[Upper, Upper]:
        """The diagonal covers of A − TV, for every A within the radii."""

    @abstractmethod
    def sides(self, covers: tuple[Cover, Cover]) -> list[Side]:
        """Tᵀ and V, in a scaling that suits the covers; or just one, where they are the same."""

    @abstractmethod
    def pivots(self) -> np.ndarray:
        """Numbers whose product is ± det(TV), to within two roundings each."""

    @abstractmethod
    def solve(self, y: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        """About A⁻¹y, or A⁻ᵀy."""

    @abstractmethod
    def change(self, name: str, a: SparseReach, b: SparseReach, shares: Upper) -> Upper:
        """How far a factor of TV moves, from the reach of both sides and the shares of the pivots."""

    @abstractmethod
    def exponents(self, name: str) -> np.ndarray:
        """The power of two that takes each position of a factor back to the scale of the given matrix."""

    def possible(self, structure: csr_array) -> dict[str, np.ndarray]:
        """The positions that A and a structure can fill, for the factors of which that is known."""
        return {}

    def laid_out(self, name: str, X: np.ndarray) -> csr_array:
        """A new matrix in the shape of a factor, without its zeros."""
        upper = self.pattern.matrix(X)
        matrix = csr_array(upper.T if name == "L" else upper, copy=True)
        matrix.eliminate_zeros()
        return matrix


@dataclass(frozen=True, eq=False)
class CholeskyFactors(SparseFactors):
    """Tᵀ = V = R."""

    budget = Budget(doubles_per_position=11)
    is_symmetric = True
    roundings_in_sides = 0

    @cached
    def _side(self) -> Side:
        R, x = self.triangles["R"], self.scaling.x
        require_moderate(R)
        upper = csr_array(triu(self.A.mid()))
        return Side(self.pattern, R, upper, x, misfit(upper, R, self.pattern, Upper(x)))

    @cached
    def rounding(self) -> tuple[Upper, Upper]:  # type: ignore[override]
        x = self.scaling.x
        cover = (self._side.error + times(self.A.rad(), Upper(x))) / x
        return cover, cover

    def sides(self, covers: tuple[Cover, Cover]) -> list[Side]:
        return [self._side]

    def pivots(self) -> np.ndarray:
        return np.tile(self.pattern.diagonal(self.triangles["R"]), 2)

    def solve(self, y: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        R = self.triangles["R"]
        return self.pattern.solve(R, self.pattern.solve(R, y, transposed=True))

    def change(self, name: str, a: SparseReach, b: SparseReach, shares: Upper) -> Upper:
        return schur.change_in_R(a, Upper.of(self.triangles["R"]), shares)

    def exponents(self, name: str) -> np.ndarray:
        return (-self.scaling.of_columns)[self.pattern.columns]


@dataclass(frozen=True, eq=False)
class SparseLUFactors(SparseFactors):
    """T = fl(L diag(s)) and V = fl(diag(s)⁻¹U), for an s that depends on the perturbations."""

    budget = Budget(doubles_per_position=20)
    is_symmetric = False
    roundings_in_sides = 2

    def _gap(self, A: csr_array, X: np.ndarray, Y: np.ndarray) -> np.ndarray:
        """The upper triangle of |fl(A − XᵀY)|."""
        gap = self.pattern.gather(A)
        gap -= self.pattern.gram(X, Y)
        return np.abs(gap, out=gap)

    @cached
    def rounding(self) -> tuple[Upper, Upper]:  # type: ignore[override]
        pattern, Lt, U = self.pattern, self.triangles["L"], self.triangles["U"]
        require_moderate(Lt, U)
        mid, rad = self.A.mid(), self.A.rad()
        above = pattern.matrix(self._gap(mid, Lt, U))
        below = pattern.matrix(self._gap(mid.T, U, Lt)).T
        y, x = Upper(self.scaling.y), Upper(self.scaling.x)
        of_rows = (times(above, x) + times(below, x)) * (1 + roundings(1))
        of_rows = of_rows + pattern.rounding_of_gram(Lt, U, x) + times(rad, x)
        of_columns = (times(above.T, y) + times(below.T, y)) * (1 + roundings(1))
        of_columns = of_columns + pattern.rounding_of_gram(U, Lt, y) + times(rad.T, y)
        return of_rows / y.values, of_columns / x.values

    def _lengths(self, name: str, cover: Cover) -> np.ndarray:
        """About the norms of the rows of L⁻¹D^½ or of U⁻ᵀD^½, from random solves."""
        rng = np.random.default_rng(0)
        lengths = np.zeros(self.pattern.n)
        for _ in range(_SAMPLES):
            lengths += abs(self.pattern.solve(self.triangles[name], cover.sample(rng), transposed=True))
        return lengths

    def sides(self, covers: tuple[Cover, Cover]) -> list[Side]:
        ratios = np.sqrt(self._lengths("L", covers[0]) / self._lengths("U", covers[1]))
        s = self.pattern.along_rows(np.clip(np.nan_to_num(ratios, nan=1), 2.0**-100, 2.0**100))
        return [Side.of(self.triangles["L"] * s, self.pattern), Side.of(self.triangles["U"] / s, self.pattern)]

    def pivots(self) -> np.ndarray:
        return self.pattern.diagonal(self.triangles["U"])

    def solve(self, y: np.ndarray, *, transposed: bool = False) -> np.ndarray:
        first, second = (self.triangles[name] for name in ("UL" if transposed else "LU"))
        return self.pattern.solve(second, self.pattern.solve(first, y, transposed=True))

    def change(self, name: str, a: SparseReach, b: SparseReach, shares: Upper) -> Upper:
        if name == "U":
            return schur.change_in_U(a, b)
        of_TV = MidRad(self.pattern.diagonal(a.side.V)) * self.pattern.diagonal(b.side.V)
        return schur.change_in_L(a, b, of_TV, shares)

    def exponents(self, name: str) -> np.ndarray:
        of_rows, pattern = self.scaling.of_rows, self.pattern
        if name == "L":
            return pattern.along_rows(of_rows) - of_rows[pattern.columns]
        return pattern.along_rows(-of_rows) - self.scaling.of_columns[pattern.columns]

    def possible(self, structure: csr_array) -> dict[str, np.ndarray]:
        """Two triangles that hold the structure and their own product, and so hold the factors too."""
        present = marks(structure) + marks(self.A.mid())
        if (present != present.T).nnz == 0:
            return {}
        pattern = self.pattern
        lower = pattern.gather(present.T) + abs(self.triangles["L"]) > 0
        upper = pattern.gather(present) + abs(self.triangles["U"]) > 0
        for _ in range(_CLOSING_ROUNDS):
            Lt, U = lower.astype(float), upper.astype(float)
            filled = pattern.gram(U, Lt) > 0, pattern.gram(Lt, U) > 0
            if np.array_equal(filled[0], lower) and np.array_equal(filled[1], upper):
                return {"L": lower, "U": upper}
            lower, upper = filled
        return {}
