"""What the reader hands on: the numbers of a file, together with all that the file says about them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from luqr.support.triplets import Triplets


@dataclass(frozen=True)
class MatrixFile:
    """A matrix as it was read. `answer` takes it whole, so that its labels and notes stay with it.

    Attributes
    ----------
    name, notes : its name within the file, and what was skipped
    columns, rows : their labels, if the file has any
    rounded : with exact=None, where a large file may have more digits than doubles
    again : if a total or an index was left out, a function that reads the same bytes and keeps some
    """

    array: np.ndarray | Triplets
    name: str
    notes: tuple[str, ...]
    columns: tuple[str, ...] = ()
    rounded: np.ndarray | None = None
    rows: tuple[str, ...] = ()
    again: Callable[[tuple[str, ...], tuple[str, ...]], MatrixFile] | None = field(default=None, repr=False)

    def keeping(self, names: Iterable[str], *, are_rows: bool = False) -> MatrixFile:
        """Return the file in which the columns with these names, or these numbers from 1, are not left out."""
        have = self.rows if are_rows else self.columns
        count = self.array.shape[0 if are_rows else 1]
        names = tuple(names)
        if self.again is None or all(name in have or (name.isdecimal() and int(name) <= count) for name in names):
            return self
        return self.again((), names) if are_rows else self.again(names, ())
