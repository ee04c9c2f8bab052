"""UᵀU = RᵀR − XᵀX. Proof: docs/proofs/other-factorizations.md."""

from __future__ import annotations

from typing import Self

import numpy as np

from luqr import inputs
from luqr.arithmetic.arrays.entries import Labels
from luqr.arithmetic.brackets.certified import SHARP_UP_TO
from luqr.arithmetic.dense import matmul
from luqr.arithmetic.elimination import positive_root
from luqr.extensions.other_operators import DowndatedFactors, with_negated_rows
from luqr.factorizations.engine import Engine
from luqr.factorizations.factorization import Factorization, factor
from luqr.factorizations.theories import Choice
from luqr.results import Bounds
from luqr.support.errors import InputError
from luqr.theorems.norms import RNorms
from luqr.uncertainty.perturbations import TwoBlocks


class _Engine(Engine[DowndatedFactors]):
    title = "Cholesky downdating"
    degrees = {"U": 1}
    norms = RNorms
    arb_columns = SHARP_UP_TO

    def factorize(self, A: np.ndarray) -> DowndatedFactors:
        gram = inputs.mirror(matmul(with_negated_rows(A).T, A))
        return DowndatedFactors(positive_root(gram, "RᵀR − XᵀX", "Remove fewer or shorter rows."), A)


class CholeskyDowndate(Factorization):
    """The Cholesky factor U of RᵀR − XᵀX: what R becomes when the rows X leave the data. `A` is [R; X].

    Parameters
    ----------
    R : the upper triangular factor
    X : the rows to remove

    Examples
    --------
    >>> luqr.CholeskyDowndate([[5]], [[3]]).U
    array([[4.]])
    """

    _engine: _Engine
    U = factor("U", "The downdated factor.")

    def __init__(self, R: inputs.MatrixLike, X: inputs.MatrixLike) -> None:
        top = inputs.triangular(R, "R")
        X = inputs.aligned(X, Labels(columns=top.labels.columns), "X", "R", series_of_columns=True)
        rows = inputs.entries(X, "X", real=True, vector=(1, -1))
        if rows.shape[1] != top.shape[1]:
            counts = f"X has {rows.shape[1]} columns and R has {top.shape[1]}"
            raise InputError(f"{counts}. Give the rows to remove as rows of X.")
        self._engine = _Engine(top.above(rows))

    def normwise(
        self, delta_R: inputs.Size, delta_X: inputs.Size | None = None, *, certified: bool = False
    ) -> Bounds[Self]:
        """The bounds for upper triangular ‖ΔR‖_F ≤ δ_R and ‖ΔX‖_F ≤ δ_X. Limits are for max(δ_R, δ_X) at this ratio.

        Parameters
        ----------
        delta_R : δ_R
        delta_X : δ_X; by default δ_R
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.CholeskyDowndate([[5]], [[3]]).normwise(1e-6)
        >>> print(f"{b.dU:.1e}")
        2.0e-06
        """
        in_R = inputs.size(delta_R, "delta_R")
        in_X = in_R if delta_X is None else inputs.size(delta_X, "delta_X")
        delta = max(in_R, in_X)
        if delta == 0:
            in_R = in_X = 1.0
        shares = in_R / max(in_R, in_X), in_X / max(in_R, in_X)
        return self._bounds(TwoBlocks(delta, shares), certified, Choice(sizes=(in_R, in_X)))
