"""The majorant equation solved entry by entry, before any norm is taken. Proofs: docs/proofs.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from luqr.bounds.quantities import norm
from luqr.bounds.rows import PROJECT, Requirement, Row, Theory
from luqr.operators import balls
from luqr.operators.balls import Ball, ball, round_up, upper_ends
from luqr.operators.factors import Factors
from luqr.operators.norms import TIGHT_UP_TO
from luqr.progress import track

NORMS = ("F", "1", "inf", "M", "S")

# Iterates from zero approach the solution from below, so each is inflated by 1 + η and then checked.
# A larger η ends a slow iteration sooner, at the price of a larger bound.
_FINE = (1e-6,) * 8 + (1e-4,) * 8 + (1e-3,) * 8 + (1e-2,) * 24
_COARSE = (1e-3,) * 3 + (1e-2,) * 4 + (5e-2,) * 7


def times_up(c: float, X: np.ndarray) -> np.ndarray:
    """c X for c, X ≥ 0, rounded upward. Zeros stay zero."""
    return np.where(X == 0, 0.0, np.nextafter(c * X, np.inf))


def _plus_up(X: np.ndarray, Y: np.ndarray) -> np.ndarray:
    return times_up(1.0, X + Y)


def cautious(f: Factors, term: Callable[[Any], np.ndarray]) -> np.ndarray:
    """Doubles at or above the nonnegative matrix term(f).

    In doubles each entry gets its own allowance for rounding, from the same entry of the twin.
    """
    X = upper_ends(term(f))
    return X if f.twin is None else (X + 2 * abs(X - term(f.twin))) * (1 + f.margin)


@dataclass(eq=False)
class Majorant:
    """Find F with F ≥ first + s·second + s·quadratic(F) and s·diag(F) < pivots. Then E = s·F bounds the
    change in every entry, for perturbations of size s. Working with F keeps a tiny s from underflowing."""

    f: Factors
    first: np.ndarray
    quadratic: Callable[[np.ndarray], np.ndarray]
    pivots: np.ndarray
    second: np.ndarray | None = None

    @cached_property
    def _costly(self) -> bool:
        return len(self.first) > (30 if self.f.bits else TIGHT_UP_TO)

    @cached_property
    def _room(self) -> np.ndarray:
        if self.f.bits:
            return np.array([balls.round_down(abs(p)) for p in self.pivots])
        return abs(self.pivots) / (1 + self.f.margin)

    def higher_terms(self, F: np.ndarray, s: float) -> np.ndarray:
        """s·quadratic(F), rounded upward."""
        E = times_up(math.nextafter(math.sqrt(s), math.inf), F)
        if self.f.bits:
            return upper_ends(self.quadratic(balls.enclose(E)))
        return self.quadratic(E) * (1 + self.f.margin)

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
    """One majorant at one size: its requirement, and the rows that follow from its solution."""

    def __init__(self, name: str, text: str, f: Factors, majorant: Callable[[], Majorant], size: Ball) -> None:
        self.name, self.f, self.size, self.majorant = name, f, size, majorant
        self.solution: Callable[[], Any] = cache(lambda: majorant().solve(round_up(size)))

        def limit() -> Ball:
            return ball(max(majorant().limit, 0.0 if size == 0 or self.solution() is None else round_up(size)))

        self.requirement = Requirement(
            f"{name}?", text, lambda: size / limit(), lambda: ball(1), limit, lambda: self.solution() is not None
        )

    def theory(self, factor: str, part: Callable[[np.ndarray], np.ndarray], norms: tuple[str, ...] = NORMS) -> Theory:
        """The bound on each entry of a factor, which is `part` of the solution, and its norms."""

        def row(kind: str) -> Row:
            name = f"{self.name}.{factor}" + ("" if kind == "F" else f".{kind}")
            return Row(
                name,
                factor,
                f"‖E_{factor}‖_{kind}",
                self.requirement,
                lambda: norm(self.f, part(self.solution()), kind) * self.size,
                source=PROJECT,
                norm=kind,
            )

        def matrix() -> tuple[Ball, np.ndarray] | None:
            return None if (F := self.solution()) is None else (self.size, part(F))

        return Theory([row(kind) for kind in norms], entrywise={factor: matrix})
