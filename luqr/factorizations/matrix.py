"""The matrix that a factorization holds, scaled by a power of two."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from luqr.arithmetic.dense import matmul


@dataclass(frozen=True, eq=False)
class ScaledMatrix:
    """`values` is A/2^exponent. If the user gave two factors, A/2^exponent is exactly the product of `given`."""

    values: np.ndarray
    exponent: int
    given: tuple[np.ndarray, np.ndarray] | None = None

    @classmethod
    def of(cls, A: np.ndarray) -> Self:
        """With an even exponent that brings the entries to about 1; or 0, if that division would not be exact."""
        e = math.frexp(float(abs(A).max()))[1] // 2 * 2
        e = e if e <= 0 or np.array_equal(np.ldexp(np.ldexp(A, -e), e), A) else 0
        return cls(np.ldexp(A, -e), e)

    @classmethod
    def product(cls, left: np.ndarray, right: np.ndarray) -> Self:
        """The product of two factors, of which the right one takes the scale."""
        scaled = cls.of(right)
        return cls(matmul(left, scaled.values), scaled.exponent, (left, scaled.values))

    def exact(self, lift: Callable[[np.ndarray], Any]) -> Any:
        """A/2^exponent in the arithmetic that `lift` leads to."""
        return lift(self.values) if self.given is None else matmul(*map(lift, self.given))
