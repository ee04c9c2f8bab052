"""What stands around the numbers of a table: titles, the header, row labels and remarks."""

import re
from dataclasses import dataclass, replace

from luqr.io.contents import Reading, quoted
from luqr.io.doubts import either_way, have_decimals
from luqr.io.rows import CellRow, are_keys, are_years, counts
from luqr.io.skipped import require_inert
from luqr.io.summaries import is_summary
from luqr.io.values import NUMERIC, is_symbolic, is_word
from luqr.support.audience import on
from luqr.support.errors import FileFormatError

_LABELS_OF_A_PROGRAM = re.compile(r"|unnamed: 0(\.\d+)?|level_0|row[._ ]?names?", re.I)
_INDEX_NAMES = re.compile(r"index|idx|id|rows?|#|no\.?|nr\.?", re.I)
_HAS_VALUE = re.compile(r"\b\d")


@dataclass
class LaidOut:
    """The rows of data under their header. Of each, the cells from `labels` to `width` hold numbers.

    `margin` counts the empty columns that were dropped on the left.
    """

    header: list[str]
    rows: list[CellRow]
    margin: int
    labels: int
    width: int

    def column_in_file(self, k: int) -> int:
        """Return the number of cell k of a row, as the file counts it."""
        return self.margin + k + 1

    def is_doubtful_header(self, row: CellRow) -> bool:
        """Return whether this is the first row, with no header above it."""
        return row is self.rows[0] and not self.header

    @property
    def column_names(self) -> list[str]:
        """A name for each column of numbers, or none. A header may leave out the column of labels."""
        count = self.width - self.labels
        names = self.header[-count:] if len(self.header) <= self.width else []
        return [" ".join(name.split()) for name in names] if len(names) == count else []

    @property
    def row_names(self) -> list[str]:
        """A name for each row, or none."""
        return [" ".join(row.cells[: self.labels]) for row in self.rows] if self.labels else []


def _trimmed(rows: list[CellRow]) -> tuple[list[CellRow], int]:
    """Return the rows without empty margins, and the number of columns dropped on the left."""
    rows = [replace(r, cells=r.cells[: max(k for k, c in enumerate(r.cells) if c) + 1]) for r in rows]
    if not any(row.has_number() for row in rows):
        raise FileFormatError(
            "The file holds no numbers. Give one matrix row a line, with commas, tabs or spaces between entries."
            + (f" Row {rows[-1].line}, column 1 is {quoted(rows[-1].cells[0])}." if rows else "")
        )
    margin = min(next(k for k, c in enumerate(r.cells) if c) for r in rows if r.has_number() or len(r.cells) > 1)
    return [replace(r, cells=r.cells[margin:] or r.cells) for r in rows], margin


def _without_summaries(rows: list[CellRow]) -> list[CellRow]:
    """Return the rows that show the layout. A total may lack cells, and has a word where the others have an index."""
    return [row for row in rows if not is_summary(row.cells[0])] or rows


def _heading_count(rows: list[CellRow]) -> int:
    """Return how many rows at the top are plainly not data: all words, or words and numbers of another width."""
    last = _without_summaries([row for row in rows if row.has_number() or row is rows[-1]])[-1].cells
    labels = next((k for k, cell in enumerate(last) if not is_word(cell)), 0)
    for k, row in enumerate(rows[:-1]):
        words = sum(map(is_word, row.cells[labels:]))
        if len(row.cells) == len(last) and all(is_symbolic(c) or not is_word(c) for c in row.cells[labels:]) and words:
            return k
        if not row.has_number() and (words or (len(row.cells) == 1 and is_word(row.cells[0]))):
            continue
        has_name_first = is_word(row.cells[0]) or (not row.cells[0] and len(row.cells) == len(last))
        if not (words and has_name_first and (len(row.cells) != len(last) or words > len(last) / 2)):
            return k
    return len(rows) - 1


