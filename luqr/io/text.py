"""CSV, TSV, Markdown and what programs print, split into cells."""

import csv
import re
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from luqr.io import intervals, marks, pasted, printed
from luqr.io.assembly import from_entries
from luqr.io.cells import to_matrix
from luqr.io.contents import Contents, Entry, Reading, quoted
from luqr.io.numbers import count, number, shifted
from luqr.io.printed import Line
from luqr.io.rows import CellRow, counts
from luqr.io.skipped import require_inert_comment, require_no_scale
from luqr.io.values import NUMERIC, is_interval, value
from luqr.support.audience import on
from luqr.support.display import plural
from luqr.support.errors import FileFormatError
from luqr.support.triplets import Triplets
from luqr.support.uncertain import are_uncertain

_MARK = re.compile(r"\s*\"?(?:#(?![A-Z/0]+[!?A]|\s*[,;\t])|%|//|```)")  # starts a comment, which #N/A does not
_TRAILING = re.compile(r"(?<=[\d.,;\]]) *[ \t](?:#(?![A-Z/0]+[!?A]|[^,;\t]*[,;\t]\s*[-+.\d]+\s*$)|%(?= *[^\W\d])|//).*")
_RULE = re.compile(r"\s*[|+]?(\s*:?[-=]+:?\s*[|+])+(\s*:?[-=]+:?)?\s*")
_QUOTED_LABEL = re.compile(r'\s*"[^",±‥]*"[^"]+')  # other quotes may only protect a comma
_TOKEN = re.compile(r'"[^"]*"|\S+')


def _unquoted(line: str) -> str:
    return re.sub(r'"[^"]*"|\[\d+,\]|\[,\d+\]', "x", line)


def _has_decimal_comma(token: str) -> bool:
    return bool(re.search(r",\d", token)) and not token.endswith(",") and value(token, ",", exact=False) is not None


def separator_of(lines: list[str]) -> str | None:
    """The separator of the last lines, which hold data; None for white space."""
    sample = [_unquoted(line).strip() for line in lines if re.search(r"\d", line)][-20:]
    sample = sample[len(sample) // 2 :]
    for separator in "|;\t":
        if any(separator in line.rstrip(";") for line in sample):
            return separator
    tokens = [line.rstrip(";").split() for line in sample]
    spaced = all(len(row) > 1 and NUMERIC.fullmatch(row[-1]) for row in tokens)
    spaced = spaced and all(_has_decimal_comma(token) for row in tokens for token in row if "," in token)
    if any("," in line for line in sample) and not spaced:
        return ","
    return None


def split(line: Line, separator: str | None) -> CellRow:
    """The cells of one line."""
    k, text = line
    has_quoted_label = bool(_QUOTED_LABEL.fullmatch(text))
    if separator is None:
        return CellRow(k, [cell.strip('" ') for cell in _TOKEN.findall(text.rstrip().rstrip(";"))], has_quoted_label)
    if separator == "|":
        return CellRow(
            k, [cell.strip(" \t*`$") for cell in text.strip().removeprefix("|").removesuffix("|").split("|")]
        )
    text = text if separator == ";" else text.rstrip().rstrip(";")
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise FileFormatError(f"Row {k} cannot be split into cells ({error}). Save it as plain CSV.") from None
    return CellRow(k, [cell.strip() for cell in cells], has_quoted_label)


def _records(text: str) -> list[Line]:
    """Return the lines, of which those that a quoted cell spans are one. That has the number of the last."""
    lines = text.split("\n")
    if not any(line.count('"') % 2 for line in lines):
        return list(enumerate(lines, 1))
    separator = separator_of(lines) or " "
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        ends = [reader.line_num for _ in reader]
    except csv.Error:  # the quote is only a sign, as for inches
        return list(enumerate(lines, 1))
    for start, end in pairwise([0, *ends]):
        if any(re.search(rf"(^|\{separator}) *[-+]?[\d.,]+\s*$", line) for line in lines[start : end - 1]):
            raise FileFormatError(f"The quote in row {start + 1} runs over numbers, to row {end}. Close it in its row.")
    return [(end, "\n".join(lines[start:end])) for start, end in pairwise([0, *ends])]


def _numbers_at_the_end(cells: list[str]) -> int:
    cells = cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]
    return next((k for k, cell in enumerate(reversed(cells)) if not NUMERIC.fullmatch(cell)), len(cells))


