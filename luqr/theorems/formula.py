"""Formulas that are written once, as the paper prints them, and are evaluated later, in balls.

A `Real` is a function of the size of the perturbation. Its text comes from the same operations as its value, so
a result shows the very formula that it computes.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from luqr.arithmetic.balls import Ball, ball

_SUM, _QUOTIENT, _PRODUCT, _ATOM = range(4)  # how tightly a text binds


@dataclass(frozen=True)
class At:
    """Where a formula is evaluated: the size δ or ε. The norms in it leave their remarks here."""

    size: Ball
    remarks: set[str] = field(default_factory=set)


class Real:
    """A number in a formula."""

    def __init__(self, text: str, at: Callable[[At], Ball], binding: int = _ATOM) -> None:
        self.text, self.at, self._binding = text, at, binding

    def called(self, name: str) -> Real:
        """The same number under the name that the paper gives it."""
        return Real(name, self.at)

    def _within(self, binding: int) -> str:
        return self.text if self._binding >= binding else f"({self.text})"

    def _joined(self, other: Real, function: Callable[[Ball, Ball], Ball], text: str, binding: int) -> Real:
        return Real(text, lambda at: function(self.at(at), other.at(at)), binding)

    def __add__(self, other: Any) -> Real:
        return self._joined(y := real(other), operator.add, f"{self.text} + {y.text}", _SUM)

    def __sub__(self, other: Any) -> Real:
        return self._joined(y := real(other), operator.sub, f"{self.text} − {y._within(_QUOTIENT)}", _SUM)

    def __mul__(self, other: Any) -> Real:
        left, right = self._within(_PRODUCT), (y := real(other))._within(_PRODUCT)
        gap = " " if left[-1] in "₂F)" or "_" in left[-3:] or right[0].isdigit() else ""
        return self._joined(y, operator.mul, left + gap + right, _PRODUCT)

    def __truediv__(self, other: Any) -> Real:
        text = f"{self._within(_PRODUCT)} / {(y := real(other))._within(_ATOM)}"
        return self._joined(y, operator.truediv, text, _QUOTIENT)

    def __radd__(self, other: Any) -> Real:
        return real(other) + self

    def __rsub__(self, other: Any) -> Real:
        return real(other) - self

    def __rmul__(self, other: Any) -> Real:
        return real(other) * self

    def __rtruediv__(self, other: Any) -> Real:
        return real(other) / self

    def __neg__(self) -> Real:
        return Real(f"−{self._within(_PRODUCT)}", lambda at: -self.at(at), _PRODUCT)

    def __pow__(self, power: int) -> Real:
        """By multiplying, since Arb has no power of a ball around zero."""
        text = self._within(_ATOM) + {2: "²", 4: "⁴"}.get(power, f"^{power}")
        return Real(text, lambda at: math.prod([self.at(at)] * power))

    def __abs__(self) -> Real:
        return Real(f"|{self.text}|", lambda at: abs(self.at(at)))

    def sqrt(self) -> Real:
        """√x. The condition of a theorem makes sure that x is not negative."""
        return Real(f"√{self._within(_ATOM)}", lambda at: sqrt(self.at(at)))

    def __lt__(self, other: Any) -> Inequality:
        y = real(other)
        return Inequality(f"{self.text} < {y.text}", lambda at: self.at(at) < y.at(at), (self, y))

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Inequality:
    """A condition that holds for all sizes below a limit. `holds` is true only if that is proved.

    A single comparison has `sides`. `limit` is given where bisection on `holds` would cost too much.
    """

    text: str
    holds: Callable[[At], bool]
    sides: tuple[Real, Real] | None = None
    limit: Callable[[], Ball] | None = None

    def __and__(self, other: Inequality) -> Inequality:
        return Inequality(f"{self.text} and {other.text}", lambda at: self.holds(at) and other.holds(at))


def real(x: Any) -> Real:
    """A constant, exactly."""
    if isinstance(x, Real):
        return x
    value, fraction = ball(x), Fraction(float(x))
    if fraction.denominator <= 16:
        return Real(str(fraction), lambda at: value, _ATOM if fraction.denominator == 1 else _QUOTIENT)
    return Real(f"{float(x):.3g}", lambda at: value)


def size(symbol: str) -> Real:
    """δ or ε."""
    return Real(symbol, lambda at: at.size)


def sqrt(x: Any) -> Any:
    """√x, of a Real or a ball."""
    return x.sqrt() if isinstance(x, Real) else ball(x).nonnegative_part().sqrt()


def ln_1_minus(x: Real) -> Real:
    """ln(1 − x), accurate for tiny x too."""
    return Real(f"ln({(1 - x).text})", lambda at: (-x.at(at)).log1p())


def _extreme(choose: Callable[..., Ball], numbers: tuple[Real, ...]) -> Real:
    def value(at: At) -> Ball:
        return choose(v.upper() if (v := x.at(at)).is_finite() else ball(math.inf) for x in numbers)

    texts = list(dict.fromkeys(x.text for x in numbers))
    return Real(f"{choose.__name__}({', '.join(texts)})" if texts[1:] else texts[0], value)


def smallest(*numbers: Real) -> Real:
    """The least of the upper ends."""
    return _extreme(min, numbers)


def largest(*numbers: Real) -> Real:
    """The greatest of the upper ends."""
    return _extreme(max, numbers)
