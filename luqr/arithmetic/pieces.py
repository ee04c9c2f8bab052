"""Entrywise work on large arrays, a piece at a time, so that its temporaries stay in the cache and take no memory."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

_PIECE = 2**14  # entries

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Until then it returns them to the system,
# and each new matrix costs more in page faults than in arithmetic. The block is never touched.
np.empty(2**25 - 2**13, np.uint8)


def pieces(X: np.ndarray) -> Iterator[Any]:
    """Indices that divide X into strips of rows or columns, as it lies in memory."""
    if X.ndim != 2 or X.size <= 2 * _PIECE:
        yield ...
        return
    axis = int(X.strides[0] < X.strides[1])
    step = -(-_PIECE // X.shape[1 - axis])
    for start in range(0, X.shape[axis], step):
        yield (slice(None),) * axis + (slice(start, start + step),)


def in_pieces(function: Callable[..., Any], X: np.ndarray, *others: np.ndarray) -> Any:
    """function(X, *others), which works entry by entry and returns an array or a tuple of them."""
    if X.size <= 2 * _PIECE:
        return function(X, *others)
    arrays = np.broadcast_arrays(X, *others)
    wholes: list[np.ndarray] = []
    for index in pieces(arrays[0]):
        found = function(*(Y[index] for Y in arrays))
        parts = found if isinstance(found, tuple) else (found,)
        wholes = wholes or [np.empty_like(arrays[0], part.dtype) for part in parts]
        for whole, part in zip(wholes, parts, strict=True):
            whole[index] = part
    return tuple(wholes) if isinstance(found, tuple) else wholes[0]


def largest(X: np.ndarray) -> float:
    """max |X|."""
    return np.max([abs(X[index]).max(initial=0) for index in pieces(X)])
