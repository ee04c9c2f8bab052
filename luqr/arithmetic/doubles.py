"""Plain doubles, with an estimate of their rounding errors."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball, ball
from luqr.arithmetic.dense import length, measure
from luqr.arithmetic.interface import COARSE, PROBABILISTIC, Arithmetic, Build
from luqr.arithmetic.norms import TIGHT_UP_TO, norm2


@dataclass(frozen=True)
class Doubles(Arithmetic):
    """`loss` is the estimated relative error of a norm, and `twin` the factors a few rounding errors away."""

    loss: float
    twin: Any
    certified, signed_up_to, spare_work, fine_up_to = False, math.inf, 2e8, TIGHT_UP_TO

    @property
    def margin(self) -> float:
        """A random estimate can fall short by chance, so a small loss gets a margin of many times itself."""
        return min(max(self.loss, min(1000 * self.loss, 1e-7)), 1.0)

    def _widened(self, value: float) -> Ball:
        return (ball(value) * (1 + ball(self.margin))).upper() if value < math.inf else ball(math.inf)

    def lift(self, X: np.ndarray) -> np.ndarray:
        return X

    def guide(self, f: Any) -> Any:
        return f

    def upper(self, build: Build, f: Any) -> np.ndarray:
        X = build(f)
        return X if self.twin is None else (X + 2 * abs(X - build(self.twin))) * (1 + self.margin)

    def lower(self, X: np.ndarray) -> np.ndarray:
        return abs(X) / (1 + self.margin)

    def applied(self, function: Build, X: np.ndarray) -> np.ndarray:
        return function(X) * (1 + self.margin)

    def norm(self, X: np.ndarray, kind: str = "F") -> Ball:
        return self._widened(measure(X, kind))

    def norm_from_below(self, X: np.ndarray) -> Ball:
        return ball(length(X)) / (1 + self.margin)

    def norm2(self, build: Build, f: Any) -> tuple[Ball, set[str]]:
        bracket = norm2(build(f))
        remarks = {PROBABILISTIC: bracket.probabilistic, COARSE: not bracket.closed}
        return self._widened(bracket.upper), {remark for remark, true in remarks.items() if true}

    def doubt(self, build: Build, f: Any) -> Ball:
        return 0 if self.twin is None else 2 * self.norm(build(f) - build(self.twin))
