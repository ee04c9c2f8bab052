"""G_R, matrix-free, and the derivatives of Q and R."""

import operator
from functools import cached_property
from typing import Any

import numpy as np

from luqr.arithmetic.dense import (
    adjoint,
    cut,
    is_complex,
    matmul,
    plus_adjoint,
    times_lower,
    times_upper,
    upper_of_product,
    upper_times,
)
from luqr.arithmetic.sweep import sweep_of
from luqr.arithmetic.upper import Upper
from luqr.operators.base import MatrixOperator, dtype_of, full_mask
from luqr.operators.notation import upper_mask
from luqr.operators.symmetric import TriangularFactors


class GOperator(MatrixOperator):
    """G_R X = up(X R⁻¹ + R⁻ᵀ Xᵀ) R, above (4.6).

    Notes
    -----
    Entry (i,j),(p,q) is K_i[q,j] for p = i (`sweep.py`, θ = 0), R⁻¹[q,i] R[p,j] for p > i, and 0 for p < i.
    So |G_R| W is the sweep of W plus slt(W |R⁻¹|)ᵀ |R|.

    For complex R it is only real-linear, and has one more term, −i Im diag(X R⁻¹) R, which keeps the diagonal real.
    Its absolute value and its row norms are then upper bounds.
    """

    def __init__(self, R: np.ndarray, R_inv: np.ndarray) -> None:
        n, sweep, turns = len(R), sweep_of(R, R_inv, theta=0), is_complex(R)
        domain, image, theta = full_mask(n, n), upper_mask(n), 0 if turns else 1

        def forward(X: Any) -> Any:
            return upper_of_product(cut(plus_adjoint(times_upper(X, R_inv)), 0.5), R)

        def backward(Y: Any) -> Any:
            return times_lower(plus_adjoint(cut(upper_of_product(Y, adjoint(R)), 0.5)), adjoint(R_inv), True)

        def absolute_forward(W: Any) -> Any:
            return sweep.forward(W) + upper_of_product(cut(upper_of_product(abs(R_inv).T, W.T), theta), abs(R))

        def absolute_backward(Y: Any) -> Any:
            return sweep.backward(Y) + upper_times(abs(R_inv), cut(upper_of_product(Y, abs(R).T), theta), True).T

        def absolute() -> MatrixOperator:
            return MatrixOperator(absolute_forward, absolute_backward, domain, image, nonnegative=True)

        super().__init__(forward, backward, domain, image, absolute=absolute, dtype=dtype_of(R))
        self.sweep, self.R, self.R_inv = sweep, R, R_inv

    def row_norms(self) -> Upper:
        """The 2-norm of row (i,j), √(‖K_i[:,j]‖² + ‖R⁻¹[:,i]‖² ‖R[i+1:,j]‖²), in position (i,j)."""
        tails = Upper(np.roll(Upper.of(self.R).cut(0).tail_norms().values, -1, axis=0)).cut(1)
        lengths = Upper.of(self.R_inv).column_norms()[:, None]
        found = self.sweep.column_norms().hypot(lengths * tails)
        return found + lengths * self.R if self.dtype.kind == "c" else found


def _derivative_of_Q(Q: Any, R_inv: Any, minus: Any, dtype: Any) -> MatrixOperator:
    """Q(slt B − slt(B)ᵀ) + F − QB, with F = ΔA R⁻¹ and B = QᵀF. For square A, F − QB is zero.

    For a tall or a complex A it is taken as F − Q up(B + Bᵀ).
    """
    mask, tall = full_mask(*Q.shape), len(Q) > len(R_inv) or dtype is complex

    def forward(X: Any) -> Any:
        B = matmul(adjoint(Q), F := times_upper(X, R_inv))
        if tall:
            return minus(F, matmul(Q, cut(plus_adjoint(B), 0.5)))
        above = cut(B.T, 1)
        return matmul(Q, minus(above.T, above))

    def backward(Y: Any) -> Any:
        C = matmul(adjoint(Q), Y)
        K = cut(C, 0.5) if tall else cut(minus(C.T, C), 1)
        return times_lower(minus(Y, matmul(Q, plus_adjoint(K))) if tall else matmul(Q, K.T), adjoint(R_inv), True)

    nonnegative = minus is operator.add
    return MatrixOperator(forward, backward, mask, mask, nonnegative=nonnegative, dtype=float if nonnegative else dtype)


class QRFactors(TriangularFactors):
    """A = Q R with orthonormal columns in Q and a positive diagonal in R."""

    names = ("Q", "R")

    def __init__(self, Q: Any, R: Any) -> None:
        super().__init__(R, Q=Q)
        self.Q = Q

    @cached_property
    def G_R(self) -> GOperator:
        return GOperator(self.R, self.R_inv)

    @cached_property
    def cond_R(self) -> np.ndarray:
        """|R||R⁻¹|."""
        return upper_times(abs(self.R), abs(self.R_inv), True)

    def derivative(self, name: str) -> MatrixOperator:
        """dR = G_R(QᵀΔA), and dQ."""
        Q, mask = self.Q, full_mask(*self.Q.shape)
        dR = self.G_R.after(lambda X: matmul(adjoint(Q), X), lambda X: matmul(Q, X), mask)
        return dR if name == "R" else _derivative_of_Q(Q, self.R_inv, operator.sub, dtype_of(self.R))

    def operators(self) -> tuple[MatrixOperator, ...]:
        return self.G_R, self.H_R

    def left_inverse(self) -> Any:
        return upper_times(self.R_inv, adjoint(self.Q))

    def absolute_derivative(self, name: str) -> MatrixOperator:
        """For R it is |G_R| (I ⊗ |Qᵀ|)."""
        Q = self.Q
        if name == "Q":
            return _derivative_of_Q(abs(Q), abs(self.R_inv), operator.add, dtype_of(self.R))
        return abs(self.G_R).after(
            lambda X: matmul(abs(Q).T, X), lambda X: matmul(abs(Q), X), full_mask(*Q.shape), nonnegative=True
        )

    def rounding_pattern(self) -> np.ndarray:
        return times_upper(abs(self.Q), abs(self.R), True)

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
