"""The diagonal scalings in the bounds of Chang and Stehlé. Every positive diagonal gives a valid bound."""

from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball
from luqr.arithmetic.dense import column_norms
from luqr.arithmetic.upper import Upper
from luqr.errors import InputError
from luqr.theorems.formula import Real
from luqr.theorems.quantities import Quantities

Scaling = str | tuple[float, ...]


def D_e(f: Any) -> np.ndarray:
    """As in the paper's tables: 1 / the running maximum of the column norms of D_c R⁻¹, with D_c the
    column 1-norms of R."""
    return 1 / np.maximum.accumulate(column_norms(abs(f.R).sum(axis=0)[:, None] * f.R_inv))


def D_e_text(f: Any) -> np.ndarray:
    """As in the paper's text: D_c holds row 1-norms, and each column is compared with the one before."""
    norms = column_norms(abs(f.R).sum(axis=1)[:, None] * f.R_inv)
    kept = norms.copy()
    for j in range(1, len(norms)):
        kept[j] = norms[j] if norms[j] >= norms[j - 1] else kept[j - 1]
    return 1 / kept


_NAMED = {
    "D_L": lambda f: column_norms(f.L),
    "D_U": lambda f: column_norms(f.U.T),
    "D_r": lambda f: column_norms(f.R.T),
    "D_e": D_e,
    "D_e_text": D_e_text,
    "I": lambda f: np.ones(len(f.pivots)),
}


def checked(D: Any, n: int, names: tuple[str, ...]) -> Scaling:
    """A scaling as the user gave it: one of `names`, "I", n positive numbers, or their diagonal matrix."""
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


def diagonal(f: Any, D: Scaling) -> np.ndarray:
    """The entries of a scaling, as exact doubles.

    NaN marks one that has left their range, and so gives no bound.
    """
    d = f.once(D, lambda: _NAMED[D](f.guide) if isinstance(D, str) else np.array(D))
    return np.where((d > 0) & (d < np.inf), d, np.nan)


def zeta(q: Quantities, D: Scaling) -> Real:
    """ζ_D = max_{i<j} δ_j / δ_i, and 0 for n = 1."""

    def value() -> Ball:
        d = diagonal(q.f, D)
        return (Upper(d[1:]) / np.minimum.accumulate(d)[:-1]).norm("M")

    return q.number("ζ_D", value, D)
