"""Arrays of Arb's balls, with as many bits as a matrix needs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball, ball, enclose, is_enclosed, precision, round_down, upper_ends
from luqr.arithmetic.certified import SHARP_UP_TO, matrix_norm, operator_norm
from luqr.arithmetic.dense import absolute_sums
from luqr.arithmetic.interface import COARSE, Arithmetic, Build
from luqr.errors import NoFactorizationError

_BITS = (256, 512, 1024, 2048, 4096, 8192)


@dataclass(frozen=True)
class Arb(Arithmetic):
    """Balls of `bits` bits. `rounded` holds the same factors as doubles."""

    bits: int = _BITS[0]
    rounded: Any = None
    certified, signed_up_to, spare_work, fine_up_to = True, SHARP_UP_TO, 1e6, 30

    def lift(self, X: np.ndarray) -> np.ndarray:
        return enclose(X)

    def guide(self, f: Any) -> Any:
        return self.rounded

    def upper(self, build: Build, f: Any) -> np.ndarray:
        return upper_ends(build(f))

    def lower(self, X: np.ndarray) -> np.ndarray:
        return np.frompyfunc(round_down, 1, 1)(abs(enclose(X))).astype(float)

    def applied(self, function: Build, X: np.ndarray) -> np.ndarray:
        return upper_ends(function(enclose(X)))

    def norm(self, X: np.ndarray, kind: str = "F") -> Ball:
        X = enclose(X)
        if kind == "F":
            return ball((X * X).sum()).abs_upper().sqrt().upper()
        sums = [ball(s) for s in absolute_sums(X, kind).flat]
        return max(s.abs_upper() for s in sums) if all(s.is_finite() for s in sums) else ball(math.inf)

    def norm_from_below(self, X: np.ndarray) -> Ball:
        return enclose(X * X).sum().nonnegative_part().sqrt()

    def norm2(self, build: Build, f: Any) -> tuple[Ball, set[str]]:
        if isinstance(op := build(f), np.ndarray):
            return matrix_norm(op)[1], set()
        _, upper, sharp = operator_norm(op, build(self.rounded))
        return upper, set() if sharp else {COARSE}

    def changes(self, f: Any, factorize: Callable[[bool], Any], size: float) -> tuple[dict[str, np.ndarray], Any]:
        """factorize(True) − f as doubles, to 40 digits of `size`, and the new factors. factorize(False) is f.

        A ball that contains zero gives zero.
        """
        bits = self.bits
        while True:
            with precision(bits):
                try:
                    g = factorize(True)
                except NoFactorizationError:
                    g = factorize_in_balls(lambda: factorize(True))[0]
                found = {name: enclose(g.arrays[name] - f.arrays[name]) for name in f.names}
                enough = ball(size) * 1e-40
                if size == 0 or bits > _BITS[-1] or all(x.rad() < enough for X in found.values() for x in X.flat):
                    return {k: np.where((X > 0) | (X < 0), X.astype(float), 0.0) for k, X in found.items()}, g.rounded()
            with precision(bits := 2 * bits):
                f = factorize(False)


def _is_sharp(f: Any, bits: int) -> bool:
    """Whether the radii stay negligible through a product of six of the factors and their inverses."""
    entries = [ball(x) for X in (*f.arrays.values(), *f.inverses()) if is_enclosed(X) for x in X.flat]
    if not all(x.is_finite() for x in entries):
        return False
    largest = max(ball(1), *(x.abs_upper() for x in entries))
    radius = max(ball(1, -bits), *(x.rad() for x in entries))
    return bool(radius * largest**6 < 1e-24)


def factorize_in_balls(factorize: Callable[[], Any]) -> tuple[Any, Arb]:
    """Run a factorization in balls, with more bits until it is sharp. Any precision gives valid bounds."""
    for bits in _BITS:
        with precision(bits), np.errstate(all="ignore"):
            try:
                f = factorize()
            except NoFactorizationError:
                if bits == _BITS[-1]:
                    raise
                continue
            if _is_sharp(f, bits):
                break
    with np.errstate(all="ignore"):
        return f, Arb(bits, f.rounded())
