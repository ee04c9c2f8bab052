"""Open a file, recognise its format, and hand it to that reader."""

import gzip
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from luqr.errors import FileFormatError, InputError, TooLargeError
from luqr.io import excel, harwell_boeing, limits, matlab, matrix_market, numpy_files, text
from luqr.io.contents import Contents, Reading, choose, dense
from luqr.io.numbers import decode

_REFUSED = {
    b"\xd0\xcf\x11\xe0": "This is an old or a locked Excel file. Save it as .xlsx or CSV, without a password.",
    b"\x80": "This is a pickle, which luqr never loads. Save the matrix with numpy.save.",
    b"\x89HDF": "This is a plain HDF5 file. Save the matrix as .npy, or from MATLAB with -v7.3.",
    b"# Created by Octave": "This is Octave's own text format. Save the matrix with -v7 or -ascii.",
}


@dataclass(frozen=True)
class MatrixFile:
    """A matrix as it was read: the array, its name within the file, and what was skipped."""

    array: np.ndarray
    name: str
    notes: tuple[str, ...]
    columns: tuple[str, ...] = ()  # their names, if it has a header


@contextmanager
def _library(kind: str) -> Iterator[None]:
    """Other people's readers fail in many ways on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:100] or type(error).__name__
        raise FileFormatError(
            f"The {kind} file is damaged or cut short ({reason!r}). Save or fetch it again."
        ) from None


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            too_long = os.fstat(file.fileno()).st_size > limits.MAX_FILE_BYTES
            data = b"" if too_long else file.read(limits.MAX_FILE_BYTES + 1 if not path.is_file() else -1)
    except OSError as error:
        raise InputError(f"Cannot open it: {error.strerror}. It was looked for in {path.absolute().parent}.") from None
    if too_long or len(data) > limits.MAX_FILE_BYTES:
        raise TooLargeError(
            f"The file is above the limit of {limits.MAX_FILE_BYTES // 2**20} MiB. Use a smaller matrix."
        )
    if data.startswith(b"\x1f\x8b"):
        with _library("gzip"), gzip.open(BytesIO(data)) as stream:
            while stream.read(2**20):
                limits.require_expanded(stream.tell())
            data = gzip.decompress(data)
    if not data.strip():
        raise FileFormatError("The file is empty.")
    return data


def _binary(data: bytes, suffix: str, reading: Reading) -> Contents | None:
    if data.startswith(b"\x93NUMPY"):
        return numpy_files.read_npy(data)
    if data.startswith(b"PK\x03\x04"):
        limits.require_archive(archive := ZipFile(BytesIO(data)))
        if "xl/workbook.xml" in archive.namelist():
            return excel.read(data, reading)
        if not any(name.endswith(".npy") for name in archive.namelist()):
            raise FileFormatError("This archive is neither .xlsx nor .npz. Unpack it, or save the sheet as .xlsx.")
        return numpy_files.read_npz(data, archive)
    if data[512:516] == b"\x89HDF":
        return matlab.read_hdf5(data)
    if data[126:128] in (b"IM", b"MI") and data.startswith(b"MATLAB") or (suffix == ".mat" and b"\0\0" in data[:4]):
        return matlab.read_classic(data)
    if data[257:262] == b"ustar":
        raise FileFormatError("This is a tar archive. Unpack it, and give the matrix file inside.")
    for start, message in _REFUSED.items():
        if data.startswith(start):
            raise FileFormatError(message)
    return None


def _read(path: Path, name: str | None, reading: Reading) -> tuple[np.ndarray, str]:
    data = _content(path)
    with _library("binary"):
        if (contents := _binary(data, path.suffix.lower(), reading)) is not None:
            return dense(contents[name := choose(contents, name, reading)], reading.exact), name
    decoded = decode(data)
    reader = next((r.read for r in (matrix_market, harwell_boeing) if r.recognises(decoded)), text.read)
    if reader is text.read and {".mtx", ".mm"} & set(map(str.lower, path.suffixes)):
        raise FileFormatError("Line 1 lacks the %%MatrixMarket banner. Add it, or rename a plain table to .txt.")
    if reader is text.read and {".rua", ".rsa", ".rra", ".rza", ".rb", ".hb"} & set(map(str.lower, path.suffixes)):
        raise FileFormatError("Lines 3 and 4 lack the type and the formats of a Harwell–Boeing file. Fetch it again.")
    contents = reader(decoded, reading)
    return dense(contents[name := choose(contents, name, reading)], reading.exact), name


def read_file(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    header: bool | None = None,
    index: bool | None = None,
    decimal: str | None = None,
    exact: bool = False,
) -> MatrixFile:
    """`read_matrix`, with the name of the matrix and the notes on what was skipped."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, but got {type(path).__name__}.")
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', but is {decimal!r}.")
    reading = Reading(header, index, decimal, exact=exact)
    try:
        array, name = _read(Path(os.path.expanduser(path)), name, reading)
    except InputError as error:
        raise type(error)(f"{os.fspath(path)!r}: {error}") from None
    return MatrixFile(
        array, name, tuple(reading.notes), reading.columns if len(reading.columns) == array.shape[1] else ()
    )


def read_matrix(
    path: str | os.PathLike[str],
    name: str | None = None,
    *,
    header: bool | None = None,
    index: bool | None = None,
    decimal: str | None = None,
    exact: bool = False,
) -> np.ndarray:
    """The matrix in a file, as a dense array of doubles. What was skipped goes to the logger "luqr".

    Parameters
    ----------
    path : the file
    name : which of several matrices or sheets
    header, index, decimal : for text and sheets, these settle what is otherwise detected: a header row, a column of
        row labels, and the decimal mark
    exact : whether to keep the numbers as they are written: Decimals for text, and their own type otherwise. Bounds
        are then about those numbers, and not about the nearest doubles.

    Returns
    -------
    numpy.ndarray

    Examples
    --------
    >>> _ = pathlib.Path("a.csv").write_text("4,1\\n1,3\\n")
    >>> luqr.read_matrix("a.csv")
    array([[4., 1.],
           [1., 3.]])
    """
    found = read_file(path, name, header=header, index=index, decimal=decimal, exact=exact)
    for note in found.notes:
        logging.getLogger("luqr").warning(note)
    return found.array
