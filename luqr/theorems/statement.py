"""How a theorem states its conditions and bounds. Nothing is computed until a result asks for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from luqr.arithmetic.upper import Upper
from luqr.theorems.formula import At, Inequality, Real, best_of

RIGOROUS, FIRST_ORDER, ESTIMATE = "rigorous", "first order", "estimate"
PAPER, CHANG, CHANG_STEHLE, PROJECT = "Li–Wei", "Chang", "Chang–Stehlé", "luqr"


@dataclass(frozen=True, eq=False)
class Requirement:
    """A condition. If `numbered`, `name` is its equation number; otherwise it is that of the result that needs it."""

    name: str
    inequality: Inequality
    numbered: bool = True
    title: str = ""


@dataclass(frozen=True, eq=False)
class Row:
    """‖Δfactor‖ ≤ value in the given norm, under the requirement. `name` is its key, and `title` what a table shows."""

    name: str
    factor: str
    value: Real
    requirement: Requirement
    kind: str = RIGOROUS
    source: str = PAPER
    norm: str = "F"
    title: str = ""
    remarks: tuple[str, ...] = ()


@dataclass
class Theorem:
    """Bounds, conditions that no bound needs, and for a factor an F with |Δfactor| ≤ size · F, or None."""

    rows: list[Row] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    entrywise: dict[str, Callable[[At], Upper | None]] = field(default_factory=dict)
    box: Any = None  # the BoxNorms, if the perturbations are a box

    def __add__(self, other: Theorem) -> Theorem:
        rows, requirements = self.rows + other.rows, self.requirements + other.requirements
        return Theorem(rows, requirements, self.entrywise | other.entrywise, self.box or other.box)

    def at_least(self, floor: Callable[[str], Real]) -> Theorem:
        """The same, where each rigorous bound on a factor is known to be at least floor(factor)."""
        rows = [replace(r, value=r.value.at_least(floor(r.factor))) if r.kind == RIGOROUS else r for r in self.rows]
        return replace(self, rows=rows)

    def only(self, *names: str) -> Theorem:
        """The rows with these names."""
        return Theorem([row for row in self.rows if row.name in names])


def under(
    requirement: Requirement, kind: str = RIGOROUS, source: str = PAPER, norm: str = "F", **bounds: dict[str, Real]
) -> Theorem:
    """Bounds that share a condition, by factor and by equation number: under(c, L={"3.20": 2 * y * delta})."""
    rows = [(name, factor, value) for factor, named in bounds.items() for name, value in named.items()]
    return Theorem([Row(*row, requirement, kind, source, norm) for row in rows])


def ours(name: str, title: str, factor: str, condition: Inequality, value: Real, *remarks: str) -> Theorem:
    """One rigorous bound of this project, with its own condition."""
    requirement = Requirement(name, condition, numbered=False, title=title)
    return Theorem([Row(name, factor, value, requirement, source=PROJECT, title=title, remarks=remarks)])


def through_norm(normwise: Theorem) -> Theorem:
    """Normwise bounds at δ = ε‖W‖_F, which covers |ΔA| ≤ εW: the best on each factor, as N.L, N.R and so on."""

    def restated(factor: str) -> Row:
        rows = [row for row in normwise.rows if row.factor == factor]
        options = [(row.requirement.inequality, row.value) for row in rows]
        (condition, value), source = (best_of(*options), PROJECT) if rows[1:] else (options[0], rows[0].source)
        name, title = f"N.{factor}", f"normwise {factor}"
        return Row(name, factor, value, Requirement(name, condition, False, title), source=source, title=title)

    return Theorem(list(map(restated, dict.fromkeys(row.factor for row in normwise.rows))))


def for_real(q: Any, theorem: Theorem) -> Theorem:
    """A theorem whose proof is for real matrices. For a complex one its rows stay, and say so."""
    if not q.f.is_complex:
        return theorem
    never = Inequality("it is for real matrices", lambda at: False, search=lambda: 0.0)
    return Theorem([replace(row, requirement=replace(row.requirement, inequality=never)) for row in theorem.rows])
