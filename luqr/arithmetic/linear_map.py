"""A linear map between matrices that is also a SciPy LinearOperator on their stacked entries."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator

from luqr.arithmetic.dense import Array, Operand, as_numbers, ldexp, plain
from luqr.support.caching import cached, frozen
from luqr.support.errors import InputError
from luqr.support.memory import require_doubles

Map = Callable[[Operand], Operand]
T = TypeVar("T", bound=Operand)


def pack(A: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The entries of A under the mask, column by column."""
    return A.T[mask.T]


def unpack(x: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """The matrix that holds x under the mask and zero elsewhere."""
    A = np.zeros(mask.shape, dtype=x.dtype, order="F")
    A.T[mask.T] = x
    return A


class MatrixOperator(LinearOperator):
    """The map `forward` from the entries under the mask `domain` to those under `image`.

    As a LinearOperator it acts on entries stacked by columns: vec, uvec or slvec, as the masks say.

    Parameters
    ----------
    forward, backward : the map and its adjoint. They take and return matrices, and leave their argument unchanged.
    absolute : builds the entrywise absolute operator
    envelope : builds a matrix with a norm at least as large
    """

    # It builds a nonnegative operator with a norm at least as large, where the absolute one is not matrix-free.
    build_majorant: Callable[[], MatrixOperator] | None = None

    def __init__(
        self,
        forward: Map,
        backward: Map,
        domain: np.ndarray,
        image: np.ndarray,
        *,
        absolute: Callable[[], MatrixOperator] | None = None,
        envelope: Callable[[], Array] | None = None,
        nonnegative: bool = False,
        dtype: DTypeLike = float,
    ) -> None:
        super().__init__(np.dtype(dtype), (int(np.count_nonzero(image)), int(np.count_nonzero(domain))))
        self._forward = forward
        self._backward = backward
        self.domain = frozen(domain)
        self.image = frozen(image)
        self.nonnegative = nonnegative
        self.envelope = envelope
        self._build_absolute = absolute

    def forward(self, X: T) -> T:
        """The image of a matrix, in its own arithmetic."""
        return cast(T, self._forward(X))

    def backward(self, Y: T) -> T:
        """The same under the adjoint."""
        return cast(T, self._backward(Y))

    @property
    def order(self) -> int:
        """n, the order of the factor."""
        return min(*self.domain.shape, *self.image.shape)

    def _stacked(self, function: Map, x: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
        x = np.asarray(x).ravel()
        if x.dtype.kind == "c" and self.dtype.kind != "c":
            real, imaginary = (self._stacked(function, v, source, target) for v in (x.real, x.imag))
            return real + 1j * imaginary
        x = as_numbers(x)
        X = x.reshape(source.shape, order="F") if x.size == source.size else unpack(x, source)
        Y = plain(function(X))
        return Y.ravel(order="F") if target.all() else pack(Y, target)

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        return self._stacked(self._forward, x, self.domain, self.image)

    def _rmatvec(self, x: np.ndarray) -> np.ndarray:
        return self._stacked(self._backward, x, self.image, self.domain)

    def _adjoint(self) -> MatrixOperator:
        return MatrixOperator(
            self._backward,
            self._forward,
            self.image,
            self.domain,
            absolute=lambda: abs(self).T,
            nonnegative=self.nonnegative,
            dtype=self.dtype,
        )

    def _transpose(self) -> LinearOperator:
        return super()._transpose() if self.dtype.kind == "c" else self._adjoint()

    @cached
    def _absolute(self) -> MatrixOperator:
        if self._build_absolute is None:
            raise InputError("This operator has no matrix-free absolute value. Use abs(op.toarray()).")
        return self._build_absolute()

    def __abs__(self) -> MatrixOperator:
        return self if self.nonnegative else self._absolute

    def majorant(self) -> MatrixOperator | None:
        """A nonnegative operator whose 2-norm is at least this one's, if one is known."""
        if self.build_majorant is not None:
            return self.build_majorant()
        return abs(self) if self.nonnegative or self._build_absolute else None

    def after(
        self, first: Map, first_transposed: Map, domain: np.ndarray | None = None, *, nonnegative: bool = False
    ) -> MatrixOperator:
        """X ↦ self(first(X)). `nonnegative` says that `first` has no negative entry."""
        return MatrixOperator(
            lambda X: self.forward(first(X)),
            lambda Y: first_transposed(self.backward(Y)),
            self.domain if domain is None else domain,
            self.image,
            nonnegative=self.nonnegative and nonnegative,
            dtype=self.dtype,
        )

    def scaled(self, exponent: int) -> MatrixOperator:
        """2^exponent times this operator of doubles."""
        return MatrixOperator(
            lambda X: ldexp(self.forward(plain(X)), exponent),
            lambda Y: ldexp(self.backward(plain(Y)), exponent),
            self.domain,
            self.image,
            absolute=lambda: abs(self).scaled(exponent),
            nonnegative=self.nonnegative,
            dtype=self.dtype,
        )

    @cached
    def written_out(self) -> np.ndarray:
        """The matrix of a small real operator, row by row."""
        units = (unpack(unit, self.image) for unit in np.eye(self.shape[0]))
        return np.array([pack(self.backward(unit), self.domain) for unit in units])

    def toarray(self) -> np.ndarray:
        """The dense matrix, with about n⁴/2 entries. If it is only real-linear, that is for real arguments."""
        rows, columns = self.shape
        require_doubles(3 * rows * columns, f"A dense {rows} × {columns} operator", "Use op @ x or norm2(op).")
        if not (rows and columns):
            return np.zeros(self.shape)
        if rows <= columns and self.dtype.kind != "c":
            return np.array([self._rmatvec(np.eye(1, rows, k)) for k in range(rows)])
        return np.array([self._matvec(e) for e in np.eye(columns)]).T
