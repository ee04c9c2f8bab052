"""Matrices as a midpoint and a radius, at the speed of BLAS. Each inequality is proved in docs/proofs.md."""

from __future__ import annotations

from typing import Any

import numpy as np

from luqr.arithmetic import blas
from luqr.arithmetic.balls import Ball, ball, enclose, is_enclosed, midpoints
from luqr.arithmetic.pieces import in_pieces
from luqr.arithmetic.upper import U, Upper, gamma, geometric_tail
from luqr.errors import NotProvedError


def product_error(k: int, *factors: np.ndarray) -> float:
    """The c in |fl(XY) − XY| ≤ c|X||Y|, for the inner dimension k. Complex products take more roundings."""
    return gamma(2 * k if any(X.dtype.kind == "c" for X in factors) else k)


class Magnitude(Upper):
    """|X| for an enclosure X. It remembers X, so that an `Envelope` knows how far |X̂| is from it."""

    def __init__(self, values: np.ndarray, source: MidRad) -> None:
        super().__init__(values)
        self.source = source

    @property
    def T(self) -> Magnitude:
        return Magnitude(self.values.T, self.source.T)


class MidRad:
    """An exact array lies within `mid` ± `rad`, entry by entry."""

    __array_ufunc__ = None

    def __init__(self, mid: np.ndarray, radius: Upper | None = None) -> None:
        self.mid, self.radius, self.shape = mid, radius, mid.shape  # a radius of None is zero

    @staticmethod
    def of(X: Any) -> MidRad:
        """Exact doubles, Arb's balls, or a MidRad."""
        if isinstance(X, MidRad):
            return X
        if not is_enclosed(X := np.atleast_1d(X)):
            return MidRad(X)
        return MidRad(mid := midpoints(X), Upper.of(enclose(X) - enclose(mid)))

    @property
    def rad(self) -> np.ndarray:
        """The radii."""
        return np.zeros(self.shape) if self.radius is None else self.radius.values

    def __repr__(self) -> str:
        return f"mid = {self.mid!r}\nrad = {self.rad!r}"

    def __len__(self) -> int:
        return len(self.mid)

    def __getitem__(self, index: Any) -> MidRad:
        return MidRad(self.mid[index], None if self.radius is None else self.radius[index])

    @property
    def T(self) -> MidRad:
        """The transpose."""
        return MidRad(self.mid.T, None if self.radius is None else self.radius.T)

    def conj(self) -> MidRad:
        """The complex conjugate."""
        return MidRad(self.mid.conj(), self.radius)

    def diagonal(self) -> MidRad:
        """The diagonal."""
        return self[np.diag_indices(min(self.shape))]

    def is_finite(self) -> bool:
        """Whether it encloses anything at all."""
        return abs(self).is_finite()

    def widened(self, more: Upper | None) -> MidRad:
        """With this much more radius."""
        return self if more is None else MidRad(self.mid, more if self.radius is None else self.radius + more)

    def __abs__(self) -> Upper:
        size = Upper.of(self.mid)
        return Magnitude((size if self.radius is None else size.sum(self.radius)).values, self)

    def least_magnitude(self) -> np.ndarray:
        """Doubles at or below |X|."""

        def least(mid: np.ndarray, rad: np.ndarray) -> np.ndarray:
            return np.maximum((abs(mid) * (1 - gamma(4)) - 2.0**-1070 - rad) * (1 - 2 * U), 0)

        return in_pieces(least, self.mid, self.rad)

    def least_norm(self) -> Ball:
        """The lower end of the Frobenius norm."""
        least = self.least_magnitude()
        top = least.max(initial=0)
        return ball(top) * ball(blas.length(least / (top or 1)) * (1 - gamma(least.size + 4)))

    def turned(self, signs: np.ndarray) -> MidRad:
        """Times numbers of modulus 1, of which `signs` are within a few roundings. For ±1 that is exact."""
        return MidRad(self.mid * signs, self.radius if np.isin(signs, (1, -1)).all() else self.spread(gamma(12)))

    def __neg__(self) -> MidRad:
        return MidRad(-self.mid, self.radius)

    def __add__(self, other: Any) -> MidRad:
        other = MidRad.of(other)
        total = self.mid + other.mid
        # Rounding moves a sum by at most u times itself or either term, and never by a fraction of 2⁻¹⁰⁷⁴.
        error = in_pieces(lambda X, Y: np.minimum(Upper.of(X).values * (2 * U), Upper.of(Y).values), total, other.mid)
        return MidRad(total, Upper(error).sum(self.radius, other.radius))

    def __radd__(self, other: Any) -> MidRad:
        return MidRad.of(other) + self

    def __sub__(self, other: Any) -> MidRad:
        return self + -MidRad.of(other)

    def __rsub__(self, other: Any) -> MidRad:
        return other + -self

    def spread(self, relative: float) -> Upper:
        """The radius, plus `relative` times the midpoint."""
        part = Upper(in_pieces(lambda X: (Upper.of(X) * relative).values, self.mid))
        return part if self.radius is None else part.sum(self.radius)

    def __mul__(self, exact: Any) -> MidRad:
        """Entry by entry, with exact real doubles."""
        return MidRad(self.mid * exact, self.spread(2 * U) * exact)

    __rmul__ = __mul__

    def __truediv__(self, exact: Any) -> MidRad:
        return MidRad(self.mid * 1.0 / exact, self.spread(4 * U) / exact)

    def scaled(self, exponent: int) -> MidRad:
        """Times 2^exponent, which is exact unless it underflows."""
        mid = blas.ldexp(self.mid, exponent)
        lost = Upper((blas.ldexp(mid, -exponent) != self.mid) * 2.0**-1074)
        radius = None if self.radius is None else self.radius.scaled(exponent)
        return MidRad(mid, radius).widened(lost if lost.values.any() else None)

    def times(self, other: Any, kernel: blas.Kernel = blas.matmul) -> MidRad:
        """The matrix product, ± |X̂|(c|Ŷ| + rad Y) + rad X (|Ŷ| + rad Y)."""
        other = MidRad.of(other)
        c, mid = product_error(self.shape[1], self.mid, other.mid), kernel(self.mid, other.mid)
        if other.radius is None:
            return MidRad(mid, self.spread(c).times(abs(other), kernel))
        radius = Upper.of(self.mid).times(other.spread(c), kernel)
        return MidRad(mid, radius if self.radius is None else radius.sum(self.radius.times(abs(other), kernel)))

    __matmul__ = times

    def cut(self, theta: float) -> MidRad:
        """The upper triangle, with the share 1 − θ of the diagonal."""
        mid = blas.cut(self.mid.copy(order="K"), theta)
        if theta != 0.5:
            return MidRad(mid, None if self.radius is None else self.radius.cut(theta))
        radius = blas.cut(self.rad.copy(order="K"), 0)
        np.fill_diagonal(radius, (self.diagonal() * 0.5).rad)
        return MidRad(mid, Upper(radius))

    def upper_inverse(self) -> MidRad:
        """T⁻¹ for upper triangular T. With X near it and N = I − XT, T⁻¹ = X + (N + N² + …)X."""
        X = MidRad(blas.upper_inverse(self.mid))
        product = X.times(self, blas.upper_of_product)
        N = Upper(abs(product).values)
        np.fill_diagonal(N.values, abs(product.diagonal() - 1.0).values)
        return X.widened(geometric_tail(N, abs(X)))


