"""A = Q R."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from luqr.bounds import earlier_qr, perturbations, q_factor, scalings, sharper_qr
from luqr.bounds.relative import through_norm
from luqr.bounds.result import Bounds
from luqr.bounds.rows import Theory
from luqr.bounds.theorem_4_1 import theorem_4_1
from luqr.bounds.theorem_4_2 import theorem_4_2
from luqr.bounds.weighted_qr import result_D
from luqr.bounds.weights import Weights
from luqr.errors import InputError, NoFactorizationError, RankDeficientError
from luqr.factorizations import accuracy, checks
from luqr.factorizations.base import Factorization, factor
from luqr.factorizations.elimination import positive_root
from luqr.operators.balls import Ball, is_enclosed
from luqr.operators.base import MatrixOperator
from luqr.operators.dense import column_norms, matmul, times_upper, upper_inverse
from luqr.operators.qr import QRFactors

_REMEDY = "QR needs independent columns: drop or merge the dependent ones."


def _deficient(j: int) -> RankDeficientError:
    return RankDeficientError(
        f"A is rank deficient: column {j + 1} is, to working precision, a combination of those before it. {_REMEDY}"
    )


def _householder(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q and R. Taking the longest rows first keeps the small rows of a graded matrix accurate."""
    if not np.tril(A, -1).any():
        return np.eye(*A.shape), A[: A.shape[1]].copy()
    order = np.argsort(-abs(A).max(axis=1), kind="stable")
    Q, R = qr(A[order], mode="economic", overwrite_a=True, check_finite=False)
    return Q[np.argsort(order)], R


def _positive(A: np.ndarray, Q: np.ndarray, R: np.ndarray) -> QRFactors:
    signs = np.sign(np.diagonal(R))
    if not signs.all():
        raise _deficient(int(np.argmin(abs(signs))))
    return QRFactors(A, Q * signs + 0.0, R * signs[:, None] + 0.0)


