# ruff: noqa: FBT001
# numba passes no keywords, and the nested loops of one tile must stay in one function.
"""The sweep of `arithmetic/sweep.py`, compiled with numba.

With P = T⁻ᵀ and Q = T the forward sweep is

    out[i,b] = Σ_a W[i,a] |Σ_{k<i} P[k,a] Q[k,b] + θ P[i,a] Q[i,b]|,

and the backward sweep is the same with P and Q exchanged. The running sums of one tile of (a, b) stay
in the first-level cache while i runs. The inner loop has a fixed length and serves four a and two i.
"""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
from numba import types
from numba.extending import overload
from threadpoolctl import ThreadpoolController

from luqr.arithmetic.kernels.blas import cut
from luqr.arithmetic.kernels.compiler import compiled

WIDTH, DEPTH = 64, 32  # a tile has WIDTH values of b and DEPTH values of a
THREADED_FROM = 256


def _modulus(x: complex) -> float:
    raise NotImplementedError  # it exists only in compiled code


@overload(_modulus, strict=False, jit_options={"fastmath": {"contract"}})
def _compiled_modulus(x: types.Type) -> Callable[[complex], float]:
    """hypot is ten times slower. `EnclosedSweep` covers a square that underflows, and one that overflows is inf."""
    if isinstance(x, types.Complex):
        return lambda x: np.sqrt(x.real * x.real + x.imag * x.imag)
    return lambda x: abs(x)


