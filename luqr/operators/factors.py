"""The factors of one matrix in one arithmetic, with the operators that they define."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np

from luqr.arithmetic.dense import centre, is_complex
from luqr.errors import InputError
from luqr.operators.base import MatrixOperator


class Factors:
    """Named factors, in any one arithmetic. `arrays` holds them, and any other array that the constructor takes."""

    names: tuple[str, ...]

    def __init__(self, **arrays: Any) -> None:
        self.arrays = arrays
        self._known: dict[Any, Any] = {}

    @property
    def is_complex(self) -> bool:
        """Whether the matrix is."""
        return is_complex(self.arrays[self.names[-1]])

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """compute(), remembered under the key."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def derivative(self, name: str) -> MatrixOperator:
        """The map from ΔA to the first-order change in the factor `name`."""
        raise NotImplementedError

    def absolute_derivative(self, name: str) -> MatrixOperator:
        """A nonnegative operator that bounds the derivative, entry by entry."""
        return abs(self.derivative(name))

    def left_inverse(self) -> Any:
        """A⁻¹, or A⁺ for a tall A."""
        raise InputError("Solutions and determinants need LU, QR or Cholesky.")

    @property
    def pivots(self) -> Any:
        """The diagonal of the upper triangular factor."""
        return self.arrays[self.names[-1]].diagonal()

    def inverses(self) -> tuple[np.ndarray, ...]:
        """The inverses that the operators use."""
        raise NotImplementedError

    def rounding_pattern(self) -> np.ndarray:
        """The backward error of the factorization is about u times this matrix."""
        raise NotImplementedError

    def operators(self) -> tuple[MatrixOperator, ...]:
        """The operators whose norms, with and without signs, stand in the bounds."""
        return tuple(map(self.derivative, self.names))

    def rounded(self) -> Self:
        """The same factors as doubles."""
        return type(self)(**{name: centre(X) for name, X in self.arrays.items()})

    @cached_property
    def guide(self) -> Self:
        """The same factors as doubles, with the midpoints of these very inverses."""
        g, inverses = self.rounded(), list(map(id, self.inverses()))
        vars(g).update({name: centre(X) for name, X in vars(self).items() if id(X) in inverses})
        return g