def _has_labels_under_a_corner(names: list[str], body: list[CellRow]) -> bool:
    """Return whether a table whose first cell is empty has labels as pandas and R write them."""
    column = [row.cells[0] for row in body]
    if not any(map(NUMERIC.fullmatch, column)) or all(row.has_quoted_label for row in body):
        return True
    if counts(column) and (counts(names) or (len(column) > 1 and column[0] == "0")):
        return True
    is_plain = len(names) > 2 or have_decimals([cell for row in body for cell in row.cells[1:]])
    return are_keys(column) and (are_years(names) or (counts(names, (0,)) and is_plain))


def _has_header_of_numbers(rows: list[CellRow]) -> bool:
    """Return whether the first row names the columns, as pandas and R write them."""
    if len(rows) < 2:
        return False
    first, body = rows[0].cells, _without_summaries(rows[1:])
    column, width = [row.cells[0] for row in body], len(body[0].cells)
    if len(first) == width - 1 and (counts(first) or are_years(first)):
        return all(map(is_word, column)) or (counts(column, (0,)) and first[0] != "1")
    if len(first) != width or width == 1:
        return False
    if first[0] == "0" and counts(first):  # pandas without its index, if only that reading is square
        return len(body) == width > 2 and have_decimals([cell for row in body for cell in row.cells])
    if first[0]:
        is_pandas = is_word(first[0]) and counts(first[1:], (0,)) and counts(column, (0,))
        return is_pandas and width > 2 and len(body) > 1 and not is_symbolic(first[0])
    if _has_labels_under_a_corner(first[1:], body):
        return True
    raise FileFormatError(
        f"Row {rows[0].line}, column 1 is empty: it is ambiguous whether that row and that column are labels, or an "
        f"entry is missing. Say {on('header')} for labels, or put the number there."
    )


def _index_count(header: list[str], rows: list[CellRow], reading: Reading, *, is_spaced: bool) -> int:
    """Return how many columns of numbers on the left are labels, by what the header says of them."""
    width, column = len(rows[0].cells), [row.cells[0] for row in rows]
    if len(header) == width and _LABELS_OF_A_PROGRAM.fullmatch(header[0]):
        saved_again = (bool(name and _LABELS_OF_A_PROGRAM.fullmatch(name)) for name in [*header[1:-1], ""])
        return 1 + list(saved_again).index(False)
    lacks_a_name = len(header) == width - 1 and (width > 2 or counts(header))
    is_named_index = len(header) == width and bool(_INDEX_NAMES.fullmatch(header[0]))
    names_numbered_columns = len(header) == width and is_word(header[0]) and counts(header[1:])
    is_from_r = lacks_a_name and (counts(header) or not is_spaced)
    is_quoted = all(row.has_quoted_label for row in rows)
    if (counts(column) or is_quoted) and (is_named_index or names_numbered_columns or is_from_r):
        return 1
    is_like_one = is_quoted or (are_keys(column) and (is_named_index or is_from_r) and len(rows) > 2)
    if (is_like_one or (counts(column) and lacks_a_name)) and not reading.entries:
        raise either_way("Column 1 looks like row labels", "index", "an index", "data")
    return 0


def _label_count(header: list[str], rows: list[CellRow], reading: Reading, *, is_spaced: bool) -> int:
    """Return how many columns on the left hold row labels."""
    rows = _without_summaries(rows)
    width = len(rows[0].cells)

    def end_of_words(start: int) -> int:
        are_words = (all(k < len(row.cells) and is_word(row.cells[k]) for row in rows) for k in range(start, width))
        return next((k for k, is_so in enumerate(are_words, start) if not is_so), start)

    if end_of_words(0) or width == 1:
        return 0 if all(is_symbolic(row.cells[0]) for row in rows) else end_of_words(0)
    is_named_by_user = len(header) == width and header[0] in reading.keep
    index = 0 if is_named_by_user else _index_count(header, rows, reading, is_spaced=is_spaced)
    return index and end_of_words(index)


