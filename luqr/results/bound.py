"""One condition and one bound, each evaluated when it is asked for."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from luqr.arithmetic.arrays.balls import Ball, ball, round_down, round_up
from luqr.arithmetic.kinds.interface import PROBABILISTIC
from luqr.lazy import PROJECT, RIGOROUS, At, Real, Requirement, Row
from luqr.lazy.statement import UNPROVED, YOURS
from luqr.results.protocols import Problem, evaluate, is_yours, kind_of_claims
from luqr.support import display
from luqr.support.caching import Memo, cached

SPECTRAL = "2"  # bounds in this norm are in no table, and come only when they are asked for


class Condition:
    """One condition at the given size. It reads `lhs < rhs`, and holds for sizes below `limit`."""

    kind = "condition"

    def __init__(self, requirement: Requirement, problem: Problem) -> None:
        self._requirement = requirement
        self._problem = problem
        self._size = problem.perturbations.size
        self.inequality = requirement.inequality
        self.name = requirement.name
        self.text = requirement.inequality.text
        self.numbered = requirement.numbered

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (self._problem, "conditions", self.name)

    @cached
    def decided(self) -> tuple[bool, set[str]]:
        """Whether it holds, and the remarks of the norms that showed it."""
        return (True, set()) if self._size == 0 else evaluate(self._problem, self.inequality.holds)

    @property
    def applies(self) -> bool:
        """Whether the condition holds."""
        return bool(self.decided[0])

    @cached
    def lhs(self) -> float:
        """The left side; or the size over the limit, where the condition is not one comparison."""
        sides = self.inequality.sides
        if self._size == 0:
            return 0.0
        if sides is None:
            return self._size / self.limit if self.limit else math.inf
        return evaluate(self._problem, lambda at: round_up(sides[0].upper(at)))[0]

    @cached
    def rhs(self) -> float:
        """The right side."""
        sides = self.inequality.sides
        return 1.0 if sides is None else evaluate(self._problem, lambda at: round_down(sides[1].upper(at)))[0]

    @cached
    def limit(self) -> float:
        """The largest δ or ε that the condition admits, rounded down."""

        def in_scale_of_A() -> float:
            scaled = self.inequality.limit()
            return round_down(ball(scaled, self._problem.size_exponent)) if scaled < math.inf else math.inf

        return max(self._problem.run(in_scale_of_A), self._size if self.applies else 0.0)

    def __repr__(self) -> str:
        symbol = self._problem.perturbations.symbol
        label = f"({self.name})" if self.numbered else f"of ({self._requirement.title or self.name})"
        admitted = f"{symbol} < {display.down(self.limit)}" if self.limit < math.inf else f"every {symbol}"
        admits = f"it admits {admitted}"
        if self.applies:
            return f"Condition {label}, {self.text}, holds: {admits}."
        if self.limit == 0:
            return f"Condition {label} admits no {symbol} here: {self.text}."
        excess = f"{self._size / self.limit:.3g} times that"
        return f"Condition {label}, {self.text}, fails: {admits}, and {symbol} = {self._size:.3g} is {excess}."


class Bound:
    """One bound on ‖Δfactor‖ in the norm `norm`.

    Attributes
    ----------
    title, name : what tables show, and a short key. For the paper's bounds both are the equation number.
    factor, norm : the factor whose change it bounds, and the norm of that change
    condition, formula : the `Condition` under which it holds, and the formula of its value as text
    """

    def __init__(self, row: Row, condition: Condition, problem: Problem) -> None:
        self._problem = problem
        self.row = row
        self.condition = condition
        self.name = row.name
        self.title = row.title or row.name
        self.factor = row.factor
        self.norm = row.norm
        self.formula = row.value.text

    def __reduce__(self) -> tuple[object, ...]:
        return _restored, (self._problem, "named", self.name)

    @property
    def source(self) -> str:
        """Its authors."""
        return YOURS if is_yours(self._problem) else self.row.source

    @property
    def kind(self) -> str:
        """One of "rigorous", "first order" and "estimate"; or "unproved" for a theorem of the user's."""
        if is_yours(self._problem):
            return UNPROVED
        return kind_of_claims(self._problem) if self.row.kind == RIGOROUS else self.row.kind

    @cached
    def _evaluated(self) -> tuple[float, set[str]]:
        if self._problem.perturbations.size == 0:
            return 0.0, set()
        if not self.applies:
            return math.inf, set()
        exponent = self._problem.engine.exponents[self.factor]
        value, remarks = evaluate(self._problem, lambda at: round_up(ball(self.row.value.upper(at), exponent)))
        return value, {*remarks, *self.condition.decided[1], *self.row.remarks}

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
        found = tuple(sorted(self._evaluated[1]))
        return (*found, "inaccurate") if self._problem.warning and not is_yours(self._problem) else found

    @property
    def probabilistic(self) -> bool:
        """Whether a norm in it has a probabilistic upper end."""
        return PROBABILISTIC in self.remarks

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        inequality = f"‖Δ{self.factor}‖_{self.norm} ≤ {display.up(self.value)}"
        labels = ", ".join((self.kind, self.source, *self.remarks))
        return f"({self.title}) {inequality} [{labels}] {self.reason}".strip()


