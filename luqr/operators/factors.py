"""The factors of one matrix in one arithmetic, with the operators that they define."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from luqr.operators.base import MatrixOperator


class Factors:
    """Named factors, as doubles or as balls. Each bound on the matrix draws on the same instance.

    Attributes
    ----------
    arrays : the factors by name, and any other array that the constructor takes
    cache : the norms and products computed so far
    margin : the relative allowance for rounding errors that each computed norm gets
    bits : the precision of the balls, or 0 for doubles
    guide : for balls, the same factors as doubles
    twin : for doubles, the factors of a matrix a few rounding errors away
    """

    names: tuple[str, ...]

    def __init__(self, **arrays: np.ndarray) -> None:
        self.arrays = arrays
        self.cache: dict[Any, Any] = {}
        self.trail: list[set[str]] = []
        self.margin, self.bits = 0.0, 0
        self.guide: Self | None = None
        self.twin: Self | None = None

    def derivative(self, name: str) -> MatrixOperator:
        """The map from ΔA to the first-order change in the factor `name`."""
        raise NotImplementedError

    @property
    def pivots(self) -> np.ndarray:
        """The diagonal of the upper triangular factor."""
        return np.diagonal(self.arrays[self.names[-1]])

    def inverses(self) -> tuple[np.ndarray, ...]:
        """The inverses that the operators use."""
        raise NotImplementedError

    def rounding_pattern(self) -> np.ndarray:
        """The backward error of the factorization is about u times this matrix."""
        raise NotImplementedError

    def probes(self, noise: np.ndarray, weighted: np.ndarray) -> Iterator[np.ndarray]:
        """Arrays whose relative errors stand for those of every norm in a bound."""
        yield from (self.arrays[name] for name in self.names)
        yield from self.inverses()
        for name in self.probed():
            yield self.derivative(name).forward(noise)
            yield self.derivative(name).forward(weighted)

    def probed(self) -> tuple[str, ...]:
        """The factors whose derivative stands in a bound."""
        return self.names

    def rounded(self) -> Self:
        """The same factors as doubles."""
        return type(self)(**{name: X.astype(float) if X.dtype == object else X for name, X in self.arrays.items()})
