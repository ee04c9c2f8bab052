"""Large clean tables and Matrix Market files, at the speed of np.loadtxt.

The careful readers decide the layout from the first lines. Anything irregular gives None, and is left to them.
"""

import io
import itertools
import re
import warnings
from dataclasses import replace
from functools import partial
from typing import IO

import numpy as np

from luqr.io import text
from luqr.io.assembly import Listed, assemble, from_entries
from luqr.io.contents import Reading
from luqr.io.doubts import require_one_reading
from luqr.io.matrix_market import Header
from luqr.io.numbers import plain
from luqr.io.rows import counts
from luqr.io.summaries import is_summary
from luqr.support.errors import TooLargeError
from luqr.support.triplets import Triplets

FROM_BYTES = 2**20
_HEAD = 12  # the lines from which the layout is decided
_LONG_NUMBER = re.compile(rb"[1-9][\d.]{14,}[1-9]")
_TINY_EXPONENTS = [re.compile(letter + rb"-0*(?:[3-9]|\d\d)\d\d") for letter in (b"e", b"E")]
_load = partial(np.loadtxt, comments=None)


def _label(seen: list[str], cell: str) -> float:
    """Note a row label and count it as 0, unless it marks a row that is not data."""
    seen.append(plain(cell).strip())
    return np.nan if is_summary(cell.strip()) or cell.lstrip().startswith(("#", "%", "//")) else 0.0


def _breaks_count(seen: list[list[str]]) -> bool:
    """Return whether labels that count in the first rows, and may have been taken as labels for that, stop counting."""
    return bool(seen) and counts(seen[0][: _HEAD // 2]) and not counts(seen[0])


def _table(stream: IO[str], reading: Reading) -> np.ndarray | None:
    head = [plain(line.rstrip("\n")) for line in itertools.islice(stream, _HEAD)]
    separator = text.separator_of(head)
    trial = replace(reading, notes=[], exact=False, entries=False, is_sample=True)
    top = text.read("\n".join(head), trial)[""].load()
    skipped_lines, labels = trial.sample.line - 1, trial.sample.labels
    if not isinstance(top, np.ndarray) or reading.decimal == ",":
        return None
    stream.seek(0)
    seen: list[list[str]] = [[] for _ in range(labels)]
    converters = {k: partial(_label, column) for k, column in enumerate(seen)}
    A = _load(stream, delimiter=separator, skiprows=skipped_lines, quotechar='"', ndmin=2, converters=converters)
    if not np.isfinite([A.min(), A.max()]).all() or not np.array_equal(A[: len(top), labels:], top):
        return None
    A = A[:, labels:]
    shows_no_mark = not any("." in cell for row in trial.sample.cells for cell in row)
    if (shows_no_mark and separator != "," and reading.decimal is None and (A % 1).any()) or _breaks_count(seen):
        return None
    stream.seek(0)
    of_head = text.blank_rows(head)
    reading.notes += text.blank_rows(itertools.dropwhile(str.isspace, stream))
    reading.notes += [note for note in trial.notes if note not in of_head]
    reading.sample, reading.columns = trial.sample, trial.columns
    reading.rows = tuple(map(" ".join, zip(*seen, strict=True)))
    return A


def _market(stream: IO[str], reading: Reading) -> np.ndarray | Triplets | None:
    lines = enumerate(stream, 1)
    banner = next(lines)
    sizes = next((k, line) for k, line in lines if line.strip() and not line.startswith("%"))
    header = Header.of(banner, sizes, reading)
    if header.parts == 0:
        return None
    places = [] if header.count is None else [("i", np.int32), ("j", np.int32)]
    rows: np.ndarray = _load(stream, dtype=[*places, ("x", float, (header.parts,))], ndmin=1)
    values = rows["x"][:, 0] if header.parts == 1 else rows["x"] @ np.array([1, 1j])
    if not np.isfinite(values).all() or (header.holds_integers and (values % 1).any()):
        return None
    header.require_count(len(values))
    no_lines = np.broadcast_to(0, len(values))  # after a fault the careful reader runs, and names the line
    if header.count is None:
        return header.from_array(values, no_lines)
    return assemble(header.shape, Listed(rows["i"], rows["j"], values, no_lines), header.symmetry)


def rounded(stream: IO[bytes], A: np.ndarray) -> np.ndarray:
    """Which entries of A may differ from the digits in the file. Short integers do not."""
    stream.seek(0)
    has_long = has_tiny = False
    while piece := stream.read(2**22) + stream.readline():
        has_long = has_long or bool(_LONG_NUMBER.search(piece))
        has_tiny = has_tiny or b"0" * 300 in piece or any(pattern.search(piece) for pattern in _TINY_EXPONENTS)
    return (np.rint(A) != A) | (abs(A) >= 2.0**53) | (has_long & (A != 0)) | has_tiny


def read(file: IO[bytes], reading: Reading) -> np.ndarray | Triplets | None:
    """The matrix; or None, for a small file too."""
    if file.seek(0, io.SEEK_END) <= FROM_BYTES:
        return None
    file.seek(0)
    start = file.read(1000)
    if b"\0" in start:
        return None
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding="utf-8-sig")
    reader = _market if start.startswith(b"%%MatrixMarket matrix") else _table
    try:
        with warnings.catch_warnings(action="error"):
            found = reader(stream, reading)
    except TooLargeError:
        raise
    except (ValueError, LookupError, StopIteration, Warning):
        return None
    finally:
        stream.detach()
    if reader is _market or not isinstance(found, np.ndarray):
        return found
    require_one_reading(found, reading.sample, reading)
    return from_entries(found, reading) if reading.entries else found