def _drop_remarks(header: list[str], rows: list[CellRow], labels: int, reading: Reading) -> None:
    """Remove the named columns on the right that hold only text, none of which could stand for a number."""
    while len(header) > labels + 1 and max(len(row.cells) for row in rows) == len(header):
        cells = [cell for row in rows for cell in row.cells[len(header) - 1 :] if cell]
        if not cells or any(is_symbolic(cell) or not is_word(cell) or _HAS_VALUE.search(cell) for cell in cells):
            return
        reading.notes.append(f"Skipped the column {quoted(header.pop())} as text.")
        for row in rows:
            del row.cells[len(header) :]


def _gives_the_shape(rows: list[CellRow], reading: Reading) -> bool:
    """Return whether the first row is "m n", or "n", above such a matrix, and too short to be one of its rows."""
    first, shape = rows[0].cells, [str(len(rows) - 1), str(len(rows[-1].cells))]
    is_shape = first in (shape, shape[:1] * (shape[0] == shape[1]))
    return is_shape and reading.header is None and len(first) < len(rows[-1].cells)


def _rows_above_data(rows: list[CellRow], reading: Reading) -> int:
    """Return how many rows at the top are titles or the header."""
    count = 0 if reading.header is False and rows[0].has_number() else _heading_count(rows)
    last_heading = rows[count - 1].cells if count else []
    if reading.header is None:
        has_names = len(last_heading) == len(rows[count].cells) and rows[count].cells[0]
        return count + 1 if not has_names and _has_header_of_numbers(rows[count:]) else count
    has_years_too = are_years(rows[count].cells[-2:]) and not are_years(rows[-1].cells[-2:])
    has_header = len(last_heading) >= max(2, len(rows[-1].cells) - 1) and not has_years_too
    return min(count + 1, len(rows) - 1) if reading.header and not has_header else count


def _header(headings: list[CellRow], width: int) -> list[str]:
    """Return the first row that is wide enough, of the last headings that stand together. Units may follow it."""
    start = len(headings) - 1
    while start > 0 and headings[start].line - headings[start - 1].line <= 1 + "".join(headings[start].cells).count(
        "\n"
    ):
        start -= 1
    together = [row.cells for row in headings[max(start, 0) :]]
    fitting = (cells for count in (width, width - 1) for cells in together if len(cells) == count > 1)
    return next(fitting, together[-1] if together else [])


def _skip_heading(row: CellRow, width: int, reading: Reading) -> None:
    text = " ".join(row.cells)
    are_names = all(re.search(r"[^\WxX]", cell) for cell in row.cells[len(row.cells) > 2 :] if cell)
    names_columns = are_names and len(row.cells) >= max(width - 1, 2)
    if reading.header is None:
        if len(row.cells) > width > 1 and all(map(NUMERIC.fullmatch, row.cells[-width:])):
            raise FileFormatError(
                f"Row {row.line}, {quoted(text)}, is ambiguous: it may be a title, or a row of the matrix. "
                f"Say {on('header')} for a title, or remove its words."
            )
        require_inert(text, f"Row {row.line}", f"give {on('header')}", may_be_numbers=names_columns)
    reading.notes.append(f"Skipped row {row.line} as a title or header: {quoted(text.strip())}.")


def laid_out(rows: list[CellRow], reading: Reading, *, is_spaced: bool) -> LaidOut:
    """Set aside what stands around the numbers, with a note for each part."""
    rows, margin = _trimmed(rows)
    if _gives_the_shape(rows, reading):
        reading.notes.append(f"Skipped row {rows.pop(0).line}, which gives the dimensions.")
    above = _rows_above_data(rows, reading)
    headings, rows = rows[:above], rows[above:]
    widest = max(len(row.cells) for row in rows)
    for row in headings:
        _skip_heading(row, widest, reading)
    header = _header(headings, widest)
    labels = _label_count(header, rows, reading, is_spaced=is_spaced) if reading.index is None else int(reading.index)
    if labels:
        reading.notes.append(f"Skipped {'column 1' if labels == 1 else f'{labels} columns'} as row labels.")
    _drop_remarks(header, rows, labels, reading)
    width = max(len(row.cells) for row in rows if row.has_number() or row is rows[-1])
    return LaidOut(header, rows, margin, labels, width)
