"""The box |ΔA| ≤ εW: the one type for that set, from the call that states it to the theorems that cover it."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, TypeVar, cast

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import Upper, rounded_down
from luqr.arithmetic.dense import Array, Matrix, ldexp, matmul
from luqr.arithmetic.kinds.interface import SharpForm
from luqr.lazy import Quantities, Real
from luqr.operators.base import Factors
from luqr.operators.lu import LUFactors
from luqr.operators.qr import QRFactors
from luqr.support.caching import cached, frozen
from luqr.uncertainty.perturbations import Perturbations, decided_phases

Q = TypeVar("Q", bound=Quantities[Factors], covariant=True)
UNEVEN = 1e-12  # the share by which the triangles of a symmetric W may differ


def least(X: Matrix) -> np.ndarray:
    """Doubles at or below |X|."""
    return MidRad.of(X).least_magnitude()


def least_product(X: Matrix, Y: Matrix) -> np.ndarray:
    """Doubles at or below |X||Y|."""
    return rounded_down(matmul(least(X), least(Y)), len(Y))


def _given_from_above(box: Box) -> Upper:
    """For a Hermitian ΔA the bounds take the larger of w_ij and w_ji."""
    W = box.stated
    return Upper(np.maximum(W, W.T) if box.structure else W).scaled(-box.exponent)


def _given_from_below(box: Box) -> np.ndarray:
    """A search keeps to the smaller. W was rounded up, and may be the larger of two triangles already."""
    W = box.stated
    smaller = np.minimum(W, W.T) if box.structure else W
    return least(ldexp(least(smaller), -box.exponent) * (1 - 2 * UNEVEN))


@dataclass(frozen=True, eq=False)
class Box(Perturbations, Generic[Q]):
    """|ΔA| ≤ εW. The theorems get it with `whole` set, and then speak of the scaled matrix.

    Attributes
    ----------
    stated, name : W in the scale of A, and as text
    kind : "box" if W was given, "relative" for |A|, and "backward" for the W of a backward error
    key : identifies W, if its name does not
    above, below : build the scaled W from above, and as doubles from below
    whole : the factors, with the norms that do not depend on W
    """

    stated: np.ndarray
    name: str = "W"
    kind: str = "box"
    key: Hashable = None
    above: Callable[[Box], Array] = _given_from_above
    below: Callable[[Box], np.ndarray] = _given_from_below
    whole: Q = None  # type: ignore[assignment, misc]

    symbol: ClassVar[str] = "ε"
    absolute: ClassVar[bool] = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "stated", frozen(self.stated))

    def _text(self) -> str:
        return f"|ΔA| ≤ ε{self.name}"

    def _extreme(self, G: np.ndarray) -> np.ndarray:
        """The signs or phases of the gradient, as in Remark 3.3."""
        W = self.stated
        return decided_phases(G, abs(G) * (W / (W.max() or 1))) * (self.size * W)

    @property
    def exponent(self) -> int:
        """A W that was given is scaled by this power of two of its own."""
        return math.frexp(self.stated.max())[1]

    @property
    def of_factors(self) -> bool:
        """Whether W is made from the factors, as the backward errors of LU and Cholesky are."""
        return self.kind == "backward" and self.key is None

    @cached
    def q(self) -> Q:
        """The norms that depend on W."""
        return self.whole.part(self.key or self.name)

    @property
    def W(self) -> Upper:
        """Doubles at or above the scaled W."""
        return self.q.upper("W", lambda f: self.above(self))

    def limits(self, size: float, shape: tuple[int, ...]) -> Upper:
        return self.W * size if size else Upper(np.zeros(shape))

    @property
    def norm_W(self) -> Real:
        """‖W‖_F."""
        return self.q.norm(self.name, lambda f: self.W)

    def is_sharp(self, factor: str) -> bool:
        """Whether the first-order term of R in QR takes its O(mn³) form, |G_R (I ⊗ Qᵀ)| vec W."""
        f = self.q.f
        if factor != "R" or not isinstance(f, QRFactors) or f.is_complex:
            return False
        return len(f.Q) * len(f.R) ** 3 <= self.q.arithmetic.spare_work

    def first(self, factor: str) -> Upper:
        """|J| vec W for the derivative J of a factor: its first-order change over ε, entry by entry."""

        def term(f: Factors) -> Array:
            if self.of_factors and isinstance(f, LUFactors):  # Theorem 3.2 has it already
                return f.first_term(factor)
            cheap = f.absolute_derivative(factor)
            if isinstance(f, QRFactors) and self.is_sharp(factor):
                form = SharpForm(f.guide.abs_G_Qt, f.abs_G_Qt, cheap, f.R_inv)
                return self.q.arithmetic.sharpened(form, self.W)
            found = self.q.applied(cheap, self.W)
            other = self.whole.in_doubles and replace(
                self, whole=cast(Q, self.whole.in_doubles), above=lambda box: self.W
            )
            return found.minimum(other.first(factor)) if other and other.is_sharp(factor) else found

        return self.q.upper(("first", factor), term)

    def norm_first(self, factor: str) -> Real:
        """The Frobenius norm of `first`."""
        return self.q.norm(f"|J_{factor}| vec W", lambda f: self.first(factor))
