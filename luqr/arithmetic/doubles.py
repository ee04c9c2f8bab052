"""Plain doubles, for when nothing can be proved. Whatever they give is an estimate."""

from typing import Any

import numpy as np

from luqr.arithmetic.dense import centre
from luqr.arithmetic.interface import Arithmetic, Build, Found, from_bracket
from luqr.arithmetic.midrad import MidRad
from luqr.arithmetic.norms import norm2
from luqr.arithmetic.upper import Upper


class Doubles(Arithmetic):
    """Rounding errors are ignored."""

    proved = False

    def lift(self, X: MidRad) -> np.ndarray:
        return X.mid

    def norm2(self, build: Build, f: Any) -> Found:
        op = build(f)
        return from_bracket(norm2(centre(op) if isinstance(op, Upper) else op))
