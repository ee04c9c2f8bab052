"""The box |ΔA| ≤ εW as the theorems see it, and an ellipsoid around it. Proof: docs/proofs.md."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from luqr.arithmetic.balls import Ball
from luqr.arithmetic.interface import Build
from luqr.arithmetic.norms import TIGHT_UP_TO
from luqr.arithmetic.pieces import in_pieces, largest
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
    Z, reached = [J.backward(noise(J.image.shape, rng, J.dtype) * J.image) for _ in range(rank)], 0.0
    for step in range(1, steps + 1):
        top = np.max(list(map(largest, Z))) or 1
        Z = [np.divide(z, top, out=z) for z in Z]
        size = in_pieces(lambda *Z: np.sqrt(sum((z * z.conj()).real for z in Z)) + 1e-150, *Z)
        before, reached = reached, top * np.einsum("ij,ij->", W, size)
        if step == steps or (step >= 4 and reached <= before * (1 + 1e-5)):
            break
        for k in range(rank):
            Z[k] = J.backward(J.forward(in_pieces(lambda z, W, size: W * (z / size), Z[k], W, size)))
    size *= W
    top = size.max()
    return in_pieces(lambda X, w: np.sqrt(np.nan_to_num(X / top, nan=1.0) + 1e-6 * w / W.size + 1e-200), size, W)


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

    def norm_first(self, factor: str) -> Real:
        """The Frobenius norm of `first`."""
        return self.q.norm(f"|J_{factor}| vec W", lambda f: self.first(factor))

    def slope(self, factor: str) -> Real | None:
        """At least the first-order change in a factor over ε, with no absolute value of its derivative J.

        For any T > 0, ΔA = (W/T) ∘ X with ‖X‖_F ≤ ε‖T‖_F. The choice of T decides only how sharp that is.
        It is None if the arithmetic has no sharp norm for so large an operator.
        """
        q, (rows, n) = self.q, self.q.f.arrays[factor].shape
        if (rows * n if factor == "Q" else n * (n + 1) / 2) * (1 + q.f.is_complex) > q.arithmetic.signed_rows:
            return None

        def chosen() -> tuple[np.ndarray, Ball]:
            T = _axes(q.f.guide.derivative(factor), self.W.values)
            return (self.W / T).values, q.arithmetic.norm(T)

        def axes() -> tuple[np.ndarray, Ball]:
            """W/T and ‖T‖_F."""
            return q.once(("T", factor), chosen)

        def stretched(f: Any) -> MatrixOperator:
            return f.derivative(factor).after(lambda X: axes()[0] * X, lambda X: axes()[0] * X)

        return q.two(f"J_{factor} diag(vec(W/T))", stretched) * q.number(f"‖T_{factor}‖_F", lambda: axes()[1])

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
