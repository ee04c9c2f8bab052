"""G_R, matrix-free, and the derivatives of Q and R."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from luqr.arithmetic.dense import (
    column_norms,
    cut,
    matmul,
    times_lower,
    times_upper,
    upper_of_product,
    upper_times,
)
from luqr.arithmetic.sweep import Sweep, hypot
from luqr.operators.base import MatrixOperator, full_mask
from luqr.operators.notation import upper_mask
from luqr.operators.symmetric import TriangularFactors


class GOperator(MatrixOperator):
    """G_R X = up(X R⁻¹ + R⁻ᵀ Xᵀ) R, above (4.6).

    Notes
    -----
    Entry (i,j),(p,q) is K_i[q,j] for p = i (`sweep.py`, θ = 0), R⁻¹[q,i] R[p,j] for p > i, and 0 for p < i.
    So |G_R| W is the sweep of W plus slt(W |R⁻¹|)ᵀ |R|.
    """

    def __init__(self, R: np.ndarray, R_inv: np.ndarray) -> None:
        n, sweep = len(R), Sweep(R, R_inv, theta=0)
        domain, image = full_mask(n, n), upper_mask(n)

        def forward(X: np.ndarray) -> np.ndarray:
            Z = times_upper(X, R_inv)
            return upper_of_product(cut(Z + Z.T, 0.5), R, False)

        def backward(Y: np.ndarray) -> np.ndarray:
            K = cut(times_lower(Y, R.T), 0.5)
            return times_lower(K + K.T, R_inv.T, True)

        def absolute() -> MatrixOperator:
            P, P_inv = abs(R), abs(R_inv)
            return MatrixOperator(
                lambda W: sweep.forward(W) + upper_of_product(cut(upper_of_product(P_inv.T, W.T, True), 1), P, False),
                lambda Y: sweep.backward(Y) + upper_times(P_inv, cut(times_lower(Y, P.T), 1), True).T,
                domain,
                image,
                nonnegative=True,
            )

        super().__init__(forward, backward, domain, image, absolute=absolute)
        self.sweep = sweep

    def row_norms(self) -> np.ndarray:
        """The 2-norm of row (i,j), √(‖K_i[:,j]‖² + ‖R⁻¹[:,i]‖² ‖R[i+1:,j]‖²), in position (i,j)."""
        R = self.sweep.T
        tails = np.zeros_like(R)
        for i in range(len(R) - 2, -1, -1):
            tails[i, i + 1 :] = hypot(tails[i + 1, i + 1 :], R[i + 1, i + 1 :])
        return hypot(self.sweep.column_norms, column_norms(self.sweep.T_inv)[:, None] * tails)


class QRFactors(TriangularFactors):
    """A = Q R with orthonormal columns in Q and a positive diagonal in R."""

    names = ("Q", "R")

    def __init__(self, A: np.ndarray, Q: np.ndarray, R: np.ndarray) -> None:
        super().__init__(R, A=A, Q=Q)
        self.A, self.Q = A, Q

    @cached_property
    def G_R(self) -> GOperator:
        return GOperator(self.R, self.R_inv)

    @cached_property
    def cond_R(self) -> np.ndarray:
        """|R||R⁻¹|."""
        return upper_times(abs(self.R), abs(self.R_inv), True)

    def derivative(self, name: str) -> MatrixOperator:
        """dR = G_R(QᵀΔA), and dQ = (ΔA − Q dR) R⁻¹."""
        Q, mask = self.Q, full_mask(*self.Q.shape)
        dR = self.G_R.after(lambda X: matmul(Q.T, X), lambda X: matmul(Q, X), mask)
        return dR if name == "R" else left_factor_derivative(Q, self.R_inv, dR)

    def probed(self) -> tuple[str, ...]:
        return ("R",)

    def rounding_pattern(self) -> np.ndarray:
        return times_upper(abs(self.Q), abs(self.R), True)

    def probes(self, noise: np.ndarray, weighted: np.ndarray) -> Iterator[np.ndarray]:
        yield from super().probes(noise, weighted)
        yield self.R_inv * column_norms(self.R.T)
        yield column_norms(self.R)[:, None] * self.R_inv
        yield self.H_R.forward(noise[: len(self.R)])

    def abs_G_Qt(self, W: np.ndarray) -> np.ndarray:
        """|G_R (I ⊗ Qᵀ)| vec W as a matrix, in O(m n³) time.

        Entry (i,j),(r,q) of G_R (I ⊗ Qᵀ) is Q[r,i] K_i[q,j] + R⁻¹[q,i] Σ_{p>i} Q[r,p] R[p,j].
        """
        Q, R = self.Q, self.R
        out = np.triu(matmul(abs(Q).T, W), 1).astype(R.dtype)
        for i, K in self.G_R.sweep.blocks():
            tail = matmul(Q[:, i + 1 :], R[i + 1 :, i:])
            for q in range(i + 1):
                entries = abs(np.multiply.outer(Q[:, i], K[q]) + tail * self.R_inv[q, i])
                out[i, i:] += (entries * W[:, q, None]).sum(axis=0)
        return out


def left_factor_derivative(S: np.ndarray, R_inv: np.ndarray, dR: MatrixOperator) -> MatrixOperator:
    """X ↦ (X − S dR(X)) R⁻¹: the derivative of S in A = S R, given that of R."""

    def backward(Y: np.ndarray) -> np.ndarray:
        Z = times_lower(Y, R_inv.T)
        return Z - dR.backward(np.where(dR.image, matmul(S.T, Z), 0))

    return MatrixOperator(
        lambda X: times_upper(X - matmul(S, dR.forward(X)), R_inv, True), backward, dR.domain, dR.domain
    )
