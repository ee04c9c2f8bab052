"""Entrywise work on large arrays, a piece at a time, so that its temporaries stay in the cache."""

import math
from collections.abc import Callable, Iterator

import numpy as np

_PIECE = 2**14  # entries


def pieces(X: np.ndarray) -> Iterator[tuple[slice, ...]]:
    """Indices that divide X into strips of rows or columns, as it lies in memory."""
    if X.ndim > 2 or X.size <= 2 * _PIECE:
        yield (slice(None),)
        return
    if X.ndim == 1:
        yield from ((slice(start, start + _PIECE),) for start in range(0, len(X), _PIECE))
        return
    by_columns = X.strides[0] < X.strides[1]
    count, height = X.shape[::-1] if by_columns else X.shape
    step = math.ceil(_PIECE / height)
    for start in range(0, count, step):
        strip = slice(start, start + step)
        yield (slice(None), strip) if by_columns else (strip,)


def in_pieces(function: Callable[..., np.ndarray], X: np.ndarray, *others: np.ndarray | float) -> np.ndarray:
    """function(X, *others), which works entry by entry."""
    if X.size <= 2 * _PIECE:
        return function(X, *others)
    arrays = np.broadcast_arrays(X, *others)
    whole = None
    for index in pieces(arrays[0]):
        part = function(*(Y[index] for Y in arrays))
        if whole is None:
            whole = np.empty_like(arrays[0], part.dtype)
        whole[index] = part
    assert whole is not None
    return whole


def largest(X: np.ndarray) -> float:
    """max |X|."""
    return np.max([abs(X[index]).max(initial=0) for index in pieces(X)])
