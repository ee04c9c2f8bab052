"""What LU, QR and Cholesky share: bounds for any box |ΔA| ≤ εW."""

import hashlib
import math
from typing import Any

import numpy as np

from luqr import inputs
from luqr.arithmetic.dense import ldexp
from luqr.arithmetic.upper import Upper
from luqr.errors import InputError
from luqr.factorizations.base import Factorization
from luqr.perturbations import Box, Perturbations
from luqr.results import Bounds
from luqr.theorems import formula
from luqr.theorems.box import BoxNorms
from luqr.theorems.statement import Theorem


class Entrywise(Factorization):
    """A factorization with bounds for any box |ΔA| ≤ εW."""

    def _box(self, eps: float, W: np.ndarray, name: str) -> Perturbations:
        return Box(eps, W, name)

    def _box_theory(self, q: Any, box: BoxNorms, eps: formula.Real, relative: bool) -> Theorem:
        raise NotImplementedError

    def _require_real(self, method: str) -> None:
        if self.scaled_factors.is_complex:
            raise InputError(
                f"{method} models the rounding errors of real matrices, and A is complex. "
                "Use within, relative or normwise, or check computed factors with verify."
            )

    def _abs_A(self) -> np.ndarray:
        return abs(ldexp(self.matrix.values, self.exponent))  # `A` would stay in memory

    def _limits(self, W: Any) -> np.ndarray:
        return inputs.limits(W, self.shape)

    def relative(self, eps: float, *, certified: bool = False) -> Bounds:
        """For |ΔA| ≤ ε|A|: the bounds of `within`, and the paper's where they cover this box.

        Parameters
        ----------
        eps : ε
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> print(f"{luqr.LU([[4, 3], [6, 3]]).relative(1e-6).dL:.1e}")
        3.0e-06
        """

        def theory(q: Any, e: formula.Real) -> Theorem:
            return self._box_theory(q, BoxNorms.relative(q), e, relative=True)

        return self._bounds(theory, self._box(inputs.size(eps, "eps"), self._abs_A(), "|A|"), certified)

    def within(self, W: Any, *, certified: bool = False) -> Bounds:
        """For every |ΔA| ≤ W. The result has the size ε = 1, so its limits are multiples of W.

        Parameters
        ----------
        W : a number, one for each column, or a matrix, in the order in which A was given
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> luqr.LU([[4, 3], [6, 3]]).within([0, 1e-3]).entrywise["U"].round(6)
        array([[0.    , 0.001 ],
               [0.    , 0.0025]])
        """
        W = self.ordering.apply(self._limits(W))
        exponent = math.frexp(W.max())[1]
        scaled, key = Upper(W).scaled(-exponent), hashlib.sha256(np.ascontiguousarray(W).data).digest()

        def theory(q: Any, e: formula.Real) -> Theorem:
            return self._box_theory(q, BoxNorms(q, key, "W", lambda f: scaled), e, relative=False)

        return self._bounds(theory, self._box(1.0, W, "W"), certified, self.exponent - exponent)
