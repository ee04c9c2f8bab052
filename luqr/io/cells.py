"""From a grid of cells to a matrix. No number is dropped unless that is checked, and no doubt is left to a note."""

from dataclasses import replace

import numpy as np

from luqr.io import marks, summaries, triangles
from luqr.io.assembly import from_entries
from luqr.io.contents import Reading, Sample, quoted
from luqr.io.doubts import require_one_reading
from luqr.io.layout import LaidOut, laid_out
from luqr.io.rows import CellRow
from luqr.io.values import is_interval, is_word, not_a_number, value
from luqr.support.errors import FileFormatError
from luqr.support.triplets import Triplets


def _require_full_row(table: LaidOut, row: CellRow) -> None:
    if len(row.cells) == table.width != table.labels:
        return
    for k, cell in enumerate(row.cells[table.labels :], table.labels):
        if is_word(cell):
            raise not_a_number(cell, row.line, table.column_in_file(k), first_row=table.is_doubtful_header(row))
    raise FileFormatError(
        f"Row {row.line}, column {table.column_in_file(len(row.cells))} is empty or missing: the row has "
        f"{len(row.cells)} cells, and another has {table.width}. Make all rows equally long."
    )


def _note_spellings(texts: list[str], reading: Reading) -> None:
    for sign, kind in (("/", "fractions"), ("%", "percentages")):
        example = next((text for text in texts if sign in text), None)
        if example:
            reading.notes.append(f"Read cells like {quoted(example)} as {kind}.")
    if any(map(is_interval, texts)):
        kept = "Read intervals, each as a midpoint and a radius."
        reading.notes.append(kept if reading.exact else "Read only the midpoints. To keep the radii, say exact=True.")


def _summaries(table: LaidOut, mark: str, reading: Reading) -> tuple[list[int], list[int]]:
    """Return the rows and the columns of numbers that only sum up the others."""
    rows, columns = table.row_names, table.column_names
    if reading.totals is False or not any(map(summaries.is_summary, rows + columns)):
        return [], []
    values = np.full((len(table.rows), table.width - table.labels), None)
    for i, row in enumerate(table.rows):
        for j, cell in enumerate(row.cells[table.labels : table.width]):
            values[i, j] = value(cell, mark, exact=True)
    return summaries.left_out(values, rows, columns, reading)


def _numbers(table: LaidOut, columns: list[int], mark: str, reading: Reading) -> np.ndarray:
    values = []
    for row in table.rows:
        for k in columns:
            found = value(row.cells[k], mark, exact=reading.exact)
            if found is None:
                place = row.line, table.column_in_file(k)
                raise not_a_number(row.cells[k], *place, first_row=table.is_doubtful_header(row), first_column=k == 0)
            values.append(found)
    return np.array(values, object if reading.exact else None).reshape(len(table.rows), -1)


def _mark(table: LaidOut, separator: str | None, reading: Reading) -> str:
    cells = [
        marks.Cell(row.line, table.column_in_file(k), text)
        for row in table.rows
        for k, text in enumerate(row.cells[table.labels :], table.labels)
    ]
    mark = reading.decimal or marks.decimal_mark(cells, separator)
    if mark == ",":
        reading.notes.append("Read commas as decimal marks.")
    return mark


def to_matrix(rows: list[CellRow], reading: Reading, separator: str | None = ",") -> np.ndarray | Triplets:
    """Return the matrix in these rows. Messages count rows and columns as the file does."""
    rows = [row for row in rows if any(row.cells)]
    grid = [row.cells for row in rows]
    whole = grid if reading.entries or not reading.is_table else triangles.filled_in(grid, reading)
    rows = [replace(row, cells=cells) for row, cells in zip(rows, whole, strict=True)]
    cells_in_line = {row.line: len(row.cells) for row in rows}
    table = laid_out(rows, reading, is_spaced=separator is None)
    first_line = table.rows[0].line
    if table.width < len(table.header) <= cells_in_line[first_line] - table.margin:  # a named column with no values
        raise not_a_number("", first_line, table.column_in_file(table.width))
    mark = _mark(table, separator, reading)
    summary_rows, summary_columns = _summaries(table, mark, reading)
    table.rows = [row for k, row in enumerate(table.rows) if k not in summary_rows]
    for row in table.rows:
        _require_full_row(table, row)
    kept = [j for j in range(table.width - table.labels) if j not in summary_columns]
    columns = [table.labels + j for j in kept]
    if not (table.rows and columns):
        raise FileFormatError("The table holds only summaries. Give the numbers themselves.")
    A = _numbers(table, columns, mark, reading)
    texts = [[row.cells[k] for k in columns] for row in table.rows]
    _note_spellings([text for row in texts for text in row], reading)
    names = table.column_names
    reading.columns = tuple(names[j] for j in kept) if names else ()
    reading.rows = tuple(table.row_names)
    reading.has_left_out = bool(table.labels or summary_columns)
    reading.sample = Sample(texts, first_line, table.labels, reading.columns)
    if not reading.is_sample:
        require_one_reading(A, reading.sample, reading)
    return from_entries(A, reading) if reading.entries else A
