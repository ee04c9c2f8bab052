"""Plain doubles, for when nothing can be proved. Whatever they give is an estimate."""

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.brackets.norm2 import bracket_of
from luqr.arithmetic.kinds.interface import Arithmetic, Found, Target, as_doubles


class Doubles(Arithmetic):
    """Rounding errors are ignored."""

    proved = False

    def lift(self, X: MidRad) -> np.ndarray:
        return X.mid

    def norm2(self, target: Target) -> Found:
        return Found.in_bracket(bracket_of(as_doubles(target.exact()), target.seed))
