"""The one value that holds the user's problem. Each step returns a new one with all its parts changed, or refuses."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import NamedTuple, Self, TypeAlias, cast

import numpy as np

from luqr import inputs
from luqr.answers.stated import written
from luqr.answers.stated.kinds import Uncertainty, amounts
from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.inputs.foreign import index_of, is_series
from luqr.inputs.labels import names_of, only_counts
from luqr.support import display
from luqr.support.audience import option, position
from luqr.support.caching import cached, frozen
from luqr.support.errors import InputError

INTERCEPT = "intercept"


class Positions(NamedTuple):
    """Columns that are counted from 0, whatever their labels are."""

    columns: Sequence[int]


Columns: TypeAlias = Sequence[str | int] | str | int | Positions


def what_was_read(name: str, A: Entries | SparseEntries) -> str:
    """Return the shape of the matrix in words, with the first and the last label of its rows and its columns."""
    m, n = A.shape
    sentences = [f"{display.printable(name)} is {m} × {n}."]
    for side, labels in zip(("rows", "columns"), A.labels, strict=True):
        if labels is not None and not only_counts(labels):
            sentences.append(f"Its {side} run from {str(labels[0])!r} to {str(labels[-1])!r}.")
    return " ".join(sentences)


def _position(column: object, names: tuple[str, ...], n: int, role: str) -> int:
    found = {j for j, name in enumerate(names) if name == str(column)}
    if isinstance(column, Integral) and 0 <= int(column) < n:
        if found - {int(column)}:
            raise InputError(
                f"{role} is ambiguous: {column} is the label of one column and the position of another. "
                f"Give '{column}' for the label, or '{names[int(column)]}' for the position."
            )
        return int(column)
    if len(found) != 1:
        known = f", or one of {', '.join(map(repr, names[:20]))}" if names else ""
        raise InputError(f"{role} names {column!r}, which is not one column. Give columns from 0 to {n - 1}{known}.")
    return found.pop()


def positions(wanted: Columns, labels: Labels, n: int, role: str) -> list[int]:
    """Return the positions of columns that are given by their names, or counted from 0."""
    if isinstance(wanted, Positions):
        return list(wanted.columns)
    several = [wanted] if isinstance(wanted, str) or not np.iterable(wanted) else list(cast(Sequence[str], wanted))
    if any(isinstance(column, bool | np.bool_) for column in several):
        is_mask = len(several) == n and np.asarray(wanted).dtype == bool and np.ndim(wanted) and not is_series(wanted)
        if not is_mask:
            raise InputError(
                f"{role} has True or False. Give names, positions, or a list with one of those for each column."
            )
        return np.flatnonzero(several).tolist()
    names = names_of(labels)
    return [_position(column, names, n, role) for column in several]


def stated_twice() -> InputError:
    """Return the error for a right-hand side that has errors of its own, and is given others."""
    return InputError(f"The errors of the right-hand side are stated twice. Leave out {option('rhs_within')}.")


def has_constant_column(A: Entries) -> bool:
    """Return whether A has a column that an intercept would repeat."""
    return bool(((A.values == A.values[0]).all(axis=0) & (A.values[0] != 0)).any())


@dataclass(frozen=True, eq=False)
class UncertainRightHandSide:
    """y with |Δy| ≤ w. `text` says how w was stated, unless it follows from the uncertainty of the matrix."""

    y: inputs.RightHandSide
    w: np.ndarray
    text: str = ""

    @classmethod
    def of(cls, y: inputs.RightHandSide, w: np.ndarray | float, text: str = "") -> Self:
        """Return y with a w that may be one number."""
        return cls(y, frozen(np.broadcast_to(w, y.entries.shape).copy()), text)

    def within(self, w: inputs.MatrixLike) -> Self:
        """Return the same y with these errors."""
        limits = self.y.limits(w)
        text = f"Each entry of the right-hand side is off by at most {amounts(limits)}."
        return self.of(self.y, limits, text)

    def without_errors(self, columns: list[int]) -> Self:
        """Return the same with no error in these columns."""
        w = self.w.copy()
        w[:, columns] = 0
        exact = ["the right-hand side"] if self.y.is_vector else [f"right-hand side {position(j)}" for j in columns]
        return self.of(self.y, w, f"{self.text} There is no error in {', '.join(exact)}.".strip())


@dataclass(frozen=True, eq=False)
class UncertainSystem:
    """Ax = y, with all that is known about their errors. The labels of the rows and the columns are those of A."""

    A: Entries | SparseEntries
    uncertainty: Uncertainty
    rhs: UncertainRightHandSide | None = None

    @cached
    def names(self) -> tuple[str, ...]:
        """The names of the columns, and so of the unknowns, if they have any."""
        return names_of(self.A.labels)

    @property
    def assumption(self) -> str:
        """All the errors, in words."""
        return f"{self.uncertainty.text} {self.rhs.text if self.rhs else ''}".strip()

    def _dense(self, remedy: str) -> Entries:
        if isinstance(self.A, SparseEntries):
            raise InputError(remedy)
        return self.A

    def _require_no_rhs(self) -> None:
        if self.rhs:
            raise InputError("This system has its right-hand side already. Transpose first, and give only one.")

    def transposed(self) -> Self:
        """Return the system with the transpose of A, and of its uncertainty."""
        self._require_no_rhs()
        return replace(self, A=self.A.T, uncertainty=self.uncertainty.transposed())

    def with_columns_as_rhs(self, taken: list[int]) -> Self:
        """Return the system in which these columns have left A, with their errors, and are the right-hand sides."""
        self._require_no_rhs()
        table = self._dense("With a sparse matrix, give the right-hand side apart from it.")
        kept = [j for j in range(table.shape[1]) if j not in taken]
        y = inputs.RightHandSide(table.of_columns(taken), is_vector=len(taken) == 1)
        rhs = UncertainRightHandSide.of(y, self.uncertainty.errors_in(taken))
        A = table.of_columns(kept)
        if not self.names:  # pandas' 0, 1, 2, … with a gap would pass for names
            A = replace(A, labels=Labels(A.labels.rows))
        return replace(self, A=A, uncertainty=self.uncertainty.of_columns(kept), rhs=rhs)

    def with_rhs(self, given: inputs.MatrixLike, within: inputs.MatrixLike | None = None) -> Self:
        """Return the system with this y. Its errors are `within`, or those that it states, or like those of A."""
        self._require_no_rhs()
        given = inputs.aligned(given, Labels(self.A.labels.rows), "y")
        y = inputs.right_hand_side(written.midpoints(given, "y"), self.A.shape[0], self.A.labels)
        if within is not None and written.has_intervals(given, "y"):
            raise stated_twice()
        if within is not None:
            return replace(self, rhs=UncertainRightHandSide.of(y, 0.0).within(within))
        radii = written.stated_radii(given, "y", as_printed=self.uncertainty.is_as_printed)
        if radii is None:
            return replace(self, rhs=UncertainRightHandSide.of(y, self.uncertainty.errors_like(y.entries)))
        text = "" if self.uncertainty.is_as_printed else "Each entry of the right-hand side lies in its interval."
        return replace(self, rhs=UncertainRightHandSide.of(y, y.limits(radii), text))

    def exact(self, columns: list[int], *, diagonal: bool = False) -> Self:
        """Return the system with no error in these columns of A, and perhaps none on its diagonal."""
        if diagonal:
            self._require_diagonal()
        exact = [repr(self.names[j]) if self.names else f"column {position(j)}" for j in columns]
        exact += ["the diagonal"] * diagonal
        uncertainty = self.uncertainty.without_errors(columns, diagonal=diagonal)
        text = f"{uncertainty.text} There is no error in {', '.join(exact)}."
        return replace(self, uncertainty=replace(uncertainty, text=text))

    def _require_diagonal(self) -> None:
        m, n = self.A.shape
        if m != n:
            raise InputError(f"A is {m} × {n}, so it has no diagonal to keep exact. Leave that out.")
        rows, columns = self.A.labels
        if rows is not None and columns is not None and set(rows) == set(columns) and list(rows) != list(columns):
            raise InputError("The rows and the columns have the same labels in two orders. Put them in one order.")

    def with_intercept(self) -> Self:
        """Return the system with an exact column of ones in front of A."""
        A = self._dense(f"{option('intercept')} is not offered for a matrix that stays sparse. Leave it out.")
        if has_constant_column(A):
            raise InputError(f"A has a constant column already. Leave out {option('intercept')}, or that column.")
        names = self.names or [f"x{j + 1}" for j in range(A.shape[1])]
        labels = Labels(A.labels.rows, index_of([INTERCEPT, *names]))
        return replace(
            self, A=replace(A.after_ones(), labels=labels), uncertainty=self.uncertainty.after_exact_column()
        )
