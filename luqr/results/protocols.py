"""All that a result asks of a factorization under one set of perturbations."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
from scipy.sparse import csr_array

from luqr.arithmetic.arrays.balls import Ball, ball
from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.arithmetic.arrays.midrad import MidRad, intersection, side_by_side
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.brackets.certified import TIGHT_UP_TO
from luqr.lazy import RIGOROUS, At, Real, Theorem
from luqr.lazy.statement import ESTIMATE
from luqr.support.errors import InputError
from luqr.uncertainty.perturbations import Ordering

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")
YOUR_THEOREM = "The theorem is your own, and luqr has not proved it."
EntrywiseArray: TypeAlias = np.ndarray | csr_array


class Factored(Protocol):
    """A factorization as the user holds it."""

    @property
    def title(self) -> str: ...
    def factor(self, name: str) -> EntrywiseArray:
        """A copy of one factor, in the scale of A."""


class Scaled(Protocol):
    """A matrix that has been factorized, after it was put in the `ordering` and divided by a power of two."""

    shape: tuple[int, int]
    labels: Labels
    ordering: Ordering
    note: str  # what pivoting adds to the title

    @property
    def caveat(self) -> str | None:
        """How the matrix that was factorized differs from the one that was given."""

    @property
    def exponents(self) -> dict[str, int]:
        """The power of two that takes each factor back to the scale of A."""


class Asked(NamedTuple):
    """A system with |Δy| ≤ w, in the order of the factors. Column k of `y_parts` goes with parameter k."""

    y: Entries
    w: Upper
    y_parts: Entries | None
    outputs: MidRad | None

    def require_fitting_outputs(self, *, is_complex: bool) -> None:
        """Raise if the outputs are complex although y is real, and so is A unless it `is_complex`."""
        if self.outputs is not None and np.iscomplexobj(self.outputs.mid) and not (is_complex or self.y.is_complex):
            raise InputError("outputs is complex, and the system is real. Give its two parts as two outputs.")


class Solved(NamedTuple):
    """Enclosures of `every` solution and of the `nominal` one for A and y themselves; or of their outputs.

    Attributes
    ----------
    shares : for outputs and parameters, by output, right-hand side and parameter
    is_proved : whether all that they were made from is proved, even if the bounds on the factors are not
    """

    every: MidRad
    nominal: MidRad
    shares: np.ndarray | None = None
    is_proved: bool = False

    @staticmethod
    def of(every: MidRad, x: MidRad, outputs: MidRad | None, shares: np.ndarray | None = None) -> Solved:
        """What was asked for, from an enclosure of the entries and then the outputs, and from the nominal solution."""
        if outputs is None:
            return Solved(every, x)
        n = len(x)
        by_column = None if shares is None else shares[-len(outputs) :, None]
        return Solved(intersection(every[n:], outputs @ every[:n]), outputs @ x, by_column)

    def scaled(self, exponent: int | np.ndarray) -> Solved:
        """The solutions times 2^exponent."""
        return self._replace(every=self.every.scaled(exponent), nominal=self.nominal.scaled(exponent))

    @staticmethod
    def side_by_side(columns: list[Solved]) -> Solved:
        """The solutions for several right-hand sides as one."""
        shares = [x.shares for x in columns if x.shares is not None]
        every, nominal = side_by_side([x.every for x in columns]), side_by_side([x.nominal for x in columns])
        return Solved(every, nominal, np.hstack(shares) if shares else None)


class Stated(Protocol):
    """A set of perturbations, as a result names it."""

    @property
    def size(self) -> float: ...
    @property
    def symbol(self) -> str: ...
    @property
    def text(self) -> str: ...
    @property
    def parameters(self) -> pd.Index | None: ...


class Problem(Protocol):
    """One factorization under one set of perturbations. It can be pickled.

    The theorem and the methods speak of the scaled and ordered matrix, for which the size is size/2^size_exponent.
    """

    @property
    def factorization(self) -> Factored: ...
    @property
    def engine(self) -> Scaled: ...
    @property
    def perturbations(self) -> Stated: ...
    @property
    def size_exponent(self) -> int: ...
    @property
    def certified(self) -> bool: ...
    @property
    def theorem(self) -> Theorem: ...

    @property
    def first_theorem(self) -> Theorem:
        """The start of `theorem`, which is the paper's if that has any."""

    @property
    def warning(self) -> str | None:
        """Why its numbers are only estimates."""

    def run(self, work: Callable[[], T]) -> T:
        """Do the work in its arithmetic. The methods below are called only within this one."""

    def no_change(self, factor: str) -> EntrywiseArray:
        """Zeros in the shape of a factor."""

    def laid_out(self, factor: str, E: Upper) -> EntrywiseArray:
        """An entrywise bound of the theorem, as a new array in the shape of its factor."""

    def spectral_norm(self, factor: str, E: Upper) -> Ball:
        """At least the 2-norm of such a bound."""

    def least_norm(self, factor: str) -> Ball:
        """At most the Frobenius norm of the exact factor."""

    def error_of_computed(self, factor: str) -> Ball:
        """At least the Frobenius norm of the distance from the exact factor to the one that the user gets."""

    def slope(self, factor: str) -> Real:
        """The first-order change in a factor, in the Frobenius norm, over δ or ε."""

    def influence(self, factor: str) -> np.ndarray:
        """The share in that of each entry, in the order in which A was given; or of each parameter."""

    def pivot_margins(self, changes: Mapping[str, EntrywiseArray | None]) -> np.ndarray | None:
        """How each rival compares with each pivot, for these entrywise bounds. Raises if there is no pivoting."""

    def determinant_radius(self, at: At) -> Ball:
        """How far log|det| can move. If that is finite, every A + ΔA has full rank."""

    def log_determinant(self, radius: Ball) -> Ball:
        """log|det A| in the scale of A, to an accuracy that is negligible beside the radius if that can be had."""

    def solutions(self, at: At, asked: Asked) -> Solved:
        """Every solution, in the scale of A and y."""

    def spread(self, at: At, asked: Asked) -> np.ndarray | None:
        """Their first-order standard deviations, for independent and uniform errors; None if it has none."""


def evaluate(problem: Problem, function: Callable[[At], T]) -> tuple[T, set[str]]:
    """A formula at the size of the problem, and the remarks of the norms in it."""

    def work() -> tuple[T, set[str]]:
        size = ball(problem.perturbations.size, -problem.size_exponent)
        at = At(size, thrifty=problem.engine.shape[1] > TIGHT_UP_TO)
        return function(at), at.remarks

    return problem.run(work)


def kind_of_claims(problem: Problem) -> str:
    """The label of the claims: rigorous, unless there is a warning."""
    return ESTIMATE if problem.warning else RIGOROUS


def is_yours(problem: Problem) -> bool:
    """Whether its theorem, or its factorization, was written outside luqr."""
    return YOUR_THEOREM in (problem.warning or "")