class Envelope:
    """What an operator makes of all X with |X| ≤ X₀ at once, with no cancellation.

    `size` bounds the exact result, and the one that plain doubles get from the midpoints. They differ by at most
    `error`, and not at all if that is None.
    """

    __array_ufunc__ = None

    def __init__(self, size: Upper, error: Upper | None = None) -> None:
        self.size, self.error, self.shape = size, error, size.shape

    def __len__(self) -> int:
        return len(self.size)

    @property
    def T(self) -> Envelope:
        """The transpose."""
        return Envelope(self.size.T, None if self.error is None else self.error.T)

    def conj(self) -> Envelope:
        """The complex conjugate."""
        return self

    def _rounded(self, *errors: Upper | None) -> Envelope:
        """After an entrywise operation, whose operands had these errors."""
        rounding = self.size * (2 * U)
        return Envelope(self.size.sum(rounding), rounding.sum(*errors))

    def __add__(self, other: Envelope) -> Envelope:
        return Envelope(self.size + other.size)._rounded(self.error, other.error)

    __sub__ = __add__

    def __mul__(self, exact: Any) -> Envelope:
        return Envelope(self.size * exact)._rounded(None if self.error is None else self.error * exact)

    __rmul__ = __mul__

    def __truediv__(self, two: int) -> Envelope:
        return self * (1 / two)

    def cut(self, theta: float) -> Envelope:
        """The upper triangle, with the share 1 − θ of the diagonal."""
        whole = Envelope(self.size.cut(theta), None if self.error is None else self.error.cut(theta))
        return whole._rounded(whole.error) if theta == 0.5 else whole

    def times(self, M: Any, kernel: blas.Kernel = blas.matmul, left: bool = False) -> Envelope:
        """The product with a matrix, which stands on the right or the left."""
        M = MidRad.of(M.source if isinstance(M, Magnitude) else M)

        def product(X: Upper, Y: Upper) -> Upper:
            return Y.times(X, kernel) if left else X.times(Y, kernel)

        error = product(self.size, reach := M.spread(gamma(2 * M.shape[left])))
        reach = reach.sum(Upper.of(M.mid))
        error = error.sum(None if self.error is None else product(self.error, reach))
        return Envelope(product(self.size, reach), error)


def require_finite(*arrays: MidRad) -> None:
    """Raise NotProvedError after an overflow."""
    if not all(X.is_finite() for X in arrays):
        raise NotProvedError("An enclosure overflows double precision.")
