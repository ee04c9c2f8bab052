"""How far a matrix is from one that has no factorization."""

import math

import numpy as np
from scipy.linalg import svdvals

from luqr.arithmetic.dense import upper_inverse
from luqr.factorizations.lu import LU
from luqr.factorizations.qr import QR


def _leading_inverses(lu: LU) -> list[np.ndarray]:
    """A_k⁻¹ for k < n. From the factors it is accurate on graded matrices too."""
    L_inv, U_inv = upper_inverse(lu.L.T).T, upper_inverse(lu.U)
    return [U_inv[:k, :k] @ L_inv[:k, :k] for k in range(1, len(L_inv))]


def to_no_lu(lu: LU) -> float:
    """The smallest ‖ΔA‖_F that makes a pivot before the last one vanish: min over k < n of σ_min(A_k)."""
    return min((1 / svdvals(X)[0] for X in _leading_inverses(lu)), default=math.inf)


def to_no_qr(qr: QR) -> float:
    """The smallest ‖ΔA‖_F that makes A rank deficient: σ_min(A)."""
    return float(1 / svdvals(upper_inverse(qr.R))[0])


def _signs(x: np.ndarray) -> np.ndarray:
    return np.where(x < 0, -1.0, 1.0)


def _singular_in_box(X: np.ndarray, W: np.ndarray) -> float:
    """An ε for which some |ΔA| ≤ εW makes X⁻¹ + ΔA singular.

    For signs y and z, a real eigenvalue λ of X diag(y) W diag(z) gives ΔA = −diag(y) W diag(z)/λ.
    """
    largest = 0.0
    for y, z in ((_signs(row), _signs(column)) for row in X for column in X.T):
        for _ in range(3):
            values, vectors = np.linalg.eig(X * y @ W * z)
            real = np.where(values.imag == 0, abs(values), 0)
            if real.max() <= largest:
                break
            largest, x = real.max(), vectors[:, real.argmax()].real
            y, z = _signs(X.T @ (z * (W.T @ abs(X.T @ (_signs(x) * W.sum(axis=0)))))), _signs(x)
    return 1 / largest if largest else math.inf


def to_no_lu_componentwise(lu: LU) -> float:
    """An ε at which some |ΔA| ≤ ε|L||U| makes such a pivot vanish. A search finds it, so the least may be smaller."""
    W = abs(lu.L) @ abs(lu.U)
    return min((_singular_in_box(X, W[: len(X), : len(X)]) for X in _leading_inverses(lu)), default=math.inf)


def to_no_qr_componentwise(qr: QR, C: np.ndarray) -> float:
    """The same for |ΔA| ≤ εC|A| and a square A."""
    return _singular_in_box(upper_inverse(qr.R) @ qr.Q.T, C @ abs(qr.A))
