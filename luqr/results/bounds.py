"""Every bound for one matrix and one set of perturbations: the best of them, and their display."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from luqr import display
from luqr.arithmetic.balls import Ball, ball
from luqr.arithmetic.norms import TIGHT_UP_TO
from luqr.errors import UnknownBoundError
from luqr.perturbations import Perturbations
from luqr.progress import track
from luqr.results.bound import Bound, Condition
from luqr.results.consequences import Consequences
from luqr.theorems.formula import At, cheapest_least
from luqr.theorems.quantities import Quantities
from luqr.theorems.statement import RIGOROUS, Theorem

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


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


class Bounds(Consequences):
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
        self.box = theory.box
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
        self.factorization.require_factor(factor)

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
        found = [b for b in self if (b.factor, b.norm, b.row.kind) == (factor, norm, RIGOROUS)]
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
        best = max([b for b in found if b.condition.inequality.search] or found[:1], key=lambda b: b.limit)
        for b in found:
            size = ball(min(best.limit, sys.float_info.max), -self.size_exponent)
            with self.quantities.arithmetic.working():
                if b.condition.inequality.may_hold(size) and b.limit > best.limit:
                    best = b
        return best

    def _least(self, factor: str, norm: str) -> Bound:
        if (factor, norm) not in self._best:
            found = self.rigorous(factor, norm)
            options = [(b.condition.inequality, b.row.value) for b in found]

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
