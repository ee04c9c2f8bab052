"""What every factorization does: scale the matrix, factorize it in doubles or balls, and hand out bounds."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from luqr import display
from luqr.arithmetic.arb import factorize_in_balls
from luqr.arithmetic.balls import round_up
from luqr.arithmetic.certified import SHARP_UP_TO
from luqr.arithmetic.dense import ldexp, length
from luqr.arithmetic.doubles import Doubles
from luqr.arithmetic.entries import Entries
from luqr.arithmetic.midrad import MidRad, require_finite
from luqr.arithmetic.proved import Proved, width
from luqr.errors import (
    AccuracyWarning,
    InputError,
    NoFactorizationError,
    NotProvedError,
    UnknownBoundError,
)
from luqr.factorizations import accuracy
from luqr.factorizations.matrix import ScaledMatrix
from luqr.operators.factors import Factors
from luqr.perturbations import Ordering, Perturbations
from luqr.results import Bounds
from luqr.theorems import formula
from luqr.theorems.box import BoxNorms
from luqr.theorems.consequences import first_order
from luqr.theorems.quantities import Quantities
from luqr.theorems.statement import Theorem

# How much the radii may enlarge a norm before Arb takes over: where its norms are sharp, and where they are not.
_NARROW, _USABLE = 1e-5, 0.1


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
    takes_complex: ClassVar[bool] = False
    note = ""
    unit_roundoff = 2.0**-53  # of the type in which the factors were computed

    def __init__(
        self, A: np.ndarray | Entries | ScaledMatrix, ordering: Ordering | None = None, factors: Any = None
    ) -> None:
        self.ordering = ordering or Ordering()
        A = Entries(A) if isinstance(A, np.ndarray) else A
        self.matrix = A if isinstance(A, ScaledMatrix) else ScaledMatrix.of(A.rearranged(self.ordering.apply))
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
        raise self._explained(error) from None

    def _explained(self, error: NoFactorizationError) -> NoFactorizationError:
        """The same error, with what it means for this factorization."""
        return error

    def factorize(self, A: np.ndarray) -> Factors:
        """The factors of any matrix of this shape, in its own arithmetic: doubles or balls."""
        raise NotImplementedError

    def scaled_matrix(self, enclosed: bool = False) -> np.ndarray:
        """A/2^e, as doubles or as exact balls."""
        return self.matrix.as_balls() if enclosed else self.matrix.values

    def enclose(self, A: MidRad, f: Any) -> Factors:
        """Enclosures of the exact factors of A in doubles, from computed ones. Without them, Arb serves."""
        raise NotProvedError(f"{self.title} has no enclosure in double precision.")

    @property
    def can_certify(self) -> bool:
        """Whether the matrix is small enough for Arb, which can prove what double precision cannot."""
        return self.shape[1] <= self.certified_up_to and self.shape[0] <= self.certified_rows

    def factorize_exactly(self) -> Any:
        """The factors of A/2^e as balls, with their norms, whatever that costs."""
        f, arithmetic = factorize_in_balls(lambda: self.factorize(self.matrix.as_balls()), self.matrix.is_known)
        return self.norms(f, arithmetic, self.matrix.as_balls)

    @cached_property
    def in_balls(self) -> Any:
        """The same, for a matrix that is small enough."""
        if not self.can_certify:
            raise NotProvedError(self._unproved())
        return self.factorize_exactly()

    @property
    def enclosed_factors(self) -> Factors:
        """The factors of A/2^e as balls."""
        return self.in_balls.f

    @cached_property
    def _in_midrad(self) -> Any:
        """The factors of A/2^e as midpoints and radii; None if double precision cannot prove them."""
        try:
            with np.errstate(all="ignore"):
                f = self.enclose(self.matrix.enclosure(), self.scaled_factors)
                require_finite(*(f.arrays[name] for name in f.names))
                return f
        except NotProvedError:
            return None

    @cached_property
    def _estimates(self) -> Any:
        return self.norms(self.scaled_factors, Doubles(), partial(getattr, self.matrix, "values"))

    @cached_property
    def quantities(self) -> Any:
        """The factors of A/2^e with their norms, in the cheapest arithmetic that proves sharp bounds."""
        found, f = self._estimates, self._in_midrad
        with suppress(NotProvedError), np.errstate(all="ignore"):
            if f is not None:
                require_finite(*f.inverses())
                found = self.norms(f, Proved(), self.matrix.enclosure)
                if not self.can_certify or width(f) <= (_NARROW if self.shape[1] <= SHARP_UP_TO else _USABLE):
                    return found
        try:
            return self.in_balls if self.can_certify else found
        except NoFactorizationError as error:
            if self.matrix.is_known:  # only rounding had made it look as if there were factors
                raise self._explained(error) from None
            return found

    @cached_property
    def _certified(self) -> Any:
        q = self.quantities
        if not q.arithmetic.proved:
            raise NotProvedError(self._unproved())
        return self.norms(q.f, q.arithmetic.certified(), q.A)

    def scaled_enclosure(self, name: str) -> MidRad:
        """The exact factor of A/2^e."""
        self.require_factor(name)
        if not self.can_certify and self._in_midrad is not None:  # this spares the inverses
            return self._in_midrad.arrays[name]
        with self._certified.arithmetic.working():
            return MidRad.of(self._certified.f.arrays[name])

    def enclosure(self, name: str) -> MidRad:
        """The exact factor of A, as a midpoint and a radius. It is proved; NotProvedError says if it cannot be.

        Parameters
        ----------
        name : the factor, such as "U"

        Returns
        -------
        MidRad
            The exact factor lies within `.mid` ± `.rad`.

        Examples
        --------
        >>> e = luqr.LU([[3, 1], [1, 3]]).enclosure("L")
        >>> print(e.mid[1, 0], 0 < e.rad[1, 0] < 1e-16)
        0.3333333333333333 True
        """
        with np.errstate(all="ignore"):
            return self.scaled_enclosure(name).scaled(self.exponents[name])

    @property
    def exponents(self) -> dict[str, int]:
        """For each factor, the power of two that takes it back to the scale of A."""
        return {name: int(degree * self.exponent) for name, degree in self.degrees.items()}

    @cached_property
    def A(self) -> np.ndarray:
        """The matrix that was factorized."""
        return ldexp(self.matrix.values, self.exponent)

    def condition(self, name: str, kind: str = "normwise") -> float:
        """A condition number: the relative change in a factor over that in A, to first order.

        Parameters
        ----------
        name : the factor
        kind : "normwise" for ‖J‖₂‖A‖_F / ‖factor‖_F, with J the derivative, such as Y_L; or "relative" for
            ‖|J| vec |A|‖₂ / ‖factor‖_F, under |ΔA| ≤ ε|A|

        Returns
        -------
        float
            Its upper end.

        Examples
        --------
        >>> round(luqr.Cholesky([[4]]).condition("R"), 6)
        0.5
        """
        if kind not in ("normwise", "relative") or (kind == "relative" and not hasattr(self, "relative")):
            raise InputError(f"{self.title} has no condition of the kind {kind!r}. Use 'normwise'.")
        q, at = self.quantities, formula.At(None)
        self.require_factor(name)
        self.warn(stacklevel=3)
        with q.arithmetic.working():
            slope = first_order(q, BoxNorms.relative(q) if kind == "relative" else None, name)
            slope = slope if kind == "relative" else slope * q.norm_A
            return round_up(slope.at(at) / MidRad.of(q.f.arrays[name]).least_norm())

    def require_factor(self, name: str) -> None:
        """Raise unless the factorization has this factor."""
        if name not in self.degrees:
            raise UnknownBoundError(f"There is no factor {name!r} here. Choose from {', '.join(self.degrees)}.")

    def factor(self, name: str) -> np.ndarray:
        """A copy of one factor."""
        return ldexp(self.scaled_factors.arrays[name], self.exponents[name])

    @cached_property
    def loss(self) -> float:
        """An estimate of the relative error of the computed factors and their inverses. No bound depends on it."""
        return accuracy.loss(self.factorize, self.matrix.values, self.scaled_factors)

    def _unproved(self) -> str:
        if type(self).enclose is Factorization.enclose:
            cause, remedy = f"Only Arb can prove bounds for {self.title}", "Use LU, QR or Cholesky, or a smaller matrix"
        else:
            cause = f"Double precision cannot prove the {self.title} factors, for a small pivot or ill conditioning"
            remedy = "Pivot, or scale the rows and columns"
        if self.can_certify:
            return f"{cause}, and rounding the entries to doubles may have hidden a zero pivot. Give them exactly."
        return f"{cause}. Arb reaches {self.certified_up_to} columns and {self.certified_rows} rows. {remedy}."

    @property
    def warning(self) -> str | None:
        """Why the bounds for this matrix are only estimates, or None if they are proved."""
        if self.quantities.arithmetic.proved:
            return None
        amount = f"about {100 * self.loss:.1g}%" if self.loss < 0.1 else "any amount"
        return f"These numbers are estimates, which rounding may have changed by {amount}. {self._unproved()}"

    def warn(self, stacklevel: int = 2) -> str | None:
        """Raise AccuracyWarning if there is a `warning`."""
        if warning := self.warning:
            warnings.warn(warning, AccuracyWarning, stacklevel=stacklevel)
        return warning

    def _bounds(
        self,
        theory: Callable[[Any, formula.Real], Theorem],
        perturbations: Perturbations,
        certified: bool,
        size_exponent: int | None = None,
        doubt: str | None = None,
    ) -> Bounds:
        """The result of theory(q, size/2^size_exponent). With a `doubt` it is only an estimate."""
        if doubt and certified:
            raise NotProvedError(doubt)
        q = self._estimates if doubt else self._certified if certified else self.quantities
        if warning := f"These numbers are estimates. {doubt}" if doubt else self.warning:
            warnings.warn(warning, AccuracyWarning, stacklevel=3)
        if size_exponent is None:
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
            certified=certified,
        )

    def _page(self) -> display.Page:
        rows = []
        for name in self.degrees:
            X = self.factor(name)
            rows.append([name, f"{X.shape[0]} × {X.shape[1]}", f"{length(X):.3e}"])
        kinds = ", ".join(f".{k}(…)" for k in ("normwise", "componentwise", "relative", "within") if hasattr(self, k))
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
