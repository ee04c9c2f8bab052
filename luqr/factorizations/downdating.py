"""UᵀU = RᵀR − XᵀX. Proof: docs/proofs.md."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.certified import SHARP_UP_TO
from luqr.arithmetic.dense import matmul
from luqr.arithmetic.elimination import positive_root
from luqr.arithmetic.entries import Entries
from luqr.errors import InputError
from luqr.factorizations.base import Factorization, factor
from luqr.operators.base import MatrixOperator, full_mask
from luqr.operators.notation import upper_mask
from luqr.operators.symmetric import TriangularFactors
from luqr.perturbations import TwoBlocks
from luqr.results import Bounds
from luqr.theorems import others
from luqr.theorems.formula import Real
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import Theorem


def _signed(A: np.ndarray) -> np.ndarray:
    """[R; −X] for A = [R; X]."""
    return np.vstack([A[: A.shape[1]], -A[A.shape[1] :]])


class DowndatedFactors(TriangularFactors):
    """The factor U, with the data A = [R; X]."""

    names = ("U",)

    def __init__(self, U: np.ndarray, A: np.ndarray) -> None:
        super().__init__(U)
        self.arrays, self.A = {"U": U, "A": A}, A

    def through(self, M: np.ndarray, mask: np.ndarray) -> MatrixOperator:
        """Z ↦ 2 H_s(MᵀZ), for Z under the mask."""
        return self.H_s.after(lambda Z: 2 * matmul(M.T, Z), lambda Y: np.where(mask, 2 * matmul(M, Y), 0), mask)

    @property
    def G_R(self) -> MatrixOperator:
        """From an upper triangular ΔR to its first-order change in U."""
        return self.through(self.A[: len(self.R)], upper_mask(len(self.R)))

    @property
    def G_X(self) -> MatrixOperator:
        """The same for ΔX, up to its sign."""
        return self.through(X := self.A[len(self.R) :], full_mask(*X.shape))

    def derivative(self, name: str) -> MatrixOperator:
        m, n = self.A.shape
        return self.through(_signed(self.A), np.vstack([upper_mask(n), full_mask(m - n, n)]))

    def rounding_pattern(self) -> np.ndarray:
        return abs(self.A)


class CholeskyDowndate(Factorization):
    """The Cholesky factor U of RᵀR − XᵀX: what R becomes when the rows X leave the data. `A` is [R; X].

    Parameters
    ----------
    R : the upper triangular factor
    X : the rows to remove

    Examples
    --------
    >>> luqr.CholeskyDowndate([[5]], [[3]]).U
    array([[4.]])
    """

    title = "Cholesky downdating"
    degrees = {"U": 1}
    norms = RNorms
    certified_up_to = SHARP_UP_TO
    U = factor("U", "The downdated factor.")

    def __init__(self, R: ArrayLike, X: Any) -> None:
        X = [X] if np.ndim(X) == 1 else X
        top, rows = Entries.of(R, R := inputs.triangular(R, "R")), Entries.of(X, X := inputs.matrix(X, "X"))
        if X.shape[1] != len(R):
            raise InputError(f"X has {X.shape[1]} columns and R has {len(R)}. Give the rows to remove as rows of X.")
        super().__init__(top.above(rows))

    def factorize(self, A: np.ndarray) -> DowndatedFactors:
        gram = inputs.mirror(matmul(_signed(A).T, A))
        return DowndatedFactors(positive_root(gram, "RᵀR − XᵀX", "Remove fewer or shorter rows."), A)

    def normwise(self, delta_R: float, delta_X: float | None = None, *, certified: bool = False) -> Bounds:
        """For upper triangular ‖ΔR‖_F ≤ δ_R and ‖ΔX‖_F ≤ δ_X. Limits are for δ = max(δ_R, δ_X) at this ratio.

        Parameters
        ----------
        delta_R : δ_R
        delta_X : δ_X; by default δ_R
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.CholeskyDowndate([[5]], [[3]]).normwise(1e-6)
        >>> print(f"{b.dU:.1e}")
        2.0e-06
        """
        d_R = inputs.size(delta_R, "delta_R")
        d_X = d_R if delta_X is None else inputs.size(delta_X, "delta_X")
        delta = max(d_R, d_X)
        r, x, unit = (d_R, d_X, delta) if delta else (1.0, 1.0, 1.0)

        def theory(q: RNorms, d: Real) -> Theorem:
            return others.downdating(q, (d * r / unit).called("δ_R"), (d * x / unit).called("δ_X"))

        return self._bounds(theory, TwoBlocks(delta, (r / unit, x / unit)), certified)
