"""From a table and what the user says about it, to a matrix, a right-hand side, and the errors of both."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import TypeAlias

import numpy as np

from luqr import inputs
from luqr.analysis.question import Question, half_units, parameters, question
from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.audience import either, on, option
from luqr.errors import InputError, NoFactorizationError
from luqr.inputs.labels import only_counts
from luqr.uncertain import are_uncertain, midpoints_and_radii

INTERCEPT = "intercept"
Column: TypeAlias = str | int


@dataclass(frozen=True)
class InTable:
    """Right-hand sides that are these columns of the table, counted from 0."""

    columns: Sequence[int]


@dataclass(frozen=True)
class Stated:
    """The arguments of `answer` that describe the data. Its docstring explains them."""

    absolute: inputs.Size | None = None
    relative: inputs.Size | None = None
    digits: inputs.Size | None = None
    precision: str | None = None
    within: inputs.MatrixLike | None = None
    as_printed: bool = False
    parts: Sequence[inputs.MatrixLike] | None = None
    radii: inputs.MatrixLike | None = None
    exact_columns: Sequence[Column] | str = ()
    exact_diagonal: bool = False
    rhs: inputs.MatrixLike | InTable | None = None
    rhs_within: inputs.MatrixLike | None = None
    intercept: bool = False

    @property
    def sizes(self) -> tuple[inputs.Size | None, inputs.Size | None, inputs.Size | None, str | None]:
        """The four ways to state the uncertainty by one value."""
        return self.absolute, self.relative, self.digits, self.precision

    @property
    def has_parameters(self) -> bool:
        """Raises if another uncertainty is stated beside them."""
        if self.parts is None and self.radii is None:
            return False
        if self.as_printed or any(x is not None for x in (*self.sizes, self.within)):
            raise InputError(f"Give {option('parts')} with no other uncertainty.")
        return True

    def rhs_columns(self, names: Sequence[str], n: int) -> list[int]:
        """The columns of the table that are right-hand sides."""
        rhs = self.rhs
        if isinstance(rhs, InTable):
            return list(rhs.columns)
        if isinstance(rhs, str | Integral):
            return columns_called([rhs], names, n, "rhs")
        is_list_of_names = isinstance(rhs, list | tuple) and rhs and all(isinstance(x, str) for x in rhs)
        return columns_called(rhs, names, n, "rhs") if is_list_of_names else []  # type: ignore[arg-type]


def columns_called(wanted: Sequence[Column | Integral] | str, names: Sequence[str], n: int, role: str) -> list[int]:
    """By their names, or by their numbers counted from 0."""
    found = []
    for column in [wanted] if isinstance(wanted, str) else wanted:
        if isinstance(column, str) and list(names).count(column) == 1:
            found.append(list(names).index(column))
        elif not isinstance(column, str) and column in range(n):
            found.append(int(column))
        else:
            known = f", or one of {', '.join(map(repr, names[:20]))}" if names else ""
            raise InputError(
                f"{role} names {column!r}, which is not one column. Give columns from 0 to {n - 1}{known}."
            )
    return found


def with_radii_apart(X: inputs.MatrixLike, name: str) -> tuple[inputs.MatrixLike, np.ndarray | None]:
    """The midpoints, and the radii that the entries state, if any does."""
    if getattr(X, "dtype", None) != np.dtype(object) or not are_uncertain(inputs.as_array(X, name)).any():
        return X, None
    return midpoints_and_radii(inputs.as_array(X, name))


def _printed_errors(X: inputs.MatrixLike, radii: np.ndarray | None) -> np.ndarray:
    """Half a unit in the last place, for the entries that state no radius."""
    units = half_units(X)
    return units if radii is None else np.where(radii != 0, radii, units)


@dataclass
class System:
    """Ax = y, with what is known of the errors in A, and with |Δy| ≤ w. `names` are those of the columns of A."""

    A: Entries
    asked: Question
    names: tuple[str, ...]
    y: inputs.RightHandSide | None = None
    w: np.ndarray | None = None
    notes: list[str] = field(default_factory=list)


def errors_like(asked: Question, y: inputs.RightHandSide, radii: np.ndarray | None) -> np.ndarray | None:
    """The errors of a right-hand side that came apart from A; None if nothing has been said about them."""
    shape = y.entries.shape
    if asked.unit == "as printed":
        try:
            return y.limits(_printed_errors(y.given, radii))
        except InputError:
            raise InputError(f"The right-hand side has no printed digits. Give {option('rhs_within')}.") from None
    if radii is not None:
        return y.limits(radii)
    if asked.unit in ("relative", "digits"):
        return (abs(y.entries.enclosure()) * asked.size).values
    return None if asked.common_error is None else np.full(shape, asked.common_error)


def take_given_rhs(
    asked: Question, stated: Stated, m: int, labels: Labels
) -> tuple[inputs.RightHandSide, np.ndarray | None]:
    """A right-hand side that came apart from A, and its errors."""
    assert stated.rhs is not None and not isinstance(stated.rhs, InTable)
    midpoints, radii = with_radii_apart(stated.rhs, "y")
    y = inputs.right_hand_side(midpoints, m, labels)
    return y, errors_like(asked, y, radii) if stated.rhs_within is None else y.limits(stated.rhs_within)


def _only(table: Entries, columns: list[int]) -> Entries:
    if columns == list(range(table.shape[1])):
        return table
    rows, names = table.labels
    kept = table.rearranged(lambda X: X[:, columns])
    return replace(kept, labels=Labels(rows, None if names is None else names[columns]))


def _limits_of_table(W: inputs.MatrixLike, table: Entries, kept: list[int]) -> tuple[np.ndarray, bool]:
    """W for the whole table, and whether it speaks of the right-hand sides. It may be for the other columns only."""
    m, n = table.shape
    if len(kept) < n and inputs.as_array(W, "W").shape[-1:] == (len(kept),):
        whole = np.zeros((m, n))
        whole[:, kept] = inputs.limits(W, (m, len(kept)), labels=_only(table, kept).labels)
        is_common = np.ptp(whole[:, kept]) == 0
        return (np.full((m, n), whole.max()), True) if is_common else (whole, False)
    return inputs.limits(W, (m, n), labels=table.labels), True


def _question(
    given: inputs.MatrixLike, radii: np.ndarray | None, table: Entries, kept: list[int], stated: Stated
) -> tuple[Question, bool]:
    """For the whole table, and whether it speaks of the right-hand sides in it."""
    if radii is not None and any(x is not None for x in (*stated.sizes, stated.within, stated.parts)):
        raise InputError("The entries state their own uncertainty. Give no other.")
    if stated.has_parameters:
        return parameters(list(stated.parts or ()), stated.radii, _only(table, kept)), False
    within, covers_y = None, stated.absolute is None and stated.precision is None
    if stated.within is not None:
        within, covers_y = _limits_of_table(stated.within, table, kept)
    printed = inputs.limits(_printed_errors(given, radii), table.shape) if stated.as_printed else None
    if radii is not None and printed is None:
        text = "Assumed: each entry lies in its interval, and a plain number is exact."
        return Question(text, "within", 1.0, inputs.limits(radii, table.shape)), True
    return question(*stated.sizes, within, printed, table.roundoff), covers_y


def _with_constant_column(A: Entries) -> Entries:
    def after(X: np.ndarray | None, first: int) -> np.ndarray | None:
        return None if X is None else np.hstack([np.full((len(X), 1), first, X.dtype), X])

    values = after(A.values, 1)
    assert values is not None
    return Entries(values, after(A.radius, 0), after(A.exact, 1), A.roundoff, Labels(A.labels.rows))


def _has_constant_column(A: Entries) -> bool:
    return bool(((A.values == A.values[0]).all(axis=0) & (A.values[0] != 0)).any())


def _add_intercept(system: System) -> None:
    if system.asked.parts:
        raise InputError(f"{option('intercept')} does not go with {option('parts')}. Add a column of ones to each.")
    if _has_constant_column(system.A):
        raise InputError(f"A has a constant column already. Leave out {option('intercept')}, or that column.")
    names = system.names or tuple(f"x{j + 1}" for j in range(system.A.shape[1]))
    W = system.asked.box(system.A)
    if W is not None:
        system.asked = system.asked.with_box(np.hstack([np.zeros((len(W), 1)), W]))
    system.A, system.names = _with_constant_column(system.A), (INTERCEPT, *names)


def _make_exact(system: System, columns: list[int], *, diagonal: bool) -> None:
    W = system.asked.box(system.A)
    if W is None:
        raise InputError(
            f"{option('exact_diagonal' if diagonal else 'exact_columns')} needs an error for each entry. "
            f"Give {option('within')}, {option('digits')}, {option('relative')} or {on('as_printed')}."
        )
    if diagonal and W.shape[0] != W.shape[1]:
        raise InputError(f"A is {W.shape[0]} × {W.shape[1]}, so it has no diagonal to keep exact. Leave that out.")
    W[:, columns] = 0
    exact = [repr(system.names[j]) if system.names else f"column {j + 1}" for j in columns]
    if diagonal:
        np.fill_diagonal(W, 0)
        exact.append("the diagonal")
    system.asked = system.asked.with_box(W, f"There is no error in {', '.join(exact)}.")


def _hints(system: System) -> list[str]:
    """Where the model may not be the one that the user has in mind."""
    A, W = system.A, system.asked.W
    m, n = A.shape
    hints = []
    if system.y and system.w is None:
        hints.append(f"The right-hand side is taken as exact. If not, give {option('rhs_within')}.")
    if system.y and m > n and not _has_constant_column(A):
        hints.append(
            f"No column is constant, so the fit passes through the origin. If it need not, give {on('intercept')}."
        )
    is_correlation = m == n > 1 and (np.diagonal(A.values) == 1).all() and np.array_equal(A.values, A.values.T)
    if is_correlation and W is not None and W.diagonal().any():
        hints.append(f"The ones on the diagonal count as uncertain too. For correlations, give {on('exact_diagonal')}.")
    return hints


def _require_tall(system: System, name: str) -> None:
    m, n = system.A.shape
    if m >= n:
        return
    last = repr(system.names[-1]) if system.names else str(n - 1)
    as_rhs = either(f"rhs={last}", f"--rhs {n}")
    remedy = f"Give {either('A.T', '--transpose')} for its transpose, whose QR is its LQ."
    if system.y:
        remedy = "Its solutions are not unique. Give more rows, or fewer columns."
    elif n == m + 1:
        remedy = f"If the last column is the right-hand side, give {as_rhs}. Or give {either('A.T', '--transpose')}."
    raise NoFactorizationError(f"{name} is {m} × {n}: wide. {remedy}")


def _take_rhs_from_table(
    system: System, table: Entries, taken: list[int], W: np.ndarray | None, stated: Stated
) -> None:
    y = _only(table, taken)
    system.y = inputs.RightHandSide(y, y, is_vector=len(taken) == 1, labels=y.labels)
    if stated.rhs_within is not None:
        system.w = system.y.limits(stated.rhs_within)
    elif W is not None:
        system.w = W[:, taken]


def system_of(given: inputs.MatrixLike, stated: Stated, name: str, labels: Sequence[str]) -> System:
    """For a dense table. Its columns are counted as they were given, before any is taken out or added."""
    given, radii = with_radii_apart(given, "A")
    table = inputs.entries(given)
    m, n = table.shape
    own = table.labels.columns
    names = tuple(labels) or (() if own is None or only_counts(own) else tuple(map(str, own)))
    taken = stated.rhs_columns(names, n)
    kept = [j for j in range(n) if j not in taken]
    if not kept:
        raise InputError("That leaves no column for the matrix. Give the right-hand side apart from it.")
    asked, covers_y = _question(given, radii, table, kept, stated)
    for_A = asked if asked.W is None or not taken else asked.with_box(asked.W[:, kept])
    system = System(_only(table, kept), for_A, tuple(names[j] for j in kept) if len(names) == n else names)
    exact = columns_called(stated.exact_columns, names, n, "exact_columns")
    if taken:
        _take_rhs_from_table(system, table, taken, asked.box(table) if covers_y else None, stated)
    elif stated.rhs is not None:
        system.y, system.w = take_given_rhs(asked, stated, m, table.labels)
    if set(taken) & set(exact):
        system.w = np.where(np.isin(taken, exact), 0, np.zeros((m, len(taken))) if system.w is None else system.w)
    if set(exact) - set(taken) or stated.exact_diagonal:
        _make_exact(system, [kept.index(j) for j in exact if j in kept], diagonal=stated.exact_diagonal)
    if stated.intercept:
        _add_intercept(system)
    _require_tall(system, name)
    system.notes = _hints(system)
    return system
