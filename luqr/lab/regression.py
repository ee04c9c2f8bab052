"""The table of notebook 16: an example, or a file, as a system with the errors of its entries."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from luqr import inputs
from luqr.analysis.system import Stated, system_of
from luqr.errors import InputError
from luqr.factorizations.qr import QR
from luqr.io import read_file
from luqr.results import Bounds, Solution
from luqr.uncertain import are_uncertain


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

    def _stated(
        self, response: str, exact_columns: Sequence[str], within: inputs.MatrixLike | None, *, intercept: bool
    ) -> Stated:
        within = self.error if within is None else within
        if within is None and self.entries.dtype.kind != "O":
            raise InputError("This file has no printed digits. Give the error of its entries as `within`.")
        as_printed = within is None and not are_uncertain(self.entries).any()
        return Stated(
            within=within, as_printed=as_printed, exact_columns=exact_columns, rhs=response, intercept=intercept
        )

    def system(
        self,
        response: str | None,
        intercept: bool,  # noqa: FBT001 (the notebook hands on its parameter)
        exact_columns: Sequence[str],
        within: inputs.MatrixLike | None,
    ) -> Regression:
        """The fit of one column to the others."""
        response = self.names[-1] if response is None else response
        stated = self._stated(response, exact_columns, within, intercept=intercept)
        found = system_of(self.entries, stated, self.title, self.names)
        A, W, y = found.A, found.asked.W, found.y
        assert W is not None and y is not None
        w = np.zeros(y.entries.shape) if found.w is None else found.w
        bounds = QR(A).within(W)
        truth = None
        if self.unrounded is not None:
            exact = system_of(self.unrounded, stated, self.title, self.names)
            assert exact.y is not None
            truth = np.linalg.lstsq(exact.A.values, exact.y.entries.values[:, 0])[0]
        summary = f"{self.title}: {response!r} is fitted to {len(found.names)} columns, in {A.shape[0]} rows."
        notes = [summary, found.asked.text, *self.notes, *found.notes]
        return Regression(
            A.values, W, y.entries.values[:, 0], w[:, 0], list(found.names), notes, bounds, bounds.solve(y, w), truth
        )


def read(path: str) -> Table:
    """A file. Without a header its columns are called x1, x2 and so on."""
    file = read_file(path, exact=True)
    names = file.columns or tuple(f"x{j + 1}" for j in range(file.array.shape[1]))
    return Table(Path(path).name, np.asarray(file.array), names, file.notes)


def oven(rows: int, decimals: int, spread: float, rng: np.random.Generator) -> Table:
    """Made-up readings of two thermometers that differ by about `spread`, and a yield that depends on both."""
    first = rng.uniform(20, 80, rows)
    second = first + spread * rng.standard_normal(rows)
    exact = np.column_stack([first, second, 5 + 0.3 * first + 0.2 * second + 0.5 * rng.standard_normal(rows)])
    half_unit = 0.5 * 10.0**-decimals
    return Table(f"An oven, with {decimals} decimals", exact.round(decimals), ("t1", "t2", "y"), (), half_unit, exact)
