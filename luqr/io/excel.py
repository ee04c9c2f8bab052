""".xlsx workbooks: each sheet that holds numbers is one matrix."""

import warnings
from functools import partial
from io import BytesIO
from typing import TYPE_CHECKING

from luqr.errors import TooLargeError
from luqr.io import intervals
from luqr.io.cells import Row, to_matrix
from luqr.io.contents import Contents, Entry, Reading, library
from luqr.io.numbers import plain

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_MAX_CELLS = 10**7


def _text(value: object) -> str:
    return intervals.in_cell(plain(str(value), cell=True).strip())


def _rows(stored: "Worksheet", written: "Worksheet") -> list[Row]:
    """The cells as text. A formula that has no stored value stays a formula, so that it is reported."""
    rows, cells = [], 0
    for sheet in (stored, written):
        sheet.reset_dimensions()
    for k, (values, sources) in enumerate(zip(stored.values, written.values, strict=True), 1):
        cells += len(values) + 1
        if cells > _MAX_CELLS:
            raise TooLargeError(f"A sheet spans more than {_MAX_CELLS:,} cells. Copy the matrix to a new workbook.")
        row = [source if value is None else value for value, source in zip(values, sources, strict=True)]
        if any(value is not None for value in row):
            rows.append(Row(k, ["" if value is None else _text(value) for value in row]))
    return rows


def read(data: bytes, reading: Reading) -> Contents:
    """The sheets by name."""
    load_workbook = library("openpyxl", "a workbook").load_workbook
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        stored, written = (load_workbook(BytesIO(data), read_only=True, data_only=k) for k in (True, False))
        sheets = {sheet.title: _rows(sheet, written[sheet.title]) for sheet in stored.worksheets}
    numeric = {name: rows for name, rows in sheets.items() if any(row.has_number() for row in rows)}
    chosen = numeric or {name: rows for name, rows in sheets.items() if rows}
    return {name: Entry(None, partial(to_matrix, rows, reading)) for name, rows in chosen.items()}
