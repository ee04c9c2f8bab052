"""A = L U."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.blas import routine
from luqr.arithmetic.dense import ldexp
from luqr.arithmetic.elimination import eliminate
from luqr.arithmetic.entries import Entries
from luqr.arithmetic.midrad import MidRad
from luqr.errors import InputError, NeedsPivotingError, ZeroPivotError
from luqr.factorizations import enclosure
from luqr.factorizations.base import factor
from luqr.factorizations.entrywise import Entrywise
from luqr.factorizations.matrix import ScaledMatrix
from luqr.operators.base import MatrixOperator
from luqr.operators.lu import LUFactors
from luqr.perturbations import Box, FrobeniusBall, Ordering
from luqr.results import Bounds
from luqr.theorems import earlier_lu, scalings, sharper_lu
from luqr.theorems.box import BoxNorms
from luqr.theorems.formula import Real
from luqr.theorems.quantities import LUNorms
from luqr.theorems.statement import Theorem, for_real, through_norm
from luqr.theorems.theorem_3_1 import theorem_3_1
from luqr.theorems.theorem_3_2 import theorem_3_2

_FIXED_P = " of PA (P from partial pivoting, held fixed)"


def _partial_pivoting(A: np.ndarray) -> np.ndarray:
    scaled = ldexp(A, -np.frexp(abs(A).max())[1])
    return inputs.after_swaps(routine("getrf", scaled)(scaled)[1])


class LU(Entrywise):
    """A[perm] = L U, equation (1.1), with unit lower triangular L.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame
    pivot : without it the rows keep their order, as in the paper. With it, partial pivoting chooses `perm` once, and
        every bound is for the factors of (A + ΔA)[perm] with that same order. `A` is then A[perm].

    Examples
    --------
    >>> luqr.LU([[1, 3], [2, 4]], pivot=True).U
    array([[2., 4.],
           [0., 1.]])
    """

    title = "LU"
    degrees = {"L": 0, "U": 1}
    norms = LUNorms
    L = factor("L", "The unit lower triangular factor.")
    U = factor("U", "The upper triangular factor.")

    def __init__(self, A: ArrayLike, pivot: bool = False) -> None:
        entries = Entries.of(A, A := inputs.square(A, "LU", real=False))
        self.pivot, self.note = bool(pivot), _FIXED_P if pivot else ""
        self.perm = _partial_pivoting(A) if pivot else np.arange(len(A))
        super().__init__(entries, Ordering(self.perm if pivot else None))

    def _explained(self, error: Any) -> ZeroPivotError:
        if self.pivot or error.index == self.shape[0] - 1:
            return ZeroPivotError(f"{error}, so A is singular. The theorems need a nonsingular matrix.", error.index)
        return NeedsPivotingError(f"{error}, so A has no LU factorization without pivoting.", error.index)

    @classmethod
    def from_factors(
        cls, L: ArrayLike, U: ArrayLike, *, P: ArrayLike | None = None, perm: ArrayLike | None = None
    ) -> Self:
        """Bounds for the matrix that is exactly L U.

        Parameters
        ----------
        L, U : the factors. An L with permuted rows is put in order.
        P : the first result of `scipy.linalg.lu`, which sets `perm`
        perm : in place of P, the order with A[perm] = L U, as `LU.perm` gives it

        Returns
        -------
        LU

        Examples
        --------
        >>> luqr.LU.from_factors([[1, 0], [2, 1]], [[1, 1], [0, 1]]).A
        array([[1., 1.],
               [2., 3.]])
        """
        self, given = cls.__new__(cls), (L, U)
        L, U = inputs.alike(inputs.square(L, "LU", "L", real=False), inputs.triangular(U, "U", real=False))
        n = len(U)
        if len(L) != n:
            raise InputError(f"L has order {len(L)} and U has order {n}. Give the factors of one matrix.")
        order = inputs.row_order(L)
        left = Entries.of(given[0], L).rearranged(lambda X: X[order])
        L = inputs.triangular(left.values, "L", lower=True, real=False)
        if (np.diagonal(L) != 1).any():
            raise InputError("L must have ones on its diagonal. Move its diagonal D into U: give L D⁻¹ and D U.")
        if P is not None and perm is not None:
            raise InputError("P and perm say the same thing. Give only one of them.")
        rows = np.arange(n) if perm is None else inputs.permutation(perm, n, "perm")
        self.perm = (rows if P is None else np.argsort(inputs.permutation(P, n, "P")))[order]
        self.pivot, self.unit_roundoff = bool((self.perm != np.arange(n)).any()), inputs.unit_roundoff(*given)
        self.note = " of PA (P held fixed)" if self.pivot else ""
        A = ScaledMatrix.product(left, Entries.of(given[1], U))
        Entrywise.__init__(self, A, Ordering(self.perm), LUFactors(L, ldexp(U, -A.exponent)))
        return self

    def factorize(self, A: np.ndarray) -> LUFactors:
        return LUFactors(*eliminate(A))

    def enclose(self, A: MidRad, f: LUFactors) -> LUFactors:
        if self.matrix.given is not None:
            return LUFactors(*(X.enclosure() for X in self.matrix.given))
        return LUFactors(*enclosure.lu(A, f.L, f.U))

    @cached_property
    def Y_L(self) -> MatrixOperator:
        """From vec(ΔA) to slvec(ΔL), to first order; defined under (3.13)."""
        return self.scaled_factors.Y_L.scaled(-self.exponent)

    @cached_property
    def Y_U(self) -> MatrixOperator:
        """From vec(ΔA) to uvec(ΔU), to first order; defined under (3.13)."""
        return self.scaled_factors.Y_U

    def _scalings(self, D_L: Any, D_U: Any) -> tuple[scalings.Scaling, scalings.Scaling]:
        return scalings.checked(D_L, self.shape[0], ("D_L",)), scalings.checked(D_U, self.shape[0], ("D_U",))

    def normwise(self, delta: float, *, D_L: Any = "D_L", D_U: Any = "D_U", certified: bool = False) -> Bounds:
        """Theorem 3.1, the earlier bounds and ours, for ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        D_L, D_U : the scalings of (3.29) and (3.30): a name, or n positive numbers
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.LU([[4, 3], [6, 3]]).normwise(1e-6)
        >>> print(f"{b.dL:.1e}")
        4.5e-07
        """
        D = self._scalings(D_L, D_U)
        return self._bounds(
            lambda q, d: theorem_3_1(q, d) + for_real(q, earlier_lu.normwise(q, d, *D)) + sharper_lu.normwise(q, d),
            FrobeniusBall(inputs.size(delta, "delta")),
            certified,
        )

    def componentwise(
        self, eps: float | None = None, *, D_L: Any = "D_L", D_U: Any = "D_U", certified: bool = False
    ) -> Bounds:
        """Theorem 3.2, the earlier bounds and ours, for |ΔA| ≤ ε|L||U|, the backward error (3.32).

        Parameters
        ----------
        eps : ε; by default γ_n for the type of the factors
        D_L, D_U : the scalings of (3.50) and (3.51): a name, or n positive numbers
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.LU([[4, 3], [6, 3]]).componentwise(1e-6)
        >>> print(f"{b.dL:.1e}")
        3.0e-06
        """
        self._require_real("componentwise")
        eps = inputs.gamma(self.shape[0], self.unit_roundoff) if eps is None else inputs.size(eps, "eps")
        D = self._scalings(D_L, D_U)

        def theory(q: LUNorms, e: Real) -> Theorem:
            ours = sharper_lu.componentwise(
                BoxNorms(q, "|L||U|", "|L||U|", lambda f: f.abs_LU, LUFactors.first_term), e
            )
            return theorem_3_2(q, e) + earlier_lu.componentwise(q, e, *D) + ours

        return self._bounds(theory, Box(eps, ldexp(self.scaled_factors.abs_LU, self.exponent), "|L||U|"), certified)

    def _box_theory(self, q: LUNorms, box: BoxNorms, eps: Real, relative: bool) -> Theorem:
        paper = theorem_3_2(q, eps).only("3.37", "3.39") if relative else Theorem()  # since |A| ≤ |L||U|
        normwise = through_norm(theorem_3_1(q, eps * box.norm_W).only("3.19", "3.22"))
        return (
            paper.at_least(lambda factor: eps * box.norm_first(factor)) + normwise + sharper_lu.componentwise(box, eps)
        )
