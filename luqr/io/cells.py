"""From a grid of cells to a matrix: find the title, the header and the row labels, and refuse to guess."""

import re
from dataclasses import dataclass

import numpy as np

from luqr.audience import off, on
from luqr.errors import FileFormatError
from luqr.io import triangles
from luqr.io.assembly import from_entries, looks_like_entries
from luqr.io.contents import Reading, quoted
from luqr.io.skipped import require_inert
from luqr.io.values import NUMERIC, decimal_mark, is_symbolic, is_word, not_a_number, value
from luqr.triplets import Triplets

_INDEX_NAMES = re.compile(r"unnamed: 0|index|idx|id|rows?|#|no\.?|nr\.?", re.I)
_HAS_VALUE = re.compile(r"\b\d|^(true|false)$", re.I)
TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?", re.I)
_MEAN = re.compile(r"(mean|average|avg)s?[.:]?", re.I)
_STATISTIC = re.compile(r"(s\.?d|st(d|andard)?\.? ?(dev|deviation)?|var|variance|median|min|max|count)[.:]?", re.I)


def _say_which(name: str) -> str:
    return f"Say which with {on(name)} or {off(name)}."


def is_summary(label: str) -> bool:
    """Whether a row with this label may be a statistic of the others."""
    return any(pattern.fullmatch(label) for pattern in (TOTAL, _MEAN, _STATISTIC))


@dataclass
class Row:
    """The cells of one row, and its number in the file."""

    line: int
    cells: list[str]

    def has_number(self) -> bool:
        """Whether any cell looks like a number."""
        return any(map(NUMERIC.fullmatch, self.cells))


