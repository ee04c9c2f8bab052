"""What the user gets: conditions, bounds, and the set of all bounds for one perturbation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from luqr import display
from luqr.bounds.entrywise import times_up
from luqr.bounds.perturbations import Perturbations
from luqr.bounds.quantities import PROBABILISTIC, evaluating
from luqr.bounds.rows import RIGOROUS, Requirement, Row, Theory
from luqr.errors import InputError
from luqr.operators.balls import ball, round_down, round_up
from luqr.operators.factors import Factors
from luqr.progress import track

if TYPE_CHECKING:
    import pandas as pd


class UnknownBoundError(InputError, KeyError):
    """No bound, condition or factor has that name."""

    __str__ = InputError.__str__


class Condition:
    """One condition at the given size. It reads `lhs < rhs`, and holds for sizes below `limit`."""

    kind = "condition"

    def __init__(self, requirement: Requirement, bounds: Bounds) -> None:
        self._requirement, self._bounds = requirement, bounds
        self.name, self.text = requirement.name.rstrip("?"), requirement.text
        self._remarks: set[str] = set()

    def _evaluate(self, function: Callable[[], Any]) -> Any:
        with evaluating(self._bounds.factors) as remarks:
            result = function()
        self._remarks |= remarks
        return result

    @cached_property
    def applies(self) -> bool:
        """Whether the condition holds."""
        r = self._requirement
        return self._bounds.size == 0 or bool(self._evaluate(r.decide or (lambda: r.left() < r.right())))

    @cached_property
    def lhs(self) -> float:
        """The left side."""
        return 0.0 if self._bounds.size == 0 else self._evaluate(lambda: round_up(self._requirement.left()))

    @cached_property
    def rhs(self) -> float:
        """The right side."""
        return self._evaluate(lambda: round_down(self._requirement.right()))

    @cached_property
    def limit(self) -> float:
        """The largest δ or ε that the condition admits, rounded down."""
        exponent = self._bounds.size_exponent

        def scaled() -> float:
            limit = self._requirement.limit()
            return round_down(limit if limit > 0 and not limit.is_finite() else ball(limit, exponent))

        return self._evaluate(scaled)

    def __repr__(self) -> str:
        symbol, size = self._bounds.perturbations.symbol, self._bounds.size
        label = f"of ({self.name})" if self._requirement.name.endswith("?") else f"({self.name})"
        admits = f"it admits {symbol} < {display.down(self.limit)}"
        if self.applies:
            return f"Condition {label}, {self.text}, holds: {admits}."
        excess = f"{size / self.limit:.3g} times that" if self.limit else "larger"
        return f"Condition {label}, {self.text}, fails: {admits}, and {symbol} = {size:.3g} is {excess}."


class Bound:
    """One bound on ‖Δfactor‖ in the norm `norm`. `kind` is "rigorous" or "first order"."""

    def __init__(self, row: Row, condition: Condition, bounds: Bounds) -> None:
        self._row, self._bounds, self.condition = row, bounds, condition
        self.name, self.factor, self.norm = row.name, row.factor, row.norm
        self.kind, self.source, self.formula = row.kind, row.source, row.formula

    @cached_property
    def _evaluated(self) -> tuple[float, set[str]]:
        if self._bounds.size == 0:
            return 0.0, set()
        if not self.applies:
            return math.inf, set()
        with evaluating(self._bounds.factors) as remarks:
            value = round_up(ball(self._row.value(), self._bounds.exponents[self.factor]))
        return value, remarks | self.condition._remarks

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
        """How it was evaluated: "probabilistic", "wide bracket", the form of result C, or "inaccurate"."""
        return (*sorted(self._evaluated[1]), *(("inaccurate",) if self._bounds.warning else ()))

    @property
    def probabilistic(self) -> bool:
        """Whether a norm in it has a probabilistic upper end."""
        return PROBABILISTIC in self.remarks

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        labels = ", ".join((self.kind, self.source, *self.remarks))
        return f"({self.name}) ‖Δ{self.factor}‖_{self.norm} ≤ {display.up(self.value)} [{labels}] {self.reason}".strip()


class EntrywiseBounds(Mapping[str, "np.ndarray | None"]):
    """For each triangular factor an array E with |Δfactor| ≤ E, or None if none was found."""

    def __init__(self, theory: Theory, bounds: Bounds) -> None:
        self._sources, self._bounds = theory.entrywise, bounds

    def __getitem__(self, factor: str) -> np.ndarray | None:
        bounds = self._bounds
        bounds.require_factor(factor)
        if bounds.size == 0:
            return np.zeros(bounds.factors.arrays[factor].shape)
        with evaluating(bounds.factors):
            if factor not in self._sources or (found := self._sources[factor]()) is None:
                return None
            size, F = found
            return times_up(round_up(ball(size, bounds.exponents[factor])), F)

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)


class Bounds:
    """Every bound for one matrix and one set of perturbations. Each is computed when it is asked for.

    `b["3.19"]` is a bound and `b["3.18"]` a condition. Iterating gives the bounds.
    """

    def __init__(
        self,
        theory: Theory,
        factors: Factors,
        perturbations: Perturbations,
        *,
        factorization: Any,
        title: str,
        exponents: dict[str, int],
        size_exponent: int,
        warning: str | None,
    ) -> None:
        self.factorization, self.factors, self.perturbations = factorization, factors, perturbations
        self.title, self.warning = title, warning
        self.size, self.certified = perturbations.size, bool(factors.bits)
        self.exponents, self.size_exponent = exponents, size_exponent
        requirements = dict.fromkeys([*(row.requirement for row in theory.rows), *theory.requirements])
        self._conditions = {r.name: Condition(r, self) for r in requirements}
        self._bounds = {row.name: Bound(row, self._conditions[row.requirement.name], self) for row in theory.rows}
        self.entrywise = EntrywiseBounds(theory, self)

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            known = ", ".join([*self._bounds, *(n for n in self._conditions if not n.endswith("?"))])
            raise UnknownBoundError(f"There is no {name!r} in this result. Give one of these as text: {known}.")
        return self._bounds.get(name) or self._conditions[name]

    def __contains__(self, name: object) -> bool:
        return name in self._bounds or name in self._conditions

    def __iter__(self) -> Iterator[Bound]:
        return iter(self._bounds.values())

    def __len__(self) -> int:
        return len(self._bounds)

    @property
    def conditions(self) -> list[Condition]:
        """Every condition, with the simpler ones that no bound needs."""
        return list(self._conditions.values())

    def require_factor(self, factor: str) -> None:
        """Raise unless the factorization has this factor."""
        if factor not in self.exponents:
            raise UnknownBoundError(f"There is no factor {factor!r} here. Choose from {', '.join(self.exponents)}.")

    def rigorous(self, factor: str, norm: str = "F") -> list[Bound]:
        """The rigorous bounds on one factor in one norm."""
        self.require_factor(factor)
        found = [b for b in self if (b.factor, b.norm, b.kind) == (factor, norm, RIGOROUS)]
        if not found:
            raise UnknownBoundError(f"There is no rigorous bound on {factor} in the norm {norm!r}. Use 'F'.")
        return found

    def best(self, factor: str, norm: str = "F") -> Bound:
        """The smallest rigorous bound on a factor; if none applies, the one that admits the most."""
        candidates = self.rigorous(factor, norm)
        best = min(track(candidates, f"bounds on {factor}"), key=lambda b: b.value)
        return best if best.value < math.inf else max(candidates, key=lambda b: b.limit)

    def limit(self, factor: str) -> float:
        """The largest δ or ε for which some rigorous bound on the factor applies."""
        return max(b.limit for b in self.rigorous(factor))

    def _smallest(self, factor: str) -> float:
        if factor not in self.exponents:
            raise AttributeError(f"There is no factor {factor} here. Use d{' or d'.join(self.exponents)}.")
        return min(b.value for b in track(self.rigorous(factor), f"bounds on {factor}"))

    dL = property(lambda self: self._smallest("L"), doc="The smallest rigorous bound on ‖ΔL‖_F, or inf.")
    dU = property(lambda self: self._smallest("U"), doc="The smallest rigorous bound on ‖ΔU‖_F, or inf.")
    dR = property(lambda self: self._smallest("R"), doc="The smallest rigorous bound on ‖ΔR‖_F, or inf.")
    dQ = property(lambda self: self._smallest("Q"), doc="The smallest rigorous bound on ‖ΔQ‖_F, or inf.")
    dS = property(lambda self: self._smallest("S"), doc="The smallest rigorous bound on ‖ΔS‖_F, or inf.")

    def records(self) -> list[dict[str, Any]]:
        """One dictionary for each bound."""
        return [
            {
                "bound": b.name,
                "factor": b.factor,
                "norm": b.norm,
                "kind": b.kind,
                "source": b.source,
                "value": b.value,
                "applies": b.applies,
                "limit": b.limit,
                "remarks": ", ".join(b.remarks),
                "condition": b.condition.text,
                "formula": b.formula,
            }
            for b in track(self, "bounds")
        ]

    def to_frame(self) -> pd.DataFrame:
        """Every bound, one a row, indexed by its name."""
        import pandas as pd

        return pd.DataFrame(self.records()).set_index("bound")

    def _page(self) -> display.Page:
        p = self.perturbations
        rows = [
            [b.name, f"‖Δ{b.factor}‖_{b.norm}", display.up(b.value), display.down(b.limit), b.kind, b.source]
            + [", ".join(b.remarks)]
            for b in track(self, "bounds")
        ]
        notes = [repr(c) for c in self.conditions if not c.applies]
        if any(b.probabilistic for b in self):
            notes.append("Probabilistic: the upper end of each such norm fails with probability 1e-12.")
        if self.warning:
            notes.append(f"Warning: {self.warning}")
        return display.Page(
            f"{self.title} under {p.text}, {p.symbol} = {self.size:.3g}{', certified' if self.certified else ''}",
            ["bound", "on", "value", f"for {p.symbol} <", "kind", "source", "remarks"],
            rows,
            notes,
        )

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()
