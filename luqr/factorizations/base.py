"""What every factorization does: scale the matrix, factorize it in doubles or balls, and hand out bounds."""

import math
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from luqr import display
from luqr.bounds.perturbations import Perturbations
from luqr.bounds.quantities import evaluating
from luqr.bounds.result import Bounds
from luqr.bounds.rows import Theory
from luqr.errors import AccuracyWarning, InputError, NoFactorizationError, TooLargeError
from luqr.factorizations import accuracy
from luqr.factorizations.enclosure import factorize_in_balls
from luqr.operators.balls import Ball, ball, enclose
from luqr.operators.dense import length, matmul
from luqr.operators.factors import Factors


def _scale(A: np.ndarray) -> int:
    """An even e such that A/2^e has entries up to about 1; or 0, if that division would not be exact."""
    e = math.frexp(float(abs(A).max()))[1] // 2 * 2
    return e if e <= 0 or np.array_equal(np.ldexp(np.ldexp(A, -e), e), A) else 0


class Factorization:
    """A matrix with its factors. Operators and norms are computed once, and shared by all bounds.

    A subclass sets `title` and `degrees`, and defines `factorize`. All work is done on A/2^e, with entries
    of order 1; a factor of degree d then comes back multiplied by 2^(de).
    """

    title: ClassVar[str]
    degrees: ClassVar[dict[str, float]]
    certified_up_to: ClassVar[int] = 100
    certified_rows: ClassVar[int] = 1000
    note = ""
    _given = False  # whether the user gave the two factors, so that A is their exact product

    def __init__(self, A: np.ndarray) -> None:
        self._hold(A)
        try:
            with np.errstate(all="ignore"):
                self._adopt(self.factorize(self._A))
        except NoFactorizationError as error:
            self._adopt(self._second_opinion(error))

    def _hold(self, A: np.ndarray) -> None:
        self.shape: tuple[int, int] = (A.shape[0], A.shape[1])
        self.exponent = _scale(A)
        self._A = np.ldexp(A, -self.exponent, out=A)

    def _adopt(self, f: Any) -> None:
        if not all(np.isfinite(X).all() for X in f.arrays.values()):
            raise InputError("The factors overflow double precision. Scale the rows and columns of A, or pivot.")
        self.scaled_factors = f

    def _second_opinion(self, error: NoFactorizationError) -> Factors:
        """Rounding alone can make a pivot vanish. A small matrix is then factorized in balls."""
        if self.can_certify:
            try:
                return self.enclosed_factors.rounded()
            except NoFactorizationError as exact:
                error = exact
        raise error from None

    def factorize(self, A: np.ndarray) -> Factors:
        """The factors of any matrix of this shape, in its own arithmetic: doubles or balls."""
        raise NotImplementedError

    def scaled_matrix(self, enclosed: bool = False) -> np.ndarray:
        """A/2^e, as doubles or as exact balls."""
        if enclosed and self._given:
            return matmul(*(enclose(self.scaled_factors.arrays[name]) for name in self.degrees))
        return enclose(self._A) if enclosed else self._A

    def _refactor(self, move: Callable[[np.ndarray], np.ndarray]) -> Factors:
        return self.factorize(self._A + move(self.scaled_factors.rounding_pattern()))

    @property
    def can_certify(self) -> bool:
        """Whether the matrix is small enough for certified=True."""
        return self.shape[1] <= self.certified_up_to and self.shape[0] <= self.certified_rows

    @cached_property
    def enclosed_factors(self) -> Factors:
        """The factors of A/2^e as balls."""
        if not self.can_certify:
            raise TooLargeError(
                f"Certified bounds for {self.title} reach {self.certified_up_to} columns and "
                f"{self.certified_rows} rows, and A is {self.shape[0]} × {self.shape[1]}. "
                "Use the default mode, which warns if it is in doubt."
            )
        return factorize_in_balls(lambda: self.factorize(self.scaled_matrix(True)))

    @property
    def exponents(self) -> dict[str, int]:
        """For each factor, the power of two that takes it back to the scale of A."""
        return {name: int(degree * self.exponent) for name, degree in self.degrees.items()}

    @cached_property
    def A(self) -> np.ndarray:
        """The matrix that was factorized."""
        return np.ldexp(self._A, self.exponent)

    def factor(self, name: str) -> np.ndarray:
        """A copy of one factor."""
        return np.ldexp(self.scaled_factors.arrays[name], self.exponents[name])

    @cached_property
    def loss(self) -> float:
        """An estimate of the relative error that double precision causes in the bounds."""
        return accuracy.assess(self.scaled_factors, self._refactor)

    @property
    def warning(self) -> str | None:
        """Why the default mode cannot be trusted for this matrix, or None."""
        if self.loss <= accuracy.WARN_ABOVE:
            return None
        amount = f"about {100 * self.loss:.2g}%" if self.loss < 1 else "any amount"
        remedy = "Use certified=True (--certified)" if self.can_certify else "Scale or reorder the matrix"
        return (
            f"Double precision cannot be trusted for the {self.title} factors of this matrix: the bounds may be "
            f"off by {amount} (an estimate), because of a small pivot or ill conditioning. {remedy}."
        )

    def warn(self, stacklevel: int = 2) -> str | None:
        """Assess the accuracy, and raise AccuracyWarning if there is a `warning`."""
        if warning := self.warning:
            warnings.warn(warning, AccuracyWarning, stacklevel=stacklevel)
        return warning

    def _bounds(self, theory: Callable[[Any, Ball], Theory], perturbations: Perturbations, certified: bool) -> Bounds:
        f, warning = (self.enclosed_factors, None) if certified else (self.scaled_factors, self.warn(stacklevel=4))
        size_exponent = self.exponent if perturbations.absolute else 0
        with evaluating(f):
            stated = theory(f, ball(perturbations.size, -size_exponent))
        return Bounds(
            stated,
            f,
            perturbations,
            factorization=self,
            title=f"{self.title}{self.note}",
            exponents=self.exponents,
            size_exponent=size_exponent,
            warning=warning,
        )

    def _page(self) -> display.Page:
        rows = []
        for name in self.degrees:
            X = self.factor(name)
            rows.append([name, f"{X.shape[0]} × {X.shape[1]}", f"{length(X):.3e}"])
        kinds = ", ".join(f".{k}(…)" for k in ("normwise", "componentwise", "relative") if hasattr(self, k))
        title = f"{self.title}{self.note}, {self.shape[0]} × {self.shape[1]}"
        return display.Page(title, ["factor", "shape", "Frobenius norm"], rows, [f"Bounds: {kinds}"])

    def __repr__(self) -> str:
        return self._page().text()

    def _repr_html_(self) -> str:
        return self._page().html()


def factor(name: str, doc: str) -> Any:
    """The attribute that holds one factor."""

    def get(self: Factorization) -> np.ndarray:
        return self.factor(name)

    get.__doc__ = doc
    return cached_property(get)
