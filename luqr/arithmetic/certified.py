"""2-norms of matrices and operators of balls, with no probabilistic step and all rounding enclosed."""

import math
from typing import Any

import numpy as np
from scipy.linalg import cholesky, eigh

from luqr.arithmetic.balls import Ball, ball, enclose, round_up
from luqr.arithmetic.norms import collatz_wielandt
from luqr.errors import TooLargeError

SHARP_UP_TO = 14  # the order up to which an operator is written out, and its norm is sharp


def matrix_norm(M: np.ndarray) -> tuple[Ball, Ball]:
    """Ends of ‖M‖₂ for a matrix of balls.

    The midpoints, scaled to at most 1, are rounded to doubles X. With G = X Xᵀ and t just above its top
    eigenvalue, C is the Cholesky factor of tI − G. Then ‖X‖₂² ≤ t + ‖tI − X Xᵀ − C Cᵀ‖_F, whatever the
    errors in t and C. A product of inner dimension k in doubles is off by at most γ_k |X||Xᵀ|, and
    `slack` is several times the sum of all such terms, underflow included.
    """
    M = enclose(M if M.shape[0] <= M.shape[1] else M.T)
    if not all(x.is_finite() for x in M.flat):
        return ball(0), ball(math.inf)
    scale = max((x.abs_upper() for x in M.flat), default=ball(0))
    if scale == 0:
        return scale, scale
    M = M / scale
    X = M.astype(float)
    radius = max(round_up(abs(x)) for x in (M - enclose(X)).flat) * ball(M.size).sqrt()
    G = X @ X.T
    values, vectors = eigh(G, subset_by_index=[len(G) - 1] * 2)
    t = values[0] * (1 + 1e-9) + 1e-30
    shifted = t * np.eye(len(G)) - G
    C = cholesky(shifted, lower=True)
    slack = ball(8 * (X.shape[1] + 4) * 2.0**-53) * ball(np.trace(G) + (C * C).sum() + len(G) * t + 1)
    upper = (ball(t) + 2 * ball(abs(shifted - C @ C.T).sum()) + slack).sqrt() + radius
    v = enclose(vectors[:, 0])
    lower = _length(v @ M).lower() / _length(v)
    return (lower * scale).lower(), (upper * scale).upper()


def _length(x: np.ndarray) -> Ball:
    return ball((x * x).sum()).nonnegative_part().sqrt()


def operator_norm(op: Any, guide: Any) -> tuple[Ball, Ball, bool]:
    """Ends of ‖op‖₂ for an operator of balls, and whether they are sharp. `guide` is it in doubles.

    Above SHARP_UP_TO, a signed operator is replaced by its nonnegative majorant. The guide only proposes
    the vector for the Collatz–Wielandt inequality, which is then evaluated in balls.
    """
    if 0 in op.shape:
        return ball(0), ball(0), True
    if op.order <= SHARP_UP_TO:
        return (*matrix_norm(np.array([op.rmatvec(e) for e in enclose(np.eye(op.shape[0]))])), True)
    M, M_guide = op.majorant(), guide.majorant()
    if M is None or M_guide is None:
        raise TooLargeError(
            f"certified=True reaches n = {SHARP_UP_TO} for this factorization, and n is {op.order}. "
            "Use the default mode."
        )
    x = enclose(collatz_wielandt(M_guide, 1e-6, 300)[3])
    lower, upper = ball(0), ball(math.inf)
    for _ in range(4):
        y = M.rmatvec(x)
        z = enclose(M.matvec(y))
        if not all(entry.is_finite() for entry in z):
            break
        lower = max(lower, (_length(y) / _length(x)).lower())
        upper = min(upper, max(ratio.abs_upper() for ratio in z / x).sqrt().upper())
        if upper <= lower * 1.01:
            break
        top = max(entry.abs_upper() for entry in z)
        x = np.array([(entry / top + 1e-100).abs_upper() for entry in z], dtype=object)
    if not op.nonnegative:
        return ball(0), upper, False
    return lower, upper, bool(upper <= lower * 1.01)
