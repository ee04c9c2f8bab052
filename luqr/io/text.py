"""CSV, TSV, Markdown and what programs print, split into cells."""

import csv
import re
from dataclasses import replace
from functools import partial

import numpy as np

from luqr.errors import FileFormatError
from luqr.io import pasted, printed
from luqr.io.assembly import from_entries
from luqr.io.cells import Row, counts, to_matrix
from luqr.io.contents import Contents, Entry, Reading, quoted
from luqr.io.numbers import count, number, shifted
from luqr.io.printed import Line
from luqr.io.values import NUMERIC

_MARK = re.compile(r"\s*\"?(?:#(?![A-Z/0]+[!?A]|\s*[,;\t])|%|//|```)")  # starts a comment, which #N/A does not
_TRAILING = re.compile(r"(?<=[\d.,;\]]) *[ \t](?:#(?![A-Z/0]+[!?A]|[^,;\t]*[,;\t]\s*[-+.\d]+\s*$)|%(?= *[^\W\d])|//).*")
_RULE = re.compile(r"\s*[|+]?(\s*:?[-=]+:?\s*[|+])+(\s*:?[-=]+:?)?\s*")
_TOKEN = re.compile(r'"[^"]*"|\S+')


def _unquoted(line: str) -> str:
    return re.sub(r'"[^"]*"|\[\d+,\]|\[,\d+\]', "x", line)


def separator_of(lines: list[str]) -> str | None:
    """The separator of the last lines, which hold data; None for white space."""
    sample = [_unquoted(line).strip() for line in lines if re.search(r"\d", line)][-20:]
    sample = sample[len(sample) // 2 :]
    for separator in "|;\t":
        if any(separator in line.rstrip(";") for line in sample):
            return separator
    tokens = [line.rstrip(";").split() for line in sample]
    spaced = all(len(row) > 1 and all(re.fullmatch(r"[^,]+(,\d[^,]*)?", t) for t in row) for row in tokens)
    spaced = spaced and all(number(t.replace(",", ".")) is not None for row in tokens for t in row[1:] if "," in t)
    spaced = spaced and all(NUMERIC.fullmatch(row[-1]) for row in tokens)
    spaced = spaced and all(number(row[0].replace(",", ".")) is not None or "," not in row[0] for row in tokens)
    if any("," in line for line in sample) and not spaced:
        return ","
    return None


def split(line: Line, separator: str | None) -> Row:
    """The cells of one line."""
    k, text = line
    if separator is None:
        return Row(k, [cell.strip('"') for cell in _TOKEN.findall(text.rstrip().rstrip(";"))])
    if separator == "|":
        return Row(k, [cell.strip(" \t*`$") for cell in text.strip().removeprefix("|").removesuffix("|").split("|")])
    text = text if separator == ";" else text.rstrip().rstrip(";")
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise FileFormatError(f"Row {k} cannot be split into cells ({error}). Save it as plain CSV.") from None
    return Row(k, [cell.strip() for cell in cells])


def _numbers_at_the_end(cells: list[str]) -> int:
    cells = cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]
    return next((k for k, cell in enumerate(reversed(cells)) if not NUMERIC.fullmatch(cell)), len(cells))


def _without_comments(lines: list[Line], reading: Reading) -> list[Line]:
    """A marked line is a comment only if it does not have the shape of the data."""
    marked = {k for k, text in lines if _MARK.match(text)}
    kept = {k: _TRAILING.sub("", text) if re.search("[#%/]", text) else text for k, text in lines if k not in marked}
    if marked and (data := [(k, text) for k, text in kept.items() if re.search(r"\d", text)]):
        last = split(data[-1], separator := separator_of([text for _, text in data])).cells
        count = _numbers_at_the_end(last)
        labelled = any(cell and not NUMERIC.fullmatch(cell) for cell in last)
        for k, text in (line for line in lines if line[0] in marked and count):
            cells, bare = (split((k, t), separator).cells for t in (text, _MARK.sub("", text, 1).lstrip("#% ")))
            if labelled and len(cells) == len(last) and _numbers_at_the_end(cells) == count:
                kept[k] = text
            elif _numbers_at_the_end(bare) == count and (count > 1 if labelled else len(bare) == count):
                if not (reading.header and k < data[0][0]):
                    raise FileFormatError(
                        f"Row {k}, {quoted(text)}, is marked as a comment but has the shape of the data. "
                        f"Remove the mark or the row{', or give header=True (--header)' * (k < data[0][0])}."
                    )
                kept[k] = "x" + f"{separator or ' '}x" * (len(last) - 1)  # a header of the right width
    if comments := sum(kept.get(k) != text for k, text in lines):
        reading.notes.append(f"Skipped {comments} comment{'s' * (comments > 1)}.")
    return sorted(kept.items())


