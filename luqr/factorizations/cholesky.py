"""A = RᵀR, and A = RᵀJR with a signature matrix J. Proofs: docs/proofs.md."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from luqr import inputs
from luqr.arithmetic.dense import adjoint, upper_times
from luqr.arithmetic.elimination import positive_root, signed_root
from luqr.arithmetic.midrad import MidRad
from luqr.errors import InputError, ZeroPivotError
from luqr.factorizations import enclosure
from luqr.factorizations.base import factor
from luqr.factorizations.entrywise import Entrywise
from luqr.operators.base import MatrixOperator
from luqr.operators.symmetric import TriangularFactors, sym
from luqr.perturbations import Box, FrobeniusBall, Perturbations
from luqr.results import Bounds
from luqr.theorems import cholesky
from luqr.theorems.box import BoxNorms
from luqr.theorems.formula import Real
from luqr.theorems.quantities import RNorms
from luqr.theorems.statement import Theorem, through_norm


class SignedFactors(TriangularFactors):
    """A = Rᵀ diag(J) R. To first order ΔR = diag(J) H_s(ΔA), so every norm is that of H_s."""

    def derivative(self, name: str) -> MatrixOperator:
        H, J = self.H_s, self.arrays["J"][:, None]
        return MatrixOperator(lambda X: J * H.forward(X), lambda Y: H.backward(J * Y), H.domain, H.image, dtype=H.dtype)

    def absolute_derivative(self, name: str) -> MatrixOperator:
        return abs(self.H_R)

    def left_inverse(self) -> Any:
        return upper_times(self.R_inv, self.arrays["J"][:, None] * adjoint(self.R_inv))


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

    title = "signed Cholesky"
    degrees = {"R": 0.5}
    norms = RNorms
    R = factor("R", "The upper triangular factor.")

    def __init__(self, A: ArrayLike, J: ArrayLike | None = None) -> None:
        super().__init__(inputs.mirrored(A, self.title[0].upper() + self.title[1:], real=not self.takes_complex))
        signs = self.scaled_factors.arrays["J"]
        if J is not None and not any(np.array_equal(J, form) for form in (signs, self.J)):
            raise InputError(f"The pivots of A have the signs {signs.astype(int)}, which J lacks. Leave J out.")

    @property
    def J(self) -> np.ndarray:
        """The signature matrix."""
        return np.diag(self.scaled_factors.arrays["J"])

    def factorize(self, A: np.ndarray) -> SignedFactors:
        try:
            R, J = signed_root(inputs.mirror(A))
        except ZeroPivotError as error:
            raise ZeroPivotError(
                f"{error}, so A is not RᵀJR. Reorder its rows and columns alike.", error.index
            ) from None
        return SignedFactors(R, J=J)

    def enclose(self, A: MidRad, f: SignedFactors) -> SignedFactors:
        return SignedFactors(enclosure.cholesky(A, f.R, f.arrays["J"]), J=f.arrays["J"])

    @cached_property
    def H_s(self) -> MatrixOperator:
        """X ↦ up(R⁻ᵀ sym(X) R⁻¹) R."""
        return self.scaled_factors.H_s.scaled(-self.exponents["R"])

    def normwise(self, delta: float, *, certified: bool = False) -> Bounds:
        """For symmetric ‖ΔA‖_F ≤ δ.

        Parameters
        ----------
        delta : δ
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
        allowed = FrobeniusBall(inputs.size(delta, "delta")).restricted(self._symmetry, sym)
        return self._bounds(cholesky.normwise, allowed, certified)

    def componentwise(self, eps: float | None = None, *, certified: bool = False) -> Bounds:
        """For symmetric |ΔA| ≤ ε|Rᵀ||R|, the backward error.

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
        eps = inputs.gamma(self.shape[0] + 1) if eps is None else inputs.size(eps, "eps")

        def theory(q: RNorms, e: Real) -> Theorem:
            return cholesky.componentwise(q, BoxNorms(q, "|Rᵀ||R|", "|Rᵀ||R|", lambda f: f.abs_RtR), e)

        W = np.ldexp(sym(self.scaled_factors.abs_RtR), self.exponent)
        return self._bounds(theory, self._box(eps, W, "|Rᵀ||R|"), certified)

    @property
    def _symmetry(self) -> str:
        return "Hermitian" if self.scaled_factors.is_complex else "symmetric"

    def _box(self, eps: float, W: np.ndarray, name: str) -> Perturbations:
        return Box(eps, W, name).restricted(self._symmetry, sym)

    def _limits(self, W: Any) -> np.ndarray:
        W = super()._limits(W)
        if (uneven := abs(W - W.T) > 1e-12 * W).any():
            i, j = np.argwhere(uneven)[0]
            raise InputError(
                f"{self.title} needs a symmetric W, but entry ({i + 1}, {j + 1}) is {W[i, j]:g} and entry "
                f"({j + 1}, {i + 1}) is {W[j, i]:g}. ΔA is symmetric, so give np.maximum(W, W.T), or use LU."
            )
        return np.maximum(W, W.T)

    def _box_theory(self, q: RNorms, box: BoxNorms, eps: Real, relative: bool) -> Theorem:
        return cholesky.componentwise(q, box, eps) + through_norm(
            cholesky.normwise(q, eps * box.norm_W).only("R", "P.R")
        )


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

    def __init__(self, A: ArrayLike) -> None:
        super().__init__(A)

    def factorize(self, A: np.ndarray) -> SignedFactors:
        return SignedFactors(positive_root(inputs.mirror(A), "A", "Use SignedCholesky or LU."), J=np.ones(len(A)))
