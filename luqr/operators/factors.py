"""The factors of one matrix in one arithmetic, with the operators that they define."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, Self

import numpy as np

from luqr.arithmetic.dense import centre
from luqr.operators.base import MatrixOperator


class Factors:
    """Named factors, in any one arithmetic. `arrays` holds them, and any other array that the constructor takes."""

    names: tuple[str, ...]

    def __init__(self, **arrays: np.ndarray) -> None:
        self.arrays = arrays
        self._known: dict[Any, Any] = {}

    def once(self, key: Any, compute: Callable[[], Any]) -> Any:
        """compute(), remembered under the key."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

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
        return type(self)(**{name: centre(X) for name, X in self.arrays.items()})