def _in_spectral_norm(problem: Problem) -> Iterator[Row]:
    """‖X‖₂ is at most ‖X‖_F, and at most ‖E‖₂ for |X| ≤ E."""
    theorem = problem.theorem

    def of_entries(factor: str, at: At) -> Ball:
        E = theorem.entrywise[factor](at)
        return ball(math.inf) if E is None else problem.spectral_norm(factor, E) * at.size

    for row in theorem.rows:
        if row.kind == RIGOROUS and row.norm == "F":
            title = f"{row.title or row.name}, F-norm"
            yield replace(row, name=f"{row.name}.F.2", norm=SPECTRAL, title=title)
        if row.norm == "M" and row.source == PROJECT and row.factor in theorem.entrywise:
            value = Real(f"‖E_{row.factor}‖₂", partial(of_entries, row.factor))
            name = row.name.removesuffix(".M")
            yield replace(row, name=f"{name}.2", value=value, norm=SPECTRAL, title=f"entrywise {row.factor}, 2-norm")


class Statements:
    """The conditions and the bounds of a problem, by name. Each group is built when it is first needed."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._known = Memo()

    def _condition(self, requirement: Requirement) -> Condition:
        return self._known.once(requirement.name, partial(Condition, requirement, self._problem))

    def _bounds(self, rows: Iterable[Row]) -> dict[str, Bound]:
        return {row.name: Bound(row, self._condition(row.requirement), self._problem) for row in rows}

    @cached
    def first(self) -> dict[str, Bound]:
        """The bounds of the first theorem, which cost least to state."""
        return self._bounds(self._problem.first_theorem.rows)

    @cached
    def bounds(self) -> dict[str, Bound]:
        """All those of a table."""
        return self.first | self._bounds(self._problem.theorem.rows[len(self.first) :])

    @cached
    def spectral(self) -> dict[str, Bound]:
        """Those in the 2-norm."""
        return self._bounds(_in_spectral_norm(self._problem))

    @cached
    def conditions(self) -> dict[str, Condition]:
        """Those of the bounds, and then the simpler ones that no bound needs."""
        conditions = [b.condition for b in self.bounds.values()]
        conditions += map(self._condition, self._problem.theorem.requirements)
        return {c.name: c for c in conditions}

    @property
    def shown(self) -> dict[str, Bound | Condition]:
        """The bounds by their titles, and the conditions that have a number."""
        numbered: dict[str, Bound | Condition] = {c.name: c for c in self.conditions.values() if c.numbered}
        return {b.title: b for b in self.bounds.values()} | numbered

    @cached
    def named(self) -> dict[str, Bound | Condition]:
        """All that has a name or a title."""
        return self.shown | self.bounds | self.spectral


def _restored(problem: Problem, group: str, name: str) -> Bound | Condition:
    return getattr(Statements(problem), group)[name]
