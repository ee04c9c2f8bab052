"""A = Q R."""

from functools import cached_property
from typing import Any, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from luqr.arithmetic.dense import column_norms, matmul
from luqr.arithmetic.elimination import orthogonalize
from luqr.errors import InputError, NoFactorizationError, RankDeficientError
from luqr.factorizations import accuracy, checks
from luqr.factorizations.base import Factorization, factor
from luqr.factorizations.matrix import ScaledMatrix
from luqr.operators.base import MatrixOperator
from luqr.operators.qr import QRFactors
from luqr.perturbations import Box, FrobeniusBall, TwoRadii
from luqr.results import Bounds
from luqr.theorems import earlier_qr, q_factor, scalings, sharper_qr
from luqr.theorems.formula import Real
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import Theorem, through_norm
from luqr.theorems.theorem_4_1 import theorem_4_1
from luqr.theorems.theorem_4_2 import theorem_4_2
from luqr.theorems.weights import Weights

_REMEDY = "QR needs independent columns: drop or merge the dependent ones."


def _deficient(j: int) -> RankDeficientError:
    return RankDeficientError(
        f"A is rank deficient: column {j + 1} is, to working precision, a combination of those before it. {_REMEDY}"
    )


def _positive(A: np.ndarray, Q: np.ndarray, R: np.ndarray) -> QRFactors:
    signs = np.where(np.diagonal(R) > 0, 1.0, np.where(np.diagonal(R) < 0, -1.0, 0.0))
    if not signs.all():
        raise _deficient(int(np.argmin(abs(signs))))
    return QRFactors(A, Q * signs + 0.0, R * signs[:, None] + 0.0)


class QR(Factorization):
    """A = Q R, equation (1.2), for m × n A of rank n. R has a positive diagonal.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame

    Examples
    --------
    >>> luqr.QR([[3], [4]]).R
    array([[5.]])
    """

    title = "QR"
    degrees = {"Q": 0, "R": 1}
    norms = RNorms
    Q = factor("Q", "The m × n factor with orthonormal columns.")
    R = factor("R", "The upper triangular factor.")

    def __init__(self, A: ArrayLike) -> None:
        A = checks.matrix(A)
        if A.shape[0] < A.shape[1]:
            m, n = A.shape
            raise InputError(f"QR needs at least as many rows as columns, but A is {m} × {n}. Try its transpose.")
        super().__init__(A)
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
        """Bounds for the matrix Q R.

        Parameters
        ----------
        Q, R : the factors, reduced or complete, with any signs

        Returns
        -------
        QR

        Examples
        --------
        >>> luqr.QR.from_factors([[0], [1]], [[-2]]).R
        array([[2.]])
        """
        Q, R = checks.matrix(Q, "Q"), checks.matrix(R, "R")
        n = R.shape[1]
        if Q.shape[1] != len(R) or len(R) < n or R[n:].any():
            raise InputError(f"Q is {Q.shape} and R is {R.shape}: not the QR factors of a square or tall matrix.")
        Q, R = Q[:, :n], checks.triangular(R[:n], "R")
        if not (error := abs(matmul(Q.T, Q) - np.eye(n)).max()) <= 1e-10:
            raise InputError(f"The columns of Q are not orthonormal: QᵀQ is off by {error:.1e}. Use QR(Q @ R).")
        self, A = cls.__new__(cls), ScaledMatrix.product(Q, R)
        Factorization.__init__(self, A, factors=_positive(A.values, Q, np.ldexp(R, -A.exponent)))
        self._require_rank()
        return self

    def factorize(self, A: np.ndarray) -> QRFactors:
        return _positive(A, *orthogonalize(A, _REMEDY))

    def _second_opinion(self, error: NoFactorizationError) -> NoReturn:
        """A column that rounding alone makes dependent is dependent to working precision."""
        raise error from None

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
        """Theorem 4.1, the earlier bound and ours, for ‖ΔA‖_F ≤ δ and ‖QᵀΔA‖_F ≤ δ₁.

        Parameters
        ----------
        delta : δ
        delta_1 : δ₁; by default δ
        D : the scaling of (4.17): a name, or n positive numbers. By default the better of D_r and D_e.
        certified : whether to enclose every rounding error, with no probabilistic step

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.QR([[3, 1], [4, 2]]).normwise(1e-6)
        >>> print(f"{b.dQ:.1e}")
        2.8e-07
        """
        delta, scaling = checks.size(delta, "delta"), self._scalings(D)
        inside = delta if delta_1 is None else min(checks.size(delta_1, "delta_1"), delta)

        def theory(q: RNorms, d: Real) -> Theorem:
            paper = theorem_4_1(q, (d * inside / delta).called("δ₁") if inside < delta else d, d)
            return paper + earlier_qr.normwise(q, d, scaling) + sharper_qr.result_B(q) + q_factor.normwise(q, d)

        allowed = TwoRadii(delta, inside / delta, self.scaled_factors.Q) if inside < delta else FrobeniusBall(delta)
        return self._bounds(theory, allowed, certified)

    def componentwise(self, C: Any, eps: float, *, D: Any = None, certified: bool = False) -> Bounds:
        """Theorem 4.2, the earlier bound and ours, for |ΔA| ≤ εC|A|, the backward error (4.21).

        Parameters
        ----------
        C : with 0 ≤ c_ij ≤ 1: an m × m matrix or operator, a vector (its diagonal), or one number (all its entries)
        eps : ε
        D : the scaling of (4.30): a name, or n positive numbers. By default the better of D_r and D_e.
        certified : whether to enclose every rounding error, with no probabilistic step

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.QR([[3, 1], [4, 2]]).componentwise(1.0, 1e-6)
        >>> print(f"{b.dR:.1e}")
        1.1e-05
        """
        C, scaling = Weights(C, self.shape[0]), self._scalings(D)

        def theory(q: RNorms, e: Real) -> Theorem:
            paper = theorem_4_2(q, C, e) + earlier_qr.componentwise(q, C, e, scaling)
            return paper + sharper_qr.componentwise(q, C, e) + q_factor.componentwise(q, C, e)

        return self._bounds(theory, Box(checks.size(eps, "eps"), C.times(abs(self.A)), "C|A|"), certified)

    def relative(self, eps: float, *, certified: bool = False) -> Bounds:
        """For |ΔA| ≤ ε|A|: the componentwise bounds with C = I, and the normwise ones at δ = ε‖A‖_F.

        Parameters
        ----------
        eps : ε
        certified : whether to enclose every rounding error, with no probabilistic step

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.QR([[3, 1], [4, 2]]).relative(1e-6)
        >>> print(f"{b.dR:.1e}")
        5.7e-06
        """
        C = Weights(np.ones(self.shape[0]), self.shape[0])

        def theory(q: RNorms, e: Real) -> Theorem:
            d = e * q.norm_A
            normwise = through_norm(theorem_4_1(q, d, d).only("4.11") + q_factor.normwise(q, d))
            paper = theorem_4_2(q, C, e).only("4.24") + normwise
            return paper + sharper_qr.componentwise(q, C, e) + q_factor.componentwise(q, C, e)

        return self._bounds(theory, Box(checks.size(eps, "eps"), abs(self.A), "|A|"), certified)
