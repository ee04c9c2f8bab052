"""What a bound asks of an arithmetic: upper ends, of entries and of norms."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball, ball, precision
from luqr.arithmetic.dense import real_part
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.norms import Bracket, Narrowing, from_below
from luqr.arithmetic.upper import Upper

PROBABILISTIC, COARSE = "probabilistic", "wide bracket"
Build = Callable[[Any], Any]  # from the factors to a matrix or an operator
Found = tuple[Ball, set[str]]  # an upper end, and remarks on it


class Arithmetic(ABC):
    """One way to account for rounding errors. `Upper.of(X)` gives the upper ends of entries in each of them.

    Attributes
    ----------
    proved : whether the rounding errors are enclosed
    bits : the precision of the scalar formulas, which always run in balls
    signed_rows : the rows up to which any signed operator gets a sharp norm
    spare_work : the operations that may be spent on a sharper form of a bound
    """

    proved = True
    bits = 128
    signed_rows: float = math.inf
    spare_work = 2e8

    @contextmanager
    def working(self) -> Iterator[None]:
        """Set the precision. Overflow shows as an infinite bound, so it need not warn."""
        with precision(self.bits), np.errstate(all="ignore"):
            yield

    def certified(self) -> "Arithmetic":
        """The same with no probabilistic step."""
        return self

    @abstractmethod
    def lift(self, X: MidRad) -> Any:
        """X in this arithmetic."""

    @abstractmethod
    def norm2(self, build: Build, f: Any) -> Found:
        """The upper end of the 2-norm of the matrix or operator build(f)."""

    def narrowing(self, build: Build, f: Any) -> Narrowing[Found]:
        """`norm2` in steps, after lower ends that cost less."""
        yield from_below(build(f.guide))
        return self.norm2(build, f)

    def norm(self, X: Any, kind: str = "F") -> Ball:
        """The upper end of the norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)."""
        return Upper.of(X).norm(kind)

    def sharpened(self, sharp: Callable[[Any, Any], Any], cheap: Build, W: Upper, f: Any) -> Upper:
        """sharp(f, W), which sums the terms of the nonnegative operator cheap(f) with more cancellation."""
        return Upper.of(sharp(f, self.lift(MidRad(W.values))))


def from_bracket(bracket: Bracket) -> Found:
    """The upper end, and the remarks that a bracket calls for."""
    remarks = {PROBABILISTIC: bracket.probabilistic, COARSE: not bracket.closed}
    return ball(bracket.upper), {remark for remark, true in remarks.items() if true}


def written_out(op: Any, lift: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """The real matrix of an operator, row by row. For a complex one it acts on real and imaginary parts."""
    rows, is_complex = op.shape[0], op.dtype.kind == "c"
    units = (unit * np.eye(1, rows, k)[0] for unit in ((1, 1j) if is_complex else (1,)) for k in range(rows))
    M = np.array([op.rmatvec(lift(e)) for e in units])
    return np.hstack([real_part(M), real_part(M * -1j)]) if is_complex else M
