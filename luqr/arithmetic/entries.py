"""The numbers that a user gave, which need not be doubles. They are never rounded in silence."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational
from typing import Any

import numpy as np

from luqr.arithmetic import balls, blas
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.upper import Upper

_MOST_FRACTIONS = 10**5  # more than Arb would ever use


def _fraction(x: Any, nearest: float) -> Fraction | None:
    """x exactly; None if its type does not tell, or if it lies far below the range of doubles."""
    if nearest == 0:
        return Fraction(0) if x == 0 else None
    if isinstance(x, Rational):
        return Fraction(int(x.numerator), int(x.denominator))
    if hasattr(x, "as_integer_ratio"):
        return Fraction(*x.as_integer_ratio())
    return Fraction(nearest) if x == nearest else None


@dataclass(frozen=True, eq=False)
class Entries:
    """A matrix whose entries lie within `radius` of the doubles `values`. `exact` holds them as fractions, if known."""

    values: np.ndarray
    radius: np.ndarray | None = None
    exact: np.ndarray | None = None
    roundoff: float = 2.0**-53  # of the type in which they came

    @staticmethod
    def of(given: Any, values: np.ndarray) -> Entries:
        """`values` are the nearest doubles to what was given: integers, fractions, decimals or floats of any type."""
        if isinstance(given, Entries):
            return Entries(values, given.radius, given.exact)
        given = given.toarray() if hasattr(given, "toarray") else given
        kind = np.asarray(given).dtype
        if kind.kind != "O" and np.can_cast(kind, values.dtype):
            typed = hasattr(given, "dtype") and kind.kind in "fc"  # a list or a DataFrame may hide long integers
            if typed or not (abs(values) >= 2.0**53).any():
                return Entries(values)
        source = np.asarray(given, dtype=object)
        if kind.kind != "O" or source.size <= _MOST_FRACTIONS:  # NumPy's integers would compare as doubles
            source = np.frompyfunc(lambda x: x.item() if isinstance(x, np.integer) else x, 1, 1)(source)
        if values.dtype.kind == "c":
            return Entries.near(values, source != values.astype(object))
        rounded = source != values.astype(object)  # Python compares numbers of different types exactly
        if not rounded.any() or rounded.sum() > _MOST_FRACTIONS:
            return Entries.near(values, rounded)
        exact = np.zeros(values.shape, object)
        nonzero = rounded | (values != 0)
        exact[nonzero] = fractions = list(map(_fraction, source[nonzero], values[nonzero].tolist()))
        return Entries.near(values, rounded, exact if all(x is not None for x in fractions) else None)

    @staticmethod
    def near(values: np.ndarray, rounded: np.ndarray, exact: np.ndarray | None = None) -> Entries:
        """Entries that are within one unit in the last place of `values` where `rounded`, and equal elsewhere."""
        if not np.any(rounded):
            return Entries(values)
        return Entries(values, np.where(rounded, abs(values) * 2.0**-52 + 2.0**-1073, 0.0), exact)

    def rearranged(self, move: Callable[[np.ndarray], np.ndarray]) -> Entries:
        """After a function that only moves, copies or negates entries."""
        radius = None if self.radius is None else abs(move(self.radius))
        return Entries(move(self.values), radius, None if self.exact is None else move(self.exact), self.roundoff)

    def above(self, other: Entries) -> Entries:
        """The two matrices, stacked."""
        values = np.vstack([self.values, other.values])
        if self.radius is None and other.radius is None:
            return Entries(values)
        return Entries(values, np.vstack([self.enclosure().rad, other.enclosure().rad]))

    def scaled(self, exponent: int) -> Entries:
        """Times 2^exponent, which the caller knows to be exact for `values`."""
        radius = None if self.radius is None else Upper(self.radius).scaled(exponent).values
        exact = None if self.exact is None else self.exact.copy()
        if exact is not None:
            exact[self.values != 0] *= Fraction(2) ** exponent
        return Entries(blas.ldexp(self.values, exponent), radius, exact)

    def enclosure(self) -> MidRad:
        """As midpoints and radii."""
        return MidRad(self.values, None if self.radius is None else Upper(self.radius))

    def as_balls(self) -> np.ndarray:
        """As balls, to the current precision where the exact numbers are known."""
        if self.exact is not None or self.radius is None:
            return balls.enclose(self.values if self.exact is None else self.exact)
        return balls.around(self.values, self.radius)

    def rounded_up(self) -> np.ndarray:
        """Doubles at or above the entries."""
        if self.radius is None:
            return self.values
        below = self.radius > 0 if self.exact is None else self.exact > self.values.astype(object)
        return np.where(below, np.nextafter(self.values, np.inf), self.values)

    def rank(self) -> int | None:
        """The exact rank; None if its entries are not known exactly, or it is too large."""
        if self.values.dtype.kind == "c" and self.radius is None:
            X = self.values
            twice = Entries(np.block([[X.real, -X.imag], [X.imag, X.real]])).rank()
            return twice and twice // 2
        from flint import fmpq, fmpq_mat, nmod_mat

        if (self.radius is not None and self.exact is None) or self.values.size > 10**6:
            return None
        numbers = (self.values if self.exact is None else self.exact).tolist()
        integers = fmpq_mat([[fmpq(*x.as_integer_ratio()) if x else 0 for x in row] for row in numbers]).numer_denom()[
            0
        ]
        if (rank := nmod_mat(integers, 2**61 - 1).rank()) == min(self.values.shape):
            return rank  # a rank modulo a prime is never too large
        bits = int(max(map(abs, integers.entries()))).bit_length()
        return integers.rank() if self.values.size * min(self.values.shape) * bits < 1e10 else None
