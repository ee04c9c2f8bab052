"""Where a table has two likely readings, the reader stops. The message names both, and the option for each."""

import re
from collections.abc import Sequence

import numpy as np

from luqr.io.contents import Reading, Sample
from luqr.io.rows import are_keys, are_years, counts, is_year
from luqr.support.audience import off, on
from luqr.support.errors import FileFormatError

_WHOLE = re.compile(r"[-+]?\d+|true|false", re.I)
_PLACE_NAME = re.compile(r"i|j|(row|col|column|node|dof)s?[ _.]?\w{0,5}", re.I)


def either_way(what: str, option: str, first: str, second: str) -> FileFormatError:
    """Return the error for something that is `first` with the option on, and `second` with it off."""
    return FileFormatError(
        f"{what}: it is ambiguous whether it is {first} or {second}. "
        f"Say {on(option)} for {first}, or {off(option)} for {second}."
    )


def have_decimals(cells: Sequence[str]) -> bool:
    """Return whether most of the cells are not written as whole numbers."""
    return 2 * sum(not _WHOLE.fullmatch(cell) for cell in cells) > len(cells)


def _could_label(line: Sequence[str], others: Sequence[str]) -> bool:
    """Return whether a row or a column holds years or counts, and the rest holds another kind of number."""
    if are_years(line):
        return 2 * sum(map(is_year, others)) < len(others)
    return counts(line) and have_decimals(others)


def _could_be_header(sample: Sample, shape: tuple[int, int]) -> bool:
    first, *body = sample.cells
    others = [cell for row in body for cell in row]
    if _could_label(first, others):
        return True
    if len(first) > 2 and are_keys(first) and have_decimals(others):
        return first == sorted(first, key=float)
    if counts(first, (0,)):  # as pandas names columns, unless the count goes on or the numbers are levels like these
        are_levels = set(others) <= {*first, "-1"} and not {"0", "1"}.isdisjoint(others)
        return not (are_levels or counts(first + body[0], (0,)))
    is_square_without_it = shape[0] == shape[1] + 1
    gives_the_shape = first == [str(shape[0] - 1), str(shape[1])]
    return gives_the_shape or (sample.has_labels and counts(first) and is_square_without_it)


def _could_be_index(sample: Sample, A: np.ndarray) -> bool:
    m, n = A.shape
    column = [row[0] for row in sample.cells]
    goes_on = len(column) == m or (np.diff(A[:, 0]) == 1).all() or are_years(column)
    if counts(column) and goes_on and n == m + 1 > 3:
        return True
    others = [cell for row in sample.cells for cell in row[1:]]
    return not sample.names and m > 2 and bool(goes_on) and _could_label(column, others)


def _could_be_entries(A: np.ndarray, sample: Sample) -> bool:
    """Return whether two columns could be a row and a column, or four a node and a direction for each."""
    half = (A.shape[1] - 1) // 2
    places = A[:, : 2 * half].astype(complex)
    if not ((places == abs(places).round()) & (abs(places) <= len(A)) & (abs(places) >= half - 1)).all():
        return False
    keys = places.real.astype(np.int64) @ np.kron(
        np.eye(2, dtype=np.int64), (len(A) + 1) ** np.arange(half)[::-1, None]
    )
    used, positions = np.unique(keys, return_inverse=True)
    i, j = positions.reshape(keys.shape).T
    by_rows, by_columns = i * len(used) + j, j * len(used) + i
    listed = np.unique(by_rows)
    is_sparse_and_square = len(used) == len(np.unique(i[i == j])) > 2 and len(listed) < len(used) ** 2
    values = A[:, 2 * half :].astype(complex)
    is_written_apart = have_decimals([row[-1] for row in sample.cells]) and sample.cells[0][0].isdigit()
    has_other_names = not all(map(_PLACE_NAME.fullmatch, sample.names[:2]))
    if has_other_names or (not is_written_apart and (values == values.round()).all()):  # it may well be a design
        return is_sparse_and_square and any((np.diff(order) > 0).all() for order in (by_rows, by_columns))
    if len(listed) < len(A):
        return is_sparse_and_square and np.array_equal(listed, np.unique(by_columns))
    return len(A) > max(len(np.unique(i)), len(np.unique(j)))


def _require_no_list(A: np.ndarray, sample: Sample) -> None:
    m, n = A.shape
    if not 3 <= n <= 6 or m <= n or sample.has_labels:
        return
    has_line_of_sizes = n == 3 and sample.cells[0][2] == str(m - 1)
    if not (_could_be_entries(A, sample) or (has_line_of_sizes and _could_be_entries(A[1:], sample))):
        return
    if n <= 4:
        raise either_way("Two columns of the file look like indices", "entries", "a list of entries", "a table")
    raise FileFormatError(
        "Four columns of the file look like indices: it is ambiguous whether it is a list of entries or a table. "
        f"For a list, give each entry one row number and one column number, and say {on('entries')}. "
        f"For a table, say {off('entries')}."
    )


def require_one_reading(A: np.ndarray, sample: Sample, reading: Reading) -> None:
    """Raise if the first row or column could be labels, or the rows a list of entries, unless only A is square."""
    m, n = A.shape
    if min(m, n) < 2 or reading.entries:
        return
    may_have_header = reading.header is None and not sample.names
    may_have_index = reading.index is None and not sample.has_labels
    if m == n and not sample.has_labels:
        corner = [row[1:] for row in sample.cells[1:]]
        others = [cell for row in corner for cell in row]
        lines = sample.cells[0][1:], [row[0] for row in sample.cells[1:]]
        if may_have_header and may_have_index and m > 2 and all(_could_label(line, others) for line in lines):
            raise FileFormatError(
                f"Row {sample.line} and column 1 look like labels: it is ambiguous whether they are labels or data. "
                f"Say {on('header')} and {on('index')} for labels, or {off('header')} for data."
            )
        return
    if reading.entries is None:
        _require_no_list(A, sample)
    is_open = reading.header is None and (are_years(sample.cells[0]) or (may_have_header and m != n))
    if is_open and _could_be_header(sample, (m, n)):
        raise either_way(f"Row {sample.line} is unlike the rows below it", "header", "a header", "data")
    if may_have_index and _could_be_index(sample, A):
        raise either_way("Column 1 holds counts or years", "index", "an index", "data")
