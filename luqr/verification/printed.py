"""The rounding that text has added to a matrix, as its digits show it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

import numpy as np

_SHORT = 3  # with fewer significant digits than this, numbers are taken to be exact, as 0.25 is
_DATA = ("A", "y")


class Printed(NamedTuple):
    """The format in which a matrix was written.

    Attributes
    ----------
    significant, decimals : the most of each that any entry has
    looks_rounded : false for whole numbers, and for short ones without a fixed number of decimals
    is_certain : false if the format may have more digits, and has dropped them as trailing zeros
    """

    significant: int
    decimals: int
    looks_rounded: bool
    is_certain: bool

    @staticmethod
    def of(array: np.ndarray) -> Printed | None:
        """The format of an array that holds Decimals, as from a text file; None for any other."""
        if array.dtype.kind != "O":
            return None
        parts = (part for x in array.flat for part in ((x,) if isinstance(x, Decimal) else (x.real, x.imag)))
        written = [x.as_tuple() for x in parts if isinstance(x, Decimal)]
        decimals = {-int(x.exponent) for x in written if any(x.digits)} or {-int(x.exponent) for x in written}
        if not decimals:
            return None
        significant = max(len(x.digits) for x in written)
        has_fixed_point = len(decimals) == 1 and min(decimals) >= 2
        looks_rounded = has_fixed_point or (significant >= _SHORT and decimals != {0})
        is_certain = looks_rounded and (significant > _SHORT or len(written) > 16 * len(decimals))
        return Printed(significant, max(decimals), looks_rounded, is_certain)

    def half_units(self, X: np.ndarray) -> np.ndarray:
        """How far printing may have moved each entry."""
        leading_place = 10 ** np.floor(np.log10(abs(X)))
        half = np.maximum(leading_place * 10.0 ** (1 - self.significant), 10.0**-self.decimals) / 2
        return half * math.sqrt(2) if X.dtype.kind == "c" else half


def formats(arrays: Mapping[str, np.ndarray]) -> dict[str, Printed]:
    """The format of each array that was rounded in printing.

    A result with short numbers was printed like the longest array. The data count as rounded only if they print about
    as many digits as the results. Otherwise they are exact.
    """
    written = {name: Printed.of(X) for name, X in arrays.items()}
    rounded = {name: each for name, each in written.items() if each and each.looks_rounded}
    if not rounded:
        return {}
    longest = max(rounded.values())
    results = {
        name: each if each.is_certain else longest for name, each in written.items() if each and name not in _DATA
    }
    least = min((each.significant for each in results.values()), default=math.inf) - 1
    return results | {name: rounded[name] for name in rounded.keys() & _DATA if rounded[name].significant >= least}