def _marked_data(marked: list[Line], data: list[Line], reading: Reading) -> dict[int, str]:
    """The marked lines that have the shape of the data, and so are no comments: each is kept, or is an error."""
    separator = separator_of([text for _, text in data])
    last = split(data[-1], separator).cells
    width = _numbers_at_the_end(last)
    labelled = any(cell and not NUMERIC.fullmatch(cell) for cell in last)
    kept = {}
    for k, text in marked if width else []:
        cells = split((k, text), separator).cells
        bare = split((k, _MARK.sub("", text, 1).lstrip("#% ")), separator).cells
        is_above = k < data[0][0]
        if labelled and len(cells) == len(last) and _numbers_at_the_end(cells) == width:
            kept[k] = text  # the mark is part of its label
        elif _numbers_at_the_end(bare) == width and (width > 1 if labelled else len(bare) == width):
            if not (reading.header and is_above):
                option = f", or give {on('header')}" if is_above else ""
                raise FileFormatError(
                    f"Row {k}, {quoted(text)}, is marked as a comment but has the shape of the data. "
                    f"Remove the mark or the row{option}."
                )
            kept[k] = (separator or " ").join(["x"] * len(last))  # a header of the right width
    return kept


def _unmarked(lines: list[Line], reading: Reading) -> list[Line]:
    """The lines without a mark that starts them all, as in the output of a report, and so sets nothing apart."""
    marks = {text.split()[0] for _, text in lines if text.strip()}
    if marks not in ({"##"}, {"#>"}):
        return lines
    reading.notes.append(f"Skipped the mark {quoted(*marks)} at the start of every line.")
    return [(k, text.lstrip()[3:]) for k, text in lines]


def _without_comments(lines: list[Line], reading: Reading) -> list[Line]:
    """The lines that are no comments. A marked line is one only if it does not have the shape of the data."""
    marked = {k: text for k, text in lines if _MARK.match(text)}
    kept = {k: _TRAILING.sub("", text) if re.search("[#%/]", text) else text for k, text in lines if k not in marked}
    data = [(k, text) for k, text in kept.items() if re.search(r"\d", text)] if marked else []
    if data:
        kept |= _marked_data(list(marked.items()), data, reading)
    for k in marked.keys() - kept.keys():
        require_inert_comment(_MARK.sub("", marked[k], 1).lstrip("#% "), f"Row {k}")
    for k, text in lines:
        if len(kept.get(k, text)) < len(text) and k not in marked:
            require_no_scale(text[len(kept[k]) :], f"The comment in row {k}", "delete it")
    comments = sum(kept.get(k) != text for k, text in lines)
    if comments:
        reading.notes.append(f"Skipped {comments} {plural(comments, 'comment')}.")
    return sorted(kept.items())


def _stands_over_numbers(header: str, names: list[str], last: str) -> bool:
    """Whether the names end just where the numbers of the last line do, with nothing above its label."""
    first = count(names[0]) if names else None
    slack = 3 if first is not None and counts(names, (first,)) else 0  # pandas pads column numbers on the right
    name_ends, (_, *number_ends) = ([match.end() for match in _TOKEN.finditer(text)] for text in (header, last))
    offsets = [b - a for a, b in zip(name_ends, number_ends, strict=False)]
    return header.startswith(" ") and not last.startswith(" ") and all(0 <= offset <= slack for offset in offsets)


def _rows(lines: list[Line], separator: str | None) -> list[CellRow]:
    """The rows of cells. A header that leaves the labels' column free gets an empty cell there.

    That is so if the labels are quoted, or if the names stand over the numbers.
    """
    rows = [split(line, separator) for line in lines]
    for k, row in enumerate(rows[:-1][:6]):
        text, last = lines[k][1], lines[-1][1]
        if len(row.cells) != len(rows[-1].cells) - 1 or any("." in cell and number(cell) for cell in row.cells):
            continue
        all_quoted = last.startswith('"') and last.count('"') == 2 and text.count('"') == 2 * len(row.cells)
        if all_quoted or (separator is None and _stands_over_numbers(text, row.cells, last)):
            row.cells = ["", *(f"column {cell}" if cell.isdigit() else cell for cell in row.cells)]
            names_the_index = len(rows[k + 1].cells) == 1 < len(rows) - k - 1 and not rows[k + 1].has_number()
            if names_the_index:
                del rows[k + 1]
            break
    return rows