class QR(Factorization):
    """A = Q R, equation (1.2), for m × n A of rank n. R has a positive diagonal."""

    title = "QR"
    degrees = {"Q": 0, "R": 1}
    Q = factor("Q", "The m × n factor with orthonormal columns.")
    R = factor("R", "The upper triangular factor.")

    def __init__(self, A: ArrayLike) -> None:
        A = checks.matrix(A)
        if A.shape[0] < A.shape[1]:
            m, n = A.shape
            raise InputError(f"QR needs at least as many rows as columns, but A is {m} × {n}. Try its transpose.")
        self._hold(A)
        self._adopt(self.factorize(self._A))
        self._require_rank()

    def _require_rank(self) -> None:
        """A column is dependent if its r_jj is tiny beside it, and rounding errors decide its value."""
        f = self.scaled_factors
        suspect = f.pivots <= 1e-8 * column_norms(f.R)
        if suspect.any():
            twins = np.array([accuracy.twin(self._refactor, seed).pivots for seed in range(3)])
            if (noise := suspect & (abs(twins - f.pivots).max(axis=0) > f.pivots / 2)).any():
                raise _deficient(int(noise.argmax()))

    @classmethod
    def from_factors(cls, Q: ArrayLike, R: ArrayLike) -> Self:
        """Bounds for the matrix Q R. The factors may be reduced or complete, and have any signs."""
        Q, R = checks.matrix(Q, "Q"), checks.matrix(R, "R")
        n = R.shape[1]
        if Q.shape[1] != len(R) or len(R) < n or R[n:].any():
            raise InputError(f"Q is {Q.shape} and R is {R.shape}: not the QR factors of a square or tall matrix.")
        Q, R = Q[:, :n], checks.triangular(R[:n], "R")
        if not (error := abs(matmul(Q.T, Q) - np.eye(n)).max()) <= 1e-10:
            raise InputError(f"The columns of Q are not orthonormal: QᵀQ is off by {error:.1e}. Use QR(Q @ R).")
        self = cls.__new__(cls)
        self._hold(R)
        f = _positive(matmul(Q, self._A), Q, self._A)
        self.shape, self._A, self._given = (len(Q), n), f.A, True
        self._adopt(f)
        self._require_rank()
        return self

    def factorize(self, A: np.ndarray) -> QRFactors:
        if not is_enclosed(A):
            return _positive(A, *_householder(A))
        try:
            R = positive_root(matmul(A.T, A), "AᵀA", _REMEDY)
        except NoFactorizationError as error:
            raise RankDeficientError(f"A is rank deficient. {error}") from None
        return QRFactors(A, times_upper(A, upper_inverse(R)), R)

    @cached_property
    def G_R(self) -> MatrixOperator:
        """From vec(QᵀΔA) to uvec(ΔR), to first order; defined above (4.6)."""
        return self.scaled_factors.G_R

    @cached_property
    def H_R(self) -> MatrixOperator:
        """From vec(ΔAᵀΔA − ΔRᵀΔR) to its share of uvec(ΔR); defined above (4.6)."""
        return self.scaled_factors.H_R.scaled(-self.exponent)

    def _scalings(self, D: Any) -> tuple[scalings.Scaling, ...]:
        return ("D_r", "D_e") if D is None else (scalings.checked(D, self.shape[1], ("D_r", "D_e", "D_e_text")),)

    def normwise(self, delta: float, delta_1: float | None = None, *, D: Any = None, certified: bool = False) -> Bounds:
        """Theorem 4.1, result B and the bound on Q, for ‖ΔA‖_F ≤ delta and ‖QᵀΔA‖_F ≤ delta_1.

        delta_1 defaults to delta. D is the scaling of (4.17); by default the better of D_r and D_e.
        """
        delta, scaling = checks.size(delta, "delta"), self._scalings(D)
        inside = delta if delta_1 is None else min(checks.size(delta_1, "delta_1"), delta)

        def theory(f: QRFactors, d: Ball) -> Theory:
            paper = theorem_4_1(f, d * inside / delta if inside < delta else d, d)
            return paper + earlier_qr.normwise(f, d, scaling) + sharper_qr.result_B(f, d) + q_factor.normwise(f, d)

        allowed = perturbations.normwise(delta)
        if inside < delta:
            allowed = perturbations.two_radii(self.scaled_factors.Q, inside, delta)
        return self._bounds(theory, allowed, certified)

    def _weighted(self, C: Any, eps: float, name: str) -> tuple[Weights, perturbations.Perturbations]:
        weights = Weights(C, self.shape[0])
        box = perturbations.componentwise(checks.size(eps, "eps"), name, lambda: weights.times(abs(self.A)))
        return weights, box

    def componentwise(self, C: Any, eps: float, *, D: Any = None, certified: bool = False) -> Bounds:
        """Theorem 4.2, results C and D, and the bound on Q, for |ΔA| ≤ eps C|A| with 0 ≤ c_ij ≤ 1.

        C is an m × m matrix or operator, a vector (its diagonal), or one number (all its entries).
        D is the scaling of (4.30); by default the better of D_r and D_e.
        """
        (W, box), scaling = self._weighted(C, eps, "C|A|"), self._scalings(D)

        def theory(f: QRFactors, e: Ball) -> Theory:
            W.replace_others(f.cache)
            paper = theorem_4_2(f, W, e) + earlier_qr.componentwise(f, W, e, scaling)
            return paper + sharper_qr.result_C(f, W, e) + result_D(f, W, e) + q_factor.componentwise(f, W, e)

        return self._bounds(theory, box, certified)

    def relative(self, eps: float, *, certified: bool = False) -> Bounds:
        """For |ΔA| ≤ eps |A|: the componentwise bounds with C = I, and the normwise ones at δ = eps ‖A‖_F."""
        W, box = self._weighted(np.ones(self.shape[0]), eps, "|A|")

        def theory(f: QRFactors, e: Ball) -> Theory:
            normwise = through_norm(
                f, self.scaled_matrix, e, lambda d: theorem_4_1(f, d, d).only("4.11") + q_factor.normwise(f, d)
            )
            paper = theorem_4_2(f, W, e).only("4.24") + normwise
            return paper + sharper_qr.result_C(f, W, e) + result_D(f, W, e) + q_factor.componentwise(f, W, e)

        return self._bounds(theory, box, certified)
