"""Matrices as a midpoint and a radius, at the speed of BLAS. Each inequality is proved in docs/proofs/rounding.md."""

from __future__ import annotations

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, ball, enclose, is_enclosed, midpoints
from luqr.arithmetic.arrays.upper import SMALLEST, Index, U, Upper, geometric_tail, rounded_down, rounded_up, roundings
from luqr.arithmetic.kernels import blas
from luqr.arithmetic.kernels.blas import in_pieces
from luqr.support import display
from luqr.support.caching import HoldsArrays, frozen
from luqr.support.errors import NotProvedError


def product_error(k: int, *factors: np.ndarray) -> float:
    """The c in |fl(XY) − XY| ≤ c|X||Y|, for the inner dimension k. Complex products take more roundings."""
    return roundings(2 * k if "c" in [X.dtype.kind for X in factors] else k)


def _error_of_sum(total: np.ndarray, term: np.ndarray) -> np.ndarray:
    """At least the error of a sum.

    Rounding moves a sum by at most u times itself or either term, and never by a fraction of 2⁻¹⁰⁷⁴.
    """
    return np.minimum(Upper.of(total).values * (2 * U), Upper.of(term).values)


def _least_magnitude(mid: np.ndarray, rad: np.ndarray) -> np.ndarray:
    least_mid = abs(mid) * (1 - roundings(4)) - 16 * SMALLEST
    least = (least_mid - rad) * (1 - 2 * U)
    return np.where((least > 0) & (least < np.inf), least, 0)


class Magnitude(Upper):
    """|X| for an enclosure X. It remembers X, so that an `Envelope` knows how far |X̂| is from it."""

    def __init__(self, values: np.ndarray, source: MidRad) -> None:
        super().__init__(values)
        self.source = source

    @property
    def T(self) -> Magnitude:
        return Magnitude(self.values.T, self.source.T)


class MidRad(HoldsArrays):
    """An exact array lies within `mid` ± `rad`, entry by entry. A `radius` of None is zero."""

    __array_ufunc__ = None

    def __init__(self, mid: np.ndarray, radius: Upper | None = None) -> None:
        self.mid = mid
        self.radius = radius
        self.shape = mid.shape

    @staticmethod
    def of(X: np.ndarray | MidRad | float) -> MidRad:
        """The enclosure of exact doubles, of Arb's balls, or of a MidRad."""
        if isinstance(X, MidRad):
            return X
        array = np.atleast_1d(X)
        if not is_enclosed(array):
            return MidRad(array)
        mid = midpoints(array)
        return MidRad(mid, Upper.of(enclose(array) - enclose(mid)))

    @property
    def rad(self) -> np.ndarray:
        """The radii."""
        return np.zeros(self.shape) if self.radius is None else self.radius.values

    def freeze(self) -> None:
        """Make both arrays read only."""
        self.mid = frozen(self.mid)
        self.radius = frozen(self.radius)

    def for_user(self) -> MidRad:
        """A copy that shares nothing. Wherever there was overflow, its midpoint is finite and its radius is not."""
        sound = np.isfinite(self.mid) & (self.rad < np.inf)
        return MidRad(np.nan_to_num(self.mid), Upper(np.where(sound, self.rad, np.inf)))

    def __repr__(self) -> str:
        def text(k: np.integer) -> str:
            return display.interval(self.mid.flat[k], rad.flat[k])

        rad = self.rad
        positions = np.arange(self.mid.size).reshape(self.shape)
        return np.array2string(positions, separator=", ", formatter={"int": text})

    def __len__(self) -> int:
        return len(self.mid)

    def __getitem__(self, index: Index) -> MidRad:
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
        """The same midpoint with this much more radius."""
        if more is None:
            return self
        return MidRad(self.mid, more if self.radius is None else self.radius + more)

    def __abs__(self) -> Upper:
        size = Upper.of(self.mid)
        if self.radius is not None:
            size = size.sum_in_place(self.radius)
        return Magnitude(size.values, self)

    def least_magnitude(self) -> np.ndarray:
        """Doubles at or below |X|. After an overflow they are 0, since a midpoint that is inf says nothing."""
        return in_pieces(_least_magnitude, self.mid, self.rad)

    def is_at_most_zero(self) -> np.ndarray:
        """Where the real part is proved not to be positive. That needs a finite midpoint and a finite radius."""
        return np.isfinite(self.mid) & (self.mid.real <= -self.rad)

    def least_norm(self, kind: str = "F") -> Ball:
        """The lower end of the norm "F", "1", "inf", "M" or "S"."""
        least = self.least_magnitude()
        top = least.max(initial=0)
        scaled = least / (top or 1)
        if kind != "F":
            return ball(top) * ball(rounded_down(blas.absolute_sums(scaled, kind), least.size).max(initial=0))
        squares = np.square(scaled, out=scaled).sum(keepdims=True)
        return ball(top) * ball(rounded_down(squares, least.size + 2).item()).sqrt()

    def turned(self, signs: np.ndarray) -> MidRad:
        """X times numbers of modulus 1, of which `signs` are within a few roundings. For ±1 that is exact."""
        exact = np.isin(signs, (1, -1)).all()
        return MidRad(self.mid * signs, self.radius if exact else self.spread(roundings(12)))

    def __neg__(self) -> MidRad:
        return MidRad(-self.mid, self.radius)

    def __add__(self, other: MidRad) -> MidRad:
        other = MidRad.of(other)
        total = self.mid + other.mid
        error = Upper(in_pieces(_error_of_sum, total, other.mid))
        return MidRad(total, error.sum_in_place(self.radius, other.radius))

    def __radd__(self, other: MidRad) -> MidRad:
        return MidRad.of(other) + self

    def __sub__(self, other: MidRad) -> MidRad:
        return self + -MidRad.of(other)

    def __rsub__(self, other: MidRad) -> MidRad:
        return other + -self

    def spread(self, relative: float) -> Upper:
        """The radius, plus `relative` times the midpoint."""
        part = Upper(in_pieces(lambda X: (Upper.of(X) * relative).values, self.mid))
        return part if self.radius is None else part.sum_in_place(self.radius)

    def __mul__(self, exact: np.ndarray | float) -> MidRad:
        """The product with exact real doubles, entry by entry."""
        return MidRad(self.mid * exact, self.spread(2 * U) * Upper.of(exact))

    __rmul__ = __mul__

    def __truediv__(self, exact: np.ndarray | float) -> MidRad:
        return MidRad(self.mid * 1.0 / exact, self.spread(4 * U) / exact)

    def scaled(self, exponent: int | np.ndarray) -> MidRad:
        """X times 2^exponent, which is exact unless it underflows."""
        mid = blas.ldexp(self.mid, exponent)
        found = MidRad(mid, None if self.radius is None else self.radius.scaled(exponent))
        rounded = blas.ldexp(mid, -exponent) != self.mid
        return found.widened(Upper(rounded * SMALLEST)) if rounded.any() else found

    def times(self, other: MidRad, kernel: blas.Kernel = blas.matmul) -> MidRad:
        """The matrix product, ± |X̂|(c|Ŷ| + rad Y) + rad X (|Ŷ| + rad Y)."""
        c = product_error(self.shape[1], self.mid, other.mid)
        mid = kernel(self.mid, other.mid)
        if other.radius is None:
            return MidRad(mid, self.spread(c).times(abs(other), kernel))
        radius = Upper.of(self.mid).times(other.spread(c), kernel)
        if self.radius is not None:
            radius = radius.sum_in_place(self.radius.times(abs(other), kernel))
        return MidRad(mid, radius)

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
        np.fill_diagonal(product.mid, product.mid.diagonal() - 1)
        N = rounded_up(Upper.of(product.mid).values + product.rad, 2)  # that difference, and this sum
        return X.widened(geometric_tail(N, Upper.of(X.mid)))


