"""A = S R with symplectic S. Proof: docs/proofs/other-factorizations.md."""

from __future__ import annotations

from typing import Self

import numpy as np

from luqr import inputs
from luqr.arithmetic.brackets.certified import SHARP_UP_TO
from luqr.arithmetic.dense import matmul, times_upper, upper_inverse
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions.other_operators import SRFactors, times_J
from luqr.factorizations.engine import Engine
from luqr.factorizations.factorization import Factorization, factor
from luqr.factorizations.skew import skew_root
from luqr.results import Bounds
from luqr.support.caching import cached
from luqr.support.errors import InputError
from luqr.theorems.norms import RNorms
from luqr.uncertainty.perturbations import ball_in


class _Engine(Engine[SRFactors]):
    title = "SR"
    degrees = {"S": 0, "R": 1}
    norms = RNorms
    arb_columns = SHARP_UP_TO
    arb_rows = 2 * SHARP_UP_TO

    def factorize(self, A: np.ndarray) -> SRFactors:
        R = skew_root(inputs.mirror(matmul(A.T, times_J(A)), -1), "AᵀJA")
        return SRFactors(R, A=A, S=times_upper(A, upper_inverse(R)))


class SR(Factorization):
    """A = S R with SᵀJS = J, for A of even dimensions, square or tall. R and J are as in `SkewCholesky`.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame

    Examples
    --------
    >>> luqr.SR([[1, 0], [0, 4]]).R.diagonal()
    array([2., 2.])
    """

    _engine: _Engine
    S = factor("S", "The symplectic factor.")
    R = factor("R", "The upper triangular factor, with diagonal blocks diag(r, ±r).")

    def __init__(self, A: inputs.MatrixLike) -> None:
        entries = inputs.entries(A, real=True)
        m, n = entries.shape
        if m % 2 or n % 2 or m < n:
            raise InputError(f"A is {m} × {n}. SR needs even dimensions, and at least as many rows as columns.")
        self._engine = _Engine(entries)

    @cached
    def G(self) -> MatrixOperator:
        """The map from vec(ΔA) to the free entries of ΔR, to first order."""
        return self._engine.scaled_factors.derivative("R")

    def normwise(self, delta: inputs.Size, *, certified: bool = False) -> Bounds[Self]:
        """‖ΔR‖_F ≤ ρ = root(‖G‖₂δ + qδ², q) with q = ‖H_k‖₂/√2, and a bound on ‖ΔS‖_F, for ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.SR([[1, 0], [0, 1]]).normwise(1e-6)
        >>> print(f"{b.dR:.1e}")
        1.0e-06
        """
        return self._bounds(ball_in("F", delta), certified)
