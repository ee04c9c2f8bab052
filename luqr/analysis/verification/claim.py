"""What is to be checked: that A is the product of two factors, and how much rounding they have been through."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from decimal import Decimal
from enum import Enum
from typing import NamedTuple

import numpy as np

from luqr.arithmetic.arrays.entries import Entries

_SHORT = 4  # with fewer significant digits than this, numbers are taken to be exact, as 0.25 is


class Form(Enum):
    """What the left and the right factor are."""

    LU = "L and U"
    QR = "Q and R"
    CHOLESKY = "Rᴴ and R"
    R_ALONE = "Rᴴ and R, whose product is AᴴA"
    SOLUTION = "the matrix and x, whose product is y"


class Printed(NamedTuple):
    """The format in which a matrix was written: the most significant digits and decimals of any entry."""

    significant: int
    decimals: int

    @staticmethod
    def of(array: np.ndarray) -> Printed | None:
        """None unless the array holds Decimals, as from a text file, that look rounded."""
        if array.dtype.kind != "O":
            return None
        parts = (part for x in array.flat for part in ((x,) if isinstance(x, Decimal) else (x.real, x.imag)))
        written = [x.as_tuple() for x in parts if isinstance(x, Decimal) and x]
        significant = max((len(x.digits) for x in written), default=0)
        decimals = {-int(x.exponent) for x in written}
        has_fixed_point = len(decimals) == 1 and min(decimals) >= 2
        if max(decimals, default=0) <= 0 or (significant < _SHORT and not has_fixed_point):
            return None
        return Printed(significant, max(decimals))

    def half_units(self, X: np.ndarray) -> np.ndarray:
        """How far printing may have moved each entry."""
        leading_place = 10 ** np.floor(np.log10(abs(X)))
        half = np.maximum(leading_place * 10.0 ** (1 - self.significant), 10.0**-self.decimals) / 2
        return half * math.sqrt(2) if X.dtype.kind == "c" else half


@dataclass(frozen=True)
class Claim:
    """A ≈ left · right, with A in the order in which it was factorized.

    Attributes
    ----------
    printed : for "A", "left" and "right", the format of those that came as rounded text
    lower : whether a Cholesky factor was given as L
    reflected : whether Q was formed from reflectors
    not_finite : a sentence that says where a factor is NaN or infinite. That entry is zero here.
    """

    form: Form
    A: Entries
    left: Entries
    right: Entries
    printed: dict[str, Printed] = field(default_factory=dict)
    lower: bool = False
    reflected: bool = False
    not_finite: str = ""

    @property
    def title(self) -> str:
        """The name of the factorization."""
        return {Form.LU: "LU", Form.CHOLESKY: "Cholesky", Form.SOLUTION: "solution"}.get(self.form, "QR")

    def half_units(self, part: str) -> np.ndarray:
        """How far printing may have moved each entry of "A", "left" or "right"."""
        X = getattr(self, part).values
        return self.printed[part].half_units(X) if part in self.printed else np.zeros(X.shape)