def _require_several_columns(lines: list[Line]) -> None:
    """Raise if each line could be one number with a decimal comma, and is an interval or stands under one name."""
    _, first = lines[0]
    has_one_name = bool(re.fullmatch(r"\s*[^\W\d]\w*\s*", first))
    data = lines[has_one_name:]
    if not all("." not in text and value(text.strip(), ",", exact=False) is not None for _, text in data):
        return
    if any(is_interval(text) for _, text in data) or (has_one_name and len(data) > 2):
        k, text = next(line for line in data if "," in line[1])
        raise marks.ambiguous(marks.Cell(k, 1, text.strip()), "one entry with a decimal comma", "several entries")


def _block(lines: list[Line], reading: Reading) -> np.ndarray | Triplets:
    separator = separator_of([text for _, text in lines])
    if reading.decimal == "," and separator == "," and not any('"' in text for _, text in lines):
        separator = None
    declared = re.fullmatch(r"sep=([,;\t|])\s*", lines[0][1]) if lines else None
    if declared:
        separator, lines = declared[1], lines[1:]
    lines = [line for line in lines if separator != "|" or not _RULE.fullmatch(line[1])]
    if separator == "," and reading.decimal is None:
        _require_several_columns(lines)
    return to_matrix(_rows(lines, separator), reading, separator)


def _joined(lines: list[Line], reading: Reading) -> np.ndarray | Triplets:
    entries = printed.matching(printed.SPARSE_ENTRY, lines)
    if entries and len(entries) == sum(k >= entries[0][0] for k, _ in lines):
        rows = [CellRow(k, list(match.groups())) for k, match in entries]
        bare = Reading(header=False, index=False, exact=reading.exact, entries=False)
        return from_entries(np.asarray(to_matrix(rows, bare)), reading)
    blocks = printed.blocks(lines, reading)
    if len(blocks) == 1 and blocks[0][1] is None:
        return _block(lines, reading)
    parts: list[np.ndarray] = []
    for block, span in blocks:
        own = replace(reading, notes=[], entries=False)
        parts.append(np.asarray(_block(block, own if span is None else replace(own, header=False, index=False))))
        width = sum(part.shape[1] for part in parts)
        if len(parts[-1]) != len(parts[0]) or span not in (None, range(width - parts[-1].shape[1], width)):
            raise FileFormatError(
                f"The columns from row {block[0][0]} on do not fit those before. Paste the whole matrix."
            )
    return np.hstack(parts)


def _table(lines: list[Line], reading: Reading) -> np.ndarray | Triplets:
    lines, power = printed.common_factor(lines, reading)
    A = _joined(lines, replace(reading, exact=True) if power else reading)
    said = next(filter(None, (re.match(r"\s*(\d+)×(\d+) ", text) for _, text in lines[:4])), None)
    if said and said.groups() != tuple(map(str, A.shape)):
        raise FileFormatError(
            f"The text says {said[0].strip()}, but {A.shape[0]} × {A.shape[1]} follow. Paste the whole matrix."
        )
    if not power:
        return A
    values = A.values if isinstance(A, Triplets) else A
    if are_uncertain(values).any():
        raise FileFormatError("A common factor stands above intervals. Multiply them out.")
    scaled = np.frompyfunc(shifted, 2, 1)(values, power)
    return A.holding(scaled) if isinstance(A, Triplets) else scaled


def blank_rows(lines: Iterable[str]) -> list[str]:
    """The note on the blank lines that stand before the last line of text, if there are any."""
    count = pending = 0
    for line in lines:
        count, pending = (count + pending, 0) if line.strip() else (count, pending + 1)
    return [f"Skipped {count} blank {plural(count, 'row')}."] if count else []


def read(text: str, reading: Reading) -> Contents:
    """The matrix in a text file; or each matrix in brackets or LaTeX, by its name or number."""
    contents = pasted.in_latex(text, reading)
    if contents is not None:
        return contents
    raw = _unmarked(_records(text), reading)
    lines = printed.without_prompts(raw, reading) if re.search(r"[>\[⋅·ijI]", text) else raw
    lines = intervals.in_lines(_without_comments(lines, reading), reading)
    contents = pasted.in_brackets("\n".join(text for _, text in lines), reading)
    if contents is not None:
        return contents
    lines = [line for line in lines if line[1].strip()]
    reading.notes += blank_rows(line for k, line in raw if lines[0][0] < k <= lines[-1][0]) if lines else []
    return {"": Entry(None, partial(_table, lines, reading))}
