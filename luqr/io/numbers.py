"""Text to numbers, strictly: what is not plainly a number is never guessed at."""

import codecs
import math
import re
from decimal import Decimal
from typing import Any

from luqr.errors import FileFormatError

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII)
_EXPONENTS = str.maketrans("dD", "ee")
_LOOKALIKES = {**dict.fromkeys(map(ord, "−–‐‑－"), "-"), **dict.fromkeys(map(ord, "\xa0\u202f\u2009"), " ")}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def plain(text: str) -> str:
    """Text with ordinary minus signs and spaces, and without invisible marks."""
    return text if text.isascii() else text.translate(_LOOKALIKES | {0xFEFF: "", 0x200B: ""})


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
    return plain(text).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def number(token: str, exact: bool = False) -> Any:
    """The finite number that a token spells, with E or D for the exponent, or None. If `exact`, a Decimal."""
    if not _NUMBER.fullmatch(token):
        return None
    value = float(token := token.translate(_EXPONENTS))
    if not math.isfinite(value):
        return None
    return Decimal(token) if exact and len(token.lower().partition("e")[2]) < 9 else value


def count(token: str) -> int | None:
    """The count or index that a token spells, or None."""
    return int(token) if re.fullmatch(r"\+?\d{1,30}", token, re.ASCII) else None
