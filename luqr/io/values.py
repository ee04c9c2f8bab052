"""One cell: a number in any of its spellings, a name, or a fault with its cause."""

import re

from luqr.audience import on, option
from luqr.errors import FileFormatError
from luqr.io.contents import quoted
from luqr.io.intervals import uncertain
from luqr.io.numbers import COMPLEX, Number, complex_number, number, ratio
from luqr.uncertain import Uncertain

_PLAIN = r"[+-]?[.,]?\d[\d.,]*(?:[eEdD][+-]?\d+)?"
NUMERIC = re.compile(
    rf"{_PLAIN}(?: ?%|±{_PLAIN})?|[+-]?\d+ ?//? ?\d+|[+-]?\d{{1,3}}(?:[ '’]\d{{3}})+(?:[.,]\d*)?|{COMPLEX.pattern}",
    re.A,
)
ELLIPSIS = re.compile(r"\.\.\.?|[…⋮⋱⋯]|\\[cvdl]?dots")
_MISSING = re.compile(r"(?i:[+-]?(nan|inf|infinity)|n/a|null|none|missing|<na>|#[a-z/0]+[!?a])|NA|na|-+|\?|")
_SYMBOLIC = re.compile(
    r"[+-]?(eps|pi|π|ε|realmin|realmax|(sqrt|exp|log|sin|cos|√)[(\[\d].*|.*\d\)?[*^]\(?-?[\dp].*)", re.I
)
_DAMAGED = re.compile(r"[-+(.$€£]*\d[\d.,eE+\-/%()ij± ]*[\w€$£]?[\d.]*")
_CAUSES = [
    (re.compile("=.*"), "a formula with no stored value. Save it from a spreadsheet program."),
    (ELLIPSIS, "so part of the matrix was left out. Print it in full, or save it to a file."),
    (_MISSING, "a missing or infinite value. Every entry must be finite: fill it in, or drop its row."),
    (re.compile(r"[+-]?[\d.]+[eEdD]\+?\d+"), "beyond the range of double precision. Scale the matrix."),
    (_SYMBOLIC, "an expression, and luqr evaluates nothing. Write its value."),
    (re.compile(r".*±.*"), "which is no number with a radius. Write it like 1.0 ± 0.1."),
    (re.compile(r"\([\d.,]+\)"), "and brackets may or may not mean a minus. Write its sign."),
    (re.compile(r"[-+]?[$€£].*|[-+]?[\d.,]+ ?[^\d.,\s]\D*"), "a number with a unit or a mark. Keep the number only."),
    (re.compile(r"[-+]?[\d.,]+"), "whose marks do not fit. Name the decimal mark with {decimal}."),
    (re.compile(r"\S+([\s,;|]+\S+)+"), "several values in one cell. Use one separator throughout."),
]
_CAUSES_FOR_WORDS = 5  # the first of those can also explain a cell that looks like a name


def _decimal_options() -> str:
    return f"{option('decimal', ',')} or {option('decimal', '.')}"


def is_symbolic(cell: str) -> bool:
    """Whether a cell names a number, as eps and sqrt(2) do."""
    return bool(_SYMBOLIC.fullmatch(cell))


def is_word(cell: str) -> bool:
    """Whether a cell is a name: not a number, a mistyped number, a formula or a mark for a missing value."""
    damaged = _DAMAGED.fullmatch(cell) and not re.fullmatch(r"\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}", cell)
    return not (damaged or cell.startswith("=") or any(p.fullmatch(cell) for p in (NUMERIC, _MISSING, ELLIPSIS)))


def decimal_mark(cells: list[tuple[int, int, str]], *, semicolons: bool) -> str:
    """The decimal mark, from the cells (row, column, text) that hold a comma or a point."""
    commas = [cell for cell in cells if "," in cell[2] and NUMERIC.fullmatch(cell[2])]
    if not commas:
        return "."
    both = next((text for _, _, text in commas if "." in text), None)
    if both:  # 1,500.25 or 1.500,25
        return max(".,", key=both.rfind)
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", text) for _, _, text in commas)
    if any("." in text for _, _, text in cells) or (grouped and not semicolons):
        row, column, text = commas[0]
        raise FileFormatError(
            f"Row {row}, column {column}: {quoted(text)} is ambiguous, as a comma may mark decimals or thousands. "
            f"Name the decimal mark with {_decimal_options()}."
        )
    return ","


def value(cell: str, mark: str, *, exact: bool) -> Number | Uncertain | None:
    """The number in a cell, or None."""
    simple = number(cell, exact=exact) if mark == "." else None
    if simple is not None:
        return simple
    text, groups = cell, " '’" + ("," if mark == "." else ".")
    grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{groups}])\d{{3}}(\1\d{{3}})*(\{mark}\d*)?%?", text)
    if grouped:
        text = text.replace(grouped[1], "")
    if groups[-1] in text:
        return None
    if "±" in text:
        stated = uncertain(text.replace(mark, "."))
        return stated if exact or stated is None else float(stated)
    found_each = (read(text.replace(mark, "."), exact=exact) for read in (number, ratio, complex_number))
    return next((found for found in found_each if found is not None), None)


def not_a_number(
    cell: str, row: int, column: int, *, first_row: bool = False, first_column: bool = False
) -> FileFormatError:
    """The error for a cell that should hold a number."""
    header_hint = f" If that row is a header, give {on('header')}." if first_row else ""
    index_hint = f" If that column holds labels, give {on('index')}." if first_column else ""
    place = f"Row {row}, column {column}"
    if not cell:
        hint = header_hint if first_column else ""
        return FileFormatError(f"{place} is empty. Put a number there, 0 if that is meant.{hint}")
    possible = _CAUSES[:_CAUSES_FOR_WORDS] if is_word(cell) else _CAUSES
    cause = next((text for pattern, text in possible if pattern.fullmatch(cell)), None)
    hints = header_hint + index_hint
    if cause is None:
        return FileFormatError(f"{place} is {quoted(cell)}, not a number.{hints or ' Keep the numeric cells only.'}")
    return FileFormatError(f"{place} is {quoted(cell)}, {cause.format(decimal=_decimal_options())}{hints}")
