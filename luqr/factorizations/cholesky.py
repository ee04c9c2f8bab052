"""A = RᵀR, and A = RᵀJR with a signature matrix J. Proofs: docs/proofs.md."""

from __future__ import annotations

from operator import attrgetter
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic import enclosure
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.elimination import positive_root, signed_root
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions import culprits
from luqr.extensions.box import UNEVEN, Box, least_product
from luqr.extensions.cholesky import Norms
from luqr.extensions.other_operators import SignedFactors
from luqr.factorizations.engine import Engine
from luqr.factorizations.entrywise import Entrywise
from luqr.factorizations.factorization import factor
from luqr.inputs.labels import pointing_at
from luqr.operators.base import Factors
from luqr.operators.symmetric import sym
from luqr.results import Bounds
from luqr.support.audience import either, place
from luqr.support.caching import cached
from luqr.support.errors import InputError, NoFactorizationError, ZeroPivotError
from luqr.support.floating import quiet
from luqr.theorems.norms import RNorms
from luqr.uncertainty.perturbations import Parameters, Perturbations, SpectralBall, ball_in


def _from_below(box: Box[Norms]) -> np.ndarray:
    return sym(least_product(box.whole.f.R.T, box.whole.f.R))


class SignedEngine(Engine[SignedFactors]):
    """Symmetric elimination, with pivots of either sign."""

    title = "signed Cholesky"
    family = "Cholesky"
    degrees = {"R": 0.5}
    norms = RNorms
    is_nested = is_hermitian = True

    def factorize(self, A: np.ndarray) -> SignedFactors:
        try:
            R, J = signed_root(inputs.mirror(A))
        except ZeroPivotError as error:
            message = f"{error}, so A is not RᵀJR. Reorder its rows and columns alike."
            raise ZeroPivotError(message, error.index) from None
        return SignedFactors(R, J=J)

    def enclose(self, A: MidRad, f: Factors) -> SignedFactors:
        return SignedFactors(enclosure.cholesky(A, f.doubles("R"), f.doubles("J")), J=f.doubles("J"))

    @property
    def has_sure_signs(self) -> bool:
        """Whether double precision proves the factors, so that rounding cannot have decided a sign."""
        return not self.doubt_about_mode and self._in_midrad is not None


class CholeskyEngine(SignedEngine):
    """The same with positive pivots."""

    title = "Cholesky"

    def factorize(self, A: np.ndarray) -> SignedFactors:
        remedy = either("Use SignedCholesky or LU.", "Use LU.")
        return SignedFactors(positive_root(inputs.mirror(A), "A", remedy), J=np.ones(len(A)))

    @quiet
    def _explained(self, error: NoFactorizationError, more: str = "") -> NoFactorizationError:
        witness = culprits.not_definite(self.matrix.values, np.zeros(self.shape))
        return super()._explained(error, f"{more} {pointing_at(self.labels, witness)}")


class SignedCholesky(Entrywise):
    """A = RᵀJR for symmetric A, with J = diag(±1) and a positive diagonal in R. ΔA is symmetric.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame
    J : a matrix or its diagonal. A decides J, so this is only checked.

    Examples
    --------
    >>> luqr.SignedCholesky([[4, 0], [0, -9]]).R.diagonal()
    array([2., 3.])
    """

    _engine: SignedEngine
    R = factor("R", "The upper triangular factor.")

    def __init__(self, A: inputs.MatrixLike, J: ArrayLike | None = None) -> None:
        self._engine = engine = SignedEngine(inputs.mirrored(A, "Signed Cholesky"))
        if not (engine.doubt_about_mode or engine.has_sure_signs):
            exact = engine.quantities.f
            if not np.array_equal(exact.doubles("J"), engine.scaled_factors.doubles("J")):
                engine.scaled_factors = exact.rounded()
        signs = engine.scaled_factors.doubles("J")
        if J is not None and not any(np.array_equal(J, form) for form in (signs, self.J)):
            raise InputError(f"The pivots of A have the signs {signs.astype(int)}, which J lacks. Leave J out.")

    @property
    def J(self) -> np.ndarray:
        """The signature matrix. It is proved, unless AccuracyWarning says otherwise."""
        if not self._engine.has_sure_signs:
            self._engine.warn(stacklevel=3)
        return np.diag(self._engine.scaled_factors.doubles("J"))

    @cached
    def H_s(self) -> MatrixOperator:
        """X ↦ up(R⁻ᵀ sym(X) R⁻¹) R."""
        return self._engine.scaled_factors.H_s.scaled(-self._engine.exponents["R"])

    def normwise(self, delta: inputs.Size, *, norm: str | int = "F", certified: bool = False) -> Bounds[Self]:
        """The bounds for symmetric ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
        norm : "F", or 2 for the larger ball ‖ΔA‖₂ ≤ δ
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.Cholesky([[4, 1], [1, 3]]).normwise(1e-6)
        >>> print(f"{b.dR:.1e}")
        4.0e-07
        """
        return self._bounds(ball_in(norm, delta), certified)

    def componentwise(self, eps: inputs.Size | None = None, *, certified: bool = False) -> Bounds[Self]:
        """The bounds for symmetric |ΔA| ≤ ε|Rᵀ||R|, the backward error.

        Parameters
        ----------
        eps : ε; by default γ_{n+1} for double precision
        certified : whether no step may be probabilistic

        Returns
        -------
        Bounds

        Examples
        --------
        >>> b = luqr.Cholesky([[4, 1], [1, 3]]).componentwise(1e-6)
        >>> print(f"{b.dR:.1e}")
        1.7e-06
        """
        size = inputs.gamma(self.shape[0] + 1) if eps is None else inputs.size(eps, "eps")
        W = self._in_scale_of_A(sym(self._engine.scaled_factors.abs_RtR))
        box: Box = Box(size, W, "|Rᵀ||R|", "backward", above=attrgetter("whole.f.abs_RtR"), below=_from_below)
        return self._bounds(box, certified)

    def _restricted(self, allowed: Perturbations) -> Perturbations:
        f = self._engine.scaled_factors
        if isinstance(allowed, SpectralBall | Parameters) and (f.doubles("J") < 0).any():
            method = "norm=2" if isinstance(allowed, SpectralBall) else "varying"
            raise InputError(f"With {self.title}, {method} needs a positive definite matrix. Use LU.")
        return allowed.restricted("Hermitian" if f.is_complex else "symmetric", sym)

    def _limits(self, W: inputs.MatrixLike) -> np.ndarray:
        limits = super()._limits(W)
        uneven = abs(limits - limits.T) > UNEVEN * limits
        if uneven.any():
            i, j = np.argwhere(uneven)[0]
            raise InputError(
                f"{self.title} needs a symmetric W, but entry {place(i, j)} is {limits[i, j]:g} and entry "
                f"{place(j, i)} is {limits[j, i]:g}. ΔA is symmetric, so give np.maximum(W, W.T), or use LU."
            )
        return np.maximum(limits, limits.T)


class Cholesky(SignedCholesky):
    """A = RᵀR for symmetric or Hermitian positive definite A. ΔA has the same symmetry.

    Parameters
    ----------
    A : an array, nested lists, a sparse matrix or a DataFrame

    Examples
    --------
    >>> luqr.Cholesky([[4, 2], [2, 10]]).R
    array([[2., 1.],
           [0., 3.]])
    """

    def __init__(self, A: inputs.MatrixLike) -> None:
        self._engine = CholeskyEngine(inputs.mirrored(A, "Cholesky", real=False), spares_arb=self._spares_arb)
