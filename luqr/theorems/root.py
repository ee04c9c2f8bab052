"""The root of the majorant equation, from which most rigorous bounds here follow."""

from typing import TypeVar

from luqr.arithmetic.arrays.balls import Ball
from luqr.lazy import Real, sqrt

Number = TypeVar("Number", Real, Ball)


def root(a: Number, h: Number) -> Number:
    """The smaller solution of ρ = a + hρ²; see (3.17) and (4.9). Needs 4ah < 1."""
    return 2 * a / (1 + sqrt(1 - 4 * a * h))
