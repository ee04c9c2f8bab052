"""One condition and one bound, each evaluated when it is asked for."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

from luqr import display
from luqr.arithmetic.balls import ball, round_down, round_up
from luqr.arithmetic.interface import PROBABILISTIC
from luqr.theorems.statement import ESTIMATE, RIGOROUS, Requirement, Row

if TYPE_CHECKING:
    from luqr.results.bounds import Bounds


class Condition:
    """One condition at the given size. It reads `lhs < rhs`, and holds for sizes below `limit`."""

    kind = "condition"

    def __init__(self, requirement: Requirement, bounds: Bounds) -> None:
        self._requirement, self.inequality, self._bounds = requirement, requirement.inequality, bounds
        self.name, self.text = requirement.name, requirement.inequality.text

    @cached_property
    def _decided(self) -> tuple[bool, set[str]]:
        return (True, set()) if self._bounds.size == 0 else self._bounds.evaluate(self.inequality.holds)

    @property
    def applies(self) -> bool:
        """Whether the condition holds."""
        return bool(self._decided[0])

    @cached_property
    def lhs(self) -> float:
        """The left side; or the size over the limit, where the condition is not one comparison."""
        if self._bounds.size == 0:
            return 0.0
        if (sides := self.inequality.sides) is None:
            return self._bounds.size / self.limit if self.limit else math.inf
        return self._bounds.evaluate(lambda at: round_up(sides[0].at(at)))[0]

    @cached_property
    def rhs(self) -> float:
        """The right side."""
        sides = self.inequality.sides
        return 1.0 if sides is None else self._bounds.evaluate(lambda at: round_down(sides[1].at(at)))[0]

    @cached_property
    def limit(self) -> float:
        """The largest δ or ε that the condition admits, rounded down."""
        b = self._bounds
        with b.quantities.arithmetic.working():
            found = self.inequality.limit()
            limit = round_down(ball(found, b.size_exponent)) if found < math.inf else math.inf
        return max(limit, b.size if self.applies else 0.0)

    def __repr__(self) -> str:
        symbol, size, r = self._bounds.perturbations.symbol, self._bounds.size, self._requirement
        label = f"({self.name})" if r.numbered else f"of ({r.title or self.name})"
        admits = f"it admits {symbol} < {display.down(self.limit)}"
        if self.applies:
            return f"Condition {label}, {self.text}, holds: {admits}."
        if self.limit == 0:
            return f"Condition {label} admits no {symbol} here: {self.text}."
        excess = f"{size / self.limit:.3g} times that"
        return f"Condition {label}, {self.text}, fails: {admits}, and {symbol} = {size:.3g} is {excess}."


class Bound:
    """One bound on ‖Δfactor‖ in the norm `norm`. `kind` is "rigorous", "first order" or "estimate".

    `title` is what tables show, and `name` is a short key. For the paper's bounds both are the equation number.
    """

    def __init__(self, row: Row, condition: Condition, bounds: Bounds) -> None:
        self.row, self._bounds, self.condition = row, bounds, condition
        self.name, self.title, self.factor, self.norm = row.name, row.title or row.name, row.factor, row.norm
        self.kind = ESTIMATE if bounds.warning and row.kind == RIGOROUS else row.kind
        self.source, self.formula = row.source, row.value.text

    @cached_property
    def _evaluated(self) -> tuple[float, set[str]]:
        if self._bounds.size == 0:
            return 0.0, set()
        if not self.applies:
            return math.inf, set()
        exponent = self._bounds.exponents[self.factor]
        value, remarks = self._bounds.evaluate(lambda at: round_up(ball(self.row.value.at(at), exponent)))
        return value, {*remarks, *self.condition._decided[1], *self.row.remarks}

    @property
    def value(self) -> float:
        """The bound, rounded up; inf if its condition fails."""
        return self._evaluated[0]

    @property
    def applies(self) -> bool:
        """Whether its condition holds."""
        return self.condition.applies

    @property
    def limit(self) -> float:
        """The largest δ or ε that its condition admits."""
        return self.condition.limit

    @property
    def reason(self) -> str:
        """Which condition fails and by how much; empty if the bound applies."""
        return "" if self.applies else repr(self.condition)

    @property
    def remarks(self) -> tuple[str, ...]:
        """How it was evaluated, such as "probabilistic" or "wide bracket"."""
        return (*sorted(self._evaluated[1]), *(("inaccurate",) if self._bounds.warning else ()))

    @property
    def probabilistic(self) -> bool:
        """Whether a norm in it has a probabilistic upper end."""
        return PROBABILISTIC in self.remarks

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        labels = ", ".join((self.kind, self.source, *self.remarks))
        return (
            f"({self.title}) ‖Δ{self.factor}‖_{self.norm} ≤ {display.up(self.value)} [{labels}] {self.reason}".strip()
        )
