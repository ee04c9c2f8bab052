"""The one place that reads what the user says about a table, and matches it with the table by shape and by label."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from numbers import Integral
from typing import cast

import numpy as np
from scipy.sparse import csr_array

from luqr import inputs
from luqr.answers.stated import kinds, written
from luqr.answers.stated.layout import Layout, is_for_the_transpose
from luqr.answers.stated.system import Columns, Positions, UncertainSystem, positions, stated_twice
from luqr.arithmetic.arrays.balls import ball, round_up, uses_balls
from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.inputs import files, sparse
from luqr.inputs.foreign import index_of
from luqr.inputs.labels import of_parameters
from luqr.inputs.parts import listed_parts, radii_of
from luqr.inputs.sparse import shape_of
from luqr.io import read_file
from luqr.support import display
from luqr.support.audience import either, off, option
from luqr.support.caching import frozen
from luqr.support.errors import InputError
from luqr.support.floating import quiet
from luqr.support.matrix_file import MatrixFile
from luqr.support.triplets import Triplets
from luqr.support.uncertain import are_uncertain

Given = inputs.MatrixLike | MatrixFile
GivenOrPath = Given | str | os.PathLike[str]


def name_of(A: GivenOrPath, name: str) -> str:
    """What the words call the matrix. By default that is the name of its file, if it has one."""
    return os.path.basename(A) if name == "A" and isinstance(A, str | os.PathLike) else str(name)


def _within(W: inputs.MatrixLike, table: Layout) -> kinds.ByEntry:
    limits = stated = table.limits(W)
    is_on_entries = sparse.is_sparse(limits) and shape_of(W) != limits.shape
    if is_on_entries:
        stated = csr_array(limits).data
    elif table.leaves_out_rhs(shape_of(W)):
        stated = limits[np.ix_(table.rows, table.columns)]
    common = float(stated.max()) if stated.size and stated.min() == stated.max() else 0.0
    text = f"Assumed: each entry is off by at most the given amount, {kinds.amounts(stated)}"
    return kinds.ByEntry(f"{text}, and zeros are exact." if is_on_entries else f"{text}.", limits, common)


def _as_written(given: inputs.MatrixLike, table: Layout, *, as_printed: bool) -> kinds.Uncertainty:
    radii = written.stated_radii(given, "A", as_printed=as_printed)
    if radii is None:
        raise InputError(
            f"{option('as_printed')} needs the digits of a text file{either(', so give its path as A', '')}. "
            f"Or give {option('digits')}."
        )
    W = table.limits(radii if sparse.is_sparse(radii) else inputs.as_array(radii, "A"))
    if not as_printed:
        return kinds.ByEntry("Assumed: each entry lies in its interval, and a plain number is exact.", W)
    if isinstance(table.entries, Entries) and isinstance(W, np.ndarray):
        W = written.with_fine_diagonal(W, inputs.as_array(given, "A"), table.rows, table.columns)
    text = f"Assumed: each entry is good to half a unit in its last place, {kinds.amounts(W)}."
    return kinds.AsPrinted(text, W)


def _relative(kind: type[kinds.Relative], eps: float, text: str, table: Layout) -> kinds.Uncertainty:
    return kind(f"{text}: |ΔA| ≤ ε|A| with ε = {display.assumed(eps)}.", table.entries.magnitude(), eps=eps)


@uses_balls
def _digits(digits: inputs.Size, table: Layout) -> kinds.Uncertainty:
    count = inputs.size(digits, "digits")
    if not 1 <= count <= 300:
        raise InputError(f"digits must lie between 1 and 300, but is {count}.")
    if count > digits:  # fewer digits are the safe side
        count = math.nextafter(count, 0)
    text = f"Assumed: each entry is good to {count:g} significant digits, and zeros are exact"
    return _relative(kinds.Digits, round_up(5 * ball(10) ** -ball(count)), text, table)


def _in_norm(absolute: inputs.Size) -> kinds.Uncertainty:
    delta = inputs.size(absolute, "absolute")
    text = f"Assumed: the errors in A are together at most δ = {display.assumed(delta)}, in the Frobenius norm."
    return kinds.InNorm(text, delta)


def _rounding(precision: str) -> kinds.Uncertainty:
    if precision not in ("half", "single", "double"):  # the types whose range NumPy knows
        raise InputError(f"Unknown precision {precision!r}. Choose from half, single, double.")
    u = inputs.roundoff_of(precision)
    text = (
        f"Assumed: the rounding errors of factorizing in {precision} precision (u = {u:.3g}), "
        "modelled as a change in A with ε = nu for LU, (n + 1)u for Cholesky, and mnu with C all ones for QR."
    )
    return kinds.Rounding(text, u)


def _part(given: Given, name: str, table: Layout) -> Triplets:
    """Return a copy of a part of the matrix, in its place in the whole table."""
    X = inputs.aligned(files.beside(given), table.labels_of_matrix, name)
    X = X if sparse.is_sparse(X) else inputs.as_array(X, name)
    if np.shape(X) != table.shape_of_matrix:
        raise InputError(f"{name} has shape {np.shape(X)}, and A has {table.shape_of_matrix}. Give matrices like A.")
    if isinstance(X, np.ndarray):
        inputs.matrix(X, name, real=False)  # it names an entry that is no number
    listed = X if isinstance(X, Triplets) else Triplets.of(X)
    values = listed.values.astype(float) if listed.dtype == np.float16 else listed.values.copy()  # SciPy has no half
    return replace(listed, values=frozen(values)).placed(table.rows, table.columns, table.entries.shape)


def _varying(parts: Iterable[Given] | None, radii: Given | None, table: Layout) -> kinds.Uncertainty:
    if parts is None or radii is None:
        raise InputError(f"Parameters need both {option('parts')} and {option('radii')}.")
    listed = tuple(_part(part, f"parts[{k}]", table) for k, part in enumerate(listed_parts(parts, None, None)))
    count = len(listed)
    radii = files.as_vector(radii, count)
    labels = of_parameters(radii, parts, None, None)
    text = f"Assumed: A moves by Σ p_k A_k, for {count} {display.plural(count, 'part')} A_k and |p_k| ≤ r_k."
    found = kinds.Varying(text, listed, radii_of(radii, count, labels), labels)
    if isinstance(table.entries, Entries):
        found.limits(table.entries)  # so that a bad part is refused once, and not by each factorization
    return found


def _errors_of_rhs(w: Given, m: int, *, is_vector: bool) -> inputs.MatrixLike:
    """The errors of y. A file with one column holds a vector only if y is one."""
    return files.as_vector(w, m) if is_vector else files.beside(w)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `answer` that describe the problem. Its docstring explains them."""

    absolute: inputs.Size | None = None
    relative: inputs.Size | None = None
    digits: inputs.Size | None = None
    precision: str | None = None
    within: Given | None = None
    as_printed: bool = False
    parts: Iterable[Given] | None = None
    radii: Given | None = None
    exact_columns: Columns = ()
    exact_diagonal: bool = False
    rhs: Given | Columns | None = None
    rhs_within: Given | None = None
    outputs: Given | None = None
    intercept: bool = False
    transpose: bool = False
    labels: Sequence[str] = ()
    rhs_is_columns: bool = False  # whether even a list of numbers names columns
    notes_of_paths: tuple[str, ...] = ()

    @classmethod
    def among(cls, arguments: Mapping[str, object]) -> Options:
        """Return those of the arguments of a function that are options. A path gives way to its file."""
        given = {each.name: arguments[each.name] for each in fields(cls) if each.name in arguments}
        notes = []
        for name in sorted(given.keys() & {"within", "radii", "rhs", "rhs_within", "outputs"}):
            path = given[name]
            if isinstance(path, os.PathLike) or (isinstance(path, str) and name != "rhs"):  # that would be a column
                given[name] = file = read_file(path, exact=True, sparse=name == "within")
                notes += [f"{os.path.basename(path)!r}: {note}" for note in file.notes]
        return cls(**given, notes_of_paths=tuple(notes))  # type: ignore[arg-type]

    def __post_init__(self) -> None:
        inputs.flag(self.exact_diagonal, "exact_diagonal", "a diagonal with no error")
        inputs.flag(self.intercept, "intercept", "a column of ones")
        inputs.flag(self.transpose, "transpose", "the transpose")

    def _has_other_arrays(self) -> bool:
        is_one_number = self.within is None or shape_of(files.opened(self.within)) == (1, 1)
        return not (is_one_number and self.rhs is None and self.parts is None)

    def _file(self, path: str | os.PathLike[str]) -> MatrixFile:
        """The file with the table. No column that an argument names is taken for a total."""
        listed = [each if isinstance(each, list | tuple) else [each] for each in (self.rhs, self.exact_columns)]
        named = [x if isinstance(x, str) else str(x + 1) for each in listed for x in each if isinstance(x, str | int)]
        keep, keep_rows = ([], named) if self.transpose else (named, [])
        return read_file(path, exact=True if self.as_printed else None, sparse=True, keep=keep, keep_rows=keep_rows)

    def outputs_for(self, system: UncertainSystem) -> inputs.MatrixLike | None:
        """Return the outputs, with a column for each unknown. One column of a file stands for one output."""
        if self.outputs is None:
            return None
        if not system.rhs:
            raise InputError(f"{option('outputs')} needs a right-hand side. Give {option('rhs')}, or leave it out.")
        n = system.A.shape[1]
        is_column = isinstance(self.outputs, MatrixFile) and self.outputs.array.shape[1] == 1 < n
        found = files.as_vector(self.outputs, n) if is_column else files.beside(self.outputs)
        if self.intercept and np.shape(found)[-1:] == (n - 1,):
            raise InputError(f"{option('outputs')} lacks the intercept. For a prediction, put a column of ones first.")
        inputs.outputs(found, n, system.A.labels)  # so that it is refused before the work
        return found

    def opened(self, A: GivenOrPath) -> tuple[inputs.MatrixLike, tuple[str, ...]]:
        """Return the table, and the notes on how it and the other files were read."""
        A = self._file(A) if isinstance(A, str | os.PathLike) else A
        if isinstance(A, MatrixFile) and A.is_reordered and self._has_other_arrays():
            raise InputError(
                "The rows of the file are not in the order of its columns, so it is ambiguous in which order the "
                f"other arrays are. Sort its rows, or say {off('mirror')} to take them as they stand."
            )
        of_file = A.notes if isinstance(A, MatrixFile) else ()
        of_file += self.notes_of_paths
        return files.as_matrix(A), (*of_file, *["Took the transpose."] * bool(self.transpose))

    @quiet
    def system(self, given: Given, *, stays_sparse: bool = False) -> UncertainSystem:
        """Return the problem for this table. Its errors are read first, and every step then takes them along."""
        given = files.opened(given)
        entries = self._entries(given, stays_sparse=stays_sparse)
        labels, (m, n) = (entries.labels.T, entries.shape[::-1]) if self.transpose else (entries.labels, entries.shape)
        taken = self._rhs_columns(labels, n)
        exact = positions(self.exact_columns, labels, n, "exact_columns")
        kept = sorted(set(range(n)) - set(taken))
        if not kept:
            raise InputError("That leaves no column for the matrix. Give the right-hand side apart from it.")
        rows, columns = np.arange(m), np.array(kept)
        table = Layout(entries, columns, rows) if self.transpose else Layout(entries, rows, columns)

        system = UncertainSystem(entries, self._uncertainty(given, table))
        if self.transpose:
            system = system.transposed()
        if taken:
            system = self._with_rhs_from_table(system.with_columns_as_rhs(taken), given, table)
        elif self.rhs is not None:
            system = self._with_rhs_apart(system)
        elif self.rhs_within is not None:
            raise InputError(f"{option('rhs_within')} needs a right-hand side. Give {option('rhs')}, or leave it out.")
        system = self._with_exact_entries(system, exact, kept, taken)
        return system.with_intercept() if self.intercept else system

    def _entries(self, given: inputs.MatrixLike, *, stays_sparse: bool) -> Entries | SparseEntries:
        numbers = written.midpoints(given, "A")
        found: Entries | SparseEntries
        if stays_sparse:
            found = sparse.sparse_entries(numbers if sparse.is_sparse(numbers) else inputs.entries(numbers))
        else:
            found = inputs.entries(numbers)
        count = len(self.labels)
        if count not in (0, found.shape[1]):
            raise InputError(f"There are {count} labels, and A has {found.shape[1]} columns. Give one for each.")
        return replace(found, labels=Labels(found.labels.rows, index_of(self.labels))) if count else found

    def _rhs_columns(self, labels: Labels, n: int) -> list[int]:
        """Return the columns of the table that are right-hand sides."""
        rhs = self.rhs
        are_names = isinstance(rhs, list | tuple) and all(isinstance(x, str) for x in rhs)
        are_numbers = self.rhs_is_columns and not isinstance(rhs, MatrixFile | None)
        if are_names or are_numbers or isinstance(rhs, str | Integral | np.bool_ | Positions):
            return positions(cast(Columns, rhs), labels, n, "rhs")
        return []

    def _require_one_uncertainty(self, *, has_intervals: bool) -> None:
        names = ("absolute", "relative", "digits", "precision", "within", "parts")
        stated = [name for name in names if getattr(self, name) is not None]
        if self.radii is not None and self.parts is None:
            stated.append("radii")
        if stated and has_intervals:
            raise InputError("The entries state their own uncertainty. Give no other.")
        stated += ["as_printed"] * bool(self.as_printed)
        if len(stated) > 1:
            raise InputError(f"The uncertainty is stated twice. Give only one of {' and '.join(map(option, stated))}.")

    def _within(self, table: Layout) -> tuple[inputs.MatrixLike, bool]:
        """Return W, and whether it is for the transpose."""
        W = files.beside(cast(Given, self.within))
        return W, self.transpose and is_for_the_transpose(W, table)

    def _uncertainty(self, given: inputs.MatrixLike, table: Layout) -> kinds.Uncertainty:
        """Return that of the whole table, as it was given."""
        has_intervals = written.has_intervals(given, "A")
        self._require_one_uncertainty(has_intervals=has_intervals)
        if has_intervals or self.as_printed:
            return _as_written(given, table, as_printed=self.as_printed)
        if self.within is not None:
            W, is_turned = self._within(table)
            return _within(W, table.T).transposed() if is_turned else _within(W, table)
        if self.parts is not None or self.radii is not None:
            return _varying(self.parts, self.radii, table)
        if self.absolute is not None:
            return _in_norm(self.absolute)
        if self.precision is not None:
            return _rounding(self.precision)
        if self.digits is not None:
            return _digits(self.digits, table)
        if self.relative is not None:
            text = "Assumed: each entry has a relative error, and zeros are exact"
            return _relative(kinds.Relative, inputs.size(self.relative, "relative"), text, table)
        u = table.entries.roundoff
        text = f"No perturbation was given. Assumed: each entry is good to {inputs.name_of(u)} precision"
        return _relative(kinds.OfType, u, text, table)

    def _with_rhs_apart(self, system: UncertainSystem) -> UncertainSystem:
        m = system.A.shape[0]
        y = files.as_vector(cast(Given, self.rhs), m)
        if self.rhs_within is None:
            return system.with_rhs(y)
        return system.with_rhs(y, _errors_of_rhs(self.rhs_within, m, is_vector=inputs.as_array(y, "y").ndim == 1))

    def _states_errors_of_rhs(self, given: inputs.MatrixLike, table: Layout) -> bool:
        """Return whether the right-hand sides in the table have errors of their own, and not only like the matrix."""
        if self.within is not None:
            W, is_turned = self._within(table)
            return (table.T if is_turned else table).lists_rhs(shape_of(W))
        intervals = are_uncertain(inputs.as_array(given, "A"))
        return bool(intervals.sum() > intervals[np.ix_(table.rows, table.columns)].sum())

    def _with_rhs_from_table(self, system: UncertainSystem, given: inputs.MatrixLike, table: Layout) -> UncertainSystem:
        if system.rhs is None or self.rhs_within is None:
            return system
        before = system.rhs
        after = before.within(_errors_of_rhs(self.rhs_within, len(before.w), is_vector=before.y.is_vector))
        if ((before.w > 0) & (before.w != after.w)).any() and self._states_errors_of_rhs(given, table):
            raise stated_twice()
        return replace(system, rhs=after)

    def _with_exact_entries(
        self, system: UncertainSystem, exact: list[int], kept: list[int], taken: list[int]
    ) -> UncertainSystem:
        """The columns are counted as in the table, before any was taken out."""
        of_rhs = [k for k, j in enumerate(taken) if j in exact]
        if system.rhs and of_rhs:
            if len(of_rhs) == len(taken) and self.rhs_within is not None and system.rhs.w.any():
                raise stated_twice()
            system = replace(system, rhs=system.rhs.without_errors(of_rhs))
        of_matrix = [kept.index(j) for j in exact if j in kept]
        return system.exact(of_matrix, diagonal=self.exact_diagonal) if of_matrix or self.exact_diagonal else system
