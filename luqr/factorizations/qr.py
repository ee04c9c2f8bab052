"""A = Q R."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr

from luqr import inputs
from luqr.arithmetic.dense import column_norms, ldexp, matmul, real_part
from luqr.arithmetic.elimination import diagonal_signs, orthogonalize
from luqr.arithmetic.entries import Entries
from luqr.arithmetic.midrad import MidRad
from luqr.errors import InputError, NoFactorizationError, RankDeficientError
from luqr.factorizations import accuracy, enclosure
from luqr.factorizations.base import factor
from luqr.factorizations.entrywise import Entrywise
from luqr.factorizations.matrix import ScaledMatrix
from luqr.operators.base import MatrixOperator
from luqr.operators.qr import QRFactors
from luqr.perturbations import Box, FrobeniusBall, Ordering, TwoRadii
from luqr.results import Bounds
from luqr.theorems import earlier_qr, path, scalings, sharper_qr
from luqr.theorems.box import BoxNorms
from luqr.theorems.formula import Real
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import Theorem, for_real, through_norm
from luqr.theorems.theorem_4_1 import theorem_4_1
from luqr.theorems.theorem_4_2 import theorem_4_2
from luqr.theorems.weights import Weights

_REMEDY = "QR needs independent columns: drop or merge the dependent ones."


class QR(Entrywise):
    """A[:, perm] = Q R, equation (1.2), for m × n A of rank n. R has a positive diagonal.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame
    pivot : whether column pivoting chooses `perm`. Every bound is then for (A + ΔA)[:, perm] with that same order,
        and `A` is A[:, perm].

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

    def __init__(self, A: ArrayLike, pivot: bool = False) -> None:
        entries = Entries.of(A, A := inputs.matrix(A, real=False))
        if A.shape[0] < A.shape[1]:
            m, n = A.shape
            raise InputError(f"QR needs at least as many rows as columns, but A is {m} × {n}. Try its transpose.")
        self.pivot, self.note = bool(pivot), " of AP (P from column pivoting, held fixed)" if pivot else ""
        scaled = ScaledMatrix.of(Entries(A)).values if pivot else A
        self.perm = qr(scaled, mode="r", pivoting=True)[1].astype(int) if pivot else np.arange(A.shape[1])
        super().__init__(entries, Ordering(columns=self.perm if pivot else None))
        self._require_rank()

    def _deficient(self, j: int) -> RankDeficientError:
        others = "the others" if self.pivot else "those before it"
        return RankDeficientError(
            f"A is rank deficient: column {self.perm[j] + 1} is, to working precision, a combination of "
            f"{others}. {_REMEDY}"
        )

    def _positive(self, Q: np.ndarray, R: np.ndarray) -> QRFactors:
        if not (signs := diagonal_signs(R)).all():
            raise self._deficient(int(np.argmin(abs(signs))))
        R = R * signs.conj()[:, None] + 0.0
        np.fill_diagonal(R, real_part(np.diagonal(R)))
        return QRFactors(Q * signs + 0.0, R)

    def _require_rank(self) -> None:
        """A column is dependent if its r_jj is tiny beside it, and rounding errors decide its value."""
        f = self.scaled_factors
        suspect = abs(f.pivots) <= 1e-8 * column_norms(f.R)
        if suspect.any():
            twins = np.array([accuracy.twin(self.factorize, self.matrix.values, f, seed).pivots for seed in range(3)])
            if (noise := suspect & (abs(twins - f.pivots).max(axis=0) > abs(f.pivots) / 2)).any():
                self.scaled_factors = self._second_opinion(self._deficient(int(noise.argmax())))

    @classmethod
    def from_factors(cls, Q: ArrayLike, R: ArrayLike, *, perm: ArrayLike | None = None) -> Self:
        """Bounds for the matrix Q R.

        Parameters
        ----------
        Q, R : the factors, reduced or complete, with any signs
        perm : the order of the columns, with A[:, perm] = Q R

        Returns
        -------
        QR

        Examples
        --------
        >>> luqr.QR.from_factors([[0], [1]], [[-2]]).R
        array([[2.]])
        """
        self, u = cls.__new__(cls), inputs.unit_roundoff(Q, R)
        given, (Q, R) = (Q, R), inputs.alike(inputs.matrix(Q, "Q", real=False), inputs.matrix(R, "R", real=False))
        left, right = Entries.of(given[0], Q), Entries.of(given[1], R)
        n = R.shape[1]
        if Q.shape[1] != len(R) or len(R) < n or R[n:].any():
            raise InputError(f"Q is {Q.shape} and R is {R.shape}: not the QR factors of a square or tall matrix.")
        Q, R = Q[:, :n], inputs.triangular(R[:n], "R", real=False)
        if not (error := abs(matmul(Q.conj().T, Q) - np.eye(n)).max()) <= max(1e-10, min(0.1, 20 * len(Q) * u)):
            raise InputError(f"The columns of Q are not orthonormal: QᵀQ is off by {error:.1e}. Use QR(Q @ R).")
        self.perm = np.arange(n) if perm is None else inputs.permutation(perm, n, "perm")
        self.pivot, self.unit_roundoff = bool((self.perm != np.arange(n)).any()), u
        self.note = " of AP (P held fixed)" if self.pivot else ""
        A = ScaledMatrix.product(left.rearranged(lambda X: X[:, :n]), right.rearranged(lambda X: X[:n]))
        factors = self._positive(Q, ldexp(R, -A.exponent)) if error <= 1e-10 else None  # or else they are refined
        Entrywise.__init__(self, A, Ordering(columns=self.perm), factors)
        self._require_rank()
        return self

    def factorize(self, A: np.ndarray) -> QRFactors:
        return self._positive(*orthogonalize(A, _REMEDY))

    def _second_opinion(self, error: NoFactorizationError) -> Any:
        """Columns of doubles that are dependent to working precision are refused. Longer numbers may be independent."""
        if self.matrix.entries.exact is None:
            raise error from None
        return super()._second_opinion(error)

    def enclose(self, A: MidRad, f: QRFactors) -> QRFactors:
        return QRFactors(*enclosure.qr(A, f.Q, f.R))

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
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.QR([[3, 1], [4, 2]]).normwise(1e-6)
        >>> print(f"{b.dQ:.1e}")
        2.8e-07
        """
        delta, scaling = inputs.size(delta, "delta"), self._scalings(D)
        inside = delta if delta_1 is None else min(inputs.size(delta_1, "delta_1"), delta)

        def theory(q: RNorms, d: Real) -> Theorem:
            d_1 = (d * inside / delta).called("δ₁") if inside < delta else d
            return (
                theorem_4_1(q, d_1, d)
                + for_real(q, earlier_qr.normwise(q, d, scaling))
                + sharper_qr.normwise(q, d_1, d)
            )

        allowed = TwoRadii(delta, inside / delta, self.scaled_factors.Q) if inside < delta else FrobeniusBall(delta)
        return self._bounds(theory, allowed, certified)

    def componentwise(
        self, C: Any = 1.0, eps: float | None = None, *, D: Any = None, certified: bool = False
    ) -> Bounds:
        """Theorem 4.2, the earlier bound and ours, for |ΔA| ≤ εC|A|, the backward error (4.21).

        Parameters
        ----------
        C : with 0 ≤ c_ij ≤ 1: an m × m matrix or operator, a vector (its diagonal), or one number (all its entries)
        eps : ε; by default mnu, for the type of the factors. The error analysis leaves a constant open there.
        D : the scaling of (4.30): a name, or n positive numbers. By default the better of D_r and D_e.
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.QR([[3, 1], [4, 2]]).componentwise(1.0, 1e-6)
        >>> print(f"{b.dR:.1e}")
        1.1e-05
        """
        self._require_real("componentwise")
        (m, n), C, scaling = self.shape, Weights(C, self.shape[0]), self._scalings(D)
        eps = inputs.size(m * n * self.unit_roundoff if eps is None else eps, "eps")

        def theory(q: RNorms, e: Real) -> Theorem:
            box = BoxNorms(q, C, "C|A|", lambda f: C.times(abs(q.A())))
            paper = theorem_4_2(q, C, e).at_least(lambda R: e * box.norm_first(R))  # since |A| ≤ |Q||R|
            return paper + earlier_qr.componentwise(q, C, e, scaling) + sharper_qr.componentwise(q, box, e)

        doubt = None if C.provable else "The entries of so large an operator C are unknown. Give a sparse or dense C."
        return self._bounds(theory, Box(eps, C.times(self._abs_A()), "C|A|"), certified, doubt=doubt)

    def _box_theory(self, q: RNorms, box: BoxNorms, eps: Real, relative: bool) -> Theorem:
        identity, d = Weights(np.ones(self.shape[0]), self.shape[0]), eps * box.norm_W
        paper = for_real(q, theorem_4_2(q, identity, eps).only("4.24")) if relative else Theorem()
        normwise = through_norm(theorem_4_1(q, d, d).only("4.11") + path.qr(q, d, d)[0])
        return paper.at_least(lambda R: eps * box.norm_first(R)) + normwise + sharper_qr.componentwise(q, box, eps)
