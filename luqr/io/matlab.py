"""MATLAB .mat files: versions 4 to 7 through SciPy, and 7.3 through h5py."""

from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import csc_array, issparse

from luqr.errors import FileFormatError
from luqr.io import mat_structure
from luqr.io.contents import Contents, Entry
from luqr.io.limits import require_expanded, require_shape

_NUMERIC = {"double", "single", "logical", "sparse"} | {f"{u}int{b}" for u in ("", "u") for b in (8, 16, 32, 64)}


def _collect(value: Any, name: str, contents: Contents) -> None:
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            _collect(value.flat[0][field], f"{name}.{field}", contents)
    elif issparse(value) or (isinstance(value, np.ndarray) and value.dtype.kind in "biufc" and value.size):
        contents[name] = Entry(value.shape, lambda: value)


def read_classic(data: bytes) -> Contents:
    """The numeric variables, and the numeric fields of structs."""
    if data.startswith(b"MATLAB"):
        mat_structure.require_sound(data)

    def load(name: str) -> Any:
        return loadmat(BytesIO(data), variable_names=[name], spmatrix=False)[name]

    contents: Contents = {}
    for name, shape, kind in whosmat(BytesIO(data)):
        if kind == "struct" and shape == (1, 1):
            _collect(load(name), name, contents)
        elif kind in _NUMERIC and min(shape) > 0 and not name.startswith("__"):
            contents[name] = Entry(shape, partial(load, name))
    return contents


def _values(dataset: Any) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise FileFormatError("The matrix refers to data in another file. Save it whole.")
    if dataset.chunks:
        require_expanded(max(dataset.nbytes, int(np.prod(dataset.chunks)) * dataset.dtype.itemsize))
    require_shape(dataset.shape)
    values = dataset[()]
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values


def _sparse(parts: dict[str, Any], shape: tuple[int, int]) -> Any:
    if "data" not in parts or not parts["data"].size:
        return np.zeros(shape)
    return csc_array(tuple(_values(parts[key]).ravel() for key in ("data", "ir", "jc")), shape=shape)


def read_hdf5(data: bytes) -> Contents:
    """The same for version 7.3, which stores each matrix transposed. Links are not followed."""
    import h5py

    file, contents = h5py.File(BytesIO(data), "r"), {}

    def visit(path: str, item: Any) -> None:
        kind = item.attrs.get("MATLAB_class", b"")
        if path.startswith("#") or (kind.decode() if isinstance(kind, bytes) else kind) not in _NUMERIC:
            return
        name = path.replace("/", ".")
        if "MATLAB_sparse" in item.attrs:
            parts = {key: item[key] for key in item if isinstance(item.get(key, getlink=True), h5py.HardLink)}
            shape = int(item.attrs["MATLAB_sparse"]), parts["jc"].size - 1
            contents[name] = Entry(shape, lambda: _sparse(parts, shape))
        elif not item.attrs.get("MATLAB_empty", 0):
            contents[name] = Entry(item.shape[::-1], lambda: _values(item).T)

    file.visititems(visit)
    return contents