def _rows(lines: list[Line], separator: str | None) -> list[Row]:
    """A header that leaves the labels' column free gets an empty cell there.

    That is so if the labels are quoted, or if the names end just where the numbers below them do.
    """
    rows = [split(line, separator) for line in lines]
    ends = [[match.end() for match in _TOKEN.finditer(text)] for _, text in (*lines[:6], *lines[-1:])]
    for k, row in enumerate(rows[:-1][:6]):
        first = count(row.cells[0]) if row.cells else None
        slack = 0 if first is None else 3 * counts(row.cells, (first,))  # pandas pads column numbers on the right
        aligned = separator is None and lines[k][1][0] == " " != lines[-1][1][0]
        aligned = aligned and all(0 <= b - a <= slack for a, b in zip(ends[k], ends[-1][1:], strict=False))
        all_quoted = (
            lines[-1][1].count('"') == 2 and lines[-1][1][0] == '"' and lines[k][1].count('"') == 2 * len(row.cells)
        )
        if (
            len(row.cells) == len(rows[-1].cells) - 1
            and (aligned or all_quoted)
            and not any("." in c and number(c) for c in row.cells)
        ):
            row.cells = ["", *(f"column {cell}" if cell.isdigit() else cell for cell in row.cells)]
            named_index = len(rows[k + 1].cells) == 1 < len(rows) - k - 1 and not rows[k + 1].has_number()
            return rows[: k + 1] + rows[k + 1 + named_index :]
    return rows


def _block(lines: list[Line], reading: Reading) -> np.ndarray:
    separator = separator_of([text for _, text in lines])
    if reading.decimal == "," and separator == "," and not any('"' in text for _, text in lines):
        separator = None
    if lines and (declared := re.fullmatch(r"sep=([,;\t|])\s*", lines[0][1])):
        separator, lines = declared[1], lines[1:]
    lines = [line for line in lines if separator != "|" or not _RULE.fullmatch(line[1])]
    return to_matrix(_rows(lines, separator), reading, semicolons=separator == ";")


def _joined(lines: list[Line], reading: Reading) -> np.ndarray:
    entries = [(k, match) for k, text in lines if (match := printed.SPARSE_ENTRY.fullmatch(text))]
    if entries and len(entries) == sum(k >= entries[0][0] for k, _ in lines):
        rows = [Row(k, list(match.groups())) for k, match in entries]
        return from_entries(to_matrix(rows, Reading(False, False, exact=reading.exact, entries=False)), reading)
    if len(blocks := printed.blocks(lines, reading)) == 1 and blocks[0][1] is None:
        return _block(lines, reading)
    parts: list[np.ndarray] = []
    for block, span in blocks:
        layout = {} if span is None else {"header": False, "index": False}
        parts.append(_block(block, replace(reading, notes=[], entries=False, **layout)))  # type: ignore[arg-type]
        width = sum(part.shape[1] for part in parts)
        if len(parts[-1]) != len(parts[0]) or span not in (None, range(width - parts[-1].shape[1], width)):
            raise FileFormatError(
                f"The columns from row {block[0][0]} on do not fit those before. Paste the whole matrix."
            )
    return np.hstack(parts)


def _table(lines: list[Line], reading: Reading) -> np.ndarray:
    lines, power = printed.common_factor(lines, reading)
    A = _joined(lines, replace(reading, exact=True) if power else reading)
    said = next(filter(None, (re.match(r"\s*(\d+)×(\d+) ", text) for _, text in lines[:4])), None)
    if said and said.groups() != tuple(map(str, A.shape)):
        raise FileFormatError(
            f"The text says {said[0].strip()}, but {A.shape[0]} × {A.shape[1]} follow. Paste the whole matrix."
        )
    return np.frompyfunc(shifted, 2, 1)(A, power) if power else A


def read(text: str, reading: Reading) -> Contents:
    """The matrix in a text file; or each matrix in brackets or LaTeX, by its name or number."""
    if (contents := pasted.in_latex(text, reading)) is not None:
        return contents
    raw = list(enumerate(text.split("\n"), 1))
    lines = printed.without_prompts(raw, reading) if re.search(r"[>\[⋅·ijI]", text) else raw
    lines = _without_comments(lines, reading)
    if (contents := pasted.in_brackets("\n".join(text for _, text in lines), reading)) is not None:
        return contents
    lines = [line for line in lines if line[1].strip()]
    if lines and (blank := sum(not line.strip() for _, line in raw[lines[0][0] : lines[-1][0]])):
        reading.notes.append(f"Skipped {blank} blank row{'s' * (blank > 1)}.")
    return {"": Entry(None, partial(_table, lines, reading))}
