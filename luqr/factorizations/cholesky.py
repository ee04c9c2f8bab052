"""A = RᵀR, and A = RᵀJR with a signature matrix J. Proofs: docs/proofs.md."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from luqr.bounds import perturbations
from luqr.bounds.entrywise import Majorant, cautious
from luqr.bounds.quantities import norm, shared
from luqr.bounds.relative import through_norm
from luqr.bounds.result import Bounds
from luqr.bounds.rows import Theory, root_theory, zero
from luqr.bounds.sharper_qr import entrywise_R, h, triangular_majorant
from luqr.errors import InputError, ZeroPivotError
from luqr.factorizations import checks
from luqr.factorizations.base import Factorization, factor
from luqr.factorizations.elimination import positive_root, signed_root
from luqr.operators.balls import Ball
from luqr.operators.base import MatrixOperator
from luqr.operators.symmetric import TriangularFactors, sym

Matrix = Callable[[bool], np.ndarray]


class SignedFactors(TriangularFactors):
    """A = Rᵀ diag(J) R. To first order ΔR = diag(J) H_s(ΔA), so every norm is that of H_s."""

    def derivative(self, name: str) -> MatrixOperator:
        H, J = self.H_s, self.arrays["J"][:, None]
        return MatrixOperator(lambda X: J * H.forward(X), lambda Y: H.backward(J * Y), H.domain, H.image)


@shared
def _normwise_majorant(f: SignedFactors) -> Majorant:
    return triangular_majorant(f, cautious(f, lambda g: g.H_R.row_norms()))


@shared
def _box_majorant(f: SignedFactors, matrix: Matrix | None) -> Majorant:
    def first(g: SignedFactors) -> np.ndarray:
        return abs(g.H_R).forward(abs(matrix(bool(g.bits))) if matrix else g.abs_RtR)

    return triangular_majorant(f, cautious(f, first))


def _sphere(f: SignedFactors, delta: Ball) -> Theory:
    """‖ΔR‖_F ≤ root(hδ, h) with h = ‖H_s‖₂."""
    return root_theory("R", "‖H_s‖₂δ", lambda: h(f), zero, lambda: h(f), delta, "‖H_s‖₂")


def _box(f: SignedFactors, eps: Ball, matrix: Matrix | None = None) -> Theory:
    """‖ΔR‖_F ≤ root(ε‖|H_R| vec W‖₂, h) under |ΔA| ≤ εW, and its entrywise form."""
    term = f"|H_R| vec({'|A|' if matrix else '|Rᵀ||R|'})"

    def majorant() -> Majorant:
        return _box_majorant(f, matrix)

    bound = root_theory("R", f"ε‖{term}‖₂", lambda: norm(f, majorant().first), zero, lambda: h(f), eps, "‖H_s‖₂")
    return bound + entrywise_R("A", f"ε{term}", f, majorant, eps)


class SignedCholesky(Factorization):
    """A = RᵀJR for symmetric A, with J = diag(±1) and a positive diagonal in R. ΔA is symmetric.

    A decides J. If J is given, as a matrix or its diagonal, it is checked.
    """

    title = "signed Cholesky"
    degrees = {"R": 0.5}
    R = factor("R", "The upper triangular factor.")

    def __init__(self, A: ArrayLike, J: ArrayLike | None = None) -> None:
        super().__init__(checks.symmetric(A, self.title[0].upper() + self.title[1:]))
        signs = self.scaled_factors.arrays["J"]
        if J is not None and not any(np.array_equal(J, form) for form in (signs, self.J)):
            raise InputError(f"The pivots of A have the signs {signs.astype(int)}, which J lacks. Leave J out.")

    @property
    def J(self) -> np.ndarray:
        """The signature matrix."""
        return np.diag(self.scaled_factors.arrays["J"])

    def factorize(self, A: np.ndarray) -> SignedFactors:
        try:
            R, J = signed_root(checks.mirror(A))
        except ZeroPivotError as error:
            raise ZeroPivotError(f"{error}, so A is not RᵀJR. Reorder its rows and columns alike.") from None
        return SignedFactors(R, J=J)

    @cached_property
    def H_s(self) -> MatrixOperator:
        """X ↦ up(R⁻ᵀ sym(X) R⁻¹) R."""
        return self.scaled_factors.H_s.scaled(-self.exponents["R"])

    def normwise(self, delta: float, *, certified: bool = False) -> Bounds:
        """For ‖ΔA‖_F ≤ delta."""

        def theory(f: SignedFactors, d: Ball) -> Theory:
            return _sphere(f, d) + entrywise_R("B", "δ rownorms(H_R)", f, lambda: _normwise_majorant(f), d)

        allowed = perturbations.normwise(checks.size(delta, "delta"))
        return self._bounds(theory, allowed.restricted("symmetric", sym), certified)

    def _box(self, eps: float, name: str, weights: Callable[[], np.ndarray]) -> perturbations.Perturbations:
        return perturbations.componentwise(eps, name, lambda: sym(weights())).restricted("symmetric", sym)

    def componentwise(self, eps: float | None = None, *, certified: bool = False) -> Bounds:
        """For |ΔA| ≤ eps |Rᵀ||R|, the backward error. By default eps is γ_{n+1} for double precision."""
        eps = checks.gamma(self.shape[0] + 1) if eps is None else checks.size(eps, "eps")
        return self._bounds(_box, self._box(eps, "|Rᵀ||R|", lambda: abs(self.R).T @ abs(self.R)), certified)

    def relative(self, eps: float, *, certified: bool = False) -> Bounds:
        """For |ΔA| ≤ eps |A|."""

        def theory(f: SignedFactors, e: Ball) -> Theory:
            normwise = through_norm(f, self.scaled_matrix, e, lambda d: _sphere(f, d).only("R"))
            return _box(f, e, self.scaled_matrix) + normwise

        return self._bounds(theory, self._box(checks.size(eps, "eps"), "|A|", lambda: abs(self.A)), certified)


class Cholesky(SignedCholesky):
    """A = RᵀR for symmetric positive definite A. ΔA is symmetric."""

    title = "Cholesky"

    def __init__(self, A: ArrayLike) -> None:
        super().__init__(A)

    def factorize(self, A: np.ndarray) -> SignedFactors:
        return SignedFactors(positive_root(checks.mirror(A), "A", "Use SignedCholesky or LU."), J=np.ones(len(A)))
