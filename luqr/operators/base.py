"""The factors as the theorems see them, and the two forms that their operators take."""

from __future__ import annotations

from functools import partial
from typing import Self

import numpy as np

from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.dense import (
    Array,
    Matrix,
    Operand,
    centre,
    conjugate,
    cut,
    is_complex,
    lower_times,
    magnitude,
    matmul,
    times_lower,
    upper_of_product,
    upper_times,
    weighted,
)
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.arithmetic.sweep import sweep_of
from luqr.support.caching import Memo, cached, frozen, memo_of
from luqr.support.errors import InputError

__all__ = ["MatrixOperator", "dtype_of", "full_mask", "sandwich", "upper_mask"]
Pair = tuple[Matrix, Matrix]


def full_mask(m: int, n: int) -> np.ndarray:
    """The mask of an m × n matrix with no structure."""
    return np.ones((m, n), dtype=bool, order="F")


def upper_mask(n: int, k: int = 0) -> np.ndarray:
    """True on and above the k-th diagonal."""
    return np.tri(n, k=-k, dtype=bool).T


def dtype_of(*arrays: Matrix) -> type:
    """complex if any of them is."""
    return complex if any(map(is_complex, arrays)) else float


def sandwich(outer: Pair, weights: np.ndarray, inner: Pair, image: np.ndarray | None = None) -> MatrixOperator:
    """X ↦ P (weights ∘ (B X C)) T for outer = (P, T) and inner = (B, C): the shape of every operator here.

    The result lies under the mask `image`, by default where the weights are nonzero.
    """
    P, T = outer
    B, C = inner

    def forward(X: Operand) -> Operand:
        middle = weighted(matmul(matmul(B, X), C), weights)
        return matmul(matmul(P, middle), T)

    def backward(Y: Operand) -> Operand:
        middle = weighted(matmul(matmul(P.T, Y), T.T), weights)
        return matmul(matmul(B.T, middle), C.T)

    return MatrixOperator(forward, backward, full_mask(*weights.shape), weights != 0 if image is None else image)


class Rowwise(MatrixOperator):
    """X ↦ cut_θ(B X T⁻¹) T for lower triangular B and upper triangular T.

    Notes
    -----
    Entry (i,j),(p,q) is the single product B[i,p] K_i[q,j], with K_i as in `sweep.py`. So row i of the
    absolute operator on W is (|B| W)[i,:] |K_i|.
    """

    def __init__(self, B: Matrix, T: Matrix, T_inv: Matrix, theta: float) -> None:
        sweep = partial(Memo().once, "sweep", lambda: sweep_of(T, T_inv, theta))  # only what is absolute needs it
        domain = full_mask(len(T), len(T))
        image = upper_mask(len(T), 1 if theta == 1 else 0)

        def forward(X: Operand) -> Operand:
            X = cut(upper_of_product(X, T_inv), 0)  # B is lower triangular, so the rest is not needed
            X = cut(upper_of_product(B, X), theta)
            return upper_of_product(X, T)

        def backward(Y: Operand) -> Operand:
            Y = cut(upper_of_product(conjugate(Y), T.T), theta)
            Y = upper_of_product(B.T, Y)
            return conjugate(times_lower(Y, T_inv.T, overwrite=True))

        def absolute() -> MatrixOperator:
            return MatrixOperator(
                lambda W: sweep().forward(lower_times(magnitude(B), W)),
                lambda Y: upper_times(magnitude(B).T, sweep().backward(Y), overwrite=True),
                domain,
                image,
                nonnegative=True,
            )

        def envelope() -> Matrix:
            """diag(k_i) B with k_i ≥ ‖K_i‖₂."""
            return weighted(B, sweep().block_bounds().values[:, None])

        super().__init__(forward, backward, domain, image, absolute=absolute, envelope=envelope, dtype=dtype_of(B, T))
        self.B = B
        self._sweep = sweep

    def row_norms(self) -> Upper:
        """The 2-norm of row (i,j) of the operator, ‖B[i,:]‖₂ ‖K_i[:,j]‖₂, in position (i,j)."""
        return Upper.of(self.B).T.column_norms()[:, None] * self._sweep().column_norms()


def mirrored(op: MatrixOperator) -> MatrixOperator:
    """X ↦ op(Xᵀ)ᵀ."""
    return MatrixOperator(
        lambda X: op.forward(X.T).T,
        lambda Y: op.backward(Y.T).T,
        op.domain.T,
        op.image.T,
        absolute=lambda: mirrored(abs(op)),
        envelope=op.envelope,
        nonnegative=op.nonnegative,
        dtype=op.dtype,
    )


class Factors:
    """Named factors, in any one arithmetic. They are read only.

    Attributes
    ----------
    names : those of the factors, with the upper triangular one last
    inverse_names : those of the attributes that hold the inverses which the operators use
    arrays : the factors, and any other array that the constructor takes
    """

    names: tuple[str, ...]
    inverse_names: tuple[str, ...]

    def __init__(self, **arrays: Matrix) -> None:
        self.arrays = {name: frozen(X) for name, X in arrays.items()}

    @property
    def is_complex(self) -> bool:
        """Whether the matrix is."""
        return is_complex(self.arrays[self.names[-1]])

    def doubles(self, name: str) -> np.ndarray:
        """The nearest doubles to one of the arrays."""
        return centre(self.arrays[name])

    def derivative(self, name: str) -> MatrixOperator:
        """The map from ΔA to the first-order change in the factor `name`."""
        raise NotImplementedError

    def absolute_derivative(self, name: str) -> MatrixOperator:
        """A nonnegative operator that bounds the derivative, entry by entry."""
        return abs(self.derivative(name))

    def left_inverse(self) -> Matrix:
        """A⁻¹, or A⁺ for a tall A."""
        raise InputError("Solutions and determinants need LU, QR or Cholesky.")

    @property
    def pivots(self) -> Matrix:
        """The diagonal of the upper triangular factor."""
        return self.arrays[self.names[-1]].diagonal()

    def inverses(self) -> tuple[Matrix, ...]:
        """The inverses that the operators use."""
        return tuple(getattr(self, name) for name in self.inverse_names)

    def rounding_pattern(self) -> Array:
        """The backward error of the factorization is about u times this matrix."""
        raise NotImplementedError

    def operators(self) -> tuple[MatrixOperator, ...]:
        """The operators whose norms, with and without signs, stand in the bounds."""
        return tuple(map(self.derivative, self.names))

    def rounded(self) -> Self:
        """The same factors as doubles."""
        return type(self)(**{name: self.doubles(name) for name in self.arrays})

    @property
    def guide(self) -> Self:
        """The same factors as doubles, with the midpoints of these very inverses."""
        return memo_of(self).once("guide", self._with_midpoints_of_inverses)

    def _with_midpoints_of_inverses(self) -> Self:
        guide = self.rounded()
        for name, inverse in zip(self.inverse_names, self.inverses(), strict=True):
            cached.preset(guide, name, centre(inverse))
        return guide
