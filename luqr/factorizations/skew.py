"""A = RᵀJR for skew-symmetric A, with J = blockdiag([[0, 1], [−1, 0]]). Proof: docs/proofs/other-factorizations.md."""

from __future__ import annotations

from typing import Self

import numpy as np

from luqr import inputs
from luqr.arithmetic.brackets.certified import SHARP_UP_TO
from luqr.arithmetic.dense import matmul
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions.other_operators import SkewFactors, skew, times_J
from luqr.factorizations.engine import Engine
from luqr.factorizations.factorization import Factorization, factor
from luqr.results import Bounds
from luqr.support.audience import position
from luqr.support.caching import cached
from luqr.support.errors import InputError, ZeroPivotError
from luqr.uncertainty.perturbations import ball_in


def skew_root(A: np.ndarray, name: str) -> np.ndarray:
    """Upper triangular R with diagonal blocks diag(r, ±r), r > 0, such that the skew A is RᵀJR."""
    R = np.zeros_like(A)
    for k in range(0, len(A), 2):
        rows = A[k : k + 2, k:] + matmul(times_J(R[:k, k : k + 2]).T, R[:k, k:])
        pivot = rows[0, 1]
        if not (pivot > 0 or pivot < 0):
            raise ZeroPivotError(f"Pivot block {position(k // 2)} of {name} is zero. Reorder the columns of A.", k)
        r = np.sqrt(abs(pivot))
        sign = 1 if pivot > 0 else -1
        R[k, k] = r
        R[k + 1, k + 1] = sign * r
        R[k, k + 2 :] = rows[1, 2:] / (-sign * r)
        R[k + 1, k + 2 :] = rows[0, 2:] / r
    return R


class _Engine(Engine[SkewFactors]):
    title = "skew Cholesky"
    degrees = {"R": 0.5}
    arb_columns = SHARP_UP_TO

    def factorize(self, A: np.ndarray) -> SkewFactors:
        return SkewFactors(skew_root(inputs.mirror(A, -1), "A"))


class SkewCholesky(Factorization):
    """A = RᵀJR for skew-symmetric A of even order. ΔA is skew-symmetric.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame

    Examples
    --------
    >>> luqr.SkewCholesky([[0, 4], [-4, 0]]).R.diagonal()
    array([2., 2.])
    """

    _engine: _Engine
    R = factor("R", "The upper triangular factor, with diagonal blocks diag(r, ±r).")

    def __init__(self, A: inputs.MatrixLike) -> None:
        entries = inputs.mirrored(A, "Skew Cholesky", sign=-1)
        n = len(entries.values)
        if n % 2:
            raise InputError(f"A has the odd order {n}, so it is singular. Give a matrix of even order.")
        self._engine = _Engine(entries)

    @property
    def J(self) -> np.ndarray:
        """blockdiag([[0, 1], [−1, 0]])."""
        return times_J(np.eye(self.shape[0]))

    @cached
    def H_k(self) -> MatrixOperator:
        """The map from vec(ΔA) to the free entries of ΔR, to first order."""
        return self._engine.scaled_factors.H_k.scaled(-self._engine.exponents["R"])

    def normwise(self, delta: inputs.Size, *, certified: bool = False) -> Bounds[Self]:
        """‖ΔR‖_F ≤ root(‖H_k‖₂δ, ‖H_k‖₂/√2) for skew ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.SkewCholesky([[0, 1], [-1, 0]]).normwise(1e-6)
        >>> print(f"{b.dR:.1e}")
        5.0e-07
        """
        return self._bounds(ball_in("F", delta).restricted("skew", skew), certified)
