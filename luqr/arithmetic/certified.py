"""The 2-norm of a matrix, with no probabilistic step and all rounding enclosed. Proof: docs/proofs.md."""

import math
from typing import Any

import numpy as np
from scipy.linalg import eigvalsh

from luqr.arithmetic import blas
from luqr.arithmetic.balls import Ball, ball, enclose, is_enclosed
from luqr.arithmetic.midrad import MidRad, product_error
from luqr.arithmetic.norms import largest_eigenvalue
from luqr.arithmetic.upper import TINY, U, Upper

SHARP_UP_TO = 14  # the order up to which an operator of balls is written out
_ALL_EIGENVALUES_UP_TO = 300


def _of_doubles(X: np.ndarray) -> Ball:
    """For a largest entry near 1. Whatever t and C are, ‖X‖₂² ≤ t + ‖tI − XXᵀ − CCᵀ‖_F, as CCᵀ is semidefinite.

    So t is taken just above the top eigenvalue of XXᵀ, and C as the Cholesky factor of what is left.
    """
    (n, k), G = X.shape, blas.matmul(X, X.conj().T)
    top = eigvalsh(G, check_finite=False)[-1] if n <= _ALL_EIGENVALUES_UP_TO else largest_eigenvalue(G)
    for slack in (1e-9, 1e-3, 0.1, n):
        shifted = -G
        np.fill_diagonal(shifted, (t := top * (1 + slack)) - np.diagonal(G))
        C, failed = blas.routine("potrf", G)(shifted, lower=True, clean=True)
        if not failed:
            break
    left = Upper.of(shifted - blas.lower_times(C, C.conj().T)).norm()
    products = product_error(k, X) * Upper.of(X).norm() ** 2 + product_error(n, C) * Upper.of(C).norm() ** 2
    subtractions = U * (left + Upper.of(np.diagonal(shifted)).norm())
    return (ball(t) + left + subtractions + products + ball(TINY) * n * (n + k)).sqrt()


def matrix_norm(M: Any) -> Ball:
    """The upper end of ‖M‖₂, for a matrix in any arithmetic. Plain doubles count as exact."""
    M, scale = M.values if isinstance(M, Upper) else M, ball(1)
    if isinstance(M, np.ndarray) and is_enclosed(M):  # balls may lie outside the range of doubles
        scale = max((x.abs_upper() for x in enclose(M).flat), default=scale)
        M = M / scale if scale > 0 and scale.is_finite() else M
    M = MidRad.of(M if M.shape[0] <= M.shape[1] else M.T)
    if not M.is_finite():
        return ball(math.inf)
    if not M.mid.any():
        return (Upper(M.rad).norm() * scale).upper()
    e = math.frexp(abs(M.mid).max())[1]
    M = M.scaled(-e)
    found = ball(_of_doubles(M.mid) + Upper(M.rad).norm(), e) * scale
    return found.upper() if found.is_finite() else ball(math.inf)
