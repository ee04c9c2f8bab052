"""The box |ΔA| ≤ εW as the theorems see it, and an ellipsoid around it. Proof: docs/proofs.md."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from luqr.arithmetic.interface import Build
from luqr.arithmetic.norms import TIGHT_UP_TO
from luqr.arithmetic.upper import Upper
from luqr.operators.base import MatrixOperator
from luqr.perturbations import noise
from luqr.theorems.entrywise import Remainder
from luqr.theorems.formula import Real
from luqr.theorems.quantities import Quantities
from luqr.theorems.statement import Theorem, ours

ELLIPSOID_UP_TO = 200  # the order up to which T is chosen for every factor; above it, only for R of QR
_SEED = 14050179


def _axes(J: MatrixOperator, W: np.ndarray) -> np.ndarray:
    """T, from power steps on the semidefinite relaxation of the worst sign pattern."""
    W, rng = W / (W.max() or 1), np.random.default_rng(_SEED)
    rank, steps = (8, 40 if J.order <= TIGHT_UP_TO else 12) if J.order <= ELLIPSOID_UP_TO else (2, 4)
    Y, reached = [noise(J.image.shape, rng, J.dtype) * J.image for _ in range(rank)], 0.0
    for step in range(1, steps + 1):
        Z = np.array([J.backward(y) for y in Y])
        Z /= (top := abs(Z).max() or 1)
        size = np.sqrt(np.einsum("kij,kij->ij", Z, Z.conj()).real) + 1e-150
        before, reached = reached, top * (W * size).sum()
        if step == steps or (step >= 4 and reached <= before * (1 + 1e-5)):
            break
        Y = [J.forward(W * (z / size)) for z in Z]
    share = np.nan_to_num(W * size / (W * size).max(), nan=1.0)
    return np.sqrt(share + 1e-6 * W / W.size + 1e-200)


class BoxNorms:
    """W, which `build` makes from the factors, with a memory `q` for what depends on it. `name` is W as text."""

    def __init__(self, q: Quantities, key: Hashable, name: str, build: Build, first: Any = None) -> None:
        """first(f, factor) gives the first-order terms, if a theorem of the paper has them already."""
        self._whole = q
        self.q, self.name, self._build, self._first = q.part(key), name, build, first

    @classmethod
    def relative(cls, q: Quantities) -> "BoxNorms":
        """W = |A|."""
        return cls(q, "|A|", "|A|", lambda f: q.A())

    @property
    def W(self) -> Upper:
        """Doubles at or above W."""
        return self.q.upper("W", self._build)

    @property
    def norm_W(self) -> Real:
        """‖W‖_F."""
        return self.q.norm(self.name, lambda f: self.W)

    def is_sharp(self, factor: str) -> bool:
        """Whether the first-order term of R in QR takes its O(mn³) form, |G_R (I ⊗ Qᵀ)| vec W."""
        f = self.q.f
        real_R_of_QR = factor == "R" and "Q" in f.arrays and not f.is_complex
        return real_R_of_QR and len(f.Q) * len(f.R) ** 3 <= self.q.arithmetic.spare_work

    def first(self, factor: str) -> Upper:
        """|J| vec W for the derivative J of a factor: its first-order change over ε, entry by entry."""

        def term(f: Any) -> Any:
            if self._first is not None:
                return self._first(f, factor)
            if self.is_sharp(factor):
                return self.q.arithmetic.sharpened(type(f).abs_G_Qt, lambda g: g.absolute_derivative("R"), self.W, f)
            return self.q.applied(f.absolute_derivative(factor), self.W)

        return self.q.upper(("first", factor), term)

    def slope(self, factor: str) -> Real | None:
        """At least the first-order change in a factor over ε, with no absolute value of its derivative J.

        For any T > 0, ΔA = (W/T) ∘ X with ‖X‖_F ≤ ε‖T‖_F. The choice of T decides only how sharp that is.
        It is None if the arithmetic has no sharp norm for so large an operator.
        """
        q, (rows, n) = self.q, self.q.f.arrays[factor].shape
        if (rows * n if factor == "Q" else n * (n + 1) / 2) * (1 + q.f.is_complex) > q.arithmetic.signed_rows:
            return None

        def T(f: Any = None) -> np.ndarray:
            return q.once(("T", factor), lambda: _axes(q.f.guide.derivative(factor), self.W.values))

        def stretched(f: Any) -> MatrixOperator:
            S = (self.W / T()).values
            return f.derivative(factor).after(lambda X: S * X, lambda X: S * X)

        return q.two(f"J_{factor} diag(vec(W/T))", stretched) * q.norm(f"T_{factor}", T)

    def ellipsoid(self, factor: str, eps: Real, rest: Remainder, name: str | None = None) -> Theorem:
        """That first-order term, plus the Frobenius norm of the remainder.

        At large orders T = W, so that the norm is that of the derivative itself, which other bounds share.
        The backward error of LU has no such other bound, and the norm would triple its cost.
        """
        if len(self.q.f.pivots) <= ELLIPSOID_UP_TO:
            slope = self.slope(factor)
        else:
            slope = None if factor == "Q" or self._first else self.slope_on_ball(factor)
        if slope is None:
            return Theorem()
        bound = eps * slope + rest.norm(name or factor, "‖remainder‖_F")
        return ours(f"D.{factor}", f"ellipsoid {factor}", factor, rest.condition, bound)

    def slope_on_ball(self, factor: str) -> Real:
        """‖J‖₂‖W‖_F."""
        name = f"Y_{factor}" if factor != "R" else "G_R" if "Q" in self.q.f.arrays else "H_s"
        return getattr(self._whole, f"norm_{name}") * self.norm_W
