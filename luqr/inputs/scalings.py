"""A diagonal scaling for the bounds of Chang and Stehlé, as the user gave it."""

import numpy as np
from numpy.typing import ArrayLike

from luqr.support.errors import InputError

Scaling = str | tuple[float, ...]


def scaling(D: ArrayLike, n: int, names: tuple[str, ...]) -> Scaling:
    """One of `names`, "I", n positive numbers, or their diagonal matrix."""
    wanted = f"Give one of {', '.join(map(repr, (*names, 'I')))}, or {n} positive finite numbers."
    if isinstance(D, str):
        if D not in (*names, "I"):
            raise InputError(f"Unknown scaling {D!r}. {wanted}")
        return D
    d = np.asarray(D)
    if d.shape == (n, n) and np.count_nonzero(d) == np.count_nonzero(np.diagonal(d)):
        d = np.diagonal(d)
    if d.shape != (n,) or d.dtype.kind not in "iuf" or not (np.isfinite(d) & (d > 0)).all():
        raise InputError(f"The scaling is not a positive diagonal of order {n}. {wanted}")
    return tuple(map(float, d / d.max()))
