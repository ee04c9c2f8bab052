"""What a bound asks of an arithmetic: upper ends, of entries and of norms."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball, precision

PROBABILISTIC, COARSE = "probabilistic", "wide bracket"
Build = Callable[[Any], Any]  # from the factors to a matrix or an operator


class Arithmetic(ABC):
    """One way to account for rounding errors.

    Attributes
    ----------
    certified : whether all rounding is enclosed and no step is probabilistic
    bits : the precision of the scalar formulas, which always run in balls
    signed_up_to : the order up to which any signed operator gets a sharp norm
    spare_work : the operations that may be spent on a sharper form of a bound
    """

    certified: bool
    bits = 128
    signed_up_to: float
    spare_work: float
    fine_up_to: int

    @contextmanager
    def working(self) -> Iterator[None]:
        """Set the precision. Overflow shows as an infinite bound, so it need not warn."""
        with precision(self.bits), np.errstate(all="ignore"):
            yield

    @abstractmethod
    def lift(self, X: np.ndarray) -> Any:
        """The doubles X, exactly, in this arithmetic."""

    @abstractmethod
    def guide(self, f: Any) -> Any:
        """The factors f as plain doubles, for choices that affect only how sharp a bound is."""

    @abstractmethod
    def upper(self, build: Build, f: Any) -> np.ndarray:
        """Doubles at or above the nonnegative matrix build(f)."""

    @abstractmethod
    def lower(self, X: Any) -> np.ndarray:
        """Doubles at or below |X|."""

    @abstractmethod
    def applied(self, function: Build, X: np.ndarray) -> np.ndarray:
        """Doubles at or above function(X), for doubles X ≥ 0."""

    @abstractmethod
    def norm(self, X: Any, kind: str = "F") -> Ball:
        """The upper end of the norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries)."""

    @abstractmethod
    def norm_from_below(self, X: Any) -> Ball:
        """The lower end of ‖X‖_F. It turns a bound into a relative one."""

    @abstractmethod
    def norm2(self, build: Build, f: Any) -> tuple[Ball, set[str]]:
        """The upper end of the 2-norm of the matrix or operator build(f), and remarks on it."""

    def doubt(self, build: Build, f: Any) -> Ball:
        """What rounding may do to the matrix build(f) and `norm2` does not account for."""
        return 0
