"""The majorant equation solved entry by entry, before any norm is taken. Proofs: docs/proofs.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball, ball, round_up
from luqr.arithmetic.dense import NORMS
from luqr.progress import track
from luqr.theorems.formula import At, Inequality, Real
from luqr.theorems.quantities import Quantities
from luqr.theorems.statement import PROJECT, Requirement, Row, Theorem

# Iterates from zero approach the solution from below, so each is inflated by 1 + η and then checked.
# A larger η ends a slow iteration sooner, at the price of a larger bound.
_FINE = (1e-6,) * 8 + (1e-4,) * 8 + (1e-3,) * 8 + (1e-2,) * 24
_COARSE = (1e-3,) * 3 + (1e-2,) * 4 + (5e-2,) * 7


def times_up(c: float, X: np.ndarray) -> np.ndarray:
    """c X for c, X ≥ 0, rounded upward. Zeros stay zero."""
    return np.where(X == 0, 0.0, np.nextafter(c * X, np.inf))


def _plus_up(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return times_up(1.0, X + Y)


@dataclass(eq=False)
class Majorant:
    """Find F with F ≥ first + s·second + s·quadratic(F) and s·diag(F) < pivots. Then E = s·F bounds the
    change in every entry, for perturbations of size s. Working with F keeps a tiny s from underflowing."""

    q: Quantities
    first: np.ndarray
    quadratic: Callable[[np.ndarray], np.ndarray]
    pivots: np.ndarray
    second: np.ndarray | None = None

    @cached_property
    def _costly(self) -> bool:
        return len(self.first) > self.q.arithmetic.fine_up_to

    @cached_property
    def _room(self) -> np.ndarray:
        return self.q.arithmetic.lower(self.pivots)

    def higher_terms(self, F: np.ndarray, s: float) -> np.ndarray:
        """s·quadratic(F), rounded upward."""
        E = times_up(math.nextafter(math.sqrt(s), math.inf), F)
        return self.q.arithmetic.applied(self.quadratic, E)

    def solve(self, s: float) -> np.ndarray | None:
        """A checked F for the size s, or None if none was found."""
        constant = self.first if self.second is None else _plus_up(self.first, times_up(s, self.second))
        image = constant
        for eta in track(_COARSE if self._costly else _FINE, "entrywise majorant", stops_early=True):
            F = np.where(image == 0, 0.0, image * (1 + eta) + 1e-300)
            diagonal = times_up(s, np.diagonal(F)[: len(self._room)])
            if not (np.isfinite(F).all() and (diagonal < self._room).all()):
                return None
            image = _plus_up(constant, self.higher_terms(F, s))
            if (image <= F).all():
                return image
        return None

    @cached_property
    def limit(self) -> float:
        """A size that `solve` admits, found by bisection: within 2% of the largest, or a factor 2 if costly."""
        if not np.isfinite(self.first).all():
            return 0.0
        slope = (np.diagonal(self.first)[: len(self._room)] / self._room).max(initial=0)
        if slope == 0:
            return math.inf if self.solve(1e300) is not None else 0.0
        high, step = 1 / slope, 4.0
        while self.solve(low := high / step) is None:
            high, step = low, step * step
            if high / step < 1e-300:
                return 0.0
        while high > low * (2 if self._costly else 1.02):
            middle = math.sqrt(low) * math.sqrt(high)
            low, high = (low, middle) if self.solve(middle) is None else (middle, high)
        return low


class Entrywise:
    """One majorant: its requirement, and the rows that follow from its solution."""

    def __init__(self, name: str, text: str, q: Quantities, majorant: Callable[[], Majorant]) -> None:
        self.name, self.q, self.majorant = name, q, majorant
        self._solve: Callable[[float], Any] = cache(lambda s: majorant().solve(s))
        holds = Inequality(text, lambda at: self.solution(at) is not None, limit=lambda: ball(majorant().limit))
        self.requirement = Requirement(name, holds, numbered=False, title="entrywise")

    def solution(self, at: At) -> Any:
        """F, or None."""
        return self._solve(round_up(at.size))

    def row(self, factor: str, kind: str, value: Real) -> Row:
        """One norm of the change in one factor."""
        name, title = f"{self.name}.{factor}", f"entrywise {factor}"
        if kind != "F":
            name, title = f"{name}.{kind}", f"{title}, {kind}-norm"
        return Row(name, factor, value, self.requirement, source=PROJECT, norm=kind, title=title)

    def theory(self, factor: str, part: Callable[[np.ndarray], np.ndarray], norms: tuple[str, ...] = NORMS) -> Theorem:
        """The bound on each entry of a factor, which is `part` of the solution, and its norms."""

        def value(kind: str) -> Real:
            return Real(
                f"‖E_{factor}‖_{kind}", lambda at: self.q.arithmetic.norm(part(self.solution(at)), kind) * at.size
            )

        def matrix(at: At) -> tuple[Ball, np.ndarray] | None:
            return None if (F := self.solution(at)) is None else (at.size, part(F))

        return Theorem([self.row(factor, kind, value(kind)) for kind in norms], entrywise={factor: matrix})
