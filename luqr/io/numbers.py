"""Text to numbers, strictly: what is not plainly a number is never guessed at."""

import codecs
import math
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from numbers import Complex
from typing import Any

from luqr.errors import FileFormatError

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_UNSIGNED = _NUMBER.pattern.removeprefix("[+-]?")
COMPLEX = re.compile(
    rf"(?P<open>\()?(?P<real>[+-]?{_UNSIGNED}(?=[+-]))?(?P<imag>[+-]?{_UNSIGNED}|[+-])\*?(?:im|[ijI])(?(open)\))",
    re.ASCII,
)
_EXPONENTS = str.maketrans("dD", "ee")
_LOOKALIKES = {**dict.fromkeys(map(ord, "−–‐‑－"), "-"), **dict.fromkeys(map(ord, "\xa0\u202f\u2009"), " ")}
_LOOKALIKES |= {ord(c) + 0xFEE0: c for c in "0123456789.+"}  # full width
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def plain(text: str, cell: bool = False) -> str:
    """Text with ordinary minus signs and spaces, and without invisible marks.

    A thin space between groups of three digits marks thousands. So does a no-break space, if something else
    separates the cells.
    """
    if text.isascii():
        return text
    spaces = "\u2009\u202f" + "\xa0" * (cell or bool(re.search(r"\d[;\t ]+[-+−]?\d|\d,[-+−]?\d+\xa0", text)))
    grouped = rf"(?<![\d.])\d{{1,3}}(?:[{spaces}]\d{{3}})+(?!\d)"
    text = re.sub(grouped, lambda match: re.sub(r"\D", "", match[0]), text)
    text = re.sub("(?<!\\d)[¼-¾⅐-⅞]", lambda match: unicodedata.normalize("NFKC", match[0]), text)
    return text.translate(_LOOKALIKES | {0xFEFF: "", 0x200B: "", ord("⁄"): "/"})


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252, with \\n for line ends."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise FileFormatError(
            "This is not a format that luqr reads. Save the matrix as Matrix Market, .mat, .npy, .xlsx or CSV."
        )
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def number(token: str, exact: bool = False) -> Any:
    """The finite number that a token spells, with E or D for the exponent, or None. If `exact`, a Decimal."""
    if not _NUMBER.fullmatch(token):
        return None
    value = float(token := token.translate(_EXPONENTS))
    if not math.isfinite(value):
        return None
    return Decimal(token) if exact and len(token.lower().partition("e")[2]) < 9 else value


@dataclass(frozen=True, eq=False)
class Written:
    """A complex number with the digits of both its parts."""

    real: Any
    imag: Any

    def __complex__(self) -> complex:
        return complex(self.real, self.imag)

    def __eq__(self, other: Any) -> bool:
        return (self.real, self.imag) == (other.real, other.imag)


Complex.register(Written)


def pair(real: Any, imag: Any, exact: bool) -> Any:
    """The complex number with these parts, or None if one is."""
    return None if real is None or imag is None else (Written if exact else complex)(real, imag)


def negated(x: Any) -> Any:
    """−x, with all its digits."""
    if isinstance(x, Written):
        return Written(negated(x.real), negated(x.imag))
    return x.copy_negate() if isinstance(x, Decimal) else -x


def complex_number(token: str, exact: bool = False) -> Any:
    """The number that a token like 1+2i, (1-2j), 2im or -i spells, or None."""
    if not (match := COMPLEX.fullmatch(token)):
        return None
    real = number(match["real"], exact) if match["real"] else 0
    imag = number(match["imag"], exact) if match["imag"].strip("+-") else int(match["imag"] + "1")
    return pair(real, imag, exact)


def ratio(token: str, exact: bool = False) -> Any:
    """The number that a fraction like 1/3 or 1//3, or a percentage, spells, or None."""
    if token.endswith("%") and isinstance(value := number(token[:-1].rstrip(), exact=True), Decimal):
        value = shifted(value, -2)
    elif (match := re.fullmatch(r"([+-]?\d{1,300}) ?//? ?(0*[1-9]\d{0,300})", token, re.ASCII)) is None:
        return None
    else:
        value = Fraction(int(match[1]), int(match[2]))
    return value if exact else float(value)


def shifted(x: Any, power: int) -> Any:
    """An exact number times 10^power, with the same digits."""
    if isinstance(x, Written):
        return Written(shifted(x.real, power), shifted(x.imag, power))
    if not isinstance(x, Decimal):
        return Fraction(x) * Fraction(10) ** power
    sign, digits, exponent = x.as_tuple()
    return Decimal((sign, digits, int(exponent) + power))


def count(token: str) -> int | None:
    """The count or index that a token spells, or None."""
    return int(token) if re.fullmatch(r"\+?\d{1,30}", token, re.ASCII) else None
