"""The one rule for every line that a reader skips: it must not be able to scale the numbers."""

import re

from luqr.errors import FileFormatError
from luqr.io.contents import quoted

_NO_WORDS = re.compile(r"(?:[-+*/^×·⋅÷%=:.,(){}\s\d⁻⁰¹²³⁴-⁹]|(?<=[\d.])[eEdD](?=[-+\d])|(?<![^\W\d])[xX](?![^\W\d]))+")
_MULTIPLIES = re.compile(r"[×xX*·⋅^÷/⁰¹²³⁴-⁹]|\d[eEdD][-+\d]")
_DATE = re.compile(r"\s*(\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4})[\s\d:]*")
_SHAPE = re.compile(r"\W*[1-9]\d* ?[×x] ?[1-9]\d*\W*")
# Within words, such as "Values × 10^3" or "in thousands".
_SCALES = re.compile(
    r"(?<![\d\s])\s*[×*]\s*1(0|[.0]*e)|(^|\W)(x|×|times)\s*1(0\s*[\^⁻¹²³⁴-⁹]|[.0]*e|000\b)"
    r"|\d\s*\*\s*$|in (thousands|millions)",
    re.I,
)


def _is_arithmetic(text: str) -> bool:
    """Whether it holds only numbers and operators, and is not a date or a shape."""
    has_number = bool(re.search(r"\d", text))
    return has_number and bool(_NO_WORDS.fullmatch(text)) and not (_DATE.fullmatch(text) or _SHAPE.fullmatch(text))


def require_inert(text: str, place: str, remedy: str = "delete that line", *, may_be_numbers: bool = False) -> None:
    """For a title, or any other text around the matrix. The names of the columns `may_be_numbers`."""
    if (_is_arithmetic(text) and not may_be_numbers) or _SCALES.search(text):
        raise FileFormatError(
            f"{place}, {quoted(text.strip())}, seems to scale the numbers. Multiply them out, "
            f"or {remedy} to take them as they are."
        )


def require_inert_comment(text: str, place: str) -> None:
    """A comment, without its mark, may list numbers. It must not multiply."""
    if _is_arithmetic(text) and _MULTIPLIES.search(text):
        require_inert(text, place)
