"""The matrix that a factorization holds, scaled by a power of two."""

import math
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from luqr.arithmetic import blas
from luqr.arithmetic.dense import ldexp, matmul
from luqr.arithmetic.entries import Entries
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.residual import residual


@dataclass(frozen=True, eq=False)
class ScaledMatrix:
    """A/2^exponent: `entries`, or exactly the product of the two factors that were `given`."""

    entries: Entries
    exponent: int
    given: tuple[Entries, Entries] | None = None

    @classmethod
    def of(cls, A: Entries) -> Self:
        """With an even exponent that brings the entries to about 1; or 0, if that division would not be exact."""
        e = math.frexp(float(abs(A.values).max()))[1] // 2 * 2
        e = e if e <= 0 or np.array_equal(ldexp(ldexp(A.values, -e), e), A.values) else 0
        return cls(A.rearranged(np.asfortranarray).scaled(-e), e)  # in the order of LAPACK's results

    @classmethod
    def product(cls, left: Entries, right: Entries) -> Self:
        """The product of two factors, of which the right one takes the scale."""
        scaled = cls.of(right)
        return cls(Entries(blas.matmul(left.values, scaled.values)), scaled.exponent, (left, scaled.entries))

    @property
    def values(self) -> np.ndarray:
        """Doubles near it."""
        return self.entries.values

    @property
    def is_known(self) -> bool:
        """Whether the entries are known exactly, and not only within a radius."""
        return all(X.radius is None or X.exact is not None for X in self.given or [self.entries])

    def enclosure(self) -> MidRad:
        """As midpoints and radii."""
        if self.given is None:
            return self.entries.enclosure()
        X, Y = self.given
        if X.radius is None and Y.radius is None:
            return self.values - residual(MidRad(self.values), X.values, Y.values)
        return matmul(X.enclosure(), Y.enclosure())

    def as_balls(self) -> Any:
        """As balls."""
        return self.entries.as_balls() if self.given is None else matmul(*(X.as_balls() for X in self.given))
