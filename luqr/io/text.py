"""CSV, TSV, plain text and pasted arrays, split into cells."""

import csv
import re
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from luqr.errors import FileFormatError
from luqr.io.cells import Row, to_matrix
from luqr.io.contents import Contents, Entry, Reading
from luqr.io.numbers import number

Line = tuple[int, str]
_COMMENT = re.compile(
    r"^\s*\"?(?:#(?![A-Z/0]+[!?A]|\s*[,;\t])|%|//|```).*"  # a whole line, but not #N/A
    r"|(?<=[\d.,;\]]) *[ \t](?:#(?![A-Z/0]+[!?A])|%(?= *[^\W\d])|//).*"
)
_PASTED = re.compile(r"^[ \t]*(?:(\w+)\s*=\s*)?(?:[\w.]+\(\s*)?\[(?=[\s\[]*[-+.\d])", re.M)
# As MATLAB and Julia print it, "1 + 2i". In "1 +2i" the sign may start an entry.
_SPACED_COMPLEX = re.compile(r"(?:(?<=[\d.]) +(?=[+-] )|(?<=[\d.]))([+-]) +(?=[\d.]+(?:[eE][+-]?\d+)? ?(?:im|[ijI])\b)")
_PRINTED_FACTOR = re.compile(r"\s*(1\.0e[+-]\d+)\s*\*\s*")


def _unquoted(line: str) -> str:
    return re.sub(r'"[^"]*"|\[\d+,\]|\[,\d+\]', "x", line)


def _separator(lines: list[str]) -> str | None:
    """The separator of the last lines, which hold data; None for white space."""
    sample = [_unquoted(line).strip() for line in lines if re.search(r"\d", line)][-20:]
    sample = sample[len(sample) // 2 :]
    for separator in ";\t":
        if any(separator in line.rstrip(";") for line in sample):
            return separator
    tokens = [line.rstrip(";").split() for line in sample]
    spaced = all(len(row) > 1 and all(re.fullmatch(r"[^,]+(,\d[^,]*)?", t) for t in row) for row in tokens)
    spaced = spaced and all(number(t.replace(",", ".")) is not None for row in tokens for t in row[1:] if "," in t)
    spaced = spaced and all(number(row[0].replace(",", ".")) is not None or "," not in row[0] for row in tokens)
    if any("," in line for line in sample) and not spaced:
        return ","
    return None


def _split(line: Line, separator: str | None) -> Row:
    k, text = line
    if separator is None:
        return Row(k, [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text.rstrip().rstrip(";"))])
    try:
        cells = next(
            csv.reader(
                [text if separator == ";" else text.rstrip().rstrip(";")], delimiter=separator, skipinitialspace=True
            ),
            [],
        )
    except csv.Error as error:
        raise FileFormatError(f"Row {k} cannot be split into cells ({error}). Save it as plain CSV.") from None
    return Row(k, [cell.strip() for cell in cells])


def _table(lines: list[Line], reading: Reading) -> np.ndarray:
    separator = _separator([text for _, text in lines])
    factor: Any = 1
    if reading.decimal == "," and separator == "," and not any('"' in text for _, text in lines):
        separator = None
    if lines and (declared := re.fullmatch(r"sep=([,;\t|])\s*", lines[0][1])):
        separator, lines = declared[1], lines[1:]
    for position, (_, text) in enumerate(lines[:3]):
        if printed := _PRINTED_FACTOR.fullmatch(text):
            factor, lines = (
                Decimal(printed[1]).normalize() if reading.exact else float(printed[1]),
                lines[:position] + lines[position + 1 :],
            )
            reading.notes.append(f"Multiplied by the common factor {printed[1]} that MATLAB printed.")
            break
    with np.errstate(all="ignore"):
        A = to_matrix([_split(line, separator) for line in lines], reading, semicolons=separator == ";")
        return A if factor == 1 else A * factor


def _pasted(body: str, reading: Reading) -> np.ndarray:
    """[1 2; 3 4] or [[1, 2], [3, 4]], without its outer brackets. Rows are counted within it."""
    if "[" in body:
        if re.sub(r"\[[^\[\]]*\]|[\s,;]", "", body):
            raise FileFormatError(
                "The brackets do not hold plain rows of numbers. Print the matrix in full, or save it as CSV."
            )
        rows = re.findall(r"\[([^\[\]]*)\]", body)
    else:
        rows = re.split(r"[;\n]", re.sub(r"\.\.\.[ \t]*\n", " ", body))
    rows = [
        re.sub(r"(?<=[\d.]) +(?=[+-][\d.]+(?:e[+-]\d+)? *j)| +(?=j)", "", row) if "[" in body else row for row in rows
    ]
    cells = [re.split(r"\s*,\s*|\s+", row.strip()) for row in rows if row.strip()]
    return to_matrix(
        [Row(k, row) for k, row in enumerate(cells, 1)], Reading(False, False, notes=reading.notes, exact=reading.exact)
    )


def _bracketed(text: str, reading: Reading) -> Contents:
    contents: Contents = {}
    position, outside = 0, ""
    while start := _PASTED.search(text, position):
        outside, depth = outside + text[position : start.start()], 1
        for bracket in re.compile(r"[\[\]]").finditer(text, start.end()):
            if (depth := depth + (1 if bracket[0] == "[" else -1)) == 0:
                break
        else:
            raise FileFormatError("A bracket is never closed. Paste the whole matrix.")
        position = len(text) if (end := text.find("\n", bracket.end())) < 0 else end
        if not re.fullmatch(r"(,\s*dtype=[\w.]+)?[\s);]*", text[bracket.end() : position]):
            raise FileFormatError(
                "Something follows the closing bracket, and luqr evaluates nothing. Paste the entries only."
            )
        name = start[1] if start[1] and start[1] not in contents else str(len(contents) + 1)
        contents[name] = Entry(None, partial(_pasted, text[start.end() : bracket.start()], reading))
    for line in (outside + text[position:]).split("\n"):
        if re.match(r"\s*[-+.]?\d", line):
            raise FileFormatError("There are numbers outside the brackets. Keep the matrix only.")
    if (outside + text[position:]).strip():
        reading.notes.append("Skipped the text outside the brackets.")
    return contents


def read(text: str, reading: Reading) -> Contents:
    """The matrix in a text file; or each matrix in brackets, by its name or number."""
    raw = _SPACED_COMPLEX.sub(r"\1", text).split("\n")
    kept = [_COMMENT.sub("", line) if re.search("[#%/`]", line) else line for line in raw]
    if comments := sum(a != b for a, b in zip(raw, kept, strict=True)):
        reading.notes.append(f"Skipped {comments} comment{'s' * (comments > 1)}.")
    if re.search(r"^\s*\[1,\]", text, re.M) is None and _PASTED.search(joined := "\n".join(kept)):
        return _bracketed(joined, reading)
    lines = [(k, line) for k, line in enumerate(kept, 1) if line.strip()]
    if lines and (blank := sum(not line.strip() for line in raw[lines[0][0] : lines[-1][0]])):
        reading.notes.append(f"Skipped {blank} blank row{'s' * (blank > 1)}.")
    return {"": Entry(None, partial(_table, lines, reading))}
