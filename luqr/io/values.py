"""One cell: a number in any of its spellings, a name, or a fault with its cause."""

import re
from decimal import Context, Decimal, Inexact

from luqr.io.contents import quoted
from luqr.io.numbers import COMPLEX, Number, complex_number, number, ratio
from luqr.support.audience import on, option
from luqr.support.errors import FileFormatError
from luqr.support.uncertain import Shown, Uncertain

_PLAIN = r"[+-]?[.,]?\d[\d.,]*(?:[eEdD][+-]?\d+)?"
_PLAIN_OR_GROUPED = rf"(?:{_PLAIN}|[+-]?\d{{1,3}}(?:[ '’]\d{{3}})+(?:[.,]\d*)?)"
NUMERIC = re.compile(
    rf"{_PLAIN_OR_GROUPED}(?: ?%|[±‥]{_PLAIN_OR_GROUPED})?|[+-]?\d+ ?//? ?\d+|(?i:true|false)|{COMPLEX.pattern}", re.A
)
_TRUTH = {"true": 1, "false": 0}
_EXACTLY = Context(prec=2000, traps=[Inexact])
ELLIPSIS = re.compile(r"\.\.\.?|[…⋮⋱⋯]|\\[cvdl]?dots")
_MISSING = re.compile(r"(?i:[+-]?(nan|inf|infinity)|n/a|null|none|missing|<na>|#[a-z/0]+[!?a])|NA|na|-+|\?|")
_SYMBOLIC = re.compile(
    r"[+-]?(eps|pi|π|ε|realmin|realmax|(sqrt|exp|log|sin|cos|√)[(\[\d].*|.*\d\)?[*^]\(?-?[\dp].*)", re.I
)
_DAMAGED = re.compile(r"[-+(.$€£]*\d[\d.,eE+\-/%()ij±‥ ]*[\w€$£]?[\d.]*")
_CAUSES = [
    (re.compile("=.*"), "a formula with no computed value. Open and save it in a spreadsheet program."),
    (ELLIPSIS, "so part of the matrix was left out. Print it in full, or save it to a file."),
    (_MISSING, "a missing or infinite value. Every entry must be finite: fill it in, or drop its row."),
    (re.compile(r"[+-]?[\d.]+[eEdD]\+?\d+"), "beyond the range of double precision. Scale the matrix."),
    (_SYMBOLIC, "an expression, and luqr evaluates nothing. Write its value."),
    (re.compile(r".*±.*"), "which is no number with a radius. Write it like 1.0 ± 0.1."),
    (re.compile(r".*‥.*"), "which is no interval. Give two numbers of like size, the smaller first."),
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


class Formatted(str):
    """The number in a cell of a sheet, whose format shows its digits down to 10^place."""

    place: int


def is_interval(cell: str) -> bool:
    """Return whether a cell is mid±radius or low‥high."""
    return "±" in cell or "‥" in cell


def ends(cell: str) -> list[str]:
    """Return the two numbers of an interval, or the one of any other cell."""
    return re.split("[±‥]", cell)


def _interval(cell: str, mark: str) -> Uncertain | None:
    first, second, *more = (value(end, mark, exact=True) for end in ends(cell))
    if more or "%" in cell or not (isinstance(first, Decimal) and isinstance(second, Decimal)):
        return None
    if "‥" in cell:
        try:
            first, second = (
                _EXACTLY.divide(combine(second, first), 2) for combine in (_EXACTLY.add, _EXACTLY.subtract)
            )
        except Inexact:
            return None
    return Uncertain(first, second) if second >= 0 else None


def value(cell: str, mark: str, *, exact: bool) -> Number | Uncertain | None:
    """Return the number in a cell, or None."""
    simple = number(cell, exact=exact) if mark == "." or isinstance(cell, Formatted) else None
    if isinstance(simple, Decimal) and isinstance(cell, Formatted):
        return Shown.to(simple, cell.place)
    if simple is not None:
        return simple
    if is_interval(cell):
        stated = _interval(cell, mark)
        return stated if exact or stated is None else float(stated)
    text, groups = cell, " '’" + ("," if mark == "." else ".")
    grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{groups}])\d{{3}}(\1\d{{3}})*(\{mark}\d*)?%?", text)
    if grouped:
        text = text.replace(grouped[1], "")
    if groups[-1] in text:
        return None
    found_each = (read(text.replace(mark, "."), exact=exact) for read in (number, ratio, complex_number))
    return next((found for found in found_each if found is not None), _TRUTH.get(cell.lower()))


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
