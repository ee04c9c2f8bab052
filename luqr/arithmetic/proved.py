"""Doubles with their rounding errors enclosed: the default arithmetic. Proofs: docs/proofs.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from luqr.arithmetic.balls import Ball, ball
from luqr.arithmetic.blas import length
from luqr.arithmetic.certified import matrix_norm
from luqr.arithmetic.interface import COARSE, Arithmetic, Build, Found, from_bracket, written_out
from luqr.arithmetic.midrad import Envelope, MidRad
from luqr.arithmetic.norms import TIGHT_UP_TO, Narrowing, by_lanczos, collatz_wielandt, finished
from luqr.arithmetic.upper import TINY, Upper, gamma

_WRITTEN_OUT_ROWS, _CERTIFIED_ROWS = 105, 2400  # a triangle of order 14, and one of order 68
_WRITTEN_OUT_ENTRIES = 2e7


def distance_to_guide(op: Any) -> Ball:
    """At least the 2-norm of op minus the operator of the midpoints, and of the error in any one row of that."""
    return op.backward(Envelope(Upper(op.image * 1.0))).error.norm()


def _proved_by(x: np.ndarray, op: Any) -> Ball:
    """‖M‖₂ ≤ max √((M Mᵀx)_i / x_i) for a nonnegative M and any x > 0 (Collatz and Wielandt)."""
    X = np.zeros(op.image.shape, order="F")
    X.T[op.image.T] = x
    y = op.backward(Upper(X))
    e = math.frexp(y.values.max())[1]
    z = op.forward(y.scaled(-e)).values.T[op.image.T]
    return ball((Upper(z) / x).norm("M"), e).sqrt().upper()


@dataclass(frozen=True)
class Proved(Arithmetic):
    """Midpoints and radii. If `deterministic`, no norm comes from Lanczos."""

    deterministic: bool = False

    @property
    def signed_rows(self) -> float:  # type: ignore[override]
        return _CERTIFIED_ROWS if self.deterministic else math.inf

    def certified(self) -> Arithmetic:
        return Proved(deterministic=True)

    def lift(self, X: MidRad) -> MidRad:
        return X

    def norm2(self, build: Build, f: Any) -> Found:
        if not isinstance(op := build(f), LinearOperator):
            return matrix_norm(op), set()
        if 0 in op.shape:
            return ball(0), set()
        guide = build(f.guide)
        if self._writes_out(op):
            M = written_out(guide, np.asarray)
            return (matrix_norm(M) + ball(len(M)).sqrt() * distance_to_guide(op)).upper(), set()
        if not op.nonnegative:
            return self._without_signs(op, guide) if self.deterministic else finished(self._by_lanczos(op, guide))
        rtol = 1e-6 if op.order <= TIGHT_UP_TO else 1e-2
        lower, upper, _, x = collatz_wielandt(guide, rtol, 300 if self.deterministic else 200 if rtol < 1e-2 else 20)
        if upper <= lower * (1 + rtol) or self.deterministic:
            found = _proved_by(x, op)
            if found <= lower * (1 + 2 * rtol) or self.deterministic:
                return found, set() if found <= lower * 1.02 else {COARSE}
        return finished(self._by_lanczos(op, guide))

    def narrowing(self, build: Build, f: Any) -> Narrowing[Found]:
        guide = build(f.guide)
        if self.deterministic or not isinstance(guide, LinearOperator) or guide.nonnegative or self._writes_out(guide):
            return super().narrowing(build, f)
        return self._by_lanczos(build(f), guide)

    def _writes_out(self, op: Any) -> bool:
        rows, columns = (size * (2 if op.dtype.kind == "c" else 1) for size in op.shape)
        most = _CERTIFIED_ROWS if self.deterministic and not op.nonnegative else _WRITTEN_OUT_ROWS
        return rows <= most and rows * columns <= _WRITTEN_OUT_ENTRIES

    @staticmethod
    def _by_lanczos(op: Any, guide: Any) -> Narrowing[Found]:
        upper, remarks = from_bracket((yield from by_lanczos(guide)))
        distance = distance_to_guide(op)
        return (upper + distance).upper(), remarks | (set() if distance <= upper / 100 else {COARSE})

    @staticmethod
    def _without_signs(op: Any, guide: Any) -> Found:
        """The smaller of the norms of a nonnegative majorant and of the envelope."""
        found = ball(math.inf)
        if (M := op.majorant()) is not None:
            found = _proved_by(collatz_wielandt(guide.majorant(), 1e-2, 30)[3], M)
        return (min(found, matrix_norm(op.envelope())) if op.envelope else found), {COARSE}

    def sharpened(self, sharp: Callable[[Any, Any], Any], cheap: Build, W: Upper, f: Any) -> Upper:
        """The sharp form on the midpoints has the errors of the cheap one. The last term is for its underflow."""
        (m, n), found = W.shape, cheap(f).forward(Envelope(W))
        largest = (1 + max(abs(X).values.max() for X in f.inverses())) * (1 + W.values.max())
        underflow = Upper.of(largest) * (8 * m * n * n * TINY)
        computed = Upper(sharp(f.guide, W.values)) * (1 + gamma(m + n + 8))
        return (computed + found.error * 2 + underflow).minimum(found.size)


def width(f: Any) -> float:
    """Roughly, the relative amount by which the radii of these enclosed factors enlarge a norm."""

    def share(error: Any, size: float) -> float:
        return float(error) and float(error) / max(size, 1e-300)

    pivots, pattern = f.pivots, f.guide.rounding_pattern()
    shares = [share(length(X.rad), length(X.mid)) for X in (*(f.arrays[name] for name in f.names), *f.inverses())]
    shares.append((pivots.rad / abs(pivots.mid)).max())
    for op, guide in zip(f.operators(), f.guide.operators(), strict=True):
        image = guide.backward(np.cos(np.arange(op.image.size)).reshape(op.image.shape) * op.image)
        shares.append(share(distance_to_guide(op), length(guide.forward(image / (length(image) or 1)))))
        W = pattern[: op.domain.shape[0]]
        first = abs(guide).forward(W)
        shares.append(share(length(abs(op).forward(Upper(W)).values - first), length(first)))
    return float(np.max(np.nan_to_num(shares, nan=math.inf)))
