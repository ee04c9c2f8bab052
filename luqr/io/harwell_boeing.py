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
_ITEM = re.compile(r"([+-]?\d)P|(\d{0,3})(?:(X)|(\()|(I|E[SN]?|D|F|G)(\d{1,3})(?:\.(\d{1,3})(?:E\d)?)?)|(\))|,", re.A)
_MOST_FIELDS = 1000
_REAL = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?", re.I | re.A)
_SYMMETRY = {"U": "general", "R": "general", "S": "symmetric", "H": "hermitian", "Z": "skew-symmetric"}


def recognises(text: str) -> bool:
    """Whether line 3 has a matrix type and line 4 a Fortran format."""
    lines = text[:2000].split("\n")
    return len(lines) > 3 and bool(_TYPE_LINE.fullmatch(lines[2])) and "(" in lines[3]


@dataclass(frozen=True)
class _Field:
    start: int
    width: int
    decimals: int
    scale: int

    def count(self, field: str) -> int | None:
        """A pointer or an index."""
        return count(field)

    def real(self, field: str, exact: bool) -> Any:
        """As Fortran reads it: blanks vanish, the E may be missing, and kP acts only without an exponent."""
        if not (match := _REAL.fullmatch(re.sub(r"(?<=[EDed+-]) +", "", field))):
            return None
        if "." not in match[1] and self.decimals and match[1].strip("+-0"):
            return None  # Fortran would insert a decimal point that most writers did not mean
        return number(f"{match[1]}e{match[2] or match[3] or -self.scale}", exact)


def _format(text: str) -> list[_Field]:
    """The fields of one line. Groups may nest and repeat, nX skips n columns, and kP holds until the next."""
    body, position = text.upper().replace(" ", ""), 0
    groups: list[tuple[int, list[Any]]] = [(1, [])]
    while groups and (match := _ITEM.match(body, position)) and len(groups[-1][1]) <= _MOST_FIELDS:
        position, repeat = match.end(), int(match[2] or 1)
        if match[4]:
            groups.append((repeat, []))
        elif match[8] and len(groups) > 1:
            times, items = groups.pop()
            groups[-1][1].extend(items * times)
        elif match[0] != ",":
            groups[-1][1].extend([match] * repeat)
    fields, start, scale = [], 0, 0
    for item in groups[0][1][:_MOST_FIELDS]:
        scale, width = int(item[1]) if item[1] else scale, int(item[6] or bool(item[3]))
        fields += [_Field(start, width, 0 if item[5] == "I" else int(item[7] or 0), scale)] if item[5] and width else []
        start += width
    if position < len(body) or len(groups) > 1 or not fields:
        raise FileFormatError(f"Line 4: the format {quoted(text)} is not understood. Expected one like (1P,4E20.12).")
    return fields


def _formats(line: str) -> list[str]:
    """The outermost brackets of a line."""
    found, depth = [], 0
    for character in line:
        found += [""] if character == "(" and not depth else []
        depth += character == "("
        if depth:
            found[-1] += character
            depth -= character == ")"
    return found


def _section(
    lines: list[str], start: int, total: int, form: list[_Field], parse: Callable[..., Any]
) -> tuple[list, int]:
    """`total` pairs of a value and its line, from lines[start] on, and the index of the next line."""
    values: list[tuple[Any, int]] = []
    while len(values) < total:
        if start >= len(lines):
            raise FileFormatError(
                f"The file ends at line {start}, with {total - len(values)} values missing. It is cut short."
            )
        line, fields = lines[start].rstrip(), form[: total - len(values)]
        start, tokens, end = start + 1, line.split(), fields[-1].start + fields[-1].width
        found = list(map(parse, fields, tokens))
        if len(tokens) != len(fields) or None in found:  # fields touch, or have blanks inside
            found = [parse(field, line[field.start : field.start + field.width].strip()) for field in fields]
            if None in found or len(line) < end:
                raise FileFormatError(
                    f"Line {start}: expected {len(fields)} numbers of width {fields[0].width}"
                    f"{', each with a decimal point' if fields[0].decimals else ''}, but found {quoted(line)}."
                )
        elif start == len(lines) and fields[0].decimals and len(line) < end - len(fields):
            raise FileFormatError(f"Line {start} ends in the middle of a number. The file is cut short.")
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
    forms = [_format(f) for f in _formats(lines[3])[: 2 if pattern else 3]]
    if len(forms) < (2 if pattern else 3):
        raise FileFormatError("Line 4: expected the formats of the pointers, the row indices and the values.")
    pointers, start = _section(lines, start, n + 1, forms[0], _Field.count)
    starts = [p for p, _ in pointers]
    if starts[0] != 1 or starts[-1] != total + 1 or starts != sorted(starts):
        raise FileFormatError(f"Line {pointers[0][1]}: the column pointers must rise from 1 to {total + 1}.")
    rows, start = _section(lines, start, total, forms[1], _Field.count)
    if pattern:
        values = [(1.0, line) for _, line in rows]
        reading.notes.append("The file gives a pattern only, so every listed entry is 1.")
    else:
        parts = total * (1 + (kind[0] == "C"))
        values, start = _section(lines, start, parts, forms[2], partial(_Field.real, exact=reading.exact))
    if kind[0] == "C":
        values = [
            (pair(x, y, reading.exact), line) for (x, line), (y, _) in zip(values[::2], values[1::2], strict=True)
        ]
    dtype = object if reading.exact else complex if kind[0] == "C" else float
    entries = (
        (rows[k][0], j + 1, values[k][0], rows[k][1]) for j in range(n) for k in range(starts[j] - 1, starts[j + 1] - 1)
    )
    return only(assemble((m, n), entries, _SYMMETRY[kind[1]], dtype))
