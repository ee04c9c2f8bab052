"""The one rule for every line that a reader skips: it must not be able to change the matrix."""

import re

from luqr.io.contents import quoted
from luqr.support.errors import FileFormatError

_NO_WORDS = re.compile(r"(?:[-+*/^×·⋅÷%=:.,(){}\s\d⁻⁰¹²³⁴-⁹]|(?<=[\d.])[eEdD](?=[-+\d])|(?<![^\W\d])[xX](?![^\W\d]))+")
_MULTIPLIES = re.compile(r"[×xX*·⋅^÷/⁰¹²³⁴-⁹]|\d[eEdD][-+\d]")
_DATE = re.compile(r"\s*(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})[\s\d:]*")
_SHAPE = re.compile(r"\W*[1-9]\d* ?[×x] ?[1-9]\d*\W*")
_SETS_AN_ENTRY = re.compile(r"\w[(\[][\d,: ]+[)\]] *([-+*/]?=|<-) *\S")
# Within words, such as "Values × 10^3" or "in thousands".
_SCALES = re.compile(
    r"(?<![\d\s])\s*[×*]\s*1(0|[.0]*e)|(^|\W)(x|×|times)\s*1(0\s*[\^⁻¹²³⁴-⁹]|[.0]*e|000\b)"
    r"|\d\s*\*\s*$|in (thousands|[mb]illions)"
    r"|\b(scal(ed?|ing)|factor|multipl(y|ied|ier)|divided?)( \w+)?( by| of| with| factor| *[=:]) *[-+.]?\d+(?![\dx×])"
    r"|\bunits?( of)? *[=:]? *1(0*\^|[.0]*e|000)",
    re.I,
)


def _is_arithmetic(text: str) -> bool:
    """Whether it holds only numbers and operators, and is not a date or a shape."""
    has_number = bool(re.search(r"\d", text))
    return has_number and bool(_NO_WORDS.fullmatch(text)) and not (_DATE.fullmatch(text) or _SHAPE.fullmatch(text))


def _scales(text: str, place: str, remedy: str) -> FileFormatError:
    return FileFormatError(
        f"{place}, {quoted(text.strip())}, seems to scale the numbers. Multiply them out, "
        f"or {remedy} to take them as they are."
    )


def require_no_scale(text: str, place: str, remedy: str = "delete that line") -> None:
    """Raise for words such as "in thousands"."""
    if _SCALES.search(text):
        raise _scales(text, place, remedy)


def _is_code(text: str) -> FileFormatError:
    return FileFormatError(
        f"The line {quoted(text.strip())} is code that may change the matrix, and luqr evaluates nothing. "
        "Save the result of that code, or delete the line to take the numbers as they are."
    )


def require_inert(text: str, place: str, remedy: str = "delete that line", *, may_be_numbers: bool = False) -> None:
    """Raise unless a title, or other text around the matrix, is harmless. The names of the columns `may_be_numbers`."""
    if _is_arithmetic(text) and not may_be_numbers:
        raise _scales(text, place, remedy)
    if _SETS_AN_ENTRY.search(text) and not may_be_numbers:
        raise _is_code(text)
    require_no_scale(text, place, remedy)


def require_inert_comment(text: str, place: str) -> None:
    """Raise if a comment, without its mark, multiplies. It may list numbers."""
    require_inert(text, place, may_be_numbers=not _MULTIPLIES.search(text))


def require_no_code(text: str, names: list[str]) -> None:
    """Raise for a statement that uses a matrix of one of these names, and does more than show it."""
    for name in names:
        uses = (
            rf"(=|<-).*\b{name}\b",
            rf"\b{name}\b\S* *([(\[].*)?([-+*/.]?=|<-)",
            rf"\w!?\({name}\b",
            rf"\b{name} *[*/^]",
        )
        if re.search("|".join(uses), text) and not re.match(r"\s*(print|disp|show)", text):
            raise _is_code(text)
