"""A = Q R."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial, wraps
from numbers import Number
from typing import Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import qr
from scipy.sparse.linalg import LinearOperator

from luqr import inputs
from luqr.arithmetic import enclosure
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import rounded_down
from luqr.arithmetic.dense import Array, centre, column_norms, ldexp, magnitude, matmul, real_part
from luqr.arithmetic.elimination import diagonal_signs, orthogonalize
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions import culprits
from luqr.extensions.box import Box, least
from luqr.factorizations import accuracy
from luqr.factorizations.engine import Engine
from luqr.factorizations.entrywise import Entrywise
from luqr.factorizations.factorization import factor
from luqr.factorizations.matrix import ScaledMatrix
from luqr.factorizations.theories import Choice
from luqr.inputs.labels import pointing_at
from luqr.inputs.sizes import Scaling, scaling
from luqr.inputs.weights import Weights
from luqr.operators.base import Factors
from luqr.operators.qr import QRFactors
from luqr.results import Bounds
from luqr.support.audience import position
from luqr.support.caching import cached
from luqr.support.errors import InputError, NoFactorizationError, RankDeficientError
from luqr.support.floating import quiet
from luqr.theorems.norms import QRNorms
from luqr.uncertainty.perturbations import Ordering, Perturbations, SpectralBall, TwoRadii, ball_in

Method = TypeVar("Method", bound=Callable[..., object])
_REMEDY = "QR needs independent columns: drop or merge the dependent ones."


def _column_pivoting(A: np.ndarray) -> np.ndarray:
    return qr(ScaledMatrix.of(Entries(A)).values, mode="r", pivoting=True)[1].astype(int)


def _from_above(C: Weights, box: Box) -> Array:
    return C.times(magnitude(box.whole.A()))


def _from_below(C: Weights, box: Box) -> np.ndarray:
    return rounded_down(centre(C.times(least(box.whole.A()))), len(box.stated) + 4)


def _positive(Q: np.ndarray, R: np.ndarray) -> QRFactors:
    """The factors with a positive diagonal in R, which has no zero there. Adding 0.0 turns −0 into 0."""
    signs = diagonal_signs(R)
    R = R * signs.conj()[:, None] + 0.0
    np.fill_diagonal(R, real_part(np.diagonal(R)))
    return QRFactors(Q * signs + 0.0, R)


def _reduced(Q: Entries, R: Entries) -> tuple[Entries, Entries]:
    """The factors without the rows of zeros in R, and their columns of Q."""
    n = R.shape[1]
    if Q.shape[1] != R.shape[0] or R.shape[0] < n or R.nonzero()[n:].any():
        raise InputError(f"Q is {Q.shape} and R is {R.shape}: not the QR factors of a square or tall matrix.")
    return Q.rearranged(lambda X: X[:, :n]), inputs.triangular(R.rearranged(lambda X: X[:n]), "R", real=False)


def _with_two_numbers_apart(method: Method) -> Method:
    """The method, which refuses one number by position. It is C here, and ε for every other factorization."""

    @wraps(method)
    def checked(self: QR, *given: object, **named: object) -> object:
        is_lone = len(given) == 1 and named.get("eps") is None
        if is_lone and (isinstance(given[0], Number) or getattr(given[0], "shape", None) == ()):
            raise InputError(f"One number could be C or ε. Give eps={given[0]} or C={given[0]}.")
        return method(self, *given, **named)

    return cast(Method, checked)


class QREngine(Engine[QRFactors]):
    """Orthogonalization of the columns in their given `ordering`."""

    title = "QR"
    degrees = {"Q": 0, "R": 1}
    norms = QRNorms
    is_nested = True

    def _deficient(self, j: int) -> RankDeficientError:
        others = "the others" if self.ordering.columns is not None else "those before it"
        return RankDeficientError(
            f"A is rank deficient: column {position(self.column_order[j])} is, to working precision, a combination of "
            f"{others}. {_REMEDY}"
        )

    @quiet
    def _explained(self, error: NoFactorizationError, more: str = "") -> NoFactorizationError:
        A = self.ordering.undo(self.matrix.values)
        witness = culprits.dependent(A, np.zeros(self.shape), np.arange(self.shape[1]))
        return super()._explained(error, f"{more} {pointing_at(self.labels, witness)}")

    def require_rank(self) -> None:
        """Raise if an r_jj is tiny beside its column, and rounding errors decide its value."""
        f = self.scaled_factors
        pivots = centre(f.pivots)
        suspect = abs(pivots) <= 1e-8 * column_norms(f.R)
        if not suspect.any():
            return
        twins = [accuracy.twin(self.factorize, self.matrix.values, f, seed) for seed in range(3)]
        scatter = np.max([abs(centre(g.pivots) - pivots) for g in twins], axis=0)
        dependent = suspect & (scatter > abs(pivots) / 2)
        if dependent.any():
            self.scaled_factors = self._second_opinion(self._deficient(int(dependent.argmax())))

    def factorize(self, A: np.ndarray) -> QRFactors:
        Q, R = orthogonalize(A, _REMEDY)
        signs = diagonal_signs(R)
        if not signs.all():
            raise self._deficient(int(np.argmin(abs(signs))))
        return _positive(Q, R)

    def _second_opinion(self, error: NoFactorizationError) -> QRFactors:
        """Refuse doubles that are dependent to working precision. Longer numbers may be independent, so ask Arb."""
        if self.matrix.entries.exact is None:
            raise self._explained(error) from None
        return super()._second_opinion(error)

    def enclose(self, A: MidRad, f: Factors) -> QRFactors:
        return QRFactors(*enclosure.qr(A, f.doubles("Q"), f.doubles("R")))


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

    _engine: QREngine
    Q = factor("Q", "The m × n factor with orthonormal columns.")
    R = factor("R", "The upper triangular factor.")

    def __init__(self, A: inputs.MatrixLike, pivot: bool = False) -> None:  # noqa: FBT001, FBT002 (the manual shows it by position)
        self.pivot = inputs.flag(pivot, "pivot", "column pivoting")
        entries = inputs.entries(A)
        m, n = entries.shape
        if m < n:
            raise InputError(f"QR needs at least as many rows as columns, but A is {m} × {n}. Try its transpose.")
        ordering = Ordering(columns=_column_pivoting(entries.values) if self.pivot else None)
        self._engine = QREngine(entries, ordering, spares_arb=self._spares_arb)
        self._engine.note = " of AP (P from column pivoting, held fixed)" * self.pivot
        self._engine.require_rank()

    @property
    def perm(self) -> np.ndarray:
        """The order of the columns, with A[:, perm] = Q R."""
        return self._engine.column_order

    @classmethod
    def from_factors(cls, Q: inputs.MatrixLike, R: inputs.MatrixLike, *, perm: ArrayLike | None = None) -> Self:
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
        left, right = _reduced(*inputs.alike(inputs.entries(Q, "Q"), inputs.entries(R, "R")))
        m, n = left.shape
        roundoff = max(left.roundoff, right.roundoff)
        error = abs(matmul(left.values.conj().T, left.values) - np.eye(n)).max()
        if not error <= max(1e-10, min(0.1, 20 * m * roundoff)):
            raise InputError(f"The columns of Q are not orthonormal: QᵀQ is off by {error:.1e}. Use QR(Q @ R).")
        order = np.arange(n) if perm is None else inputs.permutation(perm, n, "perm")
        A = ScaledMatrix.product(left, right)

        self = cls.__new__(cls)
        self.pivot = bool((order != np.arange(n)).any())
        needs_refining = error > 1e-10
        factors = None if needs_refining else _positive(left.values, ldexp(right.values, -A.exponent))
        self._engine = QREngine(A, Ordering(columns=order), factors)
        self._engine.note = " of AP (P held fixed)" * self.pivot
        self._engine.unit_roundoff = roundoff
        self._engine.require_rank()
        return self

    @cached
    def G_R(self) -> MatrixOperator:
        """The map from vec(QᵀΔA) to uvec(ΔR), to first order; defined above (4.6)."""
        return self._engine.scaled_factors.G_R

    @cached
    def H_R(self) -> MatrixOperator:
        """The map from vec(ΔAᵀΔA − ΔRᵀΔR) to its share of uvec(ΔR); defined above (4.6)."""
        return self._engine.scaled_factors.H_R.scaled(-self._engine.exponent)

    def _scalings(self, D: ArrayLike | None) -> tuple[Scaling, ...]:
        return ("D_r", "D_e") if D is None else (scaling(D, self.shape[1], ("D_r", "D_e", "D_e_text")),)

    def normwise(
        self,
        delta: inputs.Size,
        delta_1: inputs.Size | None = None,
        *,
        D: ArrayLike | None = None,
        norm: str | int = "F",
        certified: bool = False,
    ) -> Bounds[Self]:
        """Theorem 4.1, the earlier bound and ours, for ‖ΔA‖_F ≤ δ and ‖QᵀΔA‖_F ≤ δ₁.

        Parameters
        ----------
        delta : δ
        delta_1 : δ₁; by default δ
        D : the scaling of (4.17): a name, or n positive numbers. By default the better of D_r and D_e.
        norm : "F", or 2 for the larger ball ‖ΔA‖₂ ≤ δ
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
        whole = inputs.size(delta, "delta")
        inside = whole if delta_1 is None else min(inputs.size(delta_1, "delta_1"), whole)
        allowed: Perturbations = ball_in(norm, whole)
        if isinstance(allowed, SpectralBall) and delta_1 is not None:
            raise InputError("delta_1 is for the Frobenius norm. Leave it out with norm=2.")
        if inside < whole:
            allowed = TwoRadii(whole, inside / whole, self._engine.scaled_factors.doubles("Q"))
        return self._bounds(allowed, certified, Choice(self._scalings(D), sizes=(inside, whole)))

    @_with_two_numbers_apart
    def componentwise(
        self,
        C: inputs.MatrixLike | LinearOperator = 1.0,
        eps: inputs.Size | None = None,
        *,
        D: ArrayLike | None = None,
        certified: bool = False,
    ) -> Bounds[Self]:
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
        engine, (m, n) = self._engine, self.shape
        weights = Weights(C, m, engine.labels)
        size = inputs.size(m * n * engine.unit_roundoff if eps is None else eps, "eps")
        W = self._in_scale_of_A(weights.times(abs(engine.matrix.values)))
        box: Box = Box(
            size, W, "C|A|", "backward", weights.key, partial(_from_above, weights), partial(_from_below, weights)
        )
        unknown = "The entries of so large an operator C are unknown. Give a sparse or dense C."
        return self._bounds(box, certified, Choice(self._scalings(D), weights), None if weights.provable else unknown)
