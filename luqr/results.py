"""What the user gets: conditions, bounds, and the set of all bounds for one perturbation."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from luqr import display
from luqr.arithmetic.balls import Ball, ball, round_down, round_up
from luqr.arithmetic.interface import PROBABILISTIC
from luqr.arithmetic.norms import TIGHT_UP_TO
from luqr.errors import UnknownBoundError
from luqr.perturbations import Perturbations
from luqr.progress import track
from luqr.theorems.formula import At, cheapest_least
from luqr.theorems.quantities import Quantities
from luqr.theorems.statement import ESTIMATE, RIGOROUS, Requirement, Row, Theorem

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


class Condition:
    """One condition at the given size. It reads `lhs < rhs`, and holds for sizes below `limit`."""

    kind = "condition"

    def __init__(self, requirement: Requirement, bounds: Bounds) -> None:
        self._requirement, self._inequality, self._bounds = requirement, requirement.inequality, bounds
        self.name, self.text = requirement.name, requirement.inequality.text

    @cached_property
    def _decided(self) -> tuple[bool, set[str]]:
        return (True, set()) if self._bounds.size == 0 else self._bounds.evaluate(self._inequality.holds)

    @property
    def applies(self) -> bool:
        """Whether the condition holds."""
        return bool(self._decided[0])

    @cached_property
    def lhs(self) -> float:
        """The left side; or the size over the limit, where the condition is not one comparison."""
        if self._bounds.size == 0:
            return 0.0
        if (sides := self._inequality.sides) is None:
            return self._bounds.size / self.limit if self.limit else math.inf
        return self._bounds.evaluate(lambda at: round_up(sides[0].at(at)))[0]

    @cached_property
    def rhs(self) -> float:
        """The right side."""
        sides = self._inequality.sides
        return 1.0 if sides is None else self._bounds.evaluate(lambda at: round_down(sides[1].at(at)))[0]

    @cached_property
    def limit(self) -> float:
        """The largest δ or ε that the condition admits, rounded down."""
        b = self._bounds
        with b.quantities.arithmetic.working():
            found = self._inequality.limit()
            limit = round_down(ball(found, b.size_exponent)) if found < math.inf else math.inf
        return max(limit, b.size if self.applies else 0.0)

    def __repr__(self) -> str:
        symbol, size, r = self._bounds.perturbations.symbol, self._bounds.size, self._requirement
        label = f"({self.name})" if r.numbered else f"of ({r.title or self.name})"
        admits = f"it admits {symbol} < {display.down(self.limit)}"
        if self.applies:
            return f"Condition {label}, {self.text}, holds: {admits}."
        excess = f"{size / self.limit:.3g} times that" if self.limit else "larger"
        return f"Condition {label}, {self.text}, fails: {admits}, and {symbol} = {size:.3g} is {excess}."


class Bound:
    """One bound on ‖Δfactor‖ in the norm `norm`. `kind` is "rigorous", "first order" or "estimate".

    `title` is what tables show, and `name` is a short key. For the paper's bounds both are the equation number.
    """

    def __init__(self, row: Row, condition: Condition, bounds: Bounds) -> None:
        self._row, self._bounds, self.condition = row, bounds, condition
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
        value, remarks = self._bounds.evaluate(lambda at: round_up(ball(self._row.value.at(at), exponent)))
        return value, {*remarks, *self.condition._decided[1], *self._row.remarks}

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


class EntrywiseBounds(Mapping[str, "np.ndarray | None"]):
    """For each factor an array E with |Δfactor| ≤ E, or None if none was found."""

    def __init__(self, theory: Theorem, bounds: Bounds) -> None:
        self._sources, self._bounds = theory.entrywise, bounds

    def __getitem__(self, factor: str) -> np.ndarray | None:
        bounds = self._bounds
        bounds.require_factor(factor)
        if bounds.size == 0:
            return np.zeros(bounds.factors.arrays[factor].shape)
        if factor not in self._sources or (found := bounds.evaluate(self._sources[factor])[0]) is None:
            return None
        mantissa, exponent = math.frexp(bounds.size)
        with np.errstate(all="ignore"):
            E = (found * mantissa).scaled(exponent - bounds.size_exponent + bounds.exponents[factor])
        return E.values if E.is_finite() else None

    def __iter__(self) -> Iterator[str]:
        return iter(self._sources)

    def __len__(self) -> int:
        return len(self._sources)


class Bounds:
    """Every bound for one matrix and one set of perturbations. Each is computed when it is asked for.

    As in the paper, `b["3.19"]` is a bound and `b["3.18"]` a condition. A condition that has no number is the
    `.condition` of its bound. Iterating gives the bounds.
    """

    def __init__(
        self,
        theory: Theorem,
        quantities: Quantities,
        perturbations: Perturbations,
        *,
        factorization: Any,
        title: str,
        exponents: dict[str, int],
        size_exponent: int,
        warning: str | None,
        certified: bool,
    ) -> None:
        self.factorization, self.perturbations = factorization, perturbations
        self.quantities, self.factors = quantities, quantities.f
        self.title, self.warning = title, warning
        self.size, self.certified = perturbations.size, certified
        self.exponents, self.size_exponent = exponents, size_exponent
        requirements = {r.name: r for r in (*(row.requirement for row in theory.rows), *theory.requirements)}
        self._conditions = {name: Condition(r, self) for name, r in requirements.items()}
        self._bounds = {row.name: Bound(row, self._conditions[row.requirement.name], self) for row in theory.rows}
        self._named: dict[str, Any] = {b.title: b for b in self}
        self._named |= {name: self._conditions[name] for name, r in requirements.items() if r.numbered}
        # Released programs ask for a condition with no number as "4.16?".
        self._keys: dict[str, Any] = {
            f"{name}?": self._conditions[name] for name, r in requirements.items() if not r.numbered
        }
        self._keys |= self._named | self._bounds
        self._best: dict[tuple[str, str], Bound] = {}
        self.entrywise = EntrywiseBounds(theory, self)

    def evaluate(self, function: Callable[[At], T]) -> tuple[T, set[str]]:
        """A formula at this size, on the scaled matrix, and the remarks of the norms in it."""
        with self.quantities.arithmetic.working():
            at = At(ball(self.size, -self.size_exponent), thrifty=self.factorization.shape[1] > TIGHT_UP_TO)
            return function(at), at.remarks

    def __getitem__(self, name: str) -> Any:
        if name not in self:
            known = "; ".join(self._named)
            raise UnknownBoundError(f"There is no {name!r} in this result. Give one of these as text: {known}.")
        return self._keys[name]

    def __contains__(self, name: object) -> bool:
        return name in self._keys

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
        """The rigorous bounds on one factor in one norm. In a result with a `warning` they are only estimates.

        Parameters
        ----------
        factor : its name, such as "L"
        norm : "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)

        Returns
        -------
        list of Bound

        Examples
        --------
        >>> b = luqr.LU([[4, 3], [6, 3]]).normwise(1e-3)
        >>> [bound.title for bound in b.rigorous("L", "M")]
        ['entrywise L, M-norm']
        """
        self.require_factor(factor)
        found = [b for b in self if (b.factor, b.norm, b._row.kind) == (factor, norm, RIGOROUS)]
        if not found:
            raise UnknownBoundError(f"There is no rigorous bound on {factor} in the norm {norm!r}. Use 'F'.")
        return found

    def best(self, factor: str, norm: str = "F") -> Bound:
        """The smallest rigorous bound on a factor; if none applies, the one that admits the most.

        Parameters
        ----------
        factor : its name, such as "L"
        norm : "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)

        Returns
        -------
        Bound

        Examples
        --------
        >>> b = luqr.LU([[4, 3], [6, 3]]).normwise(1e-3)
        >>> b.best("L").value == b.dL
        True
        """
        best = self._least(factor, norm)
        return best if best.value < math.inf else self._most_tolerant(factor, norm)

    def _most_tolerant(self, factor: str, norm: str) -> Bound:
        """The bound with the largest limit. A condition that fails at another's limit needs no limit of its own."""
        found = self.rigorous(factor, norm)
        best = max([b for b in found if b.condition._inequality.search] or found[:1], key=lambda b: b.limit)
        for b in found:
            size = ball(min(best.limit, sys.float_info.max), -self.size_exponent)
            with self.quantities.arithmetic.working():
                if b.condition._inequality.may_hold(size) and b.limit > best.limit:
                    best = b
        return best

    def _least(self, factor: str, norm: str) -> Bound:
        if (factor, norm) not in self._best:
            found = self.rigorous(factor, norm)
            options = [(b.condition._inequality, b._row.value) for b in found]

            def value(k: int) -> Ball:
                return ball(found[k].value, -self.exponents[factor])

            index = self.size and self.evaluate(lambda at: cheapest_least(at, options, value))[0]
            self._best[factor, norm] = found[int(index)]
        return self._best[factor, norm]

    def limit(self, factor: str) -> float:
        """The largest δ or ε for which some rigorous bound on the factor applies.

        Parameters
        ----------
        factor : its name

        Returns
        -------
        float

        Examples
        --------
        >>> b = luqr.LU([[4, 3], [6, 3]]).normwise(1e-3)
        >>> 3 < b.limit("L") <= 4
        True
        """
        return self._most_tolerant(factor, "F").limit

    def _smallest(self, factor: str) -> float:
        if factor not in self.exponents:
            raise AttributeError(f"There is no factor {factor} here. Use d{' or d'.join(self.exponents)}.")
        return self._least(factor, "F").value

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
                "title": b.title,
            }
            for b in track(self, "bounds")
        ]

    def to_frame(self) -> pd.DataFrame:
        """Every bound, one a row, indexed by its name.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> b = luqr.LU([[4, 3], [6, 3]]).normwise(1e-3)
        >>> b.to_frame().loc["3.20", "formula"]
        '2‖Y_L‖₂ δ'
        """
        import pandas as pd

        return pd.DataFrame(self.records()).set_index("bound")

    def _page(self) -> display.Page:
        p = self.perturbations
        rows = [
            [b.title, f"‖Δ{b.factor}‖_{b.norm}", display.up(b.value), display.down(b.limit), b.kind, b.source]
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