def joined(first: MidRad, second: MidRad, axis: int) -> MidRad:
    """Two matrices as one: one above the other for the axis 0, and side by side for 1."""
    mid = np.concatenate([first.mid, second.mid], axis)
    return MidRad(mid, Upper(np.concatenate([first.rad, second.rad], axis)))


def side_by_side(columns: list[MidRad]) -> MidRad:
    """Many blocks of columns as one matrix."""
    mid = np.hstack([X.mid for X in columns])
    return MidRad(
        mid, Upper(np.hstack([X.rad for X in columns])) if any(X.radius is not None for X in columns) else None
    )


def unbounded(X: MidRad) -> MidRad:
    """The same midpoints, with no bound on the distance from them."""
    return MidRad(X.mid, Upper(np.full(X.shape, np.inf)))


def intersection(first: MidRad, second: MidRad) -> MidRad:
    """An enclosure of what two others both enclose. Of two complex discs it is the smaller."""
    first, second = first.for_user(), second.for_user()
    narrower = MidRad(np.where(second.rad < first.rad, second.mid, first.mid), Upper(np.minimum(first.rad, second.rad)))
    if narrower.mid.dtype.kind == "c":
        return narrower
    low = np.nextafter(np.maximum(first.mid - first.rad, second.mid - second.rad), -np.inf)
    high = np.nextafter(np.minimum(first.mid + first.rad, second.mid + second.rad), np.inf)
    mid = low / 2 + high / 2
    rad = np.nextafter(np.maximum(high - mid, mid - low), np.inf)
    gains = rad < narrower.rad * (1 - 1e-9)
    return MidRad(np.where(gains, mid, narrower.mid), Upper(np.where(gains, rad, narrower.rad)))


def require_finite(*arrays: MidRad) -> None:
    """Raise NotProvedError after an overflow."""
    if not all(X.is_finite() for X in arrays):
        raise NotProvedError("An enclosure overflows double precision.")
