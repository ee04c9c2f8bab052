"""Every bound for one matrix and one set of perturbations: the best of them, and their display."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Literal, cast, overload

from luqr.arithmetic.arrays.balls import Ball, ball
from luqr.lazy import RIGOROUS, At, race
from luqr.results.bound import SPECTRAL, Bound, Condition, Statements
from luqr.results.consequences import Consequences, F_co
from luqr.results.protocols import Problem, evaluate
from luqr.support import display
from luqr.support.caching import memo_of
from luqr.support.errors import UnknownBoundError, require_factor
from luqr.support.progress import track

if TYPE_CHECKING:
    import pandas as pd

PaperCondition = Literal["3.18", "3.28", "3.31", "3.36", "3.43", "3.52", "4.10", "4.15", "4.18", "4.23", "4.28", "4.31"]


def _smallest(factor: str) -> float:
    """The attribute dL, dU and so on."""

    def value(b: Bounds) -> float:
        if factor not in b.exponents:
            raise AttributeError(f"There is no factor {factor} here. Use d{' or d'.join(b.exponents)}.")
        return b._least(factor, "F").value

    return cast(float, property(value, doc=f"The smallest rigorous bound on ‖Δ{factor}‖_F, or inf."))


class Bounds(Consequences[F_co], display.Paged):
    """Every bound for one matrix and one set of perturbations. Each is computed when it is asked for.

    As in the paper, `b["3.19"]` is a bound and `b["3.18"]` a condition. A condition that has no number is the
    `.condition` of its bound. Iterating gives the bounds.

    Attributes
    ----------
    factorization, title : the factorization that gave these bounds, and its name
    size, certified : δ or ε, and whether `certified=True` was given
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._statements = Statements(problem)
        self.factorization = cast(F_co, problem.factorization)
        self.perturbations = problem.perturbations
        self.size = problem.perturbations.size
        self.title = problem.factorization.title + problem.engine.note
        self.certified = problem.certified

    def __reduce__(self) -> tuple[type[Bounds], tuple[Problem]]:
        return Bounds, (self.problem,)

    @property
    def warning(self) -> str | None:
        """Why these numbers are only estimates, or None if they are proved."""
        return self.problem.warning

    @overload
    def __getitem__(self, name: PaperCondition) -> Condition: ...  # type: ignore[overload-overlap]
    @overload
    def __getitem__(self, name: str) -> Bound: ...
    def __getitem__(self, name: str) -> Bound | Condition:
        if name in self._statements.first:
            return self._statements.first[name]
        if name not in self:
            known = "; ".join(self._statements.shown)
            raise UnknownBoundError(f"There is no {name!r} in this result. Give one of these as text: {known}.")
        return self._statements.named[name]

    def __contains__(self, name: object) -> bool:
        return name in self._statements.named

    def __iter__(self) -> Iterator[Bound]:
        return iter(self._statements.bounds.values())

    def __len__(self) -> int:
        return len(self._statements.bounds)

    @property
    def conditions(self) -> list[Condition]:
        """Every condition, with the simpler ones that no bound needs."""
        return list(self._statements.conditions.values())

    def rigorous(self, factor: str, norm: str = "F") -> list[Bound]:
        """The rigorous bounds on one factor in one norm. In a result with a `warning` they are only estimates.

        Parameters
        ----------
        factor : its name, such as "L"
        norm : "F", "1", "2", "inf", "M" (largest entry) or "S" (sum of entries)

        Returns
        -------
        list of Bound

        Examples
        --------
        >>> b = luqr.LU([[4, 3], [6, 3]]).normwise(1e-3)
        >>> [bound.title for bound in b.rigorous("L", "M")]
        ['entrywise L, M-norm']
        """
        require_factor(factor, self.exponents)
        known = self._statements.spectral if str(norm) == SPECTRAL else self._statements.bounds
        found = [b for b in known.values() if (b.factor, b.norm, b.row.kind) == (factor, str(norm), RIGOROUS)]
        if not found:
            raise UnknownBoundError(f"There is no rigorous bound on {factor} in the norm {norm!r}. Use 'F'.")
        return found

    def best(self, factor: str, norm: str = "F") -> Bound:
        """The smallest rigorous bound on a factor; if none applies, the one that admits the most.

        Parameters
        ----------
        factor : its name, such as "L"
        norm : "F", "1", "2", "inf", "M" (largest entry) or "S" (sum of entries)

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

    def _may_reach(self, condition: Condition, size: float) -> bool:
        scaled = ball(min(size, sys.float_info.max), -self.problem.size_exponent)
        return race.survives(condition.inequality, scaled)

    def _most_tolerant(self, factor: str, norm: str) -> Bound:
        """The bound with the largest limit. A condition that fails at another's limit needs no limit of its own."""
        found = self.rigorous(factor, norm)
        likely = [b for b in found if b.condition.inequality.search] or found[:1]
        best = max(likely, key=lambda b: b.limit)
        for b in found:
            if self.problem.run(partial(self._may_reach, b.condition, best.limit)) and b.limit > best.limit:
                best = b
        return best

    def _least(self, factor: str, norm: str) -> Bound:
        found = self.rigorous(factor, norm)
        if self.size == 0:
            return found[0]
        options = [(b.condition.inequality, b.row.value) for b in found]

        def scaled_value(k: int) -> Ball:
            return ball(found[k].value, -self.exponents[factor])

        def winner(at: At) -> Bound:
            return found[race.winner(at, options, scaled_value)[0]]

        return memo_of(self).once((factor, norm), lambda: evaluate(self.problem, winner)[0])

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

    dL = _smallest("L")
    dU = _smallest("U")
    dR = _smallest("R")
    dQ = _smallest("Q")
    dS = _smallest("S")

    def records(self) -> list[dict[str, object]]:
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

    def page(self) -> display.Page:
        p = self.perturbations
        rows = [
            [b.title, f"‖Δ{b.factor}‖_{b.norm}", display.up(b.value), display.down(b.limit), b.kind, b.source]
            + [", ".join(b.remarks)]
            for b in track(self, "bounds")
        ]
        notes = [repr(c) for c in self.conditions if not c.applies]
        if any(b.limit == math.inf for b in self):
            notes.append("A limit of inf admits every size.")
        if any(b.probabilistic for b in self):
            notes.append("Probabilistic: the upper end of each such norm fails with probability 1e-12.")
        if self.warning:
            notes.append(f"Warning: {self.warning}")
        if self.problem.engine.caveat:
            notes.append(self.problem.engine.caveat)
        size = f"{p.symbol} = {display.assumed(self.size)}"
        return display.Page(
            f"{self.title} under {p.text}, {size}{', certified' if self.certified else ''}",
            ["bound", "on", "value", f"for {p.symbol} <", "kind", "source", "remarks"],
            rows,
            notes,
        )
