"""How a theorem states its conditions and bounds. Nothing is computed until a result asks for it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from luqr.bounds.majorant import largest_size, root
from luqr.operators.balls import Ball, ball, quotient

RIGOROUS, FIRST_ORDER = "rigorous", "first order"
PAPER, CHANG, CHANG_STEHLE, PROJECT = "Li–Wei", "Chang", "Chang–Stehlé", "luqr"
Lazy = Callable[[], Ball]


@dataclass(frozen=True, eq=False)
class Requirement:
    """The condition left() < right(), which holds for sizes below limit().

    `decide` replaces the comparison where a condition is not one inequality between two numbers.
    """

    name: str
    text: str
    left: Lazy
    right: Lazy
    limit: Lazy
    decide: Callable[[], bool] | None = None


@dataclass(frozen=True, eq=False)
class Row:
    """‖Δfactor‖ ≤ value() in the given norm, under the requirement."""

    name: str
    factor: str
    formula: str
    requirement: Requirement
    value: Lazy
    kind: str = RIGOROUS
    source: str = PAPER
    norm: str = "F"


@dataclass
class Theory:
    """All that is known for one kind of perturbation. An entrywise bound is (size, F), for E = size · F."""

    rows: list[Row] = field(default_factory=list)
    requirements: list[Requirement] = field(default_factory=list)
    entrywise: dict[str, Callable[[], tuple[Ball, np.ndarray] | None]] = field(default_factory=dict)

    def __add__(self, other: "Theory") -> "Theory":
        return Theory(self.rows + other.rows, self.requirements + other.requirements, self.entrywise | other.entrywise)

    def only(self, *names: str) -> "Theory":
        """The rows with these names."""
        return Theory([row for row in self.rows if row.name in names])


def linear(name: str, text: str, slope: Lazy, size: Ball, right: float | Lazy) -> Requirement:
    """slope() · size < right."""
    bound = right if callable(right) else lambda: ball(right)
    return Requirement(name, text, lambda: slope() * size, bound, lambda: quotient(bound(), slope()))


def quadratic(name: str, text: str, a1: Lazy, a2: Lazy, h: Lazy, size: Ball) -> Requirement:
    """h (a1 s + a2 s²) < 1/4 at s = size: the majorant has two roots."""
    return Requirement(
        name, text, lambda: h() * (a1() + a2() * size) * size, lambda: ball(0.25), lambda: largest_size(a1(), a2(), h())
    )


def root_row(name: str, factor: str, a: str, a1: Lazy, a2: Lazy, h: Lazy, size: Ball, h_text: str = "h") -> Row:
    """This project's bound root(a1 s + a2 s², h), with its condition. `a` is the first argument as text."""
    requirement = quadratic(f"{name}?", f"{h_text} ({a}) < 1/4", a1, a2, h, size)
    return Row(
        name,
        factor,
        f"root({a}, {h_text})",
        requirement,
        lambda: root((a1() + a2() * size) * size, h()),
        source=PROJECT,
    )


def root_theory(factor: str, a: str, a1: Lazy, a2: Lazy, h: Lazy, size: Ball, h_text: str = "h") -> Theory:
    """That bound, named after its factor, and its first-order term a1 s."""
    row = root_row(factor, factor, a, a1, a2, h, size, h_text)
    formula = f"the linear part of {a}"
    return Theory(
        [row, Row(f"{factor}.first", factor, formula, row.requirement, lambda: a1() * size, FIRST_ORDER, PROJECT)]
    )


def zero() -> Ball:
    """The coefficient of a term that is absent."""
    return ball(0)
