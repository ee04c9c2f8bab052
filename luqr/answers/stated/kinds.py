"""The kinds of uncertainty that a user can state. Each follows the steps on its matrix, and speaks in its own unit."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar, Protocol, Self, TypeVar

import numpy as np
from scipy.sparse import coo_array, csr_array

from luqr import inputs
from luqr.arithmetic.arrays.entries import Entries
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper, rounded_down
from luqr.inputs.parts import Whole, terms
from luqr.support import display
from luqr.support.audience import on, option
from luqr.support.caching import frozen
from luqr.support.errors import InputError
from luqr.support.triplets import Triplets
from luqr.uncertainty.limits import in_ball

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result", covariant=True)
_MOST_FRACTIONS = 2500
_ON_THE_WAY_IN = 1024  # roundings that have raised a stated size, at most: see docs/proofs/consequences.md


class Bounded(Protocol[Result]):
    """A factorization, as a kind of uncertainty sees it. A sparse one has no ball, and no model of rounding."""

    @property
    def title(self) -> str: ...
    @property
    def shape(self) -> tuple[int, int]: ...
    def relative(self, eps: float, *, certified: bool) -> Result: ...
    def _in_box(self, W: np.ndarray | csr_array, eps: float | None, name: str, *, certified: bool) -> Result: ...
    def _in_ball(self, delta: float, exact: tuple[int, ...], *, certified: bool) -> Result: ...
    def componentwise(self, *, eps: float, certified: bool) -> Result: ...
    def varying(self, radii: inputs.MatrixLike, parts: Iterable[Triplets], *, certified: bool) -> Result: ...


def amounts(W: np.ndarray | csr_array) -> str:
    """Return the range of some errors as text."""
    least, most = (W.min(), W.max()) if W.size else (0.0, 0.0)
    return display.assumed(most) if least == most else f"{display.assumed(least)} to {display.assumed(most)}"


def _as_stated(size: np.ndarray | float) -> np.ndarray:
    """Doubles at or below the size that the user stated, of which this one was rounded up."""
    return rounded_down(np.asarray(size), _ON_THE_WAY_IN)


@dataclass(frozen=True, eq=False)
class Uncertainty(ABC):
    """What is known about the errors of a matrix. `text` says it in words."""

    text: str
    is_as_printed: ClassVar[bool] = False  # whether the last place of a right-hand side gives its errors

    # The steps. A kind that knows no rows and columns stays as it is.

    def transposed(self) -> Self:
        """Return that of the transpose."""
        return self

    def of_columns(self, kept: list[int]) -> Self:
        """Return that of some of the columns."""
        return self

    def after_exact_column(self) -> Self:
        """Return that of the matrix with an exact column in front."""
        return self

    def without_errors(self, columns: list[int], *, diagonal: bool) -> Self:
        """Return the same with no error in these columns, and perhaps none on the diagonal."""
        raise InputError(
            f"{option('exact_diagonal' if diagonal else 'exact_columns')} needs an error for each entry. "
            f"Give {option('within')}, {option('digits')}, {option('relative')} or {on('as_printed')}."
        )

    # The errors of a right-hand side. They are 0 if this kind says nothing about them.

    def errors_in(self, columns: list[int]) -> np.ndarray | float:
        """Return those of columns of the matrix, which become right-hand sides."""
        return 0.0

    def errors_like(self, y: Entries) -> np.ndarray | float:
        """Return those of a y that came apart from the matrix, and states none itself."""
        return 0.0

    # The bounds.

    @abstractmethod
    def bounds(self, F: Bounded[Result], *, certified: bool) -> Result:
        """Return the bounds for a factorization of the matrix. Their size and limits are in the unit of this kind."""

    @abstractmethod
    def limits(self, A: Entries) -> Upper:
        """Return a W with |ΔA| ≤ W, which knows the radius of the ball if this is one."""

    def for_any_factorization(self, A: Entries, *, is_hermitian: bool) -> Uncertainty:
        """Return one set of matrices, if this kind has another for each factorization."""
        return self

    def lowering_of_form(self, x: np.ndarray) -> np.ndarray:
        """Return, as one entry, an amount by which some Hermitian ΔA surely lowers xᴴAx."""
        return np.zeros(1)

    def has_member_with_null_vector(self, A: Entries, x: np.ndarray) -> bool:
        """Return whether (A + ΔA)x = 0 is proved for some ΔA, with the column x, which is not zero."""
        return False

    def witness_in_fractions(self, A: Entries, x: np.ndarray) -> np.ndarray | None:
        """Return fractions near x that some A + ΔA maps to zero, for the rows that have no error; or None."""
        return None

    @property
    def roundoff(self) -> float | None:
        """The unit roundoff, if this is a model of rounding errors."""
        return None

    # The words.

    @abstractmethod
    def _bounded_from(self, limit: float) -> str: ...

    def remedy(self, limit: float) -> str:
        """Say from which uncertainty on there would be a bound, given the limit of the bounds."""
        return self._bounded_from(limit) if limit > 0 else "No smaller uncertainty would give a bound."

    def at(self, symbol: str, size: float) -> str:
        """Name the size of a result."""
        return f"{symbol} = {size:.3g}"

    def scope(self, title: str) -> str:
        """Name the set that the bounds for this factorization cover."""
        return "this uncertainty"

    def about_witness(self) -> str:
        """Say what a singular matrix within it may owe to the model."""
        return ""

    def has_errors_on_diagonal(self) -> bool:
        """Return whether it gives the diagonal errors of their own, as a correlation matrix should not have."""
        return False


@dataclass(frozen=True, eq=False)
class InNorm(Uncertainty):
    """‖ΔA‖_F ≤ δ, with no error in the first `exact` columns."""

    delta: float
    exact: int = 0

    def _require_no_exact_column(self) -> None:
        if self.exact:
            raise InputError(f"Add the {option('intercept')} last, when the rows and the columns are settled.")

    def transposed(self) -> Self:
        self._require_no_exact_column()
        return self

    def of_columns(self, kept: list[int]) -> Self:
        self._require_no_exact_column()
        return self

    def after_exact_column(self) -> Self:
        return replace(self, exact=self.exact + 1)

    def bounds(self, F: Bounded[Result], *, certified: bool) -> Result:
        return F._in_ball(self.delta, tuple(range(self.exact)), certified=certified)

    def limits(self, A: Entries) -> Upper:
        return in_ball(self.delta, A.shape, tuple(range(self.exact)))

    def lowering_of_form(self, x: np.ndarray) -> np.ndarray:
        free = MidRad(MidRad(x[self.exact :]).least_magnitude())
        return ((free.T @ free) * float(_as_stated(self.delta))).least_magnitude()[0]

    def has_member_with_null_vector(self, A: Entries, x: np.ndarray) -> bool:
        """Whether ‖Ax‖₂ ≤ δ‖x‖₂, where the last norm leaves out the exact columns."""
        room = MidRad(x[self.exact :]) * float(_as_stated(self.delta))
        return bool(abs(A.times(x)).norm() <= room.least_norm())

    def _bounded_from(self, limit: float) -> str:
        return f"Up to δ = {display.down(limit)} there is a bound."


@dataclass(frozen=True, eq=False)
class ByEntry(Uncertainty):
    """|ΔA| ≤ W. `common` is the one error of all entries, if that is what was said."""

    W: np.ndarray | csr_array
    common: float = 0.0

    def __post_init__(self) -> None:
        if isinstance(self.W, np.ndarray):  # in one layout, so that the order of the steps changes no rounding
            object.__setattr__(self, "W", frozen(np.asfortranarray(self.W)))

    def transposed(self) -> Self:
        return replace(self, W=self.W.T)

    def of_columns(self, kept: list[int]) -> Self:
        return replace(self, W=self.W[:, kept])

    def after_exact_column(self) -> Self:
        return replace(self, W=np.pad(self.W, ((0, 0), (1, 0))))

    def without_errors(self, columns: list[int], *, diagonal: bool) -> Self:
        W = coo_array(self.W, copy=True)
        W.data[np.isin(W.col, columns) | (diagonal & (W.row == W.col))] = 0
        return replace(self, W=W.toarray() if isinstance(self.W, np.ndarray) else W.tocsr())

    def errors_in(self, columns: list[int]) -> np.ndarray | float:
        return self.W[:, columns]

    def errors_like(self, y: Entries) -> np.ndarray | float:
        return self.common

    def bounds(self, F: Bounded[Result], *, certified: bool) -> Result:
        return F._in_box(self.W, None, "W", certified=certified)

    def limits(self, A: Entries) -> Upper:
        return Upper(self.W)

    @property
    def _share(self) -> float:
        """At most the multiple of W that was stated."""
        return 1.0

    def _least_limits(
        self, rows: np.ndarray | slice = slice(None), columns: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """Doubles at or below the stated errors of some entries."""
        return (MidRad(_as_stated(self.W[rows][:, columns])) * self._share).least_magnitude()

    def lowering_of_form(self, x: np.ndarray) -> np.ndarray:
        used = x[:, 0] != 0
        W, sizes = self._least_limits(used, used), MidRad(MidRad(x[used]).least_magnitude())
        return (sizes.T @ (MidRad(np.minimum(W, W.T)) @ sizes)).least_magnitude()[0]

    def has_member_with_null_vector(self, A: Entries, x: np.ndarray) -> bool:
        """Whether |Ax| ≤ W|x| (Oettli and Prager)."""
        used = x[:, 0] != 0
        room = MidRad(self._least_limits(columns=used)) @ MidRad(MidRad(x[used]).least_magnitude())
        return bool((abs(A.times(x)).values <= room.least_magnitude()).all())

    def witness_in_fractions(self, A: Entries, x: np.ndarray) -> np.ndarray | None:
        """A null vector of a member, in fractions.

        Some entries of x are solved for, so that those rows hold exactly. Then all rows are checked exactly.
        """
        from flint import fmpq, fmpq_mat

        W = self._least_limits()
        are_exact = ~W.any(axis=1)
        if A.is_complex or not A.is_known or not are_exact.any() or W.size > _MOST_FRACTIONS:
            return None
        numbers, limits, found = map(
            np.vectorize(Fraction, otypes=[object]), (A.values if A.exact is None else A.exact, W, x)
        )
        echelon, rank = fmpq_mat([[fmpq(*a.as_integer_ratio()) for a in row] for row in numbers[are_exact]]).rref()
        for row in echelon.tolist()[:rank]:
            factors = np.array([Fraction(int(a.p), int(a.q)) for a in row])
            found[np.flatnonzero(factors)[0]] -= factors @ found
        return found if found.any() and (abs(numbers @ found) <= limits @ abs(found)).all() else None

    def _bounded_from(self, limit: float) -> str:
        return f"Up to {display.down(limit)} times this uncertainty there is a bound."

    def at(self, symbol: str, size: float) -> str:
        return "this uncertainty"

    def about_witness(self) -> str:
        return f"That takes the entries as independent. If a few parameters move them together, give {option('parts')}."

    def has_errors_on_diagonal(self) -> bool:
        return bool(self.W.diagonal().any())


class AsPrinted(ByEntry):
    """W holds half a unit in the last place of each entry."""

    is_as_printed = True

    def errors_like(self, y: Entries) -> np.ndarray | float:
        raise InputError(f"The right-hand side has no printed digits. Give {option('rhs_within')}.")

    def _bounded_from(self, limit: float) -> str:
        more = math.floor(-math.log10(limit)) + 1
        return f"With {more} more {display.plural(more, 'digit')} in each entry there is a bound."


@dataclass(frozen=True, eq=False, kw_only=True)
class Relative(ByEntry):
    """|ΔA| ≤ εW, where W is |A|, with zeros if some entries `are_exact`."""

    eps: float
    are_exact: bool = False

    def after_exact_column(self) -> Self:
        return replace(super().after_exact_column(), are_exact=True)

    def without_errors(self, columns: list[int], *, diagonal: bool) -> Self:
        return replace(super().without_errors(columns, diagonal=diagonal), are_exact=True)

    def errors_in(self, columns: list[int]) -> np.ndarray | float:
        return (Upper(self.W[:, columns]) * self.eps).values

    def errors_like(self, y: Entries) -> np.ndarray | float:
        return (abs(y.enclosure()) * self.eps).values

    def bounds(self, F: Bounded[Result], *, certified: bool) -> Result:
        if self.are_exact:
            return F._in_box(self.W, self.eps, "|A|, outside the exact entries", certified=certified)
        return F.relative(self.eps, certified=certified)

    def limits(self, A: Entries) -> Upper:
        return Upper(self.W) * self.eps

    @property
    def _share(self) -> float:
        return float(_as_stated(self.eps))

    def _bounded_from(self, limit: float) -> str:
        return f"Up to ε = {display.down(limit)} there is a bound."

    def at(self, symbol: str, size: float) -> str:
        return f"{symbol} = {size:.3g}"

    def has_errors_on_diagonal(self) -> bool:
        return False


class Digits(Relative):
    """ε is 5 · 10⁻ᵈ, for d significant digits."""

    def _bounded_from(self, limit: float) -> str:
        return f"From {math.floor(math.log10(5) - math.log10(limit)) + 1} digits on there is a bound."


class OfType(Relative):
    """ε is the unit roundoff of the type of the matrix. A right-hand side may have a coarser one."""

    def errors_like(self, y: Entries) -> np.ndarray | float:
        return (abs(y.enclosure()) * max(self.eps, y.roundoff)).values


@dataclass(frozen=True, eq=False)
class Varying(Uncertainty):
    """ΔA = Σ p_k parts[k], with |p_k| ≤ radii[k]. The parameters may have `labels`."""

    parts: tuple[Triplets, ...]
    radii: np.ndarray
    labels: pd.Index | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "radii", frozen(self.radii))

    def transposed(self) -> Self:
        return replace(self, parts=tuple(part.T for part in self.parts))

    def of_columns(self, kept: list[int]) -> Self:
        return replace(self, parts=tuple(part.of_columns(kept) for part in self.parts))

    def after_exact_column(self) -> Self:
        m, n = self.parts[0].shape
        rows, columns = np.arange(m), np.arange(1, n + 1)
        return replace(self, parts=tuple(part.placed(rows, columns, (m, n + 1)) for part in self.parts))

    def without_errors(self, columns: list[int], *, diagonal: bool) -> Self:
        raise InputError(f"With {option('parts')}, only the parts say which entries are exact. Put zeros there.")

    def bounds(self, F: Bounded[Result], *, certified: bool) -> Result:
        if self.labels is None or not self.labels.is_unique:
            return F.varying(self.radii, self.parts, certified=certified)
        return F.varying(self.radii, dict(zip(self.labels, self.parts, strict=True)), certified=certified)

    def limits(self, A: Entries) -> Upper:
        whole = Whole(A.shape, A.labels, A.is_complex, is_hermitian=False)
        return abs(terms(self.radii, self.parts, None, None, whole))

    def _bounded_from(self, limit: float) -> str:
        return f"Up to {display.down(limit)} times these radii there is a bound."

    def at(self, symbol: str, size: float) -> str:
        return "this uncertainty"


@dataclass(frozen=True, eq=False)
class Rounding(Uncertainty):
    """The rounding errors of factorizing with the unit roundoff u. Each factorization has a model of its own."""

    u: float

    def bounds(self, F: Bounded[Result], *, certified: bool) -> Result:
        m, n = F.shape
        if F.title == "QR":
            return F.componentwise(eps=m * n * self.u, certified=certified)
        roundings = n + 1 if F.title == "Cholesky" else n
        return F.componentwise(eps=roundings * self.u, certified=certified)  # by Rump and Jeannerod, for any n

    def for_any_factorization(self, A: Entries, *, is_hermitian: bool) -> Uncertainty:
        """A box around Cholesky's model, or QR's."""
        m, n = A.shape
        if is_hermitian:
            root = np.sqrt(abs(np.diagonal(A.values)))
            W, model = (
                Upper(np.outer(root, root)) * (2 * (n + 1) * self.u),
                "Cholesky, as |Δa_ij| ≤ 2(n + 1)u√|a_ii a_jj|",
            )
        else:
            W, model = self.limits(A), "QR, as a change in each entry of up to about mnu times the 1-norm of its column"
        return ByEntry(f"Assumed: the rounding errors with u = {self.u:.3g} of {model}.", W.values)

    def limits(self, A: Entries) -> Upper:
        """The limits of QR's model."""
        m, n = A.shape
        return Upper(np.ones((m, 1))) @ (Upper(np.ones((1, m))) @ abs(A.enclosure())) * (m * n * self.u)

    @property
    def roundoff(self) -> float | None:
        return self.u

    def _bounded_from(self, limit: float) -> str:
        return "The worst case of so many roundings is too coarse. Check your computed factors with verify."

    def remedy(self, limit: float) -> str:
        return self._bounded_from(limit)

    def scope(self, title: str) -> str:
        return f"the rounding errors of {title}"
