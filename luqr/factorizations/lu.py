"""A = L U."""

from __future__ import annotations

from operator import attrgetter
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic import enclosure
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.dense import ldexp, near_one
from luqr.arithmetic.elimination import eliminate
from luqr.arithmetic.kernels.blas import routine
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions.box import Box, least_product
from luqr.factorizations.engine import Engine
from luqr.factorizations.entrywise import Entrywise
from luqr.factorizations.factorization import factor
from luqr.factorizations.matrix import ScaledMatrix
from luqr.factorizations.theories import Choice
from luqr.inputs.sizes import scaling
from luqr.operators.base import Factors
from luqr.operators.lu import LUFactors
from luqr.results import Bounds
from luqr.support.caching import cached
from luqr.support.errors import InputError, NeedsPivotingError, NoFactorizationError, ZeroPivotError
from luqr.theorems.norms import LUNorms
from luqr.uncertainty.perturbations import Ordering, ball_in


def _partial_pivoting(A: np.ndarray) -> np.ndarray:
    scaled = near_one(A)
    return inputs.after_swaps(routine("getrf", scaled)(scaled)[1])


def _given_order(n: int, P: ArrayLike | None, perm: ArrayLike | None) -> np.ndarray:
    if P is not None and perm is not None:
        raise InputError("P and perm say the same thing. Give only one of them.")
    if P is not None:
        return np.argsort(inputs.permutation(P, n, "P"))
    return np.arange(n) if perm is None else inputs.permutation(perm, n, "perm")


def _from_below(box: Box[LUNorms]) -> np.ndarray:
    return least_product(box.whole.f.L, box.whole.f.U)


class LUEngine(Engine[LUFactors]):
    """Gaussian elimination on the rows in their given `ordering`."""

    title = "LU"
    degrees = {"L": 0, "U": 1}
    norms = LUNorms
    is_nested = True

    def factorize(self, A: np.ndarray) -> LUFactors:
        return LUFactors(*eliminate(A))

    def enclose(self, A: MidRad, f: Factors) -> LUFactors:
        """Enclose L and U. Given factors are the exact ones, unless a diagonal entry of L only rounds to 1."""
        given = self.matrix.given
        if given is not None and not given[0].enclosure().diagonal().rad.any():
            return LUFactors(*map(Entries.enclosure, given))
        return LUFactors(*enclosure.lu(A, f.doubles("L"), f.doubles("U")))

    def _explained(self, error: NoFactorizationError, more: str = "") -> NoFactorizationError:
        assert isinstance(error, ZeroPivotError)
        if self.ordering.rows is not None or error.index == self.shape[0] - 1:
            return ZeroPivotError(
                f"{error}, so A is singular. The theorems need a nonsingular matrix.{more}", error.index
            )
        return NeedsPivotingError(f"{error}, so A has no LU factorization without pivoting.{more}", error.index)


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

    _engine: LUEngine
    L = factor("L", "The unit lower triangular factor.")
    U = factor("U", "The upper triangular factor.")

    def __init__(self, A: inputs.MatrixLike, pivot: bool = False) -> None:  # noqa: FBT001, FBT002 (the manual shows it by position)
        self.pivot = inputs.flag(pivot, "pivot", "partial pivoting")
        entries = inputs.square(A, "LU", real=False)
        ordering = Ordering(_partial_pivoting(entries.values) if self.pivot else None)
        self._engine = LUEngine(entries, ordering, spares_arb=self._spares_arb)
        self._engine.note = " of PA (P from partial pivoting, held fixed)" * self.pivot

    @property
    def perm(self) -> np.ndarray:
        """The order of the rows, with A[perm] = L U."""
        return self._engine.ordering.apply(np.arange(self.shape[0]))

    @classmethod
    def from_factors(
        cls, L: inputs.MatrixLike, U: inputs.MatrixLike, *, P: ArrayLike | None = None, perm: ArrayLike | None = None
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
        left = inputs.square(L, "LU", "L", real=False)
        right = inputs.triangular(U, "U", real=False)
        n = len(right.values)
        if len(left.values) != n:
            raise InputError(f"L has order {len(left.values)} and U has order {n}. Give the factors of one matrix.")
        rows_of_L = inputs.row_order(left.values)
        left = inputs.triangular(left.rearranged(Ordering(rows_of_L).apply), "L", lower=True, real=False)
        if (np.diagonal(left.values) != 1).any():
            raise InputError("L must have ones on its diagonal. Move its diagonal D into U: give L D⁻¹ and D U.")
        order = _given_order(n, P, perm)[rows_of_L]
        left, right = inputs.alike(left, right)
        A = ScaledMatrix.product(left, right)

        self = cls.__new__(cls)
        self.pivot = bool((order != np.arange(n)).any())
        self._engine = LUEngine(A, Ordering(order), LUFactors(left.values, ldexp(right.values, -A.exponent)))
        self._engine.note = " of PA (P held fixed)" * self.pivot
        self._engine.unit_roundoff = max(left.roundoff, right.roundoff)
        return self

    @cached
    def Y_L(self) -> MatrixOperator:
        """The map from vec(ΔA) to slvec(ΔL), to first order; defined under (3.13)."""
        return self._engine.scaled_factors.Y_L.scaled(-self._engine.exponent)

    @cached
    def Y_U(self) -> MatrixOperator:
        """The map from vec(ΔA) to uvec(ΔU), to first order; defined under (3.13)."""
        return self._engine.scaled_factors.Y_U

    def _scalings(self, D_L: ArrayLike, D_U: ArrayLike) -> Choice:
        n = self.shape[0]
        return Choice((scaling(D_L, n, ("D_L",)), scaling(D_U, n, ("D_U",))))

    def normwise(
        self,
        delta: inputs.Size,
        *,
        D_L: ArrayLike = "D_L",
        D_U: ArrayLike = "D_U",
        norm: str | int = "F",
        certified: bool = False,
    ) -> Bounds[Self]:
        """Theorem 3.1, the earlier bounds and ours, for ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        D_L, D_U : the scalings of (3.29) and (3.30): a name, or n positive numbers
        norm : "F", or 2 for the larger ball ‖ΔA‖₂ ≤ δ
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
        return self._bounds(ball_in(norm, delta), certified, self._scalings(D_L, D_U))

    def componentwise(
        self, eps: inputs.Size | None = None, *, D_L: ArrayLike = "D_L", D_U: ArrayLike = "D_U", certified: bool = False
    ) -> Bounds[Self]:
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
        size = inputs.gamma(self.shape[0], self._engine.unit_roundoff) if eps is None else inputs.size(eps, "eps")
        W = self._in_scale_of_A(self._engine.scaled_factors.abs_LU)
        box: Box = Box(size, W, "|L||U|", "backward", above=attrgetter("whole.f.abs_LU"), below=_from_below)
        return self._bounds(box, certified, self._scalings(D_L, D_U))
