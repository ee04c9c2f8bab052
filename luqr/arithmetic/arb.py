"""Arrays of Arb's balls, with as many bits as a matrix needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from luqr.arithmetic.balls import Ball, around, ball, enclose, is_enclosed, precision, toward_zero
from luqr.arithmetic.certified import SHARP_UP_TO, matrix_norm
from luqr.arithmetic.dense import absolute_sums
from luqr.arithmetic.interface import COARSE, Arithmetic, Build, Found, written_out
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.norms import collatz_wielandt
from luqr.errors import NoFactorizationError

_BITS = (256, 512, 1024, 2048, 4096, 8192)


def _length(x: np.ndarray) -> Ball:
    return sum((entry.abs_upper() ** 2 for entry in enclose(x).flat), ball(0)).sqrt()


def _nonnegative_norm(M: Any, guide: Any) -> tuple[Ball, bool]:
    """The upper end of ‖M‖₂ by Collatz and Wielandt, and whether it is sharp. The guide only proposes the vector."""
    x = enclose(collatz_wielandt(guide, 1e-6, 300)[3])
    lower, upper = ball(0), ball(math.inf)
    for _ in range(4):
        y = M.rmatvec(x)
        z = enclose(M.matvec(y))
        if not all(entry.is_finite() for entry in z):
            break
        lower = max(lower, (_length(y) / _length(x)).lower())
        upper = min(upper, max(ratio.abs_upper() for ratio in z / x).sqrt().upper())
        if upper <= lower * 1.01:
            break
        top = max(entry.abs_upper() for entry in z)
        x = np.array([(entry / top + 1e-100).abs_upper() for entry in z], dtype=object)
    return upper, bool(upper <= lower * 1.01)


@dataclass(frozen=True)
class Arb(Arithmetic):
    """Balls of `bits` bits, for factors of the given order."""

    bits: int = _BITS[0]
    order: int = 0
    spare_work = 1e6

    @property
    def signed_rows(self) -> float:  # type: ignore[override]
        return 2 * SHARP_UP_TO**2 if self.order <= SHARP_UP_TO else 0

    def lift(self, X: MidRad) -> np.ndarray:
        return enclose(X.mid) if X.radius is None else around(X.mid, X.rad)

    def norm(self, X: Any, kind: str = "F") -> Ball:
        if not isinstance(X, np.ndarray):
            return super().norm(X, kind)
        ends = [_length(X)] if kind == "F" else [ball(s) for s in absolute_sums(enclose(X), kind).flat]
        return max(s.abs_upper() for s in ends) if all(s.is_finite() for s in ends) else ball(math.inf)

    def norm2(self, build: Build, f: Any) -> Found:
        """Above SHARP_UP_TO, a signed operator is replaced by its nonnegative majorant."""
        if not isinstance(op := build(f), LinearOperator):
            return matrix_norm(op), set()
        if 0 in op.shape:
            return ball(0), set()
        if op.order <= SHARP_UP_TO:
            return matrix_norm(written_out(op, enclose)), set()
        if (M := op.majorant()) is None:
            return ball(math.inf), {COARSE}
        upper, sharp = _nonnegative_norm(M, build(f.guide).majorant())
        return upper, set() if sharp and op.nonnegative else {COARSE}

    def changes(
        self, f: Any, factorize: Callable[[bool], Any], size: Ball, exponents: dict[str, int]
    ) -> tuple[dict[str, np.ndarray], Any]:
        """factorize(True) − f, scaled by the exponents, and the new factors. factorize(False) is f.

        Each change is known to 40 digits of `size`, and is rounded toward zero: it is never above the truth.
        """
        bits = self.bits
        while True:
            with precision(bits), np.errstate(all="ignore"):
                try:
                    g = factorize(True)
                except NoFactorizationError:
                    g = factorize_in_balls(partial(factorize, True))[0]
                found, enough = {name: enclose(g.arrays[name] - f.arrays[name]) for name in f.names}, size * 1e-40
                if size == 0 or bits > _BITS[-1] or all(x.rad() < enough for X in found.values() for x in X.flat):
                    return {name: toward_zero(X * ball(1, exponents[name])) for name, X in found.items()}, g.rounded()
            with precision(bits := 2 * bits):
                f = factorize(False)


def _is_sharp(f: Any, bits: int) -> bool:
    """Whether the radii stay negligible through a product of six of the factors and their inverses."""
    entries = [x for X in (*f.arrays.values(), *f.inverses()) if is_enclosed(X) for x in enclose(X).flat]
    if not all(x.is_finite() for x in entries):
        return False
    largest = max(ball(1), *(x.abs_upper() for x in entries))
    radius = max(ball(1, -bits), *(x.rad() for x in entries))
    return bool(radius * largest**6 < 1e-24)


def factorize_in_balls(factorize: Callable[[], Any], exact: bool = True) -> tuple[Any, Arb]:
    """Run a factorization in balls, with more bits until it is sharp. Any precision gives valid bounds.

    More bits do not help unless the entries are `exact`.
    """
    for bits in _BITS:
        with precision(bits), np.errstate(all="ignore"):
            try:
                f = factorize()
            except NoFactorizationError:
                if bits == _BITS[-1] or (bits > _BITS[1] and not exact):
                    raise
                continue
            if _is_sharp(f, bits) or not exact:
                break
    return f, Arb(bits, len(f.pivots))
