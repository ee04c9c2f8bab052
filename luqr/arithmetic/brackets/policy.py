"""The one policy for a 2-norm: which route an operator takes, and how long an iteration may run."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import Self

from scipy.sparse.linalg import LinearOperator

TIGHT_UP_TO = 60  # the order up to which a bracket closes to 1e-6 by default
SHARP_UP_TO = 14  # the order up to which an operator is written out with its rounding errors


class Route(Enum):
    """How the norm of an operator is found."""

    EMPTY = auto()
    WRITTEN_OUT = auto()  # as a matrix, row by row
    NONNEGATIVE = auto()  # by Collatz and Wielandt, and by Lanczos if that does not close
    SIGNED = auto()  # by Lanczos; or through a nonnegative majorant, where no step may be probabilistic


@dataclass(frozen=True)
class Small:
    """The operators that one arithmetic can afford to write out. Rows and entries count real numbers."""

    rows: float = math.inf
    entries: float = math.inf
    order: float = math.inf


FOR_DOUBLES = Small(rows=80, entries=2e6)  # a triangle of order 12, which costs less than to iterate
FOR_PROOFS = Small(rows=105, entries=2e7)  # a triangle of order 14
FOR_CERTIFICATES = Small(rows=2400, entries=2e7)  # a triangle of order 68
FOR_BALLS = Small(order=SHARP_UP_TO)


def order_of(op: LinearOperator) -> int:
    """n, for an operator on the entries of an n × n matrix."""
    return getattr(op, "order", math.isqrt(min(op.shape)))


def route(op: LinearOperator, small: Small) -> Route:
    """The route for an operator with no more rows than columns."""
    if 0 in op.shape:
        return Route.EMPTY
    parts = 2 if op.dtype.kind == "c" else 1
    rows, columns = (parts * size for size in op.shape)
    if rows == 1 or (rows <= small.rows and rows * columns <= small.entries and order_of(op) <= small.order):
        return Route.WRITTEN_OUT
    return Route.NONNEGATIVE if getattr(op, "nonnegative", False) else Route.SIGNED


@dataclass(frozen=True)
class Effort:
    """The relative distance to which the ends should close, the most power steps, and the most steps in all."""

    rtol: float
    power_steps: int
    steps: int

    @classmethod
    def within(cls, rtol: float, max_steps: int | None = None) -> Self:
        """The effort for a given tolerance."""
        power_steps, steps = (20, 400) if rtol >= 1e-2 else (200, 2000)
        steps = max_steps or steps
        return cls(rtol, min(power_steps, steps), steps)

    @classmethod
    def for_operator(cls, op: LinearOperator) -> Self:
        """The default: 1e-6 at small orders, and 1% at large ones."""
        return cls.within(1e-6 if order_of(op) <= TIGHT_UP_TO else 1e-2)

    @classmethod
    def without_lanczos(cls, rtol: float) -> Self:
        """The effort where power steps are all that there is."""
        return cls(rtol, 300, 300)

    def is_met(self, lower: float, upper: float) -> bool:
        """Whether these ends are close enough."""
        return upper <= lower * (1 + self.rtol)


FOR_MATRIX = Effort.within(1e-3)
FOR_MAJORANT = Effort(1e-2, 30, 30)  # it is far above the norm anyway
