"""A matrix with its factors in each arithmetic. This is the one place that chooses among those."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from operator import itemgetter
from typing import ClassVar, Generic, TypeVar

import numpy as np

from luqr.arithmetic.arrays.balls import uses_balls
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad, require_finite
from luqr.arithmetic.arrays.upper import U
from luqr.arithmetic.brackets.certified import TIGHT_UP_TO
from luqr.arithmetic.dense import ldexp
from luqr.arithmetic.kinds.arb import factorize_in_balls
from luqr.arithmetic.kinds.doubles import Doubles
from luqr.arithmetic.kinds.proved import Proved
from luqr.factorizations import accuracy
from luqr.factorizations.matrix import ScaledMatrix
from luqr.inputs.arrays import MIRRORED
from luqr.lazy import Quantities
from luqr.operators.base import Factors
from luqr.support.caching import cached
from luqr.support.errors import (
    AccuracyWarning,
    InputError,
    NegativePivotError,
    NoFactorizationError,
    NotProvedError,
    PivotError,
    require_factor,
)
from luqr.support.floating import ModeWatch, quiet
from luqr.uncertainty.perturbations import Ordering

T = TypeVar("T")
F = TypeVar("F", bound=Factors, covariant=True)

# How much the radii may enlarge a norm before Arb takes over: where its bracket is tight, and where it closes to 1%.
_NARROW = 1e-5
_USABLE = 1e-2
ARB_IS_QUICK = 20  # columns
_NEARLY_SINGULAR = 0.01  # a strain at which no arithmetic could prove more than a digit or two of a solution


class Engine(ModeWatch, Generic[F]):
    """All work is done on A/2^e, with entries of order 1. A factor of degree d comes back multiplied by 2^(de).

    Every array that it hands out is a copy or is read only, and a pickle holds only the matrix and its factors.

    Attributes
    ----------
    matrix : A/2^e, in the order in which it is factorized
    ordering : that order
    scaled_factors : its factors, as doubles
    family : names its rows in the table of theorems, if its title does not
    norms : the class of its `quantities`
    arb_columns, arb_rows : the size up to which Arb is used
    is_hermitian : whether A and ΔA are
    is_nested : whether the factors of a leading block are the leading blocks of the factors
    unit_roundoff : of the type in which the factors were computed
    """

    title: ClassVar[str]
    family: ClassVar[str] = ""
    degrees: ClassVar[dict[str, float]]
    norms: ClassVar[type] = Quantities
    arb_columns: ClassVar[int] = 100
    arb_rows: ClassVar[int] = 1000
    is_nested: ClassVar[bool] = False
    note = ""
    is_hermitian: ClassVar[bool] = False
    unit_roundoff = U

    def __init__(
        self,
        A: Entries | ScaledMatrix,
        ordering: Ordering | None = None,
        factors: F | None = None,
        *,
        spares_arb: bool = False,
    ) -> None:
        self.note_mode()
        self._spares_arb = spares_arb
        self.ordering = ordering or Ordering()
        self.matrix = A if isinstance(A, ScaledMatrix) else ScaledMatrix.of(A, self.ordering)
        self.shape = self.matrix.entries.shape
        self.labels = self.matrix.labels
        self.exponent = self.matrix.exponent
        try:
            self.scaled_factors = factors or quiet(self.factorize)(self.matrix.values)
        except NoFactorizationError as error:
            self.scaled_factors = self._second_opinion(error)
        if not all(np.isfinite(self.scaled_factors.doubles(name)).all() for name in self.scaled_factors.arrays):
            raise InputError("The factors overflow double precision. Scale the rows and columns of A, or pivot.")

    def factorize(self, A: np.ndarray) -> F:
        """The factors of any matrix of this shape, in its own arithmetic: doubles or balls."""
        raise NotImplementedError

    def enclose(self, A: MidRad, f: Factors) -> F:
        """Enclosures of the exact factors of A in doubles, from computed ones. Without them, Arb serves."""
        raise NotProvedError(f"{self.title} has no enclosure in double precision.")

    def _explained(self, error: NoFactorizationError, more: str = "") -> NoFactorizationError:
        """The same error, with what it means for this factorization, and more words after that."""
        error.args = (f"{error.args[0]}{more}",)
        return error

    def _second_opinion(self, error: NoFactorizationError) -> F:
        """The factors of a small matrix from balls, since rounding alone can make a pivot vanish; or raise."""
        if self.uses_arb:
            try:
                return self.enclosed_factors.rounded()
            except NoFactorizationError as exact:
                error = exact
        if isinstance(error, PivotError):
            proved = error if self.uses_arb else self._in_leading_block(error)
            if proved is None or not self.matrix.is_known:
                raise self._explained(error, " That is so to working precision, and is not proved.") from None
            error = proved
        if isinstance(error, NegativePivotError) and error.value is not None:
            error.value = float(quiet(np.ldexp)(error.value, self.exponent))
        raise self._explained(error) from None

    def _in_leading_block(self, error: PivotError) -> PivotError | None:
        """What Arb finds for an early pivot, which depends only on a small leading block; or None."""
        if error.index is None or error.index >= ARB_IS_QUICK or self.matrix.given or not self.is_nested:
            return None
        block = self.matrix.entries.rearranged(itemgetter((slice(error.index + 1),) * 2))
        try:
            factorize_in_balls(lambda: self.factorize(block.as_balls()), exact=block.is_known)
        except PivotError as exact:
            return exact
        return None

    # The factors as the user sees them.

    @property
    def exponents(self) -> dict[str, int]:
        """The power of two that takes each factor back to the scale of A."""
        return {name: int(degree * self.exponent) for name, degree in self.degrees.items()}

    @property
    def A(self) -> np.ndarray:
        """A copy of the matrix that was factorized."""
        return quiet(ldexp)(self.matrix.values, self.exponent)

    @property
    def column_order(self) -> np.ndarray:
        """The columns of the given matrix, in the order in which they are factorized."""
        return Ordering(self.ordering.columns).apply(np.arange(self.shape[1]))

    def factor(self, name: str) -> np.ndarray:
        """A copy of one factor. An entry beyond the range of doubles is infinite."""
        return quiet(ldexp)(self.scaled_factors.doubles(name), self.exponents[name])

    def scaled_enclosure(self, name: str) -> MidRad:
        """The exact factor of A/2^e."""
        require_factor(name, self.degrees)
        if self.doubt_about_mode:
            raise NotProvedError(self.doubt_about_mode)
        spares_inverses = not self.fits_arb and self._in_midrad is not None
        f = self._in_midrad if spares_inverses else self.certified_quantities.f
        assert f is not None
        return uses_balls(lambda: MidRad.of(f.arrays[name]).for_user())()

    @property
    def caveat(self) -> str | None:
        """How the matrix that was factorized differs from the one that was given, if it does."""
        origin = self.matrix.origin
        if origin is None or not origin.scaled(-self.exponent).differs_from(self.matrix.entries):
            return None
        return MIRRORED

    # The three arithmetics.

    @property
    def fits_arb(self) -> bool:
        """Whether the matrix is small enough for Arb, which can prove what double precision cannot."""
        m, n = self.shape
        return n <= self.arb_columns and m <= self.arb_rows

    @property
    def uses_arb(self) -> bool:
        """Whether Arb takes over where doubles fail or are wide."""
        return self.fits_arb and not self._spares_arb

    @classmethod
    def for_uncertainty(
        cls,
        columns: int,
        strains: Callable[[], tuple[float, float]],
        build: Callable[[bool], T],
        is_proved: Callable[[T], bool],
    ) -> T:
        """build(spares_arb). Arb is slow, and is spared where the uncertainty outweighs what its bits could gain.

        `strains` estimates ρ(|A⁺|W), for the uncertainty and for one rounding of each entry.
        """
        if ARB_IS_QUICK < columns <= cls.arb_columns:
            stated, rounding = strains()
            if stated >= _NEARLY_SINGULAR:
                return build(True)  # noqa: FBT003
            with suppress(NoFactorizationError):
                found = build(True) if 2 * stated >= rounding else None  # noqa: FBT003
                if found and is_proved(found):
                    return found
        return build(False)  # noqa: FBT003

    def with_more_bits(self, found: T, again: Callable[[F], T], *, is_needed: bool) -> T:
        """`found`; or if Arb is needed and can do better, again(f) for the factors f as balls."""
        if is_needed and self.uses_arb and self.matrix.is_known and not self.warning:
            return self.in_balls.arithmetic.run(lambda: again(self.enclosed_factors))
        return found

    @property
    def solves_by_inverse(self) -> bool:
        """Whether a system is large and square, so that a computed inverse gives the quickest proof."""
        return self.shape[0] == self.shape[1] and not (self.fits_arb or self.doubt_about_mode)

    @cached
    def looks_provable(self) -> bool:
        """Whether double precision will very likely enclose the factors, so that a result need not try at once."""
        return self.is_nested and not self.fits_arb and accuracy.is_harmless(self.scaled_factors)

    def factorize_exactly(self) -> Quantities[F]:
        """The factors of A/2^e as balls, with their norms, whatever that costs."""
        self.note_mode()
        f, arithmetic = factorize_in_balls(lambda: self.factorize(self.matrix.as_balls()), exact=self.matrix.is_known)
        return self.norms(f, arithmetic, self.matrix.as_balls, self.matrix.seed)

    @cached
    def in_balls(self) -> Quantities[F]:
        """The same, for a matrix that is small enough."""
        if not self.fits_arb:
            raise NotProvedError(self._unproved())
        return self.factorize_exactly()

    @property
    def enclosed_factors(self) -> F:
        """The factors of A/2^e as balls."""
        return self.in_balls.f

    @cached
    @uses_balls
    def _in_midrad(self) -> F | None:
        """The factors of A/2^e as midpoints and radii; None if double precision cannot prove them."""
        self.note_mode()
        try:
            f = self.enclose(self.matrix.enclosure(), self.scaled_factors)
            require_finite(*(MidRad.of(f.arrays[name]) for name in f.names))
        except NotProvedError:
            return None
        return f

    def _in_doubles_with_proof(self) -> Quantities[F] | None:
        f = self._in_midrad
        if f is not None:
            with suppress(NotProvedError):
                require_finite(*map(MidRad.of, f.inverses()))
                return self.norms(f, Proved(), self.matrix.enclosure, self.matrix.seed)
        return None

    @cached
    def estimates(self) -> Quantities[F]:
        """The computed factors with their norms, where rounding is ignored."""
        matrix = self.matrix
        return self.norms(self.scaled_factors, Doubles(), lambda: matrix.values, matrix.seed)

    @cached
    @uses_balls
    def quantities(self) -> Quantities[F]:
        """The factors of A/2^e with their norms, in the cheapest arithmetic that proves sharp bounds."""
        self.note_mode()
        proved = self._in_doubles_with_proof()
        if not self.uses_arb:
            return proved or self.estimates
        if proved and accuracy.width(proved.f) <= (_NARROW if self.shape[1] <= TIGHT_UP_TO else _USABLE):
            return proved
        try:
            return self.in_balls.beside(proved) if proved else self.in_balls
        except NoFactorizationError as error:
            if self.matrix.is_known:  # only rounding had made it look as if there were factors
                raise self._explained(error) from None
            return proved or self.estimates

    @cached
    def certified_quantities(self) -> Quantities[F]:
        """The same with no probabilistic step. Raises NotProvedError in place of an estimate."""
        q = self.quantities
        if not q.arithmetic.proved:
            raise NotProvedError(self._unproved())
        return q.certified()

    # What cannot be proved.

    @cached
    def loss(self) -> float:
        """An estimate of the relative error of the computed factors and their inverses. No bound depends on it."""
        return accuracy.loss(self.factorize, self.matrix.values, self.scaled_factors)

    def _unproved(self) -> str:
        if type(self).enclose is Engine.enclose:
            cause = f"Only Arb can prove bounds for {self.title}"
            remedy = "Use LU, QR or Cholesky, or a smaller matrix"
        else:
            cause = f"Double precision cannot prove the {self.title} factors, for a small pivot or ill conditioning"
            remedy = "Pivot, or scale the rows and columns"
        if self._spares_arb:
            return f"{cause}. More bits would hardly help, since the uncertainty seems to come near a singular matrix."
        if self.fits_arb:
            return f"{cause}, and rounding the entries to doubles may have hidden a zero pivot. Give them exactly."
        return f"{cause}. Arb reaches {self.arb_columns} columns and {self.arb_rows} rows. {remedy}."

    @property
    def warning(self) -> str | None:
        """Why the bounds for this matrix are only estimates, or None if they are proved."""
        if self.doubt_about_mode:
            return f"These numbers are estimates. {self.doubt_about_mode}"
        if self.quantities.arithmetic.proved:
            return None
        amount = f"about {100 * self.loss:.1g}%" if self.loss < 0.1 else "any amount"
        return f"These numbers are estimates, which rounding may have changed by {amount}. {self._unproved()}"

    def warn(self, stacklevel: int = 2) -> str | None:
        """Raise AccuracyWarning if there is a `warning`."""
        warning = self.warning
        if warning:
            warnings.warn(warning, AccuracyWarning, stacklevel=stacklevel)
        return warning
