"""The box |ΔA| ≤ εW as our theorems see it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from luqr.arithmetic.arrays.upper import Upper
from luqr.arithmetic.dense import Array
from luqr.arithmetic.kinds.interface import SharpForm
from luqr.lazy import Quantities, Real
from luqr.operators.factors import Factors
from luqr.operators.qr import QRFactors

Q = TypeVar("Q", bound=Quantities[Factors], covariant=True)


@dataclass(frozen=True)
class Widths:
    """The W of a box, for the scaled matrix.

    Attributes
    ----------
    key : identifies it
    name : it as text
    exact : builds it, or an upper bound on it
    least : builds doubles at or below it, for perturbations that are surely admissible
    of_factors : whether it is made from the factors, as a backward error is
    first : gives the first-order term of a factor, if a theorem of the paper has that already
    """

    key: Hashable
    name: str
    exact: Callable[[], Array]
    least: Callable[[], np.ndarray]
    of_factors: bool = False
    first: Callable[[str], Array] | None = None


class BoxNorms(Generic[Q]):
    """What depends on W is kept in `q`. What does not is kept in `whole`, and is shared with other boxes."""

    def __init__(self, whole: Q, widths: Widths) -> None:
        self.whole = whole
        self.q = whole.part(widths.key)
        self.widths = widths
        self.name = widths.name

    @property
    def W(self) -> Upper:
        """Doubles at or above W."""
        return self.q.upper("W", lambda f: self.widths.exact())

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
            if self.widths.first is not None:
                return self.widths.first(factor)
            cheap = f.absolute_derivative(factor)
            if isinstance(f, QRFactors) and self.is_sharp(factor):
                form = SharpForm(f.guide.abs_G_Qt, f.abs_G_Qt, cheap, f.R_inv)
                return self.q.arithmetic.sharpened(form, self.W)
            found = self.q.applied(cheap, self.W)
            other = self.whole.in_doubles and BoxNorms(self.whole.in_doubles, self.widths)
            return found.minimum(other.first(factor)) if other and other.is_sharp(factor) else found

        return self.q.upper(("first", factor), term)

    def norm_first(self, factor: str) -> Real:
        """The Frobenius norm of `first`."""
        return self.q.norm(f"|J_{factor}| vec W", lambda f: self.first(factor))
