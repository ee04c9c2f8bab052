"""What a reader returns, and how one matrix is chosen from a file that holds several."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.sparse import issparse

from luqr.errors import FileFormatError
from luqr.io.limits import require_shape
from luqr.io.numbers import Written


@dataclass
class Reading:
    """The user's choices for one file, and the notes on what was skipped."""

    header: bool | None = None
    index: bool | None = None
    decimal: str | None = None
    notes: list[str] = field(default_factory=list)
    exact: bool = False  # whether numbers stay as they are written: Decimals for text, and their own type otherwise
    entries: bool | None = None  # whether the rows of a table are a list of entries
    columns: tuple[str, ...] = ()
    skipped: tuple[int, int] = (0, 0)  # the last line above the data, and the columns to their left


@dataclass(frozen=True)
class Entry:
    """One array in a file. It is loaded only if it is chosen."""

    shape: tuple[int, ...] | None
    load: Callable[[], Any]


Contents = dict[str, Entry]


def only(array: np.ndarray) -> Contents:
    """The contents of a format that holds one matrix with no name."""
    return {"": Entry(array.shape, lambda: array)}


def quoted(text: object) -> str:
    """Text from a file, safe and short enough for a one-line message."""
    text = str(text)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def _listed(contents: Contents) -> str:
    shapes = {
        name: f" ({' × '.join(map(str, e.shape)) or 'a number'})" if e.shape is not None else ""
        for name, e in contents.items()
    }
    return ", ".join(f"{name!r}{shape}" for name, shape in list(shapes.items())[:30])


def choose(contents: Contents, name: str | None, reading: Reading) -> str:
    """The name that was asked for; else `Problem.A`; else the only matrix beside vectors and numbers."""
    if not contents:
        raise FileFormatError("The file holds no numeric matrix.")
    if name is not None:
        if name not in contents:
            held = "one matrix with no name, so leave the name out" if "" in contents else _listed(contents)
            raise FileFormatError(f"There is no matrix {quoted(name)}. The file holds {held}.")
        return name
    matrices = [k for k, e in contents.items() if e.shape is None or (len(e.shape) >= 2 and min(e.shape) > 1)]
    candidates = ["Problem.A"] if "Problem.A" in contents else matrices or list(contents)
    if len(candidates) > 1:
        raise FileFormatError(f"The file holds several matrices: {_listed(contents)}. Pick one with name= (--name).")
    if others := {k: e for k, e in contents.items() if k != candidates[0]}:
        reading.notes.append(f"Read {quoted(candidates[0])}, and skipped {_listed(others)}.")
    return candidates[0]


def dense(entry: Entry, exact: bool = False) -> np.ndarray:
    """Load an entry as a matrix of finite doubles; or, if `exact`, of the numbers in their own type."""
    if entry.shape is not None:
        if len(entry.shape) != 2:
            raise FileFormatError(f"The array has shape {entry.shape}. Save a two-dimensional array.")
        require_shape(entry.shape)
    array = entry.load()
    if array.dtype.kind not in "biufcO":
        raise FileFormatError(f"The array holds {array.dtype.name}, not numbers. Save it as floats.")
    if issparse(array):
        if hasattr(array, "check_format"):
            array.check_format(full_check=True)
            if (np.diff(array.indptr.astype(np.int64)) < 0).any():  # which SciPy misses if there are no entries
                raise FileFormatError("The sparse matrix is damaged. Save or fetch the file again.")
        array = (array if exact else array.astype(np.result_type(array.dtype, float))).toarray()
    with np.errstate(over="ignore"):
        is_complex = array.dtype.kind == "c" or (array.dtype.kind == "O" and Written in set(map(type, array.flat)))
        given, array = array, np.require(array, complex if is_complex else float, ["C", "W"])
    if not np.isfinite(array).all():
        i, j = np.argwhere(~np.isfinite(array))[0]
        raise FileFormatError(f"Row {i + 1}, column {j + 1} is {array[i, j]}. Every entry must be a finite number.")
    return given if exact else array
