"""A = L U."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import lapack

from luqr.bounds import earlier_lu, perturbations, scalings, sharper_lu
from luqr.bounds.relative import through_norm
from luqr.bounds.result import Bounds
from luqr.bounds.rows import Theory
from luqr.bounds.theorem_3_1 import theorem_3_1
from luqr.bounds.theorem_3_2 import condition_3_43, theorem_3_2
from luqr.errors import InputError, ZeroPivotError
from luqr.factorizations import checks
from luqr.factorizations.base import Factorization, factor
from luqr.factorizations.elimination import eliminate
from luqr.operators.balls import Ball
from luqr.operators.base import MatrixOperator
from luqr.operators.dense import matmul
from luqr.operators.lu import LUFactors
from luqr.operators.notation import slt

_FIXED_P = " of PA (P from partial pivoting, held fixed)"


def _partial_pivoting(A: np.ndarray) -> np.ndarray:
    perm = np.arange(len(A))
    scaled = np.ldexp(A, -np.frexp(abs(A).max())[1])
    for i, j in enumerate(lapack.dgetrf(scaled)[1]):
        perm[i], perm[j] = perm[j], perm[i]
    return perm


class LU(Factorization):
    """A[perm] = L U, equation (1.1), with unit lower triangular L.

    Without `pivot` the rows keep their order, as in the paper. With it, partial pivoting chooses `perm` once,
    and every bound is for the factors of (A + ΔA)[perm] with that same order. `A` is then A[perm].
    """

    title = "LU"
    degrees = {"L": 0, "U": 1}
    L = factor("L", "The unit lower triangular factor.")
    U = factor("U", "The upper triangular factor.")

    def __init__(self, A: ArrayLike, pivot: bool = False) -> None:
        A = checks.square(A, "LU")
        self.pivot, self.note = bool(pivot), _FIXED_P if pivot else ""
        self.perm = _partial_pivoting(A) if pivot else np.arange(len(A))
        try:
            super().__init__(A[self.perm] if pivot else A)
        except ZeroPivotError as error:
            if pivot or str(error) == f"Pivot {len(A)} is zero":
                cause = "so A is singular. The theorems need a nonsingular matrix"
            else:
                cause = "so A has no LU factorization without pivoting. Try pivot=True (--pivot)"
            raise ZeroPivotError(f"{error}, {cause}.") from None

    @classmethod
    def from_factors(cls, L: ArrayLike, U: ArrayLike, *, P: ArrayLike | None = None) -> Self:
        """Bounds for the matrix that is exactly L U.

        For `P, L, U = scipy.linalg.lu(A)`, giving P sets `perm`. An L with permuted rows is put in order.
        """
        L, U = checks.square(L, "LU", "L"), checks.triangular(U, "U")
        n = len(U)
        if len(L) != n:
            raise InputError(f"L has order {len(L)} and U has order {n}. Give the factors of one matrix.")
        position = n - 1 - np.argmax(L[:, ::-1] != 0, axis=1)
        perm = np.argsort(position) if len(set(position)) == n else np.arange(n)
        L = checks.triangular(L[perm], "L", lower=True)
        if (np.diagonal(L) != 1).any():
            raise InputError("L must have ones on its diagonal. Move its diagonal D into U: give L D⁻¹ and D U.")
        if P is not None:
            P = np.asarray(P)
            rows = P.argmax(axis=1) if P.shape == (n, n) and np.array_equal(P, np.eye(n)[P.argmax(axis=1)]) else P
            if rows.shape != (n,) or not np.array_equal(np.sort(rows), np.arange(n)):
                raise InputError(f"P is not a permutation of order {n}. Give it as scipy.linalg.lu returns it.")
            perm = np.argsort(rows)[perm]
        self = cls.__new__(cls)
        self.perm, self.pivot, self._given = perm, bool((perm != np.arange(n)).any()), True
        self.note = " of PA (P held fixed)" if self.pivot else ""
        self._hold(U)
        self._adopt(LUFactors(L, self._A))
        self._A = matmul(L, self._A)
        return self

    def factorize(self, A: np.ndarray) -> LUFactors:
        return LUFactors(*eliminate(A))

    def _refactor(self, move: Callable[[np.ndarray], np.ndarray]) -> Any:
        f = self.scaled_factors
        return LUFactors(f.L + move(slt(f.L)), f.U + move(f.U)) if self._given else super()._refactor(move)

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
        """Theorem 3.1 and result B, for ‖ΔA‖_F ≤ delta. D_L and D_U are the scalings of (3.29) and (3.30)."""
        D = self._scalings(D_L, D_U)
        return self._bounds(
            lambda f, d: theorem_3_1(f, d) + earlier_lu.normwise(f, d, *D) + sharper_lu.result_B(f, d),
            perturbations.normwise(checks.size(delta, "delta")),
            certified,
        )

    def componentwise(
        self, eps: float | None = None, *, D_L: Any = "D_L", D_U: Any = "D_U", certified: bool = False
    ) -> Bounds:
        """Theorem 3.2 and result A, for |ΔA| ≤ eps |L||U|. By default eps is γ_n for double precision."""
        eps = checks.gamma(self.shape[0]) if eps is None else checks.size(eps, "eps")
        D = self._scalings(D_L, D_U)

        def theory(f: LUFactors, e: Ball) -> Theory:
            c43 = condition_3_43(f, e)
            return theorem_3_2(f, e, c43) + earlier_lu.componentwise(f, e, c43, *D) + sharper_lu.result_A(f, e)

        box = perturbations.componentwise(eps, "|L||U|", lambda: np.ldexp(self.scaled_factors.abs_LU, self.exponent))
        return self._bounds(theory, box, certified)

    def relative(self, eps: float, *, certified: bool = False) -> Bounds:
        """For |ΔA| ≤ eps |A|: result A, Theorem 3.2 (as |A| ≤ |L||U|), and Theorem 3.1 at δ = eps ‖A‖_F."""

        def theory(f: LUFactors, e: Ball) -> Theory:
            paper = theorem_3_2(f, e, condition_3_43(f, e)).only("3.37", "3.39")
            normwise = through_norm(f, self.scaled_matrix, e, lambda d: theorem_3_1(f, d).only("3.19", "3.22"))
            return paper + normwise + sharper_lu.result_A(f, e, self.scaled_matrix)

        box = perturbations.componentwise(checks.size(eps, "eps"), "|A|", lambda: abs(self.A))
        return self._bounds(theory, box, certified)
