"""The sweep: the one O(n³) loop behind |Y_L|, |Y_U|, |G_R| and |H_R|.

For upper triangular T and θ in {0, ½, 1} let

    K_i = I − Σ_{k<i} T⁻¹[:,k] T[k,:] − θ T⁻¹[:,i] T[i,:].

Row i of cut_θ(X T⁻¹) T is X[i,:] K_i on the columns j ≥ i, so |K_i| gives the absolute operator.
K_i changes by one outer product as i grows. Summing over k < i keeps the identity block exact.
The plain version here also runs in balls; `kernel.py` has the compiled one.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from luqr.arithmetic import balls
from luqr.arithmetic.dense import column_norms, cut
from luqr.progress import track

if TYPE_CHECKING:
    from luqr.arithmetic.kernel import CompiledSweep

COMPILED_FROM = 16  # smaller orders are not worth loading numba


class Sweep:
    """Products with the |K_i| of one triangular matrix."""

    def __init__(self, T: np.ndarray, T_inv: np.ndarray, theta: float) -> None:
        self.T, self.T_inv, self.theta = T, T_inv, theta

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
        out = np.triu(W, 1).astype(self.T.dtype)
        for i, K in self.blocks():
            out[i, i:] += W[i, : i + 1] @ abs(K)
        return out

    def plain_backward(self, Y: np.ndarray) -> np.ndarray:
        """The transpose of `plain_forward`."""
        out = np.triu(Y, 1).astype(self.T.dtype)
        for i, K in self.blocks():
            out[i, : i + 1] = abs(K) @ Y[i, i:]
        return out

    @cached_property
    def _compiled(self) -> "CompiledSweep | None":
        if len(self.T) < COMPILED_FROM or balls.is_enclosed(self.T):
            return None
        from luqr.arithmetic.kernel import CompiledSweep

        return CompiledSweep(self.T, self.T_inv, self.theta)

    def forward(self, W: np.ndarray) -> np.ndarray:
        """`plain_forward`, compiled where that pays."""
        return self.plain_forward(W) if self._compiled is None else self._compiled.forward(W)

    def backward(self, Y: np.ndarray) -> np.ndarray:
        """`plain_backward`, compiled where that pays."""
        return self.plain_backward(Y) if self._compiled is None else self._compiled.backward(Y)

    @cached_property
    def column_norms(self) -> np.ndarray:
        """The matrix of ‖K_i[:,j]‖₂ for j ≥ i."""
        out = np.zeros_like(self.T, order="C")
        for i, K in self.blocks():
            norms = column_norms(K)
            out[i, i], out[i, i + 1 :] = norms[0], hypot(norms[1:], np.ones_like(norms[1:]))
        return cut(out, 0)

    def block_bounds(self) -> np.ndarray:
        """Upper bounds on each ‖K_i‖₂: √(1 + ‖K_i[:i+1, i:]‖_F²), without the block's own unit entry."""
        bounds = np.ones(len(self.T))
        for i, K in self.blocks():
            if self.theta == 0:
                K[i, 0] = 0
            bounds[i] = np.hypot(1, column_norms(K.reshape(-1, 1))[0])
        return bounds


def hypot(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    """√(X² + Y²), entry by entry."""
    return column_norms(np.stack([X.ravel(), Y.ravel()])).reshape(X.shape)
