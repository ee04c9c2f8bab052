"""A dense matrix from a list of entries, with one or both triangles of a symmetric one."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from luqr.errors import FileFormatError
from luqr.io.numbers import Written, negated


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
