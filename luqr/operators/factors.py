"""The factors of one matrix in one arithmetic, with the operators that they define."""

from __future__ import annotations

from typing import Self

import numpy as np

from luqr.arithmetic.dense import Array, Matrix, centre, is_complex
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.support.caching import cached, frozen, memo_of
from luqr.support.errors import InputError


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
