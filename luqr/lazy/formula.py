"""Formulas that are written once, as the paper prints them, and are evaluated later, in balls.

A `Real` is a function of the size of the perturbation. Its text comes from the same operations as its value, so
a result shows the very formula that it computes.

Each has two ends. `upper` takes an `At`, puts in the upper end of every norm, and is what a result reports.
`lower` takes a `Probe`, puts in what is known of each norm from below, and only ever decides what work to skip.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple, overload

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, ball, upper_end

_SUM, _QUOTIENT, _PRODUCT, _ATOM = range(4)  # how tightly a text binds


@dataclass(frozen=True)
class At:
    """The size δ or ε at which upper ends are evaluated. The norms leave their remarks here.

    If `thrifty`, a minimum also skips what cannot win by more than a little.
    """

    size: Ball
    thrifty: bool = False
    remarks: set[str] = field(default_factory=set)


class Work(NamedTuple):
    """A step that would tell more about a norm. `done` counts the steps before it."""

    step: Callable[[], object]
    done: int = 0


@dataclass(frozen=True)
class Probe:
    """The size at which lower ends are evaluated. Each norm that is not known yet leaves its next step here."""

    size: Ball
    pending: dict[Hashable, Work] = field(default_factory=dict)


def _unknown(probe: Probe) -> Ball:
    return ball(0)


class Real:
    """A number in a formula. Without a `lower` end, nothing is known of it but that it is not negative."""

    is_last_resort = False

    def __init__(
        self, text: str, upper: Callable[[At], Ball], lower: Callable[[Probe], Ball] = _unknown, binding: int = _ATOM
    ) -> None:
        self.text = text
        self.upper = upper
        self.lower = lower
        self._binding = binding

    def called(self, name: str) -> Real:
        """The same number under the name that the paper gives it."""
        return Real(name, self.upper, self.lower)

    def at_least(self, floor: Real) -> Real:
        """The same number, which is known not to be below `floor`."""

        def lower(probe: Probe) -> Ball:
            return max(floor.lower(probe).lower(), self.lower(probe).lower())

        return Real(self.text, self.upper, lower, self._binding)

    def as_last_resort(self) -> Real:
        """The same bound, which a minimum tries last, since it wins only near the limit of the others."""
        found = Real(self.text, self.upper, self.lower, self._binding)
        found.is_last_resort = True
        return found

    def constant(self) -> Ball:
        """The upper end of a number that does not depend on the size."""
        return self.upper(At(ball(math.nan)))

    def _within(self, binding: int) -> str:
        return self.text if self._binding >= binding else f"({self.text})"

    def __add__(self, other: Real | float) -> Real:
        y = real(other)
        return _applied(operator.add, f"{self.text} + {y.text}", _SUM, self, y)

    def __sub__(self, other: Real | float) -> Real:
        y = real(other)
        return _applied(operator.sub, f"{self.text} − {y._within(_QUOTIENT)}", _SUM, self, y)

    def __mul__(self, other: Real | float) -> Real:
        y = real(other)
        left, right = self._within(_PRODUCT), y._within(_PRODUCT)
        ends_in_subscript = left[-1] in "₂F)" or "_" in left[-3:]
        gap = " " if ends_in_subscript or right[0].isdigit() else ""
        return _applied(operator.mul, left + gap + right, _PRODUCT, self, y)

    def __truediv__(self, other: Real | float) -> Real:
        y = real(other)
        return _applied(operator.truediv, f"{self._within(_PRODUCT)} / {y._within(_ATOM)}", _QUOTIENT, self, y)

    def __radd__(self, other: float) -> Real:
        return real(other) + self

    def __rsub__(self, other: float) -> Real:
        return real(other) - self

    def __rmul__(self, other: float) -> Real:
        return real(other) * self

    def __rtruediv__(self, other: float) -> Real:
        return real(other) / self

    def __neg__(self) -> Real:
        return _applied(operator.neg, f"−{self._within(_PRODUCT)}", _PRODUCT, self)

    def __pow__(self, power: int) -> Real:
        """A power by multiplying, since Arb has no power of a ball around zero."""
        text = self._within(_ATOM) + {2: "²", 4: "⁴"}.get(power, f"^{power}")
        return _applied(lambda x: math.prod([x] * power, start=ball(1)), text, _ATOM, self)

    def __abs__(self) -> Real:
        return _applied(abs, f"|{self.text}|", _ATOM, self)

    def sqrt(self) -> Real:
        """√x. The condition of a theorem makes sure that x is not negative."""
        return _applied(sqrt, f"√{self._within(_ATOM)}", _ATOM, self)

    def __lt__(self, other: Real | float) -> Inequality:
        y = real(other)
        return Inequality(
            f"{self.text} < {y.text}",
            holds=lambda at: self.upper(at) < y.upper(at),
            may_hold=lambda probe: self.lower(probe) < y.lower(probe),
            sides=(self, y),
        )

    def __repr__(self) -> str:
        return self.text


def _applied(function: Callable[..., Ball], text: str, binding: int, *operands: Real) -> Real:
    """A function of some numbers. Upper ends meet only upper ends, and lower ends only lower ones."""
    if len(operands) == 2:  # the usual case, without the lists
        x, y = operands
        return Real(
            text,
            upper=lambda at: function(x.upper(at), y.upper(at)),
            lower=lambda probe: function(x.lower(probe), y.lower(probe)),
            binding=binding,
        )
    return Real(
        text,
        upper=lambda at: function(*[x.upper(at) for x in operands]),
        lower=lambda probe: function(*[x.lower(probe) for x in operands]),
        binding=binding,
    )


def _as_double(bits: int) -> float:
    return float(np.int64(bits).view(float))


@dataclass(frozen=True, eq=False)
class Inequality:
    """A condition that holds for all sizes below a limit.

    Attributes
    ----------
    holds : true only if that is proved
    may_hold : false only if what is known already rules it out
    sides : those of a single comparison
    search : finds the limit, where bisection on `holds` would cost too much
    """

    text: str
    holds: Callable[[At], bool]
    may_hold: Callable[[Probe], bool] = lambda probe: True
    sides: tuple[Real, Real] | None = None
    search: Callable[[], float] | None = None

    @classmethod
    def never(cls, text: str) -> Inequality:
        """The condition of a bound that does not apply at any size."""
        return cls(text, holds=lambda at: False, may_hold=lambda probe: False, search=lambda: 0.0)

    @classmethod
    def by_trial(
        cls, text: str, succeeds: Callable[[Ball], bool], was_tried: Callable[[Ball], bool], search: Callable[[], float]
    ) -> Inequality:
        """A condition that a costly computation decides at each size."""
        return cls(
            text,
            holds=lambda at: succeeds(at.size),
            may_hold=lambda probe: not was_tried(probe.size) or succeeds(probe.size),
            search=search,
        )

    def __and__(self, other: Inequality) -> Inequality:
        return Inequality(
            f"{self.text} and {other.text}",
            holds=lambda at: self.holds(at) and other.holds(at),
            may_hold=lambda probe: self.may_hold(probe) and other.may_hold(probe),
        )

    def __or__(self, other: Inequality) -> Inequality:
        """The second is tried first: ours come last, and need fewer norms."""
        return Inequality(
            f"{self.text}, or {other.text}",
            holds=lambda at: other.holds(at) or self.holds(at),
            may_hold=lambda probe: other.may_hold(probe) or self.may_hold(probe),
            search=lambda: max(self.limit(), other.limit()),
        )

    def limit(self) -> float:
        """The largest size that is admitted, by bisection on its bits; 0 if none is, and inf if all are."""
        if self.search is not None:
            return self.search()
        if self.holds(At(ball(1, 4000))):
            return math.inf
        admitted, refused = 0, int(np.float64(math.inf).view(np.int64))
        while refused - admitted > 1:
            middle = (admitted + refused) // 2
            if self.holds(At(ball(_as_double(middle)))):
                admitted = middle
            else:
                refused = middle
        return _as_double(admitted)


def real(x: Real | float) -> Real:
    """A constant, exactly."""
    return x if isinstance(x, Real) else _constant(x)


@lru_cache(maxsize=256)
def _constant(x: float) -> Real:
    fraction = Fraction(float(x))

    def value(_: At | Probe) -> Ball:
        return ball(x)

    if fraction.denominator > 16:
        return Real(f"{float(x):.3g}", value, value)
    return Real(str(fraction), value, value, _ATOM if fraction.denominator == 1 else _QUOTIENT)


def size(symbol: str) -> Real:
    """δ or ε."""
    return Real(symbol, upper=lambda at: at.size, lower=lambda probe: probe.size)


@overload
def sqrt(x: Real) -> Real: ...
@overload
def sqrt(x: Ball | float) -> Ball: ...
def sqrt(x: Real | Ball | float) -> Real | Ball:
    """√x, of a Real or a ball."""
    return x.sqrt() if isinstance(x, Real) else ball(x).nonnegative_part().sqrt()


def ln_1_minus(x: Real) -> Real:
    """ln(1 − x), accurate for tiny x too."""
    return _applied(lambda value: (-value).log1p(), f"ln({(1 - x).text})", _ATOM, x)


def _log_tail(x: Ball) -> Ball:
    """For a tiny x the difference would cancel, and the series x²/2 + x³/3 + … serves."""
    if x < 1e-12:
        return (x * x / 2).union(x * x * (x + 0.5))
    return -(-x).log1p() - x


def log_tail(x: Real) -> Real:
    """−ln(1 − x) − x, for 0 ≤ x < 1."""
    return _applied(_log_tail, f"−ln({(1 - x).text}) − {x._within(_QUOTIENT)}", _SUM, x)


def largest(*numbers: Real) -> Real:
    """The greatest of some numbers."""
    text = f"max({', '.join(x.text for x in numbers)})"
    return _applied(lambda *values: max(map(upper_end, values)), text, _ATOM, *numbers)


ROOT_2 = sqrt(real(2))
