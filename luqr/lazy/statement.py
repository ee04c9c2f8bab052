"""How a theorem states its conditions and bounds. Nothing is computed until a result asks for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

from luqr.arithmetic.arrays.upper import Upper
from luqr.lazy.formula import At, Inequality, Real

RIGOROUS, FIRST_ORDER, ESTIMATE, UNPROVED = "rigorous", "first order", "estimate", "unproved"
PAPER, CHANG, CHANG_STEHLE, PROJECT = "Li–Wei", "Chang", "Chang–Stehlé", "luqr"
BARRLUND, SUN_1991, SUN_1992, SUN_1995, YOURS = "Barrlund", "Sun 1991", "Sun 1992", "Sun 1995", "yours"
Entrywise = Callable[[At], Upper | None]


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


def _smaller(one: Entrywise, other: Entrywise, floor: Real | None, at: At) -> Upper | None:
    """The smaller of two entrywise bounds. The other is not computed if its floor shows that it cannot help."""
    first = one(at)
    if first is not None and floor is not None and first.norm("M") * at.size <= floor.upper(at):
        return first
    found = [E for E in (first, other(at)) if E is not None]
    return found[0].minimum(found[-1]) if found else None


@dataclass
class Theorem:
    """Some bounds. Theorems add.

    Attributes
    ----------
    requirements : conditions that no bound needs
    entrywise : for a factor, gives an E with |Δfactor| ≤ size · E; or None if its condition fails
    floors : for a factor, a number that no entry of size · E is below, except for the zeros of its shape
    """

    rows: list[Row] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    entrywise: dict[str, Entrywise] = field(default_factory=dict)
    floors: dict[str, Real] = field(default_factory=dict)

    def __add__(self, other: Theorem) -> Theorem:
        entrywise = self.entrywise | other.entrywise
        for factor in self.entrywise.keys() & other.entrywise.keys():
            entrywise[factor] = partial(
                _smaller, self.entrywise[factor], other.entrywise[factor], other.floors.get(factor)
            )
        return Theorem(self.rows + other.rows, self.requirements + other.requirements, entrywise)

    def at_least(self, floor: Callable[[str], Real]) -> Theorem:
        """The same, where each rigorous bound on a factor is known to be at least floor(factor)."""

        def with_floor(row: Row) -> Row:
            return replace(row, value=row.value.at_least(floor(row.factor))) if row.kind == RIGOROUS else row

        return replace(self, rows=list(map(with_floor, self.rows)))

    def only(self, *names: str) -> Theorem:
        """The rows with these names."""
        return Theorem([row for row in self.rows if row.name in names])

    def for_real_matrices(self, *, is_complex: bool) -> Theorem:
        """A theorem whose proof is for real matrices. For a complex one its rows stay, and say so."""
        if not is_complex:
            return self
        never = Inequality.never("it is for real matrices")
        return Theorem([replace(row, requirement=replace(row.requirement, inequality=never)) for row in self.rows])


def under(
    requirement: Requirement, kind: str = RIGOROUS, source: str = PAPER, norm: str = "F", **bounds: dict[str, Real]
) -> Theorem:
    """Bounds that share a condition, by factor and by equation number: under(c, L={"3.20": 2 * y * delta})."""
    rows = [
        Row(name, factor, value, requirement, kind, source, norm)
        for factor, named in bounds.items()
        for name, value in named.items()
    ]
    return Theorem(rows)
