""".npy and .npz, with SciPy's sparse .npz. Nothing is unpickled."""

import math
from functools import partial
from io import BytesIO
from typing import IO
from zipfile import ZipFile

import numpy as np
from numpy.lib import format as npy
from scipy.sparse import load_npz

from luqr.io.contents import Contents, Entry
from luqr.io.limits import require_shape
from luqr.support.errors import FileFormatError

_PICKLED = "The file holds pickled Python objects, which luqr never loads. Save a numeric array."


def _header(stream: IO[bytes], size: int) -> tuple[tuple[int, ...], np.dtype]:
    reader = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = reader(stream)
    if not dtype.hasobject and math.prod(shape) * dtype.itemsize > size:
        require_shape(shape)
        raise FileFormatError(f"The header declares an array of shape {shape}, but the file is too short for it.")
    return shape, dtype


def read_npy(data: bytes) -> Contents:
    """The one array."""
    shape, dtype = _header(BytesIO(data), len(data))
    if dtype.hasobject:
        raise FileFormatError(_PICKLED)
    return {"": Entry(shape, lambda: np.load(BytesIO(data), allow_pickle=False))}


def read_npz(data: bytes, archive: ZipFile) -> Contents:
    """The numeric arrays by name, or the one sparse matrix."""
    members = [m for m in archive.infolist() if m.filename.endswith(".npy")]
    headers = {m.filename[:-4]: _header(archive.open(m), m.file_size) for m in members}

    def load(name: str) -> np.ndarray:
        return npy.read_array(archive.open(f"{name}.npy"), allow_pickle=False)

    if {"format", "shape", "data"} <= set(headers):
        return {"": Entry(tuple(map(int, load("shape")[:3])), lambda: load_npz(BytesIO(data)), is_sparse=True)}
    contents = {k: Entry(shape, partial(load, k)) for k, (shape, dtype) in headers.items() if dtype.kind in "biufc"}
    if not contents and any(dtype.hasobject for _, dtype in headers.values()):
        raise FileFormatError(_PICKLED)
    return contents
