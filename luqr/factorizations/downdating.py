"""UᵀU = RᵀR − XᵀX. Proof: docs/proofs.md."""

import numpy as np
from numpy.typing import ArrayLike

from luqr.bounds.perturbations import Perturbations, sphere
from luqr.bounds.quantities import spectral
from luqr.bounds.result import Bounds
from luqr.bounds.rows import Theory, root_theory
from luqr.bounds.sharper_qr import h
from luqr.errors import InputError
from luqr.factorizations import checks
from luqr.factorizations.base import Factorization, factor
from luqr.factorizations.elimination import positive_root
from luqr.operators.balls import Ball, ball
from luqr.operators.base import MatrixOperator, full_mask
from luqr.operators.certified import SHARP_UP_TO
from luqr.operators.dense import matmul
from luqr.operators.notation import upper_mask
from luqr.operators.symmetric import TriangularFactors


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

    def derivative(self, name: str) -> MatrixOperator:
        m, n = self.A.shape
        return self.through(_signed(self.A), np.vstack([upper_mask(n), full_mask(m - n, n)]))

    def rounding_pattern(self) -> np.ndarray:
        return abs(self.A)


g_R = spectral(lambda f: f.through(f.A[: len(f.R)], upper_mask(len(f.R))))
g_X = spectral(lambda f: f.through(X := f.A[len(f.R) :], full_mask(*X.shape)))


class CholeskyDowndate(Factorization):
    """The Cholesky factor U of RᵀR − XᵀX: what R becomes when the rows X leave the data. `A` is [R; X]."""

    title = "Cholesky downdating"
    degrees = {"U": 1}
    certified_up_to = SHARP_UP_TO
    U = factor("U", "The downdated factor.")

    def __init__(self, R: ArrayLike, X: ArrayLike) -> None:
        R, X = checks.triangular(R, "R"), checks.matrix(np.atleast_2d(X) if np.ndim(X) == 1 else X, "X")
        if X.shape[1] != len(R):
            raise InputError(f"X has {X.shape[1]} columns and R has {len(R)}. Give the rows to remove as rows of X.")
        super().__init__(np.vstack([R, X]))

    def factorize(self, A: np.ndarray) -> DowndatedFactors:
        gram = checks.mirror(matmul(_signed(A).T, A))
        return DowndatedFactors(positive_root(gram, "RᵀR − XᵀX", "Remove fewer or shorter rows."), A)

    def normwise(self, delta_R: float, delta_X: float | None = None, *, certified: bool = False) -> Bounds:
        """For upper triangular ‖ΔR‖_F ≤ delta_R and ‖ΔX‖_F ≤ delta_X, which defaults to delta_R.

        ‖ΔU‖_F ≤ root(g_R δ_R + g_X δ_X + h√(δ_R⁴ + δ_X⁴), h). Limits are for δ = max(δ_R, δ_X) at this ratio.
        """
        d_R = checks.size(delta_R, "delta_R")
        d_X = d_R if delta_X is None else checks.size(delta_X, "delta_X")
        delta, n = max(d_R, d_X), self.shape[1]

        def theory(f: DowndatedFactors, d: Ball) -> Theory:
            r, x = (ball(d_R) / delta, ball(d_X) / delta) if delta else (ball(1), ball(1))
            return root_theory(
                "U",
                "g_R δ_R + g_X δ_X + h√(δ_R⁴ + δ_X⁴)",
                lambda: g_R(f) * r + g_X(f) * x,
                lambda: h(f) * (r**4 + x**4).sqrt(),
                lambda: h(f),
                d,
            )

        def extreme(G: np.ndarray) -> np.ndarray:
            return np.vstack([sphere(d_R)(np.triu(G[:n])), sphere(d_X)(G[n:])])

        text = f"‖ΔR‖_F ≤ {d_R:.3g} and ‖ΔX‖_F ≤ {d_X:.3g}"
        return self._bounds(theory, Perturbations(text, "δ", delta, extreme), certified)
