"""H_R, matrix-free: the operator of every factorization A = RᵀR."""

from functools import cached_property
from typing import Any

import numpy as np

from luqr.arithmetic.dense import adjoint, lower_times, upper_inverse
from luqr.operators.base import MatrixOperator
from luqr.operators.factors import Factors
from luqr.operators.rowwise import Rowwise


def sym(X: np.ndarray) -> np.ndarray:
    """(X + Xᵀ)/2. Here and below, ᵀ conjugates a complex matrix."""
    return (X + adjoint(X)) / 2


class TriangularFactors(Factors):
    """An upper triangular R with RᵀR given.

    Notes
    -----
    H_R X = up(R⁻ᵀ X R⁻¹) R, above (4.6). H_s is H_R on symmetric matrices: H_s X = H_R sym(X).
    """

    names: tuple[str, ...] = ("R",)

    def __init__(self, R: Any, **others: Any) -> None:
        super().__init__(R=R, **others)
        self.R = R

    @cached_property
    def R_inv(self) -> np.ndarray:
        return upper_inverse(self.R)

    @cached_property
    def abs_RtR(self) -> np.ndarray:
        """|Rᵀ||R|."""
        return lower_times(abs(self.R).T, abs(self.R), True)

    @cached_property
    def H_R(self) -> Rowwise:
        return Rowwise(adjoint(self.R_inv), self.R, self.R_inv, theta=0.5)

    @cached_property
    def H_s(self) -> MatrixOperator:
        H = self.H_R
        op = H.after(sym, sym)
        return MatrixOperator(
            op.forward,
            op.backward,
            H.domain,
            H.image,
            majorant=lambda: abs(H).after(sym, sym, nonnegative=True),
            envelope=H.envelope,
            dtype=H.dtype,
        )

    def derivative(self, name: str) -> MatrixOperator:
        return self.H_s

    def operators(self) -> tuple[MatrixOperator, ...]:
        return (self.H_R,)

    def inverses(self) -> tuple[np.ndarray, ...]:
        return (self.R_inv,)

    def rounding_pattern(self) -> np.ndarray:
        return self.abs_RtR
