"""From a grid of cells to a matrix: find the title, the header and the row labels, and refuse to guess."""

import re
from dataclasses import dataclass

import numpy as np

from luqr.errors import FileFormatError
from luqr.io.assembly import from_entries, looks_like_entries
from luqr.io.contents import Reading, quoted
from luqr.io.values import NUMERIC, decimal_mark, is_symbolic, is_word, not_a_number, value

# A title that scales the numbers, such as "× 10^3", "1e-3 *" or "in thousands".
_SCALES = re.compile(
    r"(?<![\d\s])\s*[×*]\s*1(0|[.0]*e)|(^|\W)(x|×|times)\s*1(0\s*[\^⁻¹²³⁴-⁹]|[.0]*e|000\b)"
    r"|\d\s*\*\s*$|in (thousands|millions)",
    re.I,
)
_INDEX_NAMES = re.compile(r"unnamed: 0|index|idx|id|rows?|#|no\.?|nr\.?", re.I)
_HAS_VALUE = re.compile(r"\b\d|^(true|false)$", re.I)
TOTAL = re.compile(r"(grand )?totals?:?|sum(me)?:?", re.I)
_ROWS_OPTION = "Say which with header=True or False (--header, --no-header)."
_INDEX_OPTION = "Say which with index=True or False (--index, --no-index)."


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
        return named or filtered or (counts(first[1:]) and counts(column))
    if len(first) == width > 2 and is_word(first[0]) and counts(first[1:], (0,)) and counts(column, (0,)):
        return len(body) > 1 and not is_symbolic(first[0])
    if len(first) == width > 1 and is_word(first[0]) and counts(first[1:]) and named and width == len(rows):
        raise FileFormatError(
            f"Row {rows[0].line} counts upward: it is ambiguous whether it is a header. {_ROWS_OPTION}"
        )
    if len(first) == width > 1 and counts(first, (0,)) and len(rows) > width:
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
            f"Column 1 counts upward: it is ambiguous whether it is an index or data. {_INDEX_OPTION}"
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


def _gives_the_shape(rows: list[Row], reading: Reading) -> bool:
    """Whether the first row is "m n", or "n", above such a matrix, and too short to be one of its rows."""
    first, shape = rows[0].cells, [str(len(rows) - 1), str(len(rows[-1].cells))]
    if reading.header is False or first not in (shape, shape[:1] * (shape[0] == shape[1])):
        return False
    if len(first) == len(rows[-1].cells) and reading.header is None:
        reading.notes.append(
            f"Read row {rows[0].line} as data. If it gives the dimensions, say header=True (--header)."
        )
    return len(first) < len(rows[-1].cells) and not reading.header


def _doubts(A: np.ndarray, rows: list[Row], reading: Reading, headed: bool, labelled: bool) -> list[str]:
    """What was read as data, and might have been meant otherwise."""
    notes, column = [], [row.cells[0] for row in rows]
    if reading.header is None and not headed and len(A) > A.shape[1] > 1 and counts(rows[0].cells, (0,)):
        notes.append(f"Read row {rows[0].line} as data. If its 0, 1, … are column names, say header=True (--header).")
    if reading.index is None and not labelled and len(A) > 2 and A.shape[1] > 1 and counts(column):
        notes.append("Read column 1 as data. If it only counts the rows, say index=True (--index).")
    if reading.entries is None and looks_like_entries(A):
        notes.append("This looks like a list of entries: row, column, value. If it is, say entries=True (--entries).")
    return notes


def to_matrix(rows: list[Row], reading: Reading, semicolons: bool = False) -> np.ndarray:
    """The matrix in these rows. Messages count rows and columns as the file does."""
    lengths = {row.line: len(row.cells) for row in rows}
    rows, margin = _trimmed(rows)
    if _gives_the_shape(rows, reading):
        reading.notes.append(f"Skipped row {rows.pop(0).line}, which gives the dimensions.")
    skip = 0 if reading.header is False and rows[0].has_number() else _heading_count(rows)
    if reading.header is None:
        named = skip and len(rows[skip - 1].cells) == len(rows[skip].cells) and rows[skip].cells[0]
        skip += not named and _numeric_header(rows[skip:])
    elif reading.header and not (skip and len(rows[skip - 1].cells) >= max(2, len(rows[-1].cells) - 1)):
        skip = min(skip + 1, len(rows) - 1)
    for row in rows[:skip]:
        if reading.header is None and _SCALES.search(text := " ".join(row.cells)):
            raise FileFormatError(
                f"Row {row.line}, {quoted(text)}, seems to scale the numbers. Multiply them out, "
                "or give header=True (--header) to take them as they are."
            )
        reading.notes.append(f"Skipped row {row.line} as a title or header: {quoted(' '.join(row.cells).strip())}.")
    header, rows = rows[skip - 1].cells if skip else None, rows[skip:]
    labels = _label_count(header, rows) if reading.index is None else int(reading.index)
    if labels:
        reading.notes.append(f"Skipped {'column 1' if labels == 1 else f'{labels} columns'} as row labels.")
    if labels and len(rows) > 1 and TOTAL.fullmatch(rows[-1].cells[0]):
        reading.notes.append(f"Skipped row {rows.pop().line} as totals.")
    _drop_remarks(header or [], rows, labels, reading)
    width = max(len(row.cells) for row in rows if row.has_number() or row is rows[-1])
    if header and width < len(header) <= lengths[rows[0].line] - margin:  # a named column with no values
        raise not_a_number("", rows[0].line, margin + width + 1)
    for row in rows:
        if len(row.cells) != width or width == labels:
            word = next((k for k, cell in enumerate(row.cells) if k >= labels and is_word(cell)), None)
            if word is not None:
                raise not_a_number(row.cells[word], row.line, margin + word + 1, row is rows[0] and not header, False)
            raise FileFormatError(
                f"Row {row.line}, column {margin + len(row.cells) + 1} is empty or missing: the row has "
                f"{len(row.cells)} cells, and another has {width}. Make all rows equally long."
            )
    if header and len(header) == width > labels + 1 and TOTAL.fullmatch(header[-1]):
        reading.notes.append(f"Skipped column {margin + width} as totals.")
        width -= 1
    cells = [(r.line, margin + k + 1, r.cells[k]) for r in rows for k in range(labels, width)]
    mark = reading.decimal or decimal_mark(cells, semicolons)
    if mark == ",":
        reading.notes.append("Read commas as decimal marks.")
    reading.columns = tuple(
        header[-(width - labels) :] if header and len(header) < width else (header or [])[labels:width]
    )
    reading.skipped = rows[0].line - 1, labels
    values = [value(text, mark, reading.exact) for _, _, text in cells]
    for (i, j, text), found in zip(cells, values, strict=True):
        if found is None:
            raise not_a_number(text, i, j, i == rows[0].line and not header, j == margin + 1)
    for sign, kind in (("/", "fractions"), ("%", "percentages")):
        if example := next((text for _, _, text in cells if sign in text), None):
            reading.notes.append(f"Read cells like {quoted(example)} as {kind}.")
    A = np.array(values, object if reading.exact else None).reshape(len(rows), -1)
    if reading.entries:
        return from_entries(A, reading)
    reading.notes += _doubts(A, rows, reading, header is not None, bool(labels))
    return A
