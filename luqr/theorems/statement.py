"""How a theorem states its conditions and bounds. Nothing is computed until a result asks for it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from luqr.arithmetic.balls import Ball
from luqr.theorems.formula import At, Inequality, Real

RIGOROUS, FIRST_ORDER = "rigorous", "first order"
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
    """Bounds, conditions that no bound needs, and for a factor (s, F) with |Δfactor| ≤ sF, or None."""

    rows: list[Row] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    entrywise: dict[str, Callable[[At], tuple[Ball, np.ndarray] | None]] = field(default_factory=dict)

    def __add__(self, other: Theorem) -> Theorem:
        return Theorem(self.rows + other.rows, self.requirements + other.requirements, self.entrywise | other.entrywise)

    def only(self, *names: str) -> Theorem:
        """The rows with these names."""
        return Theorem([row for row in self.rows if row.name in names])


def total(parts: Iterable[Theorem]) -> Theorem:
    """All of these together."""
    return sum(parts, Theorem())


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
    """Normwise bounds at δ = ε‖A‖_F, which covers |ΔA| ≤ ε|A|, under the keys N.L, N.R and so on."""

    def restated(row: Row) -> Row:
        name, title = f"N.{row.factor}", f"normwise {row.factor}"
        return replace(
            row, name=name, title=title, requirement=Requirement(name, row.requirement.inequality, False, title)
        )

    return Theorem([restated(row) for row in normwise.rows])
