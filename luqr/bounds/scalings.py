"""The diagonal scalings in the bounds of Chang and Stehlé. Every positive diagonal gives a valid bound."""

from typing import Any

import numpy as np

from luqr.bounds.quantities import shared
from luqr.errors import InputError
from luqr.operators import balls
from luqr.operators.balls import Ball, ball
from luqr.operators.dense import column_norms

Scaling = str | tuple[float, ...]


def _ends(d: np.ndarray) -> np.ndarray:
    return np.array([ball(x).upper() for x in d], dtype=object) if balls.is_enclosed(d) else d


def D_e(f: Any) -> np.ndarray:
    """As in the paper's tables: 1 / the running maximum of the column norms of D_c R⁻¹, with D_c the
    column 1-norms of R."""
    return _ends(1 / np.maximum.accumulate(column_norms(abs(f.R).sum(axis=0)[:, None] * f.R_inv)))


def D_e_text(f: Any) -> np.ndarray:
    """As in the paper's text: D_c holds row 1-norms, and each column is compared with the one before."""
    norms = column_norms(abs(f.R).sum(axis=1)[:, None] * f.R_inv)
    kept = norms.copy()
    for j in range(1, len(norms)):
        kept[j] = norms[j] if norms[j] >= norms[j - 1] else kept[j - 1]
    return _ends(1 / kept)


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


@shared
def diagonal(f: Any, D: Scaling) -> np.ndarray:
    """The entries of a scaling."""
    d = _NAMED[D](f) if isinstance(D, str) else np.array(D)
    return balls.enclose(d) if f.bits else d


@shared
def zeta(f: Any, D: Scaling) -> Ball:
    """ζ_D = max_{i<j} δ_j / δ_i, and 0 for n = 1."""
    d = diagonal(f, D)
    ratios = (ball(x) / ball(y) for x, y in zip(d[1:], np.minimum.accumulate(d), strict=False))
    return max((r.upper() if r.is_finite() else ball(np.inf) for r in ratios), default=ball(0)) * (1 + ball(f.margin))
