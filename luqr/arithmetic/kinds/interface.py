"""What a bound asks of an arithmetic: upper ends, of entries and of norms."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from luqr.arithmetic.arrays.balls import BITS, Ball, ball, with_bits
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.brackets.lanczos import Narrowing
from luqr.arithmetic.brackets.norm2 import Bracket, first_lower_end
from luqr.arithmetic.dense import Array, Matrix, centre, plain, real_part
from luqr.arithmetic.linear_map import MatrixOperator

PROBABILISTIC = "probabilistic"
COARSE = "wide bracket"
T = TypeVar("T")
Linear = Array | MatrixOperator  # whatever has a 2-norm


class Found(NamedTuple):
    """The upper end of a norm, and remarks on it."""

    upper: Ball
    remarks: frozenset[str] = frozenset()

    @classmethod
    def of(cls, upper: Ball, *, probabilistic: bool = False, coarse: bool = False) -> "Found":
        """An upper end with the remarks that are true."""
        remarks = {PROBABILISTIC: probabilistic, COARSE: coarse}
        return cls(upper, frozenset(remark for remark, true in remarks.items() if true))

    @classmethod
    def in_bracket(cls, bracket: Bracket) -> "Found":
        """An upper end with the remarks that a bracket calls for."""
        return cls.of(ball(bracket.upper), probabilistic=bracket.probabilistic, coarse=not bracket.closed)


class Target(NamedTuple):
    """A matrix or operator whose 2-norm is wanted. Each part is built only if it is needed.

    Attributes
    ----------
    exact : builds it in the arithmetic at hand
    guide : builds it from the midpoints, in plain doubles
    seed : gives the seed of Lanczos's start
    in_doubles : gives the norm of the same operator from an enclosure in doubles, if Arb has one beside it
    """

    exact: Callable[[], Linear]
    guide: Callable[[], Linear]
    seed: Callable[[], int]
    in_doubles: Callable[[], Found] | None = None

    def guiding_operator(self) -> MatrixOperator:
        """The guide, where the exact one is known to be an operator."""
        guide = self.guide()
        assert isinstance(guide, MatrixOperator)
        return guide


@dataclass(frozen=True)
class SharpForm:
    """A formula that sums the terms of a nonnegative operator with more cancellation.

    Attributes
    ----------
    on_guide, on_factors : the formula on the midpoints of the factors, and on the factors themselves
    cheap : that nonnegative operator
    inverse : the inverse that enters its terms
    """

    on_guide: Callable[[np.ndarray], np.ndarray]
    on_factors: Callable[[np.ndarray], np.ndarray]
    cheap: MatrixOperator
    inverse: Matrix


class Arithmetic(ABC):
    """One way to account for rounding errors. `Upper.of(X)` gives the upper ends of entries in each of them.

    Attributes
    ----------
    proved : whether the rounding errors are enclosed
    bits : the precision of the scalar formulas, which always run in balls
    spare_work : the operations that may be spent on a sharper form of a bound
    """

    proved = True
    bits = BITS
    spare_work = 2e8

    @property
    def signed_rows(self) -> float:
        """The rows up to which any signed operator gets a sharp norm."""
        return math.inf

    def run(self, work: Callable[[], T]) -> T:
        """Do the work in this precision."""
        return with_bits(self.bits, work)

    def certified(self) -> "Arithmetic":
        """The same with no probabilistic step."""
        return self

    @abstractmethod
    def lift(self, X: MidRad) -> Matrix:
        """X in this arithmetic."""

    @abstractmethod
    def norm2(self, target: Target) -> Found:
        """The upper end of the 2-norm."""

    def narrowing(self, target: Target) -> Narrowing[Found]:
        """`norm2` in steps, after lower ends that cost less."""
        yield first_lower_end(as_doubles(target.guide()))
        return self.norm2(target)

    def norm(self, X: Array, kind: str = "F") -> Ball:
        """The upper end of the norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)."""
        return Upper.of(X).norm(kind)

    def sharpened(self, form: SharpForm, W: Upper) -> Upper:
        """The sharp form, applied to W."""
        return Upper.of(form.on_factors(plain(self.lift(MidRad(W.values)))))


def as_doubles(X: Linear) -> np.ndarray | MatrixOperator:
    """An operator itself, or the nearest doubles to an array."""
    return X if isinstance(X, MatrixOperator) else centre(X)


def written_out(op: MatrixOperator, lift: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The real matrix of an operator, row by row. For a complex one it acts on real and imaginary parts."""
    count = op.shape[0]

    def rows(unit: complex) -> list[np.ndarray]:
        return [op.rmatvec(lift(unit * np.eye(1, count, k)[0])) for k in range(count)]

    if op.dtype.kind != "c":
        return np.array(rows(1))
    M = np.array(rows(1) + rows(1j))
    return np.hstack([real_part(M), real_part(M * -1j)])
