"""A = RᵀR, and A = RᵀJR with a signature matrix J. Proofs: docs/proofs.md."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.dense import centre
from luqr.arithmetic.elimination import positive_root, signed_root
from luqr.arithmetic.linear_map import MatrixOperator
from luqr.extensions import cholesky, culprits, definite, enclosure, spectral
from luqr.extensions.box import BoxNorms, Widths
from luqr.extensions.cholesky import Norms
from luqr.extensions.other_operators import SignedFactors
from luqr.extensions.statements import through_norm
from luqr.factorizations.base import factor
from luqr.factorizations.entrywise import UNEVEN, Entrywise, least_product
from luqr.lazy import Real, Theorem
from luqr.operators.factors import Factors
from luqr.operators.symmetric import sym
from luqr.published import chang_stehle, sun_1991, sun_1992
from luqr.results import Bounds
from luqr.support.audience import either
from luqr.support.caching import cached
from luqr.support.errors import InputError, NoFactorizationError, ZeroPivotError
from luqr.support.floating import quiet
from luqr.theorems.norms import RNorms
from luqr.uncertainty.perturbations import Box, Parameters, Perturbations, SpectralBall, ball_in
from luqr.uncertainty.system import pointing_at


def _backward_error(q: Norms) -> Widths:
    f = q.f
    return Widths("|Rᵀ||R|", "|Rᵀ||R|", lambda: f.abs_RtR, lambda: sym(least_product(f.R.T, f.R)), of_factors=True)


def _normwise(q: Norms, delta: Real) -> Theorem:
    earlier = Theorem()
    if definite.applies_to(q.f):
        earlier = sun_1991.cholesky(q, delta) + chang_stehle.cholesky(q, delta)
    return earlier + cholesky.normwise(q, delta)


def _in_box(box: BoxNorms[Norms], eps: Real) -> Theorem:
    earlier = sun_1992.cholesky(box, eps) if definite.applies_to(box.q.f) else Theorem()
    return earlier + cholesky.componentwise(box, eps)


def _spectral(q: Norms, delta: Real) -> Theorem:
    return spectral.spectral(q, delta, cholesky.normwise(q, spectral.around(q, delta)).only("R", "P.R"))


def _componentwise(q: Norms, eps: Real) -> Theorem:
    return _in_box(BoxNorms(q, _backward_error(q)), eps)


class SignedCholesky(Entrywise[SignedFactors, Norms]):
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

    title = "signed Cholesky"
    degrees = {"R": 0.5}
    norms = RNorms
    _is_hermitian = True
    R = factor("R", "The upper triangular factor.")

    def __init__(self, A: inputs.MatrixLike, J: ArrayLike | None = None) -> None:
        super().__init__(inputs.mirrored(A, "Signed Cholesky"))
        if not self.doubt_about_mode and self._in_midrad is None:  # then rounding may have decided a sign
            exact = self.quantities.f
            if not np.array_equal(exact.doubles("J"), self.scaled_factors.doubles("J")):
                self.scaled_factors = exact.rounded()
        signs = self.scaled_factors.doubles("J")
        if J is not None and not any(np.array_equal(J, form) for form in (signs, self.J)):
            raise InputError(f"The pivots of A have the signs {signs.astype(int)}, which J lacks. Leave J out.")

    @property
    def J(self) -> np.ndarray:
        """The signature matrix. It is proved, unless AccuracyWarning says otherwise."""
        if self.doubt_about_mode or self._in_midrad is None:
            self.warn(stacklevel=3)
        return np.diag(self.scaled_factors.doubles("J"))

    def factorize(self, A: np.ndarray) -> SignedFactors:
        try:
            R, J = signed_root(inputs.mirror(A))
        except ZeroPivotError as error:
            message = f"{error}, so A is not RᵀJR. Reorder its rows and columns alike."
            raise ZeroPivotError(message, error.index) from None
        return SignedFactors(R, J=J)

    def enclose(self, A: MidRad, f: Factors) -> SignedFactors:
        return SignedFactors(enclosure.cholesky(A, f.doubles("R"), f.doubles("J")), J=f.doubles("J"))

    @cached
    def H_s(self) -> MatrixOperator:
        """X ↦ up(R⁻ᵀ sym(X) R⁻¹) R."""
        return self.scaled_factors.H_s.scaled(-self.exponents["R"])

    def normwise(self, delta: inputs.Size, *, norm: str | int = "F", certified: bool = False) -> Bounds:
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
        allowed = ball_in(norm, inputs.size(delta, "delta")).restricted(self._symmetry, sym)
        if isinstance(allowed, SpectralBall):
            self._require_definite("norm=2")
            return self._bounds(_spectral, allowed, certified)
        return self._bounds(_normwise, allowed, certified)

    def componentwise(self, eps: inputs.Size | None = None, *, certified: bool = False) -> Bounds:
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
        self._require_real("componentwise")
        size = inputs.gamma(self.shape[0] + 1) if eps is None else inputs.size(eps, "eps")
        W = self._in_scale_of_A(sym(centre(self.scaled_factors.abs_RtR)))
        return self._bounds(_componentwise, self._box(size, W, "|Rᵀ||R|"), certified, widths=_backward_error)

    @property
    def _symmetry(self) -> str:
        return "Hermitian" if self.scaled_factors.is_complex else "symmetric"

    def _box(self, eps: float, W: np.ndarray, name: str) -> Perturbations:
        return Box(eps, W, name).restricted(self._symmetry, sym)

    def _require_definite(self, method: str) -> None:
        if (self.scaled_factors.doubles("J") < 0).any():
            raise InputError(f"With {self.title}, {method} needs a positive definite matrix. Use LU.")

    def _with_symmetry(self, allowed: Parameters) -> Parameters:
        self._require_definite("varying")
        return allowed.restricted(self._symmetry, sym)

    def _limits(self, W: inputs.MatrixLike) -> np.ndarray:
        limits = super()._limits(W)
        uneven = abs(limits - limits.T) > UNEVEN * limits
        if uneven.any():
            i, j = np.argwhere(uneven)[0]
            raise InputError(
                f"{self.title} needs a symmetric W, but entry ({i + 1}, {j + 1}) is {limits[i, j]:g} and entry "
                f"({j + 1}, {i + 1}) is {limits[j, i]:g}. ΔA is symmetric, so give np.maximum(W, W.T), or use LU."
            )
        return np.maximum(limits, limits.T)

    def _in_any_box(self, box: BoxNorms[Norms], eps: Real) -> Theorem:
        normwise = cholesky.normwise(box.whole, eps * box.norm_W).only("R", "P.R")
        return _in_box(box, eps) + through_norm(normwise)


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

    title = "Cholesky"
    takes_complex = True

    def __init__(self, A: inputs.MatrixLike) -> None:
        Entrywise.__init__(self, inputs.mirrored(A, "Cholesky", real=False))

    def factorize(self, A: np.ndarray) -> SignedFactors:
        return SignedFactors(
            positive_root(inputs.mirror(A), "A", either("Use SignedCholesky or LU.", "Use LU.")), J=np.ones(len(A))
        )

    @quiet
    def _explained(self, error: NoFactorizationError, more: str = "") -> NoFactorizationError:
        witness = culprits.not_definite(self.matrix.values, np.zeros(self.shape))
        return super()._explained(error, f"{more} {pointing_at(self.labels, witness)}")
