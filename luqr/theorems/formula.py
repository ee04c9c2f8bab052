"""Formulas that are written once, as the paper prints them, and are evaluated later, in balls.

A `Real` is a function of the size of the perturbation. Its text comes from the same operations as its value, so
a result shows the very formula that it computes.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, reduce
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from luqr.arithmetic.balls import Ball, ball
from luqr.progress import track

_SUM, _QUOTIENT, _PRODUCT, _ATOM = range(4)  # how tightly a text binds


class Work(NamedTuple):
    """A step that would tell more about a norm. `done` counts the steps before it."""

    step: Callable[[], Any]
    done: int = 0


Pending = dict[Hashable, Work]


def _advance(pending: Pending) -> None:
    """Take a step on the norm that has had the fewest, since the first steps tell the most."""
    min(pending.values(), key=lambda work: work.done).step()


@dataclass(frozen=True)
class At:
    """Where a formula is evaluated: the size δ or ε. The norms in it leave their remarks here.

    If `thrifty`, a minimum skips what cannot win. To find that out it evaluates formulas with `pending`:
    each norm then gives what is known of it from below, and lists the work that would tell more. Such a value only
    ever decides what to skip.
    """

    size: Ball
    thrifty: bool = False
    remarks: set[str] = field(default_factory=set)
    pending: Pending | None = None


class Real:
    """A number in a formula."""

    def __init__(self, text: str, at: Callable[[At], Ball], binding: int = _ATOM) -> None:
        self.text, self.at, self._binding = text, at, binding

    def called(self, name: str) -> Real:
        """The same number under the name that the paper gives it."""
        return Real(name, self.at)

    def at_least(self, floor: Real) -> Real:
        """The same number. A minimum may drop it on the strength of `floor`, without computing its own norms."""

        def value(at: At) -> Ball:
            return self.at(at) if at.pending is None else max(floor.at(at).lower(), self.at(at).lower())

        return Real(self.text, value, self._binding)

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

    A single comparison has `sides`. `search` finds the limit where bisection on `holds` would cost too much.
    """

    text: str
    holds: Callable[[At], bool]
    sides: tuple[Real, Real] | None = None
    search: Callable[[], float] | None = None

    def __and__(self, other: Inequality) -> Inequality:
        return Inequality(f"{self.text} and {other.text}", lambda at: self.holds(at) and other.holds(at))

    def __or__(self, other: Inequality) -> Inequality:
        """The second is tried first: ours come last, and need fewer norms."""

        def search() -> float:
            return max(self.limit(), other.limit())

        return Inequality(f"{self.text}, or {other.text}", lambda at: other.holds(at) or self.holds(at), search=search)

    def may_hold(self, size: Ball) -> bool:
        """Whether it holds, from no more of its norms than it takes to show that it fails."""
        while True:
            pending: Pending = {}
            if not self.holds(At(size, pending=pending)):
                return False
            if not pending:
                return True
            _advance(pending)

    def limit(self) -> float:
        """The largest size that is admitted, by bisection on its bits; 0 if none is, and inf if all are."""
        if self.search is not None:
            return self.search()
        if self.holds(At(ball(1, 4000))):
            return math.inf
        low, high = 0, int(np.float64(math.inf).view(np.int64))
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.holds(At(ball(np.int64(middle).view(float)))) else (low, middle)
        return float(np.int64(low).view(float))


def real(x: Any) -> Real:
    """A constant, exactly."""
    if isinstance(x, Real):
        return x
    fraction = Fraction(float(x))
    if fraction.denominator <= 16:
        return Real(str(fraction), lambda at: ball(x), _ATOM if fraction.denominator == 1 else _QUOTIENT)
    return Real(f"{float(x):.3g}", lambda at: ball(x))


def size(symbol: str) -> Real:
    """δ or ε."""
    return Real(symbol, lambda at: at.size)


def sqrt(x: Any) -> Any:
    """√x, of a Real or a ball."""
    return x.sqrt() if isinstance(x, Real) else ball(x).nonnegative_part().sqrt()


def ln_1_minus(x: Real) -> Real:
    """ln(1 − x), accurate for tiny x too."""
    return Real(f"ln({(1 - x).text})", lambda at: (-x.at(at)).log1p())


def _upper(x: Ball) -> Ball:
    return x.upper() if x.is_finite() else ball(math.inf)


def _from_below(at: At, condition: Inequality, bound: Real) -> tuple[Ball, Pending]:
    """What the bound is at least, as far as is known, and the work that would tell more."""
    pending: Pending = {}
    rough = At(at.size, pending=pending)
    value = bound.at(rough)
    if not condition.holds(rough):
        return ball(math.inf), {}
    return value.lower() if value.is_finite() else ball(0), pending


def _favourite(options: dict[int, tuple[Ball, Pending]]) -> int:
    """The option with the least lower end. A tie goes to one whose norms are known, and then to ours, the last."""
    least = min(lower for lower, _ in options.values())
    return min((bool(pending), -k, k) for k, (lower, pending) in options.items() if not lower > least * (1 + 1e-5))[2]


def cheapest_least(at: At, options: Sequence[tuple[Inequality, Real]], value: Callable[[int], Ball]) -> int:
    """The k whose value(k) is least. If thrifty, an option is dropped once it cannot win by more than 0.01%.

    It is always the favourite that gets the next step, so a norm is closed only for a bound that may still win.
    """
    found = {} if at.thrifty else {k: value(k) for k in range(len(options))}
    for _ in track(count(), "best bound", stops_early=True) if at.thrifty else ():
        open_ = {k: _from_below(at, *option) for k, option in enumerate(options) if k not in found}
        if found and not any(lower * (1 + 1e-4) < min(found.values()) for lower, _ in open_.values()):
            break
        if pending := open_[k := _favourite(open_)][1]:
            _advance(pending)
        else:
            found[k] = value(k)
    return min(sorted(found), key=found.__getitem__)


def best_of(*options: tuple[Inequality, Real]) -> tuple[Inequality, Real]:
    """The condition that one of these bounds applies, and the smallest of those that do."""

    def least(at: At) -> Ball:
        if at.pending is not None:
            rough = {k: _from_below(at, *option) for k, option in enumerate(options)}
            at.pending.update(rough[_favourite(rough)][1])
            return min(lower for lower, _ in rough.values())

        @cache
        def value(k: int) -> Ball:
            return _upper(options[k][1].at(at)) if options[k][0].holds(at) else ball(math.inf)

        return value(cheapest_least(at, options, value))

    conditions, bounds = zip(*options, strict=True)
    texts = list(dict.fromkeys(x.text for x in bounds))
    return reduce(operator.or_, conditions), Real(f"min({', '.join(texts)})" if texts[1:] else texts[0], least)


def smallest(*numbers: Real) -> Real:
    """The least of the upper ends."""
    return best_of(*((Inequality("", lambda at: True), x) for x in numbers))[1]


def largest(*numbers: Real) -> Real:
    """The greatest of the upper ends."""
    return Real(f"max({', '.join(x.text for x in numbers)})", lambda at: max(_upper(x.at(at)) for x in numbers))
