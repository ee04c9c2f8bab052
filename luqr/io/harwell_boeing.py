"""Harwell–Boeing and Rutherford–Boeing: compressed columns in Fortran formats."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from luqr.errors import FileFormatError
from luqr.io.assembly import assemble
from luqr.io.contents import Contents, Reading, only, quoted
from luqr.io.limits import require_shape
from luqr.io.numbers import count, number, pair

_TYPE_LINE = re.compile(r"\s*([RCIPQ][SUHZR][AE])\s+(\d{1,30})\s+(\d{1,30})\s+(\d{1,30})(?:\s+\d+)?\s*", re.I | re.A)
_FORMAT = re.compile(r"(\d{1,3})?\(?(I|E[SN]?|D|F|G)(\d{1,3})(?:\.(\d{1,3})(?:E\d)?)?\)?", re.A)
_SCALE = re.compile(r"(?<![\d.])([+-]?\d)P,?", re.A)
_REAL = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?", re.I | re.A)
_SYMMETRY = {"U": "general", "R": "general", "S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}


def recognises(text: str) -> bool:
    """Whether line 3 has a matrix type and line 4 a Fortran format."""
    lines = text[:2000].split("\n")
    return len(lines) > 3 and bool(_TYPE_LINE.fullmatch(lines[2])) and "(" in lines[3]


@dataclass(frozen=True)
class _Format:
    repeat: int
    width: int
    decimals: int
    scale: int

    def real(self, field: str, exact: bool) -> Any:
        """As Fortran reads it: blanks vanish, the E may be missing, and kP acts only without an exponent."""
        if not (match := _REAL.fullmatch(re.sub(r"(?<=[EDed+-]) +", "", field))):
            return None
        if "." not in match[1] and self.decimals and match[1].strip("+-0"):
            return None  # Fortran would insert a decimal point that most writers did not mean
        return number(f"{match[1]}e{match[2] or match[3] or -self.scale}", exact)


def _format(text: str) -> _Format:
    body = text.upper().replace(" ", "")[1:-1]
    scale = _SCALE.search(body)
    if not (match := _FORMAT.fullmatch(_SCALE.sub("", body))) or not int(match[1] or 1) * int(match[3]):
        raise FileFormatError(f"Line 4: the format {quoted(text)} is not understood. Expected one like (1P,4E20.12).")
    decimals = 0 if match[2] == "I" else int(match[4] or 0)
    return _Format(int(match[1] or 1), int(match[3]), decimals, int(scale[1]) if scale else 0)


def _section(lines: list[str], start: int, total: int, form: _Format, parse: Callable[[str], Any]) -> tuple[list, int]:
    """`total` pairs of a value and its line, from lines[start] on, and the index of the next line."""
    values: list[tuple[Any, int]] = []
    while len(values) < total:
        if start >= len(lines):
            raise FileFormatError(
                f"The file ends at line {start}, with {total - len(values)} values missing. It is cut short."
            )
        line, wanted = lines[start].rstrip(), min(form.repeat, total - len(values))
        start += 1
        found = [parse(token) for token in line.split()]
        if len(found) != wanted or None in found:  # fields touch, or have blanks inside
            found = [parse(line[k * form.width : (k + 1) * form.width].strip()) for k in range(wanted)]
            if None in found or len(line) < wanted * form.width:
                raise FileFormatError(
                    f"Line {start}: expected {wanted} numbers of width {form.width}"
                    f"{', each with a decimal point' if form.decimals else ''}, but found {quoted(line)}."
                )
        values += [(value, start) for value in found]
    return values, start


def read(text: str, reading: Reading) -> Contents:
    """The matrix of an assembled real, complex, integer or pattern file."""
    lines = text.split("\n")
    match = _TYPE_LINE.fullmatch(lines[2])
    if match is None:
        raise FileFormatError("Line 3: expected a type such as RUA, and the numbers of rows, columns and entries.")
    kind, (m, n, total) = match[1].upper(), map(int, match.groups()[1:])
    if kind[2] == "E":
        raise FileFormatError("The file holds unassembled finite elements. Assemble the matrix, and save that.")
    require_shape((m, n))
    cards = [count(token) for token in lines[1].split()]
    if len(cards) not in (4, 5) or None in cards:
        raise FileFormatError(f"Line 2: expected four or five line counts, but found {quoted(lines[1])}.")
    pattern, start = kind[0] in "PQ", 4
    if cards[4:] and cards[4]:
        start = 5
        reading.notes.append("Skipped the right-hand side.")
    forms = [_format(f) for f in re.findall(r"\((?:[^()]|\([^()]*\))*\)", lines[3])[: 2 if pattern else 3]]
    if len(forms) < (2 if pattern else 3):
        raise FileFormatError("Line 4: expected the formats of the pointers, the row indices and the values.")
    pointers, start = _section(lines, start, n + 1, forms[0], count)
    starts = [p for p, _ in pointers]
    if starts[0] != 1 or starts[-1] != total + 1 or starts != sorted(starts):
        raise FileFormatError(f"Line {pointers[0][1]}: the column pointers must rise from 1 to {total + 1}.")
    rows, start = _section(lines, start, total, forms[1], count)
    if pattern:
        values = [(1.0, line) for _, line in rows]
        reading.notes.append("The file gives a pattern only, so every listed entry is 1.")
    else:
        parts = total * (1 + (kind[0] == "C"))
        values, start = _section(lines, start, parts, forms[2], partial(forms[2].real, exact=reading.exact))
        if (
            total
            and start == len(lines)
            and len(lines[-1]) < ((parts - 1) % forms[2].repeat + 1) * (forms[2].width - 1)
        ):
            raise FileFormatError(f"Line {start} ends in the middle of a number. The file is cut short.")
    if kind[0] == "C":
        values = [
            (pair(x, y, reading.exact), line) for (x, line), (y, _) in zip(values[::2], values[1::2], strict=True)
        ]
    dtype = object if reading.exact else complex if kind[0] == "C" else float
    entries = (
        (rows[k][0], j + 1, values[k][0], rows[k][1]) for j in range(n) for k in range(starts[j] - 1, starts[j + 1] - 1)
    )
    return only(assemble((m, n), entries, _SYMMETRY[kind[1]], dtype))
