"""From a grid of cells to a matrix: find the title, the header and the row labels, and refuse to guess."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from luqr.errors import FileFormatError
from luqr.io.contents import Reading, quoted
from luqr.io.numbers import COMPLEX, complex_number, number

_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|<na>|#[a-z/0]+[!?a]|-+|\?|", re.I)
_NUMERIC = re.compile(r"[+-]?[.,]?\d[\d.,]*(?:[eEdD][+-]?\d+)?|" + COMPLEX.pattern, re.A)
_INDEX_NAMES = re.compile(r"unnamed: 0|index|idx|id|rows?|#|no\.?|nr\.?", re.I)
_TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?", re.I)
_ROWS_OPTION = "Say which with header=True or False (--header, --no-header)."
_INDEX_OPTION = "Say which with index=True or False (--index, --no-index)."


@dataclass
class Row:
    """The cells of one row, and its number in the file."""

    line: int
    cells: list[str]

    def has_number(self) -> bool:
        """Whether any cell looks like a number."""
        return any(map(_NUMERIC.fullmatch, self.cells))


def _is_word(cell: str) -> bool:
    """Whether a cell is a name: not a number, a mistyped number, a formula or a mark for a missing value."""
    damaged = re.fullmatch(r"[-+(.$€]*\d[\d.,eE+\-/%()ij ]*\w?[\d.]*", cell) and not re.fullmatch(
        r"\d{4}-\d\d-\d\d.*", cell
    )
    return not (damaged or _NUMERIC.fullmatch(cell) or _MISSING.fullmatch(cell) or cell.startswith("="))


def _counts(cells: list[str], starts: tuple[int, ...] = (0, 1)) -> bool:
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
    labels = next((k for k, cell in enumerate(last) if not _is_word(cell)), 0)
    for k, row in enumerate(rows[:-1]):
        words = sum(map(_is_word, row.cells[labels:]))
        if not row.has_number() and (words or (len(row.cells) == 1 and _is_word(row.cells[0]))):
            continue
        if not (words and _is_word(row.cells[0]) and (len(row.cells) != len(last) or words > len(last) / 2)):
            return k
    return len(rows) - 1


def _numeric_header(rows: list[Row]) -> bool:
    """Whether the first row holds column numbers, as pandas writes them."""
    first, body = rows[0].cells, rows[1:]
    if not body:
        return False
    column, width = [row.cells[0] for row in body], len(body[0].cells)
    named = all(map(_is_word, column))
    if len(first) == width - 1 and _counts(first) and (named or (_counts(column, (0,)) and first[0] == "0")):
        return True
    if len(first) == width > 1 and not first[0]:
        return named or (_counts(first[1:]) and _counts(column))
    if len(first) == width > 1 and _is_word(first[0]) and _counts(first[1:]) and _counts(column):
        return True
    if len(first) == width > 1 and _is_word(first[0]) and _counts(first[1:]) and named and width == len(rows):
        raise FileFormatError(
            f"Row {rows[0].line} counts upward: it is ambiguous whether it is a header. {_ROWS_OPTION}"
        )
    if len(first) == width > 1 and _counts(first, (0,)) and len(rows) > width:
        decimals = all(not cell.lstrip("-").isdigit() for row in body for cell in row.cells)
        if decimals and width > 2:
            return True
        if decimals or len(body) == width:
            raise FileFormatError(
                f"Row {rows[0].line} is 0, 1, …: it is ambiguous whether it is a header or data. {_ROWS_OPTION}"
            )
    return False


def _label_count(header: list[str] | None, rows: list[Row]) -> int:
    """How many columns on the left hold row labels."""
    width, column = len(rows[0].cells), [row.cells[0] for row in rows]
    words = next((k for k in range(width) if not all(k < len(r.cells) and _is_word(r.cells[k]) for r in rows)), 0)
    if words or width == 1:
        return words
    if header is not None and len(header) == width:
        named = _INDEX_NAMES.fullmatch(header[0]) or _counts(header[1:])
        if not header[0] or (named and _counts(column)):
            return 1
    short = header is not None and len(header) == width - 1
    if short and header and _counts(header) and _counts(column):
        return 1
    if _counts(column) and ((short and width > 2) or width - 1 == len(rows) > 2):
        raise FileFormatError(
            f"Column 1 counts upward: it is ambiguous whether it is an index or data. {_INDEX_OPTION}"
        )
    return 0


def _decimal_mark(cells: list[tuple[int, int, str]], semicolons: bool) -> str:
    """The decimal mark, from the cells (row, column, text) that hold a comma or a point."""
    commas = [cell for cell in cells if "," in cell[2] and _NUMERIC.fullmatch(cell[2])]
    if not commas:
        return "."
    if both := next((text for _, _, text in commas if "." in text), None):  # 1,500.25 or 1.500,25
        return max(".,", key=both.rfind)
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", text) for _, _, text in commas)
    if any("." in text for _, _, text in cells) or (grouped and not semicolons):
        row, column, text = commas[0]
        raise FileFormatError(
            f"Row {row}, column {column}: {quoted(text)} is ambiguous, as a comma may mark decimals or thousands. "
            "Name the decimal mark with decimal=',' or '.' (--decimal)."
        )
    return ","


def _value(cell: str, mark: str, row: int, column: int, exact: bool) -> Any:
    text, group = cell, "," if mark == "." else "."
    if group in text and re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?", text):
        text = text.replace(group, "")
    if group not in text and (value := number(text.replace(mark, "."), exact)) is not None:
        return value
    if (value := complex_number(text.replace(mark, "."), exact)) is not None:
        return value
    raise _not_a_number(cell, row, column)


def _not_a_number(cell: str, row: int, column: int) -> FileFormatError:
    if cell.startswith("="):
        found = "a formula with no stored value. Save it from a spreadsheet program."
    else:
        found = f"{quoted(cell)}, not a finite number" if cell else "empty"
        found += ". Put a number there, 0 if that is meant."
    return FileFormatError(f"Row {row}, column {column} is {found}")


def to_matrix(rows: list[Row], reading: Reading, semicolons: bool = False) -> np.ndarray:
    """The matrix in these rows. Messages count rows and columns as the file does."""
    lengths = {row.line: len(row.cells) for row in rows}
    rows, margin = _trimmed(rows)
    skip = 0 if reading.header is False and rows[0].has_number() else _heading_count(rows)
    if reading.header is None:
        named = skip and len(rows[skip - 1].cells) == len(rows[skip].cells) and rows[skip].cells[0]
        skip += not named and _numeric_header(rows[skip:])
    elif reading.header and not (skip and len(rows[skip - 1].cells) >= max(2, len(rows[-1].cells) - 1)):
        skip = min(skip + 1, len(rows) - 1)
    for row in rows[:skip]:
        reading.notes.append(f"Skipped row {row.line} as a title or header: {quoted(' '.join(row.cells).strip())}.")
    header, rows = rows[skip - 1].cells if skip else None, rows[skip:]
    labels = _label_count(header, rows) if reading.index is None else int(reading.index)
    if labels:
        reading.notes.append(f"Skipped {'column 1' if labels == 1 else f'{labels} columns'} as row labels.")
    if labels and len(rows) > 1 and _TOTAL.fullmatch(rows[-1].cells[0]):
        reading.notes.append(f"Skipped row {rows.pop().line} as totals.")
    width = max(len(row.cells) for row in rows if row.has_number() or row is rows[-1])
    if header and width < len(header) <= lengths[rows[0].line] - margin:  # a named column with no values
        raise _not_a_number("", rows[0].line, margin + width + 1)
    for row in rows:
        if len(row.cells) != width or width == labels:
            word = next((k for k, cell in enumerate(row.cells) if k >= labels and _is_word(cell)), None)
            if word is not None:
                raise _not_a_number(row.cells[word], row.line, margin + word + 1)
            raise FileFormatError(
                f"Row {row.line}, column {margin + len(row.cells) + 1} is empty or missing: the row has "
                f"{len(row.cells)} cells, and another has {width}. Make all rows equally long."
            )
    if header and len(header) == width > labels + 1 and _TOTAL.fullmatch(header[-1]):
        reading.notes.append(f"Skipped column {margin + width} as totals.")
        width -= 1
    cells = [(r.line, margin + k + 1, r.cells[k]) for r in rows for k in range(labels, width)]
    mark = reading.decimal or _decimal_mark(cells, semicolons)
    if mark == ",":
        reading.notes.append("Read commas as decimal marks.")
    reading.columns = tuple(
        header[-(width - labels) :] if header and len(header) < width else (header or [])[labels:width]
    )
    return np.array([_value(text, mark, i, j, reading.exact) for i, j, text in cells]).reshape(len(rows), -1)
