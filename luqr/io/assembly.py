"""A dense matrix from a list of entries, with one or both triangles of a symmetric one."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from luqr.errors import FileFormatError
from luqr.io.contents import Reading
from luqr.io.limits import require_shape
from luqr.io.numbers import Written, negated, pair


def _mirrored(value: Any, symmetry: str) -> Any:
    if symmetry == "hermitian" and isinstance(value, complex | Written):
        return type(value)(value.real, negated(value.imag))
    return negated(value) if symmetry == "skew-symmetric" else value


def assemble(
    shape: tuple[int, int], entries: Iterable[tuple[int, int, Any, int]], symmetry: str, dtype: Any
) -> np.ndarray:
    """Place each (row, column, value, line), counted from 1. `symmetry` is a word of Matrix Market.

    Nothing is ever added up: an entry may appear with its mirror image, but only if the two agree.
    """
    sign = symmetry != "general"
    if sign and shape[0] != shape[1]:
        raise FileFormatError(f"The header calls a {shape[0]} × {shape[1]} matrix symmetric. Correct the header.")
    A, lines = np.zeros(shape, dtype), np.zeros(shape, dtype=np.int32)
    for i, j, value, line in entries:
        if not (1 <= i <= shape[0] and 1 <= j <= shape[1]):
            raise FileFormatError(
                f"Line {line}: row {i}, column {j} is outside the {shape[0]} × {shape[1]} matrix. Indices start at 1."
            )
        p, q = i - 1, j - 1
        mirrored = _mirrored(value, symmetry)
        if lines[p, q]:
            raise FileFormatError(
                f"Line {line} gives row {i}, column {j} again, after line {lines[p, q]}. "
                "It is ambiguous whether to add or replace: list each entry once."
            )
        lines[p, q] = line
        if sign and lines[q, p] and (value if p == q else A[q, p]) != mirrored:
            raise FileFormatError(
                f"Line {line}: row {i}, column {j} contradicts the symmetry "
                f"that the header declares (see line {lines[q, p]}). Correct the entry or the header."
            )
        A[p, q] = value
        if sign and p != q:
            A[q, p] = mirrored
    return A


def looks_like_entries(A: np.ndarray) -> bool:
    """Whether each row could be a position, which does not repeat, and a value."""
    if A.shape[1] not in (3, 4) or len(A) <= A.shape[1]:
        return False
    places = A[:, :2].astype(complex)
    if not ((places == abs(places).round()) & (abs(places) <= len(A))).all():
        return False
    return len(np.unique(places.real, axis=0)) == len(A) > max(len(np.unique(k)) for k in places.real.T)


def from_entries(rows: np.ndarray, reading: Reading, shape: tuple[int, int] | None = None) -> np.ndarray:
    """The matrix whose entries are these rows: row, column, and a value or its two parts."""
    places = rows[:, :2].astype(complex)
    if rows.shape[1] not in (3, 4) or not ((places == abs(places).round()) & (abs(places) < 1e15)).all():
        raise FileFormatError("A list of entries needs on each line a row, a column, and a value or its two parts.")
    places = places.real.astype(int)
    if shape is None:
        first = min(1, int(places.min()))
        places += 1 - first
        shape = (int(places[:, 0].max()), int(places[:, 1].max()))
        reading.notes.append(f"Read a list of entries, counted from {first}. The largest indices give the shape.")
    require_shape(shape)
    values = [pair(row[2], row[3], reading.exact) if len(row) == 4 else row[2] for row in rows.tolist()]
    listed = ((i, j, x, k) for k, ((i, j), x) in enumerate(zip(places.tolist(), values, strict=True), 1))
    reading.columns = ()
    return assemble(shape, listed, "general", object if reading.exact else np.asarray(values).dtype)
