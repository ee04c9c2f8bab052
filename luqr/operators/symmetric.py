"""H_R, matrix-free: the operator of every factorization A = RᵀR."""

from typing import TypeVar

from luqr.arithmetic.dense import Array, Matrix, Operand, adjoint, divided, lower_times, magnitude, plus, upper_inverse
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.operators.base import Factors, Rowwise
from luqr.support.caching import cached

T = TypeVar("T", bound=Operand)


def sym(X: T) -> T:
    """(X + Xᵀ)/2. Here and below, ᵀ conjugates a complex matrix."""
    return divided(plus(X, adjoint(X)), 2)


class TriangularFactors(Factors):
    """An upper triangular R with RᵀR given.

    Notes
    -----
    H_R X = up(R⁻ᵀ X R⁻¹) R, above (4.6). H_s is H_R on symmetric matrices: H_s X = H_R sym(X).
    """

    names: tuple[str, ...] = ("R",)
    inverse_names = ("R_inv",)

    def __init__(self, R: Matrix, **others: Matrix) -> None:
        super().__init__(R=R, **others)
        self.R = self.arrays["R"]

    @cached
    def R_inv(self) -> Matrix:
        return upper_inverse(self.R)

    @cached
    def abs_RtR(self) -> Array:
        """|Rᵀ||R|."""
        return lower_times(magnitude(self.R).T, magnitude(self.R), overwrite=True)

    @cached
    def H_R(self) -> Rowwise:
        return Rowwise(adjoint(self.R_inv), self.R, self.R_inv, theta=0.5)

    @cached
    def H_s(self) -> MatrixOperator:
        H = self.H_R
        op = H.after(sym, sym)
        op.build_majorant = lambda: abs(H).after(sym, sym, nonnegative=True)
        op.envelope = H.envelope
        return op

    def derivative(self, name: str) -> MatrixOperator:
        return self.H_s

    def operators(self) -> tuple[MatrixOperator, ...]:
        return (self.H_R,)

    def rounding_pattern(self) -> Array:
        return self.abs_RtR
