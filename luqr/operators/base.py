"""A linear map between matrices that is also a SciPy LinearOperator on their stacked entries."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from luqr.arithmetic.dense import as_numbers, is_complex, ldexp, matmul
from luqr.errors import InputError
from luqr.memory import require_doubles
from luqr.operators.notation import pack, unpack

Map = Callable[[Any], Any]


def full_mask(m: int, n: int) -> np.ndarray:
    """The mask of an m × n matrix with no structure."""
    return np.ones((m, n), dtype=bool, order="F")


def dtype_of(*arrays: Any) -> type:
    """complex if any of them is."""
    return complex if any(map(is_complex, arrays)) else float


class MatrixOperator(LinearOperator):
    """The map `forward` from the entries under the mask `domain` to those under `image`.

    `forward` and its adjoint `backward` take and return matrices, and leave their argument unchanged.
    As a LinearOperator it acts on entries stacked by columns: vec, uvec or slvec, as the masks say.
    `absolute` builds the entrywise absolute operator. `majorant` builds a nonnegative operator with a
    norm at least as large, where the absolute one has no matrix-free form, and `envelope` a matrix with such a norm.
    """

    def __init__(
        self,
        forward: Map,
        backward: Map,
        domain: np.ndarray,
        image: np.ndarray,
        *,
        absolute: Callable[[], MatrixOperator] | None = None,
        majorant: Callable[[], MatrixOperator] | None = None,
        envelope: Callable[[], Any] | None = None,
        nonnegative: bool = False,
        dtype: Any = float,
    ) -> None:
        super().__init__(np.dtype(dtype), (int(np.count_nonzero(image)), int(np.count_nonzero(domain))))
        self.forward, self.backward = forward, backward
        self.domain, self.image = domain, image
        self.nonnegative, self.envelope = nonnegative, envelope
        self._build_absolute, self._build_majorant = absolute, majorant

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
        Y = function(X)
        return Y.ravel(order="F") if target.all() else pack(Y, target)

    def _matvec(self, x: np.ndarray) -> np.ndarray:
        return self._stacked(self.forward, x, self.domain, self.image)

    def _rmatvec(self, x: np.ndarray) -> np.ndarray:
        return self._stacked(self.backward, x, self.image, self.domain)

    @property
    def halves(self) -> tuple[Map, Map]:
        """The two steps of x ↦ M Mᵀx, with a matrix between them that is not stacked."""
        return lambda x: self.backward(unpack(x, self.image)), lambda X: pack(self.forward(X), self.image)

    def _adjoint(self) -> MatrixOperator:
        return MatrixOperator(
            self.backward,
            self.forward,
            self.image,
            self.domain,
            absolute=lambda: abs(self).T,
            nonnegative=self.nonnegative,
            dtype=self.dtype,
        )

    def _transpose(self) -> LinearOperator:
        return super()._transpose() if self.dtype.kind == "c" else self._adjoint()

    @cached_property
    def _absolute(self) -> MatrixOperator:
        if self._build_absolute is None:
            raise InputError("This operator has no matrix-free absolute value. Use abs(op.toarray()).")
        return self._build_absolute()

    def __abs__(self) -> MatrixOperator:
        return self if self.nonnegative else self._absolute

    def majorant(self) -> MatrixOperator | None:
        """A nonnegative operator whose 2-norm is at least this one's, if one is known."""
        if self._build_majorant is not None:
            return self._build_majorant()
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
        """2^exponent times this operator."""
        return MatrixOperator(
            lambda X: ldexp(self.forward(X), exponent),
            lambda Y: ldexp(self.backward(Y), exponent),
            self.domain,
            self.image,
            absolute=lambda: abs(self).scaled(exponent),
            nonnegative=self.nonnegative,
            dtype=self.dtype,
        )

    def toarray(self) -> np.ndarray:
        """The dense matrix, with about n⁴/2 entries. If it is only real-linear, that is for real arguments."""
        rows, columns = self.shape
        require_doubles(3 * rows * columns, f"A dense {rows} × {columns} operator", "Use op @ x or norm2(op).")
        if not (rows and columns):
            return np.zeros(self.shape)
        if rows <= columns and self.dtype.kind != "c":
            return np.array([self._rmatvec(np.eye(1, rows, k)) for k in range(rows)])
        return np.array([self._matvec(e) for e in np.eye(columns)]).T


Pair = tuple[np.ndarray, np.ndarray]


def sandwich(outer: Pair, weights: np.ndarray, inner: Pair, image: np.ndarray | None = None) -> MatrixOperator:
    """X ↦ P (weights ∘ (B X C)) T for outer = (P, T) and inner = (B, C): the shape of every operator here.

    The result lies under the mask `image`, by default where the weights are nonzero.
    """
    (P, T), (B, C) = outer, inner
    return MatrixOperator(
        lambda X: matmul(matmul(P, weights * matmul(matmul(B, X), C)), T),
        lambda Y: matmul(matmul(B.T, weights * matmul(matmul(P.T, Y), T.T)), C.T),
        full_mask(*weights.shape),
        weights != 0 if image is None else image,
    )
