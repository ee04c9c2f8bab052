"""The sweep: the one O(n³) loop behind |Y_L|, |Y_U|, |G_R| and |H_R|.

For upper triangular T and θ in {0, ½, 1} let

    K_i = I − Σ_{k<i} T⁻¹[:,k] T[k,:] − θ T⁻¹[:,i] T[i,:].

Row i of cut_θ(X T⁻¹) T is X[i,:] K_i on the columns j ≥ i, so |K_i| gives the absolute operator.
K_i changes by one outer product as i grows. Summing over k < i keeps the identity block exact.
The plain version here also runs in balls. `kernels/` has two fast ones, for small orders and for large ones.
"""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from luqr.arithmetic.arrays import balls
from luqr.arithmetic.arrays.envelope import Envelope
from luqr.arithmetic.arrays.midrad import MidRad, product_error
from luqr.arithmetic.arrays.upper import Upper, roundings
from luqr.arithmetic.dense import Matrix, Operand, cut, plain, times_lower, upper_of_product
from luqr.arithmetic.kernels.blas import largest
from luqr.arithmetic.kernels.stacked_sweep import StackedSweep
from luqr.support.caching import memo_of
from luqr.support.progress import track

if TYPE_CHECKING:
    from luqr.arithmetic.kernels.compiled_sweep import CompiledSweep

# Smaller orders are not worth loading numba. At order 12, the stacked sweep saves a third of the time of a full table.
COMPILED_FROM = 16


class Sweep:
    """Products with the |K_i| of one triangular matrix."""

    def __init__(self, T: np.ndarray, T_inv: np.ndarray, theta: float) -> None:
        self.T = T
        self.T_inv = T_inv
        self.theta = theta

    def blocks(self) -> Iterator[tuple[int, np.ndarray]]:
        """Yield i and K_i[:i+1, i:]. The rows of K_i below that block are those of the identity."""
        total = np.zeros_like(self.T, order="C")
        for i in track(range(len(total)), "sweep"):
            block = total[: i + 1, i:]
            term = np.multiply.outer(self.T_inv[: i + 1, i], self.T[i, i:])
            K = block.copy() if self.theta == 0 else block - (term if self.theta == 1 else term / 2)
            block -= term
            K[i, 0] = 1 - self.theta
            if self.theta == 1:
                K[:, 0] = 0
            yield i, K

    def plain_forward(self, W: np.ndarray) -> np.ndarray:
        """The matrix whose row i is W[i,:] |K_i|, on the columns j ≥ i."""
        out = np.triu(W, 1).astype(self.T.real.dtype)
        for i, K in self.blocks():
            out[i, i:] += W[i, : i + 1] @ abs(K)
        return out

    def plain_backward(self, Y: np.ndarray) -> np.ndarray:
        """The transpose of `plain_forward`."""
        out = np.triu(Y, 1).astype(self.T.real.dtype)
        for i, K in self.blocks():
            out[i, : i + 1] = abs(K) @ Y[i, i:]
        return out

    def _kernel(self) -> "StackedSweep | CompiledSweep | None":
        """The fast sweep with its copies of T and T⁻¹; None for balls. A large one is cheap to make anew each time."""
        if balls.is_enclosed(self.T):
            return None
        if len(self.T) < COMPILED_FROM:
            return memo_of(self).once("kernel", lambda: StackedSweep(self.T, self.T_inv, self.theta))
        from luqr.arithmetic.kernels.compiled_sweep import THREADED_FROM, CompiledSweep

        def fresh() -> CompiledSweep:
            return CompiledSweep(self.T, self.T_inv, self.theta)

        return memo_of(self).once("kernel", fresh) if len(self.T) < THREADED_FROM else fresh()

    def _forward(self, W: np.ndarray) -> np.ndarray:
        kernel = self._kernel()
        return self.plain_forward(W) if kernel is None else kernel.forward(W)

    def _backward(self, Y: np.ndarray) -> np.ndarray:
        kernel = self._kernel()
        return self.plain_backward(Y) if kernel is None else kernel.backward(Y)

    def forward(self, W: Operand) -> Operand:
        """`plain_forward`, by a faster kernel if there is one."""
        return self._forward(plain(W))

    def backward(self, Y: Operand) -> Operand:
        """The same for `plain_backward`."""
        return self._backward(plain(Y))

    def _image(self, X: Upper) -> Upper:
        """The triangle in which a sweep has its results. X is overwritten."""
        return X.cut(1 if self.theta == 1 else 0, overwrite=True)

    def block_norms(self) -> Upper:
        """‖K_i[:i+1, j]‖₂ in position (i, j), without the unit entry that K_i has for θ = 0."""
        kernel = self._kernel()
        if isinstance(kernel, StackedSweep):
            return Upper(Upper.of(kernel.block_columns()).column_norms().values.reshape(self.T.shape))
        if kernel is not None:
            found = Upper(kernel.block_norms())
            if found.is_finite():
                return found * (1 + roundings(len(found) + 4))
        out = np.zeros(self.T.shape)
        for i, K in self.blocks():
            if self.theta == 0:
                K[i, 0] = 0
            out[i, i:] = Upper.of(K).column_norms().values
        return Upper(out)

    def column_norms(self) -> Upper:
        """The matrix of ‖K_i[:,j]‖₂ for j ≥ i."""
        identity = Upper(cut(np.ones(self.T.shape), 1 if self.theta else 0))
        return self._image(self.block_norms().hypot(identity))

    def block_bounds(self) -> Upper:
        """Upper bounds on each ‖K_i‖₂: √(1 + ‖K_i[:i+1, i:]‖_F²), without the block's own unit entry."""
        return self.block_norms().T.column_norms().hypot(Upper(np.ones(len(self.T))))


