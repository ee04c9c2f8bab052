"""The table of notebook 16: an example, or a file, as a system with the errors of its entries."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from luqr import inputs
from luqr.answers.answer import require_tall
from luqr.answers.findings import coarse_columns, hints
from luqr.answers.stated.options import Options
from luqr.answers.stated.system import positions
from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.factorizations.qr import QR
from luqr.inputs.foreign import index_of
from luqr.io import read_file
from luqr.results import Bounds, Solution
from luqr.support.errors import InputError
from luqr.support.uncertain import are_uncertain


@dataclass(frozen=True, repr=False)
class Regression:
    """Ax ≈ y with |ΔA| ≤ W and |Δy| ≤ w, as doubles. The `bounds` and the `solution` are for the digits as given.

    `truth` is the fit to the data before they were rounded, if those are known.
    """

    A: np.ndarray
    W: np.ndarray
    y: np.ndarray
    w: np.ndarray
    names: list[str]
    notes: list[str]
    bounds: Bounds
    solution: Solution
    truth: np.ndarray | None

    def __repr__(self) -> str:
        return "\n".join(self.notes)


@dataclass(frozen=True)
class Table:
    """The entries, and the names of the columns. `error` is that of each entry, if their digits do not tell it."""

    title: str
    entries: np.ndarray
    names: tuple[str, ...]
    notes: tuple[str, ...] = ()
    error: float | None = None
    unrounded: np.ndarray | None = None

    def _options(
        self, response: str, exact_columns: Sequence[str], within: inputs.MatrixLike | None, *, intercept: bool
    ) -> Options:
        within = self.error if within is None else within
        if within is None and self.entries.dtype.kind != "O":
            raise InputError("This file has no printed digits. Give the error of its entries as `within`.")
        return Options(
            within=within,
            as_printed=within is None and not are_uncertain(self.entries).any(),
            exact_columns=exact_columns,
            rhs=response,
            intercept=intercept,
            labels=self.names,
        )

    def system(
        self,
        response: str | None,
        intercept: bool,  # noqa: FBT001 (the notebook hands on its parameter)
        exact_columns: Sequence[str],
        within: inputs.MatrixLike | None,
        *,
        rhs_within: inputs.MatrixLike | None = None,
        exact_diagonal: bool = False,
    ) -> Regression:
        """The fit of one column to the others."""
        response = self.names[-1] if response is None else response
        positions(response, Labels(columns=index_of(self.names)), len(self.names), "response")
        options = self._options(response, exact_columns, within, intercept=intercept)
        options = replace(options, rhs_within=rhs_within, exact_diagonal=exact_diagonal)
        found = options.system(self.entries)
        require_tall(found, self.title)
        A, rhs = found.A, found.rhs
        assert isinstance(A, Entries) and rhs is not None
        bounds = found.uncertainty.bounds(QR(A), certified=False)
        truth = None
        if self.unrounded is not None:
            exact = options.system(self.unrounded)
            assert isinstance(exact.A, Entries) and exact.rhs is not None
            truth = np.linalg.lstsq(exact.A.values, exact.rhs.y.entries.values[:, 0])[0]
        summary = f"{self.title}: {response!r} is fitted to {len(found.names)} columns, in {A.shape[0]} rows."
        return Regression(
            A=A.values,
            W=found.uncertainty.limits(A).values,
            y=rhs.y.entries.values[:, 0],
            w=rhs.w[:, 0],
            names=list(found.names),
            notes=[summary, found.assumption, *self.notes, *hints(found), *coarse_columns(found, [bounds])],
            bounds=bounds,
            solution=bounds.solve(rhs.y, rhs.w),
            truth=truth,
        )


def read(
    path: str | Path, keep: Sequence[str | None] = (), *, transpose: bool = False, **layout: bool | str | None
) -> Table:
    """A file, with the options of `read_matrix`. Without a header its columns are called x1, x2 and so on."""
    kept = {"keep_rows" if transpose else "keep": [str(name) for name in keep if name]}
    file = read_file(path, exact=True, **kept, **layout)  # type: ignore[arg-type]
    entries, names = (np.asarray(file.array).T, file.rows) if transpose else (np.asarray(file.array), file.columns)
    return Table(Path(path).name, entries, names or tuple(f"x{j + 1}" for j in range(entries.shape[1])), file.notes)


def oven(rows: int, decimals: int, spread: float, rng: np.random.Generator) -> Table:
    """Made-up readings of two thermometers that differ by about `spread`, and a yield that depends on both."""
    first = rng.uniform(20, 80, rows)
    second = first + spread * rng.standard_normal(rows)
    exact = np.column_stack([first, second, 5 + 0.3 * first + 0.2 * second + 0.5 * rng.standard_normal(rows)])
    half_unit = 0.5 * 10.0**-decimals
    return Table(f"An oven, with {decimals} decimals", exact.round(decimals), ("t1", "t2", "y"), (), half_unit, exact)