def counts(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the cells are 0, 1, 2, … or 1, 2, 3, …"""
    return any(all(cell == str(k) for k, cell in enumerate(cells, start)) for start in starts)


def _trimmed(rows: list[Row]) -> tuple[list[Row], int]:
    """The rows without empty margins, and the number of columns dropped on the left."""
    rows = [Row(r.line, r.cells[: max(k for k, c in enumerate(r.cells) if c) + 1]) for r in rows if any(r.cells)]
    if not any(row.has_number() for row in rows):
        raise FileFormatError(
            "The file holds no numbers. Give one matrix row a line, with commas, tabs or spaces between entries."
            + (f" Row {rows[-1].line}, column 1 is {quoted(rows[-1].cells[0])}." if rows else "")
        )
    margin = min(next(k for k, c in enumerate(r.cells) if c) for r in rows if r.has_number() or len(r.cells) > 1)
    return [Row(r.line, r.cells[margin:] or r.cells) for r in rows], margin


def _heading_count(rows: list[Row]) -> int:
    """How many rows at the top are plainly not data: all words, or words and numbers of another width."""
    last = rows[-1].cells
    labels = next((k for k, cell in enumerate(last) if not is_word(cell)), 0)
    for k, row in enumerate(rows[:-1]):
        words = sum(map(is_word, row.cells[labels:]))
        if len(row.cells) == len(last) and all(is_symbolic(c) or not is_word(c) for c in row.cells[labels:]) and words:
            return k
        if not row.has_number() and (words or (len(row.cells) == 1 and is_word(row.cells[0]))):
            continue
        if not (words and is_word(row.cells[0]) and (len(row.cells) != len(last) or words > len(last) / 2)):
            return k
    return len(rows) - 1


def _numeric_header(rows: list[Row]) -> bool:
    """Whether the first row holds column numbers, as pandas writes them."""
    first, body = rows[0].cells, rows[1:]
    if not body:
        return False
    column, width = [row.cells[0] for row in body], len(body[0].cells)
    named = all(map(is_word, column))
    if len(first) == width - 1 and counts(first) and (named or (counts(column, (0,)) and first[0] == "0")):
        return True
    if len(first) == width > 1 and not first[0]:
        filtered = width > 3 and counts(first[1:], (0,)) and all(map(str.isdigit, column))
        return named or filtered or first[1:] == column or (counts(first[1:]) and counts(column))
    if len(first) == width > 2 and is_word(first[0]) and counts(first[1:], (0,)) and counts(column, (0,)):
        return len(body) > 1 and not is_symbolic(first[0])
    if len(first) == width > 1 and is_word(first[0]) and counts(first[1:]) and named and width == len(rows):
        raise FileFormatError(
            f"Row {rows[0].line} counts upward: it is ambiguous whether it is a header. {_say_which('header')}"
        )
    if len(first) == width > 1 and counts(first, (0,)) and len(rows) > width:
        decimals = all(not cell.lstrip("-").isdigit() for row in body for cell in row.cells)
        if decimals and width > 2:
            return True
        if decimals or len(body) == width:
            raise FileFormatError(
                f"Row {rows[0].line} is 0, 1, …: it is ambiguous whether it is a header or data. {_say_which('header')}"
            )
    return False


def _label_count(header: list[str] | None, rows: list[Row]) -> int:
    """How many columns on the left hold row labels."""
    width, column = len(rows[0].cells), [row.cells[0] for row in rows]
    words = next((k for k in range(width) if not all(k < len(r.cells) and is_word(r.cells[k]) for r in rows)), 0)
    if words or width == 1:
        return 0 if all(map(is_symbolic, column)) else words
    if header is not None and len(header) == width:
        named = _INDEX_NAMES.fullmatch(header[0]) or counts(header[1:])
        if not header[0] or header[0].startswith("Unnamed: 0") or (named and counts(column)):
            saved_twice = re.compile(r"unnamed: 0(\.\d+)?|level_0", re.I)
            return 1 + next((k for k, name in enumerate(header[1:-1]) if not saved_twice.fullmatch(name)), width - 2)
    short = header is not None and len(header) == width - 1
    if short and header and counts(header) and counts(column):
        return 1
    if counts(column) and ((short and width > 2) or width - 1 == len(rows) > 2):
        raise FileFormatError(
            f"Column 1 counts upward: it is ambiguous whether it is an index or data. {_say_which('index')}"
        )
    return 0


def _drop_remarks(header: list[str], rows: list[Row], labels: int, reading: Reading) -> None:
    """Remove the named columns on the right that hold only text, none of which could stand for a number."""
    while len(header) > labels + 1 and max(len(row.cells) for row in rows) == len(header):
        cells = [cell for row in rows for cell in row.cells[len(header) - 1 :] if cell]
        if not cells or any(is_symbolic(cell) or not is_word(cell) or _HAS_VALUE.search(cell) for cell in cells):
            return
        reading.notes.append(f"Skipped the column {quoted(header.pop())} as text.")
        for row in rows:
            del row.cells[len(header) :]


def _drop_summaries(rows: list[Row], reading: Reading) -> None:
    """Remove the statistics at the bottom, if a total or a mean is among them. Alone, SD or Max may be a name."""
    count = next((k for k, row in enumerate(reversed(rows)) if not is_summary(row.cells[0])), 0)
    last = rows[len(rows) - count :]
    if not any(pattern.fullmatch(row.cells[0]) for row in last for pattern in (TOTAL, _MEAN)):
        last = []
    del rows[len(rows) - len(last) :]
    for row in last:
        what = "totals" if TOTAL.fullmatch(row.cells[0]) else f"a summary, {quoted(row.cells[0])}"
        reading.notes.append(f"Skipped row {row.line} as {what}.")
    kept = [row.cells[0] for row in rows if is_summary(row.cells[0])]
    if 0 < len(kept) < len(rows):
        reading.notes.append(f"Read the row {quoted(kept[0])} as data. If it sums up the others, delete it.")


def _gives_the_shape(rows: list[Row], reading: Reading) -> bool:
    """Whether the first row is "m n", or "n", above such a matrix, and too short to be one of its rows."""
    first, shape = rows[0].cells, [str(len(rows) - 1), str(len(rows[-1].cells))]
    if reading.header is False or first not in (shape, shape[:1] * (shape[0] == shape[1])):
        return False
    if len(first) == len(rows[-1].cells) and reading.header is None:
        reading.notes.append(f"Read row {rows[0].line} as data. If it gives the dimensions, say {on('header')}.")
    return len(first) < len(rows[-1].cells) and not reading.header


def doubts(A: np.ndarray, reading: Reading, *, first_row_counts: bool, first_column_counts: bool) -> list[str]:
    """What was read as data, and might have been meant otherwise."""
    notes = []
    if reading.header is None and first_row_counts and len(A) > A.shape[1] > 1:
        line = reading.skipped[0] + 1
        notes.append(f"Read row {line} as data. If its 0, 1, … are column names, say {on('header')}.")
    if reading.index is None and first_column_counts and len(A) > 2 and A.shape[1] > 1:
        notes.append(f"Read column 1 as data. If it only counts the rows, say {on('index')}.")
    if reading.entries is None and looks_like_entries(A):
        notes.append(f"This looks like a list of entries: row, column, value. If it is, say {on('entries')}.")
    return notes


def _rows_above_data(rows: list[Row], reading: Reading) -> int:
    """How many rows at the top are titles or the header."""
    count = 0 if reading.header is False and rows[0].has_number() else _heading_count(rows)
    last_heading = rows[count - 1].cells if count else []
    if reading.header is None:
        has_names = len(last_heading) == len(rows[count].cells) and rows[count].cells[0]
        return count + 1 if not has_names and _numeric_header(rows[count:]) else count
    has_header = len(last_heading) >= max(2, len(rows[-1].cells) - 1)
    return min(count + 1, len(rows) - 1) if reading.header and not has_header else count


def _skip_heading(row: Row, width: int, reading: Reading) -> None:
    text = " ".join(row.cells)
    are_names = all(re.search(r"[^\WxX]", cell) for cell in row.cells[len(row.cells) > 2 :] if cell)
    names_columns = are_names and len(row.cells) >= max(width - 1, 2)
    if reading.header is None:
        require_inert(text, f"Row {row.line}", f"give {on('header')}", may_be_numbers=names_columns)
    reading.notes.append(f"Skipped row {row.line} as a title or header: {quoted(text.strip())}.")


@dataclass
class _Table:
    """The rows of data under their header. Of each, the cells from `labels` to `width` hold numbers.

    `margin` counts the empty columns that were dropped on the left.
    """

    header: list[str]
    rows: list[Row]
    margin: int
    labels: int
    width: int

    def column_in_file(self, k: int) -> int:
        """The number of cell k of a row, as the file counts it."""
        return self.margin + k + 1

    def is_doubtful_header(self, row: Row) -> bool:
        """Whether this is the first row, with no header above it."""
        return row is self.rows[0] and not self.header


def _laid_out(rows: list[Row], reading: Reading) -> _Table:
    """Set aside what stands around the numbers, with a note for each part."""
    rows, margin = _trimmed(rows)
    if _gives_the_shape(rows, reading):
        reading.notes.append(f"Skipped row {rows.pop(0).line}, which gives the dimensions.")
    above = _rows_above_data(rows, reading)
    for row in rows[:above]:
        _skip_heading(row, len(rows[-1].cells), reading)
    header = rows[above - 1].cells if above else None
    rows = rows[above:]
    labels = _label_count(header, rows) if reading.index is None else int(reading.index)
    if labels:
        reading.notes.append(f"Skipped {'column 1' if labels == 1 else f'{labels} columns'} as row labels.")
        _drop_summaries(rows, reading)
    _drop_remarks(header or [], rows, labels, reading)
    width = max(len(row.cells) for row in rows if row.has_number() or row is rows[-1])
    return _Table(header or [], rows, margin, labels, width)


def _require_full_row(table: _Table, row: Row) -> None:
    if len(row.cells) == table.width != table.labels:
        return
    for k, cell in enumerate(row.cells[table.labels :], table.labels):
        if is_word(cell):
            raise not_a_number(cell, row.line, table.column_in_file(k), first_row=table.is_doubtful_header(row))
    raise FileFormatError(
        f"Row {row.line}, column {table.column_in_file(len(row.cells))} is empty or missing: the row has "
        f"{len(row.cells)} cells, and another has {table.width}. Make all rows equally long."
    )


def _column_names(table: _Table) -> tuple[str, ...]:
    """A header may leave out the column of labels."""
    if len(table.header) < table.width:
        return tuple(table.header[-(table.width - table.labels) :])
    return tuple(table.header[table.labels : table.width])


def _note_spellings(texts: list[str], reading: Reading) -> None:
    for sign, kind in (("/", "fractions"), ("%", "percentages")):
        example = next((text for text in texts if sign in text), None)
        if example:
            reading.notes.append(f"Read cells like {quoted(example)} as {kind}.")
    if any("±" in text for text in texts):
        kept = "Read intervals, each as a midpoint and a radius."
        reading.notes.append(kept if reading.exact else "Read only the midpoints. To keep the radii, say exact=True.")


def _numbers(table: _Table, reading: Reading, *, semicolons: bool) -> np.ndarray:
    columns = range(table.labels, table.width)
    cells = [(row.line, table.column_in_file(k), row.cells[k]) for row in table.rows for k in columns]
    mark = reading.decimal or decimal_mark(cells, semicolons=semicolons)
    if mark == ",":
        reading.notes.append("Read commas as decimal marks.")
    values = []
    for line, column, text in cells:
        found = value(text, mark, exact=reading.exact)
        if found is None:
            first_row = line == table.rows[0].line and not table.header
            raise not_a_number(text, line, column, first_row=first_row, first_column=column == table.column_in_file(0))
        values.append(found)
    _note_spellings([text for _, _, text in cells], reading)
    return np.array(values, object if reading.exact else None).reshape(len(table.rows), -1)


def to_matrix(rows: list[Row], reading: Reading, *, semicolons: bool = False) -> np.ndarray | Triplets:
    """The matrix in these rows. Messages count rows and columns as the file does."""
    rows = [row for row in rows if any(row.cells)]
    grid = [row.cells for row in rows]
    whole = grid if reading.entries or not reading.is_table else triangles.filled_in(grid, reading)
    rows = [Row(row.line, cells) for row, cells in zip(rows, whole, strict=True)]
    cells_in_line = {row.line: len(row.cells) for row in rows}
    table = _laid_out(rows, reading)
    first_line = table.rows[0].line
    if table.width < len(table.header) <= cells_in_line[first_line] - table.margin:  # a named column with no values
        raise not_a_number("", first_line, table.column_in_file(table.width))
    for row in table.rows:
        _require_full_row(table, row)
    if len(table.header) == table.width > table.labels + 1 and TOTAL.fullmatch(table.header[-1]):
        table.width -= 1
        reading.notes.append(f"Skipped column {table.column_in_file(table.width)} as totals.")
    reading.columns = _column_names(table)
    reading.rows = tuple(" ".join(row.cells[: table.labels]) for row in table.rows) if table.labels else ()
    reading.skipped = first_line - 1, table.labels
    A = _numbers(table, reading, semicolons=semicolons)
    if reading.entries:
        return from_entries(A, reading)
    first_row_counts = not table.header and counts(table.rows[0].cells, (0,))
    first_column_counts = not table.labels and counts([row.cells[0] for row in table.rows])
    reading.notes += doubts(A, reading, first_row_counts=first_row_counts, first_column_counts=first_column_counts)
    return A
