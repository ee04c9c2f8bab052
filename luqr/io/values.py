"""One cell: a number in any of its spellings, a name, or a fault with its cause."""

import re
from typing import Any

from luqr.errors import FileFormatError
from luqr.io.contents import quoted
from luqr.io.numbers import COMPLEX, complex_number, number, ratio

_PLAIN = r"[+-]?[.,]?\d[\d.,]*(?:[eEdD][+-]?\d+)?"
NUMERIC = re.compile(
    rf"{_PLAIN}(?: ?%)?|[+-]?\d+ ?//? ?\d+|[+-]?\d{{1,3}}(?:[ '’]\d{{3}})+(?:[.,]\d*)?|{COMPLEX.pattern}", re.A
)
ELLIPSIS = re.compile(r"\.\.\.?|[…⋮⋱⋯]|\\[cvdl]?dots")
_MISSING = re.compile(r"(?i:[+-]?(nan|inf|infinity)|n/a|null|none|missing|<na>|#[a-z/0]+[!?a])|NA|na|-+|\?|")
_SYMBOLIC = re.compile(
    r"[+-]?(eps|pi|π|ε|realmin|realmax|(sqrt|exp|log|sin|cos|√)[(\[\d].*|.*\d\)?[*^]\(?-?[\dp].*)", re.I
)
_DAMAGED = re.compile(r"[-+(.$€£]*\d[\d.,eE+\-/%()ij ]*[\w€$£]?[\d.]*")
_CAUSES = [
    (re.compile("=.*"), "a formula with no stored value. Save it from a spreadsheet program."),
    (ELLIPSIS, "so part of the matrix was left out. Print it in full, or save it to a file."),
    (_MISSING, "a missing or infinite value. Every entry must be finite: fill it in, or drop its row."),
    (re.compile(r"[+-]?[\d.]+[eEdD]\+?\d+"), "beyond the range of double precision. Scale the matrix."),
    (_SYMBOLIC, "an expression, and luqr evaluates nothing. Write its value."),
    (re.compile(r"\([\d.,]+\)"), "and brackets may or may not mean a minus. Write its sign."),
    (re.compile(r"[-+]?[$€£].*|[-+]?[\d.,]+ ?[^\d.,\s]\D*"), "a number with a unit or a mark. Keep the number only."),
    (re.compile(r"[-+]?[\d.,]+"), "whose marks do not fit. Name the decimal mark with decimal=',' or '.' (--decimal)."),
    (re.compile(r"\S+([\s,;|]+\S+)+"), "several values in one cell. Use one separator throughout."),
]


def is_symbolic(cell: str) -> bool:
    """Whether a cell names a number, as eps and sqrt(2) do."""
    return bool(_SYMBOLIC.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether a cell is a name: not a number, a mistyped number, a formula or a mark for a missing value."""
    damaged = _DAMAGED.fullmatch(cell) and not re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}", cell)
    return not (damaged or cell.startswith("=") or any(p.fullmatch(cell) for p in (NUMERIC, _MISSING, ELLIPSIS)))


def decimal_mark(cells: list[tuple[int, int, str]], semicolons: bool) -> str:
    """The decimal mark, from the cells (row, column, text) that hold a comma or a point."""
    commas = [cell for cell in cells if "," in cell[2] and NUMERIC.fullmatch(cell[2])]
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


def value(cell: str, mark: str, exact: bool) -> Any:
    """The number in a cell, or None."""
    if mark == "." and (found := number(cell, exact)) is not None:
        return found
    text, groups = cell, " '’" + ("," if mark == "." else ".")
    if match := re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{groups}])\d{{3}}(\1\d{{3}})*(\{mark}\d*)?%?", text):
        text = text.replace(match[1], "")
    if groups[-1] in text:
        return None
    found_each = (read(text.replace(mark, "."), exact) for read in (number, ratio, complex_number))
    return next((found for found in found_each if found is not None), None)


def not_a_number(
    cell: str, row: int, column: int, first_row: bool = False, first_column: bool = False
) -> FileFormatError:
    """The error for a cell that should hold a number."""
    if not cell:
        hint = " If that row is a header, give header=True (--header)." * (first_row and first_column)
        return FileFormatError(f"Row {row}, column {column} is empty. Put a number there, 0 if that is meant.{hint}")
    cause = next(
        (text for pattern, text in _CAUSES[: 5 if is_word(cell) else None] if pattern.fullmatch(cell)), "not a number."
    )
    options = ["that row is a header, give header=True (--header)"] * first_row
    options += ["that column holds labels, give index=True (--index)"] * first_column
    hints = "".join(f" If {option}." for option in options) or " Keep the numeric cells only." * cause.endswith(
        "number."
    )
    return FileFormatError(f"Row {row}, column {column} is {quoted(cell)}, {cause}{hints}")
