"""What every factorization does: scale the matrix, factorize it in doubles or balls, and hand out bounds."""

import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from luqr import display
from luqr.arithmetic.arb import factorize_in_balls
from luqr.arithmetic.balls import enclose
from luqr.arithmetic.dense import length
from luqr.errors import AccuracyWarning, InputError, NoFactorizationError, TooLargeError
from luqr.factorizations import accuracy
from luqr.factorizations.matrix import ScaledMatrix
from luqr.operators.factors import Factors
from luqr.perturbations import Ordering, Perturbations
from luqr.results import Bounds
from luqr.theorems import formula
from luqr.theorems.quantities import Quantities
from luqr.theorems.statement import Theorem


class Factorization:
    """A matrix with its factors. Operators and norms are computed once, and shared by all bounds.

    A subclass sets `title` and `degrees`, and defines `factorize`. All work is done on A/2^e, with entries
    of order 1; a factor of degree d then comes back multiplied by 2^(de).

    Attributes
    ----------
    matrix : A/2^e, in the order in which it is factorized
    ordering : that order
    scaled_factors : its factors, as doubles
    """

    title: ClassVar[str]
    degrees: ClassVar[dict[str, float]]
    norms: ClassVar[type[Quantities]] = Quantities
    certified_up_to: ClassVar[int] = 100
    certified_rows: ClassVar[int] = 1000
    note = ""

    def __init__(self, A: np.ndarray | ScaledMatrix, ordering: Ordering | None = None, factors: Any = None) -> None:
        self.ordering = ordering or Ordering()
        self.matrix = A if isinstance(A, ScaledMatrix) else ScaledMatrix.of(self.ordering.apply(A))
        self.shape: tuple[int, int] = self.matrix.values.shape
        self.exponent = self.matrix.exponent
        try:
            with np.errstate(all="ignore"):
                self.scaled_factors: Any = factors or self.factorize(self.matrix.values)
        except NoFactorizationError as error:
            self.scaled_factors = self._second_opinion(error)
        if not all(np.isfinite(X).all() for X in self.scaled_factors.arrays.values()):
            raise InputError("The factors overflow double precision. Scale the rows and columns of A, or pivot.")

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
        return self.matrix.exact(enclose) if enclosed else self.matrix.values

    def _refactor(self, move: Callable[[np.ndarray], np.ndarray]) -> Factors:
        return self.factorize(self.matrix.values + move(self.scaled_factors.rounding_pattern()))

    @property
    def can_certify(self) -> bool:
        """Whether the matrix is small enough for certified=True."""
        return self.shape[1] <= self.certified_up_to and self.shape[0] <= self.certified_rows

    @cached_property
    def in_balls(self) -> Any:
        """The factors of A/2^e as balls, with their norms."""
        if not self.can_certify:
            raise TooLargeError(
                f"Certified bounds for {self.title} reach {self.certified_up_to} columns and "
                f"{self.certified_rows} rows, and A is {self.shape[0]} × {self.shape[1]}. "
                "Use the default mode, which warns if it is in doubt."
            )
        f, arithmetic = factorize_in_balls(lambda: self.factorize(self.scaled_matrix(True)))
        return self.norms(f, arithmetic, partial(self.matrix.exact, enclose))

    @property
    def enclosed_factors(self) -> Factors:
        """The factors of A/2^e as balls."""
        return self.in_balls.f

    @cached_property
    def quantities(self) -> Any:
        """The factors of A/2^e with their norms, as the default mode has them."""
        f, A = self.scaled_factors, self.matrix.values
        return self.norms(f, accuracy.assess(f, self._refactor), lambda: A)

    @property
    def exponents(self) -> dict[str, int]:
        """For each factor, the power of two that takes it back to the scale of A."""
        return {name: int(degree * self.exponent) for name, degree in self.degrees.items()}

    @cached_property
    def A(self) -> np.ndarray:
        """The matrix that was factorized."""
        return np.ldexp(self.matrix.values, self.exponent)

    def factor(self, name: str) -> np.ndarray:
        """A copy of one factor."""
        return np.ldexp(self.scaled_factors.arrays[name], self.exponents[name])

    @property
    def loss(self) -> float:
        """An estimate of the relative error that double precision causes in the bounds."""
        return self.quantities.arithmetic.loss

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

    def _bounds(
        self, theory: Callable[[Any, formula.Real], Theorem], perturbations: Perturbations, certified: bool
    ) -> Bounds:
        """The result of theory(q, size) for this set of perturbations."""
        q, warning = (self.in_balls, None) if certified else (self.quantities, self.warn(stacklevel=4))
        size_exponent = self.exponent if perturbations.absolute else 0
        return Bounds(
            theory(q, formula.size(perturbations.symbol)),
            q,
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
