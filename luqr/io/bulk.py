"""Large clean tables and Matrix Market files, at the speed of np.loadtxt.

The careful readers decide the layout from the first lines. Anything irregular gives None, and is left to them.
"""

import io
import itertools
import re
import warnings
from dataclasses import replace
from typing import IO, Any

import numpy as np

from luqr.errors import TooLargeError
from luqr.io import matrix_market, text
from luqr.io.cells import TOTAL, counts
from luqr.io.contents import Reading
from luqr.io.limits import require_shape
from luqr.io.numbers import plain

FROM_BYTES = 2**20
_HEAD = 12


def _load(stream: IO[str], **options: Any) -> np.ndarray:
    stream.seek(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return np.loadtxt(stream, comments=None, **options)


def _table(stream: IO[str], reading: Reading) -> np.ndarray | None:
    head = [plain(line.rstrip("\n")) for line in itertools.islice(stream, _HEAD)]
    trial, separator = replace(reading, notes=[], exact=False), text.separator_of(head)
    top = text.read("\n".join(head), trial)[""].load()
    (skip, labels), first = (
        trial.skipped,
        [text.split((0, line), separator).cells[0] for line in head[trial.skipped[0] :] if line],
    )
    if reading.entries or reading.decimal == "," or (not labels and reading.index is None and counts(first)):
        return None

    def label(cell: str) -> float:
        return np.nan if TOTAL.fullmatch(cell.strip()) or cell.lstrip().startswith(("#", "%", "//")) else 0.0

    A = _load(
        stream,
        delimiter=separator,
        skiprows=skip,
        quotechar='"',
        ndmin=2,
        converters=dict.fromkeys(range(labels), label),
    )
    if not np.isfinite([A.min(), A.max()]).all() or not np.array_equal(A[: len(top), labels:], top):
        return None
    reading.notes += trial.notes
    reading.columns = trial.columns
    return A[:, labels:]


def _market(stream: IO[str], reading: Reading) -> np.ndarray | None:
    _, _, layout, field, symmetry = next(stream).lower().split()
    skip, line = next((k, line) for k, line in enumerate(stream, 2) if line.strip() and not line.startswith("%"))
    m, n, *declared = map(int, line.split())
    require_shape((m, n))
    parts = {"real": 1, "double": 1, "integer": 1, "unsigned-integer": 1, "complex": 2}[field]
    places = [("i", np.int32), ("j", np.int32)] * {"coordinate": 1, "array": 0}[layout]
    rows = _load(stream, skiprows=skip, dtype=[*places, ("x", float, (parts,))], ndmin=1)
    x = rows["x"][:, 0] if parts == 1 else rows["x"] @ [1, 1j]
    if not np.isfinite(x).all() or ("integer" in field and (x % 1).any()):
        return None
    if layout == "array":
        return x.reshape((m, n), order="F") if symmetry == "general" and not declared else None
    i, j, sign = rows["i"] - 1, rows["j"] - 1, matrix_market.SIGNS[symmetry]
    A, seen = np.zeros((m, n), x.dtype), np.zeros((m, n), bool)
    seen[i, j] = True
    if declared != [len(x)] or min(i.min(), j.min()) < 0 or np.count_nonzero(seen) != len(x):
        return None
    if sign:
        mirrored = sign * (x.conj() if symmetry == "hermitian" else x)
        if m != n or (i < j).any() or (mirrored != x)[i == j].any():
            return None
        A[j, i] = mirrored
    A[i, j] = x
    return A


def rounded(stream: IO[bytes], A: np.ndarray) -> np.ndarray:
    """Which entries of A may differ from the digits in the file. Short integers do not."""
    stream.seek(0)
    long = tiny = False
    while piece := stream.read(2**22) + stream.readline():
        long = long or bool(re.search(rb"[1-9][\d.]{14,}[1-9]", piece))
        tiny = tiny or b"0" * 300 in piece or any(re.search(e + rb"-0*(?:[3-9]|\d\d)\d\d", piece) for e in (b"e", b"E"))
    return (np.rint(A) != A) | (abs(A) >= 2.0**53) | (long & (A != 0)) | tiny


def read(file: IO[bytes], reading: Reading) -> np.ndarray | None:
    """The matrix; or None, for a small file too."""
    if file.seek(0, io.SEEK_END) <= FROM_BYTES:
        return None
    file.seek(0)
    start = file.read(1000)
    file.seek(0)
    stream = io.TextIOWrapper(file, encoding="utf-8-sig")  # type: ignore[type-var]
    try:
        return (
            None
            if b"\0" in start
            else (_market if start.startswith(b"%%MatrixMarket matrix") else _table)(stream, reading)
        )
    except (ValueError, LookupError, StopIteration, Warning) as error:
        if isinstance(error, TooLargeError):
            raise
        return None
    finally:
        stream.detach()
