"""Large products that skip the tiles of zeros, so that triangular and banded factors cost what they hold.

Each entry is still a sum of its products, so the rounding errors are those of `gemm`.
"""

import ctypes
import math
from collections.abc import Callable, Iterable, Iterator
from functools import cache, lru_cache
from itertools import groupby

import numpy as np
from scipy.linalg import blas, cython_blas

Block = tuple[slice, ...]  # the rows, the inner dimension and the columns of one call to gemm
Box = list[tuple[int, int]]  # the same, as ranges of tiles
TILES_FROM = 200  # the least dimension from which looking for zeros pays
_WIDTH = 96
_MOST_TILES = 32
_SLOWNESS = (1.15, 1, 1.15)  # of gemm on a thin slice of the rows, the inner dimension, or the columns


@cache
def _gemm(name: str) -> Callable[..., None] | None:
    """The routine itself, since SciPy's wrapper would copy each block. None if its integers are not C's int."""
    capsule = ctypes.py_object(cython_blas.__pyx_capi__[name])
    get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    signature = get_name(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
    if not signature.startswith(b"void (char *, char *, int *, int *, int *,"):
        return None
    address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 13)(address)


def _integer(x: int) -> object:
    return ctypes.byref(ctypes.c_int(x))


def _leading_dimension(X: np.ndarray) -> object:
    return _integer(X.shape[0] if X.flags.f_contiguous else X.shape[1])


def _add_products(out: np.ndarray, X: np.ndarray, Y: np.ndarray, blocks: Iterable[Block]) -> None:
    """out[i, j] += X[i, k] Y[k, j] for each block (i, k, j). All are contiguous, and `out` is so by columns."""
    name = "zgemm" if out.dtype.kind == "c" else "dgemm"
    gemm = _gemm(name)
    one = np.ones(1, out.dtype)
    flips = [b"N" if M.flags.f_contiguous else b"T" for M in (X, Y)]
    lda, ldb, ldc = map(_leading_dimension, (X, Y, out))
    for i, k, j in blocks:
        A, B, C = X[i, k], Y[k, j], out[i, j]
        if gemm is None:
            C += getattr(blas, name)(1.0, A, B)
        else:
            sizes = map(_integer, (*C.shape, len(B)))
            gemm(*flips, *sizes, one.ctypes, A.ctypes, lda, B.ctypes, ldb, one.ctypes, C.ctypes, ldc)


def _occupied(X: np.ndarray, height: int, width: int) -> np.ndarray:
    """Which tiles hold anything but zeros. A tile is searched only if its first entry does not tell."""
    if not X.flags.c_contiguous:
        return _occupied(X.T, width, height).T
    found = X[::height, ::width] != 0
    for i in np.flatnonzero(~found.all(axis=1)):
        first, last = np.flatnonzero(~found[i])[[0, -1]]
        columns = (X[i * height : (i + 1) * height, first * width : (last + 1) * width] != 0).any(axis=0)
        found[i, first : last + 1] = np.logical_or.reduceat(columns, np.arange(0, len(columns), width))
    return found


def _smallest_box(needed: np.ndarray) -> Box:
    """The range in each direction that holds all that is needed. It is empty if nothing is."""
    return [(int(k.min()), int(k.max()) + 1) for k in needed.nonzero() if k.size]


def _boxes(needed: np.ndarray, axis: int) -> Iterator[Box]:
    """Disjoint boxes over what is needed: the smallest around each slice along the axis. Equal ones are joined."""
    start = 0
    for box, run in groupby(map(_smallest_box, np.moveaxis(needed, axis, 0))):
        stop = start + len(list(run))
        if box:
            yield [*box[:axis], (start, stop), *box[axis:]]
        start = stop


@lru_cache(maxsize=64)
def _plan(needed: bytes, counts: tuple[int, ...], widths: tuple[int, ...]) -> list[Block]:
    """The cheapest of the three ways to slice the products of tiles that are needed."""
    plans = [list(_boxes(np.frombuffer(needed, bool).reshape(counts), axis)) for axis in range(3)]
    costs = [sum(math.prod(stop - start for start, stop in box) for box in plan) for plan in plans]
    cheapest = plans[np.argmin(np.multiply(costs, _SLOWNESS))]
    return [
        tuple(slice(start * width, stop * width) for (start, stop), width in zip(box, widths, strict=True))
        for box in cheapest
    ]


def product(X: np.ndarray, Y: np.ndarray, *, upper: bool = False) -> np.ndarray:
    """X Y. If `upper`, the entries below the diagonal may be left unfinished."""
    if X.shape[1] != len(Y):
        raise ValueError(f"Matrices of the shapes {X.shape} and {Y.shape} have no product.")
    dtype = complex if "c" in (X.dtype.kind, Y.dtype.kind) else float
    X, Y = (np.require(M, dtype, ["A"] if M.flags.forc else ["A", "F"]) for M in (X, Y))
    widths = tuple(max(_WIDTH, math.ceil(size / _MOST_TILES)) for size in (*X.shape, Y.shape[1]))
    needed = _occupied(X, *widths[:2])[:, :, None] & _occupied(Y, *widths[1:])
    if upper:
        rows, _, columns = np.indices(needed.shape, sparse=True)
        needed &= rows * widths[0] < (columns + 1) * widths[2]
    blocks = _plan(needed.tobytes(), needed.shape, widths)
    by_rows = X.flags.c_contiguous and Y.flags.c_contiguous  # like its factors, since mixed orders slow NumPy down
    out = np.full((len(X), Y.shape[1]), 0, dtype, "C" if by_rows else "F")  # np.zeros would leave page faults to BLAS
    if by_rows:
        _add_products(out.T, Y.T, X.T, [block[::-1] for block in blocks])
    else:
        _add_products(out, X, Y, blocks)
    return out
