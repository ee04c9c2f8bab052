"""What the reader hands on: the numbers of a file, together with all that the file says about them."""

from dataclasses import dataclass

import numpy as np

from luqr.triplets import Triplets


@dataclass(frozen=True)
class MatrixFile:
    """A matrix as it was read. `answer` takes it whole, so that its labels and notes stay with it.

    Attributes
    ----------
    name, notes : its name within the file, and what was skipped
    columns, rows : their labels, if the file has any
    rounded : with exact=None, where a large file may have more digits than doubles
    """

    array: np.ndarray | Triplets
    name: str
    notes: tuple[str, ...]
    columns: tuple[str, ...] = ()
    rounded: np.ndarray | None = None
    rows: tuple[str, ...] = ()
