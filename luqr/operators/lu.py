"""Y_L and Y_U, matrix-free."""

from functools import cached_property
from typing import Any

import numpy as np

from luqr.arithmetic.dense import lower_times, upper_inverse, upper_times, without_last_column
from luqr.operators.base import MatrixOperator
from luqr.operators.factors import Factors
from luqr.operators.rowwise import Rowwise, mirrored


class LUFactors(Factors):
    """A = L U, and the operators defined under (3.13).

    Notes
    -----
    Y_L X = L slt(L⁻¹ X V) with V = diag(U_{n−1}⁻¹, 0), and Y_U X = ut(L⁻¹ X U⁻¹) U.
    """

    names = ("L", "U")

    def __init__(self, L: Any, U: Any) -> None:
        super().__init__(L=L, U=U)
        self.L, self.U = L, U

    @cached_property
    def L_inv(self) -> np.ndarray:
        return upper_inverse(self.L.T).T

    @cached_property
    def U_inv(self) -> np.ndarray:
        return upper_inverse(self.U)

    @cached_property
    def V(self) -> np.ndarray:
        return without_last_column(self.U_inv)

    @cached_property
    def abs_LU(self) -> np.ndarray:
        """|L||U|."""
        return lower_times(abs(self.L), abs(self.U), True)

    @cached_property
    def cond_L(self) -> np.ndarray:
        """|L⁻¹||L|."""
        return lower_times(abs(self.L_inv), abs(self.L), True)

    @cached_property
    def cond_U(self) -> np.ndarray:
        """|U||U⁻¹|."""
        return upper_times(abs(self.U), abs(self.U_inv), True)

    def first_term(self, name: str) -> np.ndarray:
        """|Y_L| vec(|L||U|) or |Y_U| vec(|L||U|), as a triangular matrix."""
        return self.once(("first term", name), lambda: abs(self.derivative(name)).forward(self.abs_LU))

    @cached_property
    def Y_L_mirror(self) -> Rowwise:
        """Xᵀ ↦ (Y_L X)ᵀ, which has the shape of Y_U."""
        return Rowwise(self.V.T, self.L.T, self.L_inv.T, theta=1)

    @cached_property
    def Y_L(self) -> MatrixOperator:
        return mirrored(self.Y_L_mirror)

    @cached_property
    def Y_U(self) -> Rowwise:
        return Rowwise(self.L_inv, self.U, self.U_inv, theta=0)

    def derivative(self, name: str) -> MatrixOperator:
        return self.Y_L if name == "L" else self.Y_U

    def left_inverse(self) -> Any:
        return upper_times(self.U_inv, self.L_inv)

    def inverses(self) -> tuple[np.ndarray, ...]:
        return self.L_inv, self.U_inv, self.V

    def rounding_pattern(self) -> np.ndarray:
        return self.abs_LU
