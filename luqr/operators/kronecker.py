"""The four operators as the paper writes them, with Kronecker products.

They take O(n⁴) memory and O(n⁶) time. They are the reference for tests and benchmarks; no bound uses them.
They take doubles or balls.
"""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from luqr.arithmetic.dense import as_numbers, matmul, upper_inverse
from luqr.operators.notation import M_slt, M_slvec, M_up, M_ut, M_uvec, Pi
from luqr.support.errors import TooLargeError
from luqr.support.memory import require_doubles

MAX_ORDER = 100


def _product(*matrices: np.ndarray) -> np.ndarray:
    return reduce(matmul, matrices)


def _with_inverse(T: ArrayLike, *, lower: bool) -> tuple[np.ndarray, np.ndarray, int]:
    T = as_numbers(T)
    n = len(T)
    remedy = "Use the matrix-free operator, such as LU(A).Y_L."
    if n > MAX_ORDER:
        raise TooLargeError(
            f"The Kronecker form at n = {n} needs about {40 * n**4 / 1e9:,.0f} GB of memory; "
            f"its limit is n = {MAX_ORDER}. {remedy}"
        )
    require_doubles(5 * n**4, f"The Kronecker form at n = {n}", remedy)
    return T, upper_inverse(T.T).T if lower else upper_inverse(T), n


def Y_L(L: ArrayLike, U: ArrayLike) -> np.ndarray:
    """Y_L = M_slvec (I ⊗ L) M_slt (Vᵀ ⊗ L⁻¹) with V = diag(U_{n−1}⁻¹, 0), under (3.13)."""
    L, L_inv, n = _with_inverse(L, lower=True)
    V = _with_inverse(U, lower=False)[1]
    V[:, -1] = 0
    return _product(M_slvec(n), np.kron(np.eye(n), L), M_slt(n), np.kron(V.T, L_inv))


def Y_U(L: ArrayLike, U: ArrayLike) -> np.ndarray:
    """Y_U = M_uvec (Uᵀ ⊗ I) M_ut (U⁻ᵀ ⊗ L⁻¹), under (3.13)."""
    _, L_inv, n = _with_inverse(L, lower=True)
    U, U_inv, _ = _with_inverse(U, lower=False)
    return _product(M_uvec(n), np.kron(U.T, np.eye(n)), M_ut(n), np.kron(U_inv.T, L_inv))


def G_R(R: ArrayLike) -> np.ndarray:
    """G_R = M_uvec (Rᵀ ⊗ I) M_up [R⁻ᵀ ⊗ I + (I ⊗ R⁻ᵀ) Π_nn], above (4.6)."""
    R, R_inv, n = _with_inverse(R, lower=False)
    I = np.eye(n)
    return _product(M_uvec(n), np.kron(R.T, I), M_up(n), np.kron(R_inv.T, I) + matmul(np.kron(I, R_inv.T), Pi(n, n)))


def H_R(R: ArrayLike) -> np.ndarray:
    """H_R = M_uvec (Rᵀ ⊗ I) M_up (R⁻ᵀ ⊗ R⁻ᵀ), above (4.6)."""
    R, R_inv, n = _with_inverse(R, lower=False)
    return _product(M_uvec(n), np.kron(R.T, np.eye(n)), M_up(n), np.kron(R_inv.T, R_inv.T))
