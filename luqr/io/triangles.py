"""A symmetric matrix of which a file gives one triangle."""

from dataclasses import replace

import numpy as np

from luqr.io.contents import Reading
from luqr.io.numbers import conjugated
from luqr.io.values import NUMERIC
from luqr.support.audience import off, on, option
from luqr.support.errors import FileFormatError
from luqr.support.triplets import Triplets

_LEAST_ORDER = 3  # two rows of unequal length are more likely a slip


def _label_and_numbers(cells: list[str]) -> tuple[list[str], list[str]]:
    filled = [cell for cell in cells if cell]
    labels = 1 if filled and not NUMERIC.fullmatch(filled[0]) else 0
    numbers = filled[labels:]
    stand_together = "\n".join(numbers) in "\n".join(cells)
    return filled[:labels], numbers if stand_together and all(map(NUMERIC.fullmatch, numbers)) else []


def filled_in(grid: list[list[str]], reading: Reading) -> list[list[str]]:
    """The grid with the other triangle too, if the last rows hold 1, 2, …, n numbers, or n, …, 2, 1."""
    if len(grid) < _LEAST_ORDER or len(list(filter(None, grid[-1]))) == len(list(filter(None, grid[-2]))):
        return grid
    split = list(map(_label_and_numbers, grid))
    n = next((k for k, (_, numbers) in enumerate(reversed(split)) if not numbers), len(split))
    labels, rows = [label for label, _ in split[len(split) - n :]], [numbers for _, numbers in split[len(split) - n :]]
    lengths = list(map(len, rows))
    is_lower = lengths == list(range(1, n + 1))
    if n < _LEAST_ORDER or not (is_lower or lengths == list(range(n, 0, -1))):
        return grid
    header = list(filter(None, grid[-n - 1]))[-n:] if len(grid) > n else []
    if len(header) == n and labels[0] and labels[0][0] in header[1:]:
        raise FileFormatError("The table lists one triangle without its diagonal. Add the diagonal.")

    def cell(i: int, j: int) -> str:
        if (j <= i) if is_lower else (j >= i):
            return rows[i][j if is_lower else j - i]
        return "0" if reading.mirror is False else cell(j, i)

    if reading.mirror is None:
        reading.notes.append(
            f"The table lists one triangle, and was read as symmetric. For zeros in the other, say {off('mirror')}."
        )
    return grid[:-n] + [labels[i] + [cell(i, j) for j in range(n)] for i in range(n)]


def _listed_side(A: Triplets) -> str | None:
    """The triangle that holds all the entries of a square matrix, if only one does."""
    has_lower, has_upper = (A.rows > A.columns).any(), (A.rows < A.columns).any()
    if A.shape[0] != A.shape[1] or has_lower == has_upper:
        return None
    return "lower" if has_lower else "upper"


def note_one_triangle(A: Triplets, reading: Reading) -> None:
    """Note it if a list of entries that declares no symmetry holds only one triangle."""
    side = _listed_side(A)
    if side and reading.mirror is None:
        reading.notes.append(f"Only the {side} triangle is listed. If the matrix is symmetric, say {on('mirror')}.")


def _conjugates(values: np.ndarray) -> np.ndarray:
    if values.dtype.kind != "O":
        return values.conj()
    return np.frompyfunc(conjugated, 1, 1)(values)


def mirrored(A: np.ndarray | Triplets, reading: Reading) -> np.ndarray | Triplets:
    """The symmetric or Hermitian matrix with the one triangle of A."""
    if isinstance(A, np.ndarray) and np.array_equal(A, A.T):  # a ragged table has been filled in already
        return A
    side = _listed_side(Triplets.of(A) if isinstance(A, np.ndarray) else A)
    if side is None:
        raise FileFormatError(f"{option('mirror')} needs a square matrix with one triangle only. Leave it out.")
    reading.notes.append(f"Mirrored the {side} triangle.")
    if isinstance(A, np.ndarray):
        is_lower = np.tri(len(A), dtype=bool)
        return np.where(is_lower if side == "lower" else is_lower.T, A, _conjugates(A.T))
    beside = A.rows != A.columns
    rows, columns = np.append(A.rows, A.columns[beside]), np.append(A.columns, A.rows[beside])
    return replace(A, rows=rows, columns=columns, values=np.append(A.values, _conjugates(A.values[beside])))
