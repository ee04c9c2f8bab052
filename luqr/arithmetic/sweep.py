"""The sweep: the one O(n³) loop behind |Y_L|, |Y_U|, |G_R| and |H_R|.

For upper triangular T and θ in {0, ½, 1} let

    K_i = I − Σ_{k<i} T⁻¹[:,k] T[k,:] − θ T⁻¹[:,i] T[i,:].

Row i of cut_θ(X T⁻¹) T is X[i,:] K_i on the columns j ≥ i, so |K_i| gives the absolute operator.
K_i changes by one outer product as i grows. Summing over k < i keeps the identity block exact.
The plain version here also runs in balls; `kernel.py` has the compiled one.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from luqr.arithmetic import balls
from luqr.arithmetic.dense import cut, times_lower, upper_of_product
from luqr.arithmetic.midrad import Envelope, MidRad, product_error
from luqr.arithmetic.pieces import largest
from luqr.arithmetic.upper import Upper, gamma
from luqr.progress import track

if TYPE_CHECKING:
    from luqr.arithmetic.kernel import CompiledSweep

COMPILED_FROM = 16  # smaller orders are not worth loading numba


class Sweep:
    """Products with the |K_i| of one triangular matrix."""

    def __init__(self, T: np.ndarray, T_inv: np.ndarray, theta: float) -> None:
        self.T, self.T_inv, self.theta = T, T_inv, theta
        self._kept: CompiledSweep | None = None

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

    def _compiled(self) -> "CompiledSweep | None":
        """The kernel with its copies of T and T⁻¹. Large ones are made anew each time, which costs little beside it."""
        if self._kept is not None or len(self.T) < COMPILED_FROM or balls.is_enclosed(self.T):
            return self._kept
        from luqr.arithmetic.kernel import THREADED_FROM, CompiledSweep

        kernel = CompiledSweep(self.T, self.T_inv, self.theta)
        self._kept = kernel if len(self.T) < THREADED_FROM else None
        return kernel

    def forward(self, W: np.ndarray) -> np.ndarray:
        """`plain_forward`, compiled where that pays."""
        return self.plain_forward(W) if (kernel := self._compiled()) is None else kernel.forward(W)

    def backward(self, Y: np.ndarray) -> np.ndarray:
        """`plain_backward`, compiled where that pays."""
        return self.plain_backward(Y) if (kernel := self._compiled()) is None else kernel.backward(Y)

    def block_norms(self) -> Upper:
        """‖K_i[:i+1, j]‖₂ in position (i, j), without the unit entry that K_i has for θ = 0."""
        if (kernel := self._compiled()) is not None and (found := Upper(kernel.block_norms())).is_finite():
            return found * (1 + gamma(len(found) + 4))
        out = np.zeros(self.T.shape)
        for i, K in self.blocks():
            if self.theta == 0:
                K[i, 0] = 0
            out[i, i:] = Upper.of(K).column_norms().values
        return Upper(out)

    def column_norms(self) -> Upper:
        """The matrix of ‖K_i[:,j]‖₂ for j ≥ i."""
        identity = Upper(cut(np.ones(self.T.shape), 1 if self.theta else 0))
        return self.block_norms().hypot(identity).cut(1 if self.theta == 1 else 0)

    def block_bounds(self) -> Upper:
        """Upper bounds on each ‖K_i‖₂: √(1 + ‖K_i[:i+1, i:]‖_F²), without the block's own unit entry."""
        return self.block_norms().T.column_norms().hypot(Upper(np.ones(len(self.T))))


class EnclosedSweep(Sweep):
    """The sweep on the midpoints, plus what the radii and the rounding can add. Proof: docs/proofs.md.

    Every K_i is off by at most Σ_{k≤i} α[:,k] β[k,:], so two more products cover the whole sweep.
    """

    def __init__(self, T: MidRad, T_inv: MidRad, theta: float) -> None:
        super().__init__(T.mid, T_inv.mid, theta)
        self.enclosed = T, T_inv

    def _error_factors(self) -> tuple[Upper, Upper]:
        T, T_inv = self.enclosed
        share = max(product_error(len(T) + 2, T.mid), float(T.rad.max() / largest(T.mid)))
        alpha, beta = T_inv.spread(share), (Upper(T.rad) / share).sum(abs(T))
        floor = 2.0**-250 if T.mid.dtype.kind == "c" else 2.0**-500  # a complex modulus underflows sooner
        if alpha.least * beta.least < floor * floor:
            alpha, beta = (X + Upper(np.sign(X.values) * floor) for X in (alpha, beta))
        return alpha, beta

    def _error(self, W: Upper, forward: bool) -> Upper:
        alpha, beta = self._error_factors()
        if forward:
            W = upper_of_product(alpha.T, W.T).cut(0, overwrite=True).T
            return upper_of_product(W, beta).cut(1 if self.theta == 1 else 0, overwrite=True)
        return times_lower(upper_of_product(beta, W.T).cut(0, overwrite=True).T, alpha.T)

    def _applied(self, W: Any, forward: bool) -> Any:
        plain, rounding = super().forward if forward else super().backward, gamma(len(self.T) + 10)
        if isinstance(W, Envelope):
            error = self._applied((W.size * rounding).sum(W.error), forward) + self._error(W.size, forward) * 2
            return Envelope(self._applied(W.size, forward) + error, error)
        W = Upper.of(W)
        return self._error(W, forward).sum(Upper(plain(W.values)) * (1 + rounding))

    def forward(self, W: Any) -> Any:
        return self._applied(W, True)

    def backward(self, Y: Any) -> Any:
        return self._applied(Y, False)

    def block_norms(self) -> Upper:
        alpha, beta = self._error_factors()
        return (super().block_norms() + (alpha.column_norms()[:, None] * beta).cumsum()).cut(0)


def sweep_of(T: Any, T_inv: Any, theta: float) -> Sweep:
    """The sweep in the arithmetic of T."""
    return (EnclosedSweep if isinstance(T, MidRad) else Sweep)(T, T_inv, theta)
