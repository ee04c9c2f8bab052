"""Whether a point or a comma marks decimals or thousands. The numbers decide it, or the reader stops."""

import re
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from luqr.io.contents import quoted
from luqr.io.values import NUMERIC, ends
from luqr.support.audience import option
from luqr.support.errors import FileFormatError

_LEADING_GROUP = r"[+-]?[1-9]\d{0,2}"


class Cell(NamedTuple):
    """A text, and its row and its column in the file."""

    row: int
    column: int
    text: str


def ambiguous(cell: Cell, first: str, second: str) -> FileFormatError:
    """Return the error for a text that is `first` with a decimal comma, and `second` with a decimal point."""
    return FileFormatError(
        f"Row {cell.row}, column {cell.column}: {quoted(cell.text)} is ambiguous. "
        f"Say {option('decimal', ',')} if it has {first}, or {option('decimal', '.')} if it has {second}."
    )


def _of_either_kind(cell: Cell, mark: str) -> FileFormatError:
    kinds = f"a decimal {'comma' if mark == ',' else 'point'}", "a mark of thousands"
    return ambiguous(cell, *(kinds if mark == "," else kinds[::-1]))


def _is_grouped(text: str, mark: str) -> bool:
    return bool(re.fullmatch(rf"{_LEADING_GROUP}(\{mark}\d{{3}})+%?", text))


def _require_whole_groups(cells: list[Cell]) -> None:
    """Raise if the separator may have cut a number such as 12,000 in two."""
    for left, right in pairwise(cells):
        is_a_group = right.text.startswith("0") and re.fullmatch(r"0\d\d([.,]\d*)?", right.text)
        if is_a_group and left.row == right.row and re.fullmatch(_LEADING_GROUP, left.text):
            raise FileFormatError(
                f"Row {left.row}, column {left.column}: {left.text} and {right.text} are ambiguous. If they are one "
                f"number, remove the marks of thousands. If they are two, say {option('decimal', '.')}."
            )


def _suggests_thousands(numbers: list[Cell], mark: str, separator: str | None) -> bool:
    """Return whether a column has numbers like 1.200 beside ones like 950, as decimals are seldom written."""
    columns = defaultdict(list)
    for cell in numbers:
        columns[cell.column].append(cell.text.lstrip("+-"))
    for texts in columns.values():
        digits = max((len(text) for text in texts if text.isdigit()), default=0)
        marked = [text for text in texts if mark in text]
        keeps_zeros = any(text.endswith("0") for text in marked)
        if marked and ((digits == 3 and separator != ",") or (digits in (2, 3) and keeps_zeros)):
            return True
    return False


def decimal_mark(cells: list[Cell], separator: str | None) -> str:
    """Return the decimal mark of these cells. Between semicolons a comma is usual, and elsewhere a point."""
    if separator in (",", None):
        _require_whole_groups(cells)
    is_plain = not any("," in cell.text for cell in cells)
    if is_plain and any(re.search(r"\.(\d{0,2}|\d{4,})$|^[+-]?0?\.", cell.text) for cell in cells):
        return "."
    numbers = [cell._replace(text=end) for cell in cells if NUMERIC.fullmatch(cell.text) for end in ends(cell.text)]
    with_mark = {mark: [cell for cell in numbers if mark in cell.text] for mark in ".,"}
    both = next((cell.text for cell in with_mark[","] if "." in cell.text), None)
    if both:  # 1,500.25 or 1.500,25
        return max(".,", key=both.rfind)
    if with_mark["."] and with_mark[","]:
        grouped = ((cell, mark) for mark in ",." for cell in with_mark[mark] if _is_grouped(cell.text, mark))
        raise _of_either_kind(*next(grouped, (with_mark[","][0], ",")))
    mark, other = ",." if with_mark[","] else ".,"
    marked = with_mark[mark]
    if not marked or not all(_is_grouped(cell.text, mark) for cell in marked):
        return mark
    if any(cell.text.count(mark) > 1 for cell in marked):
        return other
    if (mark == ",") != (separator == ";") or _suggests_thousands(numbers, mark, separator):
        raise _of_either_kind(marked[0], mark)
    return mark