@compiled
def _strip(
    P: np.ndarray,
    Q: np.ndarray,
    W: np.ndarray,
    out: np.ndarray,
    tops: np.ndarray,
    theta: float,
    b0: int,
    forward: bool,
) -> None:
    """Add the sums to out[:, b0 : b0 + WIDTH]. P and Q are padded with zeros to whole tiles.

    Each strip of T is zero above the even row that `tops` gives, and so are its sums. That makes a band cheap.
    """
    n = len(W)
    width = min(WIDTH, n - b0)
    sums = np.empty(DEPTH * WIDTH, P.dtype)
    rows = np.empty(4 * WIDTH, P.dtype)  # two rows of Q, then two of the result
    w = np.zeros((2, DEPTH))
    for a0 in range(0 if forward else b0, min(n, b0 + WIDTH) if forward else n, DEPTH):
        first, last = (a0, min(n, b0 + WIDTH)) if forward else (b0, min(n, a0 + DEPTH))
        depth = min(DEPTH, n - a0)
        sums[:] = 0.0
        for i in range(max(first, tops[(b0 if forward else a0) // WIDTH]), last, 2):
            upper, lower = Q[i, b0:], Q[i + 1, b0:]
            for b in range(WIDTH):
                rows[b], rows[WIDTH + b] = upper[b], lower[b]
                rows[2 * WIDTH + b] = rows[3 * WIDTH + b] = 0.0
            second = min(i + 1, n - 1)
            for a in range(depth):
                w[0, a], w[1, a] = W[i, a0 + a], W[second, a0 + a]
            for a in range(0, depth, 2):
                p00, p01, p10, p11 = P[i, a0 + a], P[i, a0 + a + 1], P[i + 1, a0 + a], P[i + 1, a0 + a + 1]
                w00, w01, w10, w11 = w[0, a], w[0, a + 1], w[1, a], w[1, a + 1]
                s = sums[a * WIDTH :]
                for b in range(WIDTH):
                    q0, q1 = rows[b], rows[WIDTH + b]
                    h0, h1 = theta * q0, theta * q1
                    s0, s1 = s[b], s[WIDTH + b]
                    rows[2 * WIDTH + b] += w00 * _modulus(s0 + p00 * h0) + w01 * _modulus(s1 + p01 * h0)
                    s0 += p00 * q0
                    s1 += p01 * q0
                    rows[3 * WIDTH + b] += w10 * _modulus(s0 + p10 * h1) + w11 * _modulus(s1 + p11 * h1)
                    s[b], s[WIDTH + b] = s0 + p10 * q1, s1 + p11 * q1
            for k in range(min(2, n - i)):
                target, source = out[i + k, b0:], rows[(2 + k) * WIDTH :]
                for b in range(width):
                    target[b] += source[b].real


@compiled
def _finish(W: np.ndarray, out: np.ndarray, theta: float, forward: bool) -> None:
    """Drop what the tiles computed outside the triangle, and add the identity block of each K_i."""
    for i in range(len(W)):
        source, target = W[i, i:], out[i, i:]
        if theta == 0:
            target[0] += source[0]
        if forward:
            out[i, : i + 1 if theta == 1 else i] = 0.0
        for j in range(1, len(source)):
            target[j] = source[j] + (target[j] if forward else 0.0)


@compiled
def _squares(P: np.ndarray, Q: np.ndarray, out: np.ndarray, theta: float, b0: int) -> None:
    """out[i,b] = Σ_a |Σ_{k<i} P[k,a] Q[k,b] + θ P[i,a] Q[i,b]|², for a ≤ i and one strip of a padded `out`."""
    n = len(out)
    sums = np.empty((DEPTH, WIDTH), P.dtype)
    row, total = np.empty(WIDTH, P.dtype), np.empty(WIDTH)
    for a0 in range(0, min(n, b0 + WIDTH), DEPTH):
        sums[:] = 0.0
        for i in range(a0, min(n, b0 + WIDTH)):
            for b in range(WIDTH):
                row[b], total[b] = Q[i, b0 + b], 0.0
            for a in range(DEPTH):
                p = P[i, a0 + a]
                for b in range(WIDTH):
                    term = p * row[b]
                    entry = sums[a, b] + theta * term
                    total[b] += entry.real * entry.real + entry.imag * entry.imag
                    sums[a, b] += term
            for b in range(WIDTH):
                out[i, b0 + b] += total[b]


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """As many threads as BLAS uses, so that one setting governs both."""
    return min((library.num_threads for library in _blas().lib_controllers), default=os.cpu_count() or 1)


class CompiledSweep:
    """The padded copies of T and T⁻ᵀ that the kernel reads."""

    def __init__(self, T: np.ndarray, T_inv: np.ndarray, theta: float) -> None:
        n = len(T)
        padded = math.ceil(n / WIDTH) * WIDTH
        # Only the tiles of each triangle are read, so the two share one array, a strip apart.
        # Eight more columns keep successive rows out of the same cache sets.
        both = np.full((padded + WIDTH, padded + 8), 0, T.dtype)
        self.P, self.Q = both[WIDTH:], both[:-WIDTH]
        for j in range(0, n, WIDTH):
            k = min(n, j + WIDTH)
            self.P[j:k, :k], self.Q[:k, j:k] = T_inv[:k, j:k].T, T[:k, j:k]
        self.theta, self.n = float(theta), n
        self.tops = np.array([T[:, b : b + WIDTH].any(axis=1).argmax() // 2 * 2 for b in range(0, n, WIDTH)])

    def _each_strip(self, work: Callable[[int], None], *, rising: bool = True) -> None:
        """work(b0) for all strips, the longest first. They grow with b0 if `rising`."""
        strips = range(0, self.n, WIDTH)[:: -1 if rising else 1]
        threads = thread_count() if self.n >= THREADED_FROM else 1
        if threads == 1:
            list(map(work, strips))
        else:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(work, strips))

    def _run(self, P: np.ndarray, Q: np.ndarray, W: np.ndarray, *, forward: bool) -> np.ndarray:
        out = np.zeros(W.shape)
        self._each_strip(lambda b0: _strip(P, Q, W, out, self.tops, self.theta, b0, forward), rising=forward)
        _finish(W, out, self.theta, forward)
        return out

    def forward(self, W: np.ndarray) -> np.ndarray:
        """The matrix whose row i is W[i,:] |K_i|."""
        return self._run(self.P, self.Q, np.require(W, float, ["C", "W"]), forward=True)

    def backward(self, Y: np.ndarray) -> np.ndarray:
        """The transpose, for Y that is zero outside the image of `forward`."""
        return self._run(self.Q, self.P, np.require(Y, float, ["C", "W"]), forward=False)

    def block_norms(self) -> np.ndarray:
        """‖K_i[:i+1, j]‖₂ for j ≥ i, up to n + 4 roundings. The floor covers the squares that underflow."""
        out = np.zeros((self.n, self.P.shape[1]))
        self._each_strip(lambda b0: _squares(self.P, self.Q, out, self.theta, b0))
        out = out[:, : self.n] + 1e-290
        return cut(np.sqrt(out, out=out), 1 if self.theta == 1 else 0)