class EnclosedSweep(Sweep):
    """The sweep on the midpoints, plus what the radii and the rounding can add. Proof: docs/proofs/rounding.md.

    Every K_i is off by at most Σ_{k≤i} α[:,k] β[k,:], so two more products cover the whole sweep.
    """

    def __init__(self, T: MidRad, T_inv: MidRad, theta: float) -> None:
        super().__init__(T.mid, T_inv.mid, theta)
        self.enclosed = T, T_inv

    def _error_factors(self) -> tuple[Upper, Upper]:
        """α and β."""
        T, T_inv = self.enclosed
        share = max(product_error(len(T) + 2, T.mid), float(T.rad.max() / largest(T.mid)))
        alpha = T_inv.spread(share)
        beta = (Upper(T.rad) / share).sum_in_place(abs(T))
        floor = 2.0**-250 if T.mid.dtype.kind == "c" else 2.0**-500  # a complex modulus underflows sooner
        if alpha.least * beta.least < floor * floor:
            alpha += Upper(np.sign(alpha.values) * floor)
            beta += Upper(np.sign(beta.values) * floor)
        return alpha, beta

    def _forward_error(self, W: Upper) -> Upper:
        alpha, beta = self._error_factors()
        W_alpha = upper_of_product(alpha.T, W.T).cut(0, overwrite=True).T
        return self._image(upper_of_product(W_alpha, beta))

    def _backward_error(self, Y: Upper) -> Upper:
        alpha, beta = self._error_factors()
        Y_beta = upper_of_product(beta, Y.T).cut(0, overwrite=True).T
        return times_lower(Y_beta, alpha.T)

    def _applied(
        self, W: Operand, on_midpoints: Callable[[np.ndarray], np.ndarray], error_of: Callable[[Upper], Upper]
    ) -> Operand:
        share = roundings(len(self.T) + 10)

        def bound(X: Upper) -> Upper:
            return error_of(X).sum_in_place(Upper(on_midpoints(X.values)) * (1 + share))

        if not isinstance(W, Envelope):
            return bound(Upper.of(W))
        error = bound((W.size * share).sum_in_place(W.error)) + error_of(W.size) * 2
        return Envelope(bound(W.size) + error, error)

    def forward(self, W: Operand) -> Operand:
        return self._applied(W, self._forward, self._forward_error)

    def backward(self, Y: Operand) -> Operand:
        return self._applied(Y, self._backward, self._backward_error)

    def block_norms(self) -> Upper:
        alpha, beta = self._error_factors()
        error = (alpha.column_norms()[:, None] * beta).cumsum()
        return (super().block_norms() + error).cut(0)


def sweep_of(T: Matrix, T_inv: Matrix, theta: float) -> Sweep:
    """The sweep in the arithmetic of T."""
    if isinstance(T, MidRad):
        return EnclosedSweep(T, MidRad.of(T_inv), theta)
    return Sweep(T, plain(T_inv), theta)
