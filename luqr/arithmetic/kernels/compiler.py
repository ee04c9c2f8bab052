"""Loops that numba compiles on first use. Importing this loads numba, so only the kernels do."""

from collections.abc import Callable

import numpy as np
from numba import njit, typeof

from luqr.support.caching import Memo

# Fused multiply-add only: the other fast-math flags would let NaN and inf go unseen.
_OPTIONS = {"nogil": True, "fastmath": {"contract"}, "error_model": "numpy"}
Loop = Callable[..., None]


def _kind(argument: object) -> object:
    """What decides its type for numba, at a fraction of the cost of `typeof`."""
    if isinstance(argument, np.ndarray):
        flags = argument.flags
        return argument.dtype, flags.writeable, flags.c_contiguous, flags.f_contiguous
    return type(argument)


def compiled(function: Loop) -> Loop:
    """numba's cache only saves time: if it cannot be written or read, do without it."""
    ready = Memo()
    jit: Callable[..., Callable[[Loop], Loop]] = njit

    def for_types_of(arguments: tuple[object, ...]) -> Loop:
        signature = tuple(map(typeof, arguments))
        try:
            return jit(signature, cache=True, **_OPTIONS)(function)
        except Exception:  # a damaged pickle fails in many ways; a real fault in the code is raised again below
            return jit(signature, **_OPTIONS)(function)

    def call(*arguments: object) -> None:
        loop = ready.once(tuple(map(_kind, arguments)), lambda: for_types_of(arguments))
        loop(*arguments)

    return call
