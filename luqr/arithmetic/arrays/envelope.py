"""What an operator does to all arguments at once, with no cancellation. Proof: docs/proofs/rounding.md."""

from __future__ import annotations

import numpy as np

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.upper import U, Upper, roundings
from luqr.arithmetic.kernels import blas


class Envelope:
    """What an operator makes of all X with |X| ≤ X₀.

    `size` bounds the exact result, and the one that plain doubles get from the midpoints. They differ by at most
    `error`, and not at all if that is None.
    """

    __array_ufunc__ = None

    def __init__(self, size: Upper, error: Upper | None = None) -> None:
        self.size = size
        self.error = error
        self.shape = size.shape

    def __len__(self) -> int:
        return len(self.size)

    @property
    def T(self) -> Envelope:
        """The transpose."""
        return Envelope(self.size.T, None if self.error is None else self.error.T)

    def difference(self) -> Upper:
        """`error`, as an array even if it is zero."""
        return Upper(np.zeros(self.shape)) if self.error is None else self.error

    def _rounded(self, *errors: Upper | None) -> Envelope:
        """The envelope after an entrywise operation, whose operands had these errors."""
        rounding = self.size * (2 * U)
        size = self.size.sum_in_place(rounding)
        return Envelope(size, rounding.sum_in_place(*errors))

    def __add__(self, other: Envelope) -> Envelope:
        return Envelope(self.size + other.size)._rounded(self.error, other.error)

    __sub__ = __add__

    def __mul__(self, exact: np.ndarray | float) -> Envelope:
        factor = Upper.of(exact)
        error = None if self.error is None else self.error * factor
        return Envelope(self.size * factor)._rounded(error)

    __rmul__ = __mul__

    def __truediv__(self, power_of_two: int) -> Envelope:
        return self * (1 / power_of_two)

    def cut(self, theta: float) -> Envelope:
        """The upper triangle, with the share 1 − θ of the diagonal."""
        whole = Envelope(self.size.cut(theta), None if self.error is None else self.error.cut(theta))
        return whole._rounded(whole.error) if theta == 0.5 else whole

    def times(self, M: MidRad, kernel: blas.Kernel = blas.matmul, *, on_the_left: bool = False) -> Envelope:
        """The product with the matrix M, which stands on the right unless `on_the_left`."""

        def product(X: Upper, of_M: Upper) -> Upper:
            return of_M.times(X, kernel) if on_the_left else X.times(of_M, kernel)

        inner_dimension = M.shape[1] if on_the_left else M.shape[0]
        deviation = M.spread(roundings(2 * inner_dimension))
        error = product(self.size, deviation)
        reach = deviation.sum_in_place(Upper.of(M.mid))
        carried = None if self.error is None else product(self.error, reach)
        error = error.sum_in_place(carried)
        return Envelope(product(self.size, reach), error)
