"""Residuals y − Ax that lose nothing, for a dense or a sparse A. Proof: docs/proofs/solutions.md.

A is cut into slices once. Each step toward x has so few bits that its product with a slice is exact.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from luqr.arithmetic.arrays.midrad import MidRad
from luqr.arithmetic.arrays.residual import bits_for, split_off, two_sum_error, unit_of
from luqr.arithmetic.arrays.sparse_entries import SparseEntries
from luqr.arithmetic.kernels import blas
from luqr.arithmetic.kernels.blas import pieces

_SLICES = 3
_LEAST_UNIT = -537  # the product of two such units does not underflow
_UNEVEN = 4  # columns whose exponents differ by more are scaled


@dataclass(frozen=True)
class Sum:
    """The unevaluated sum of exact doubles and a small enclosure."""

    large: np.ndarray
    small: MidRad

    @staticmethod
    def of(X: MidRad) -> Sum:
        """An enclosure in this form."""
        return Sum(X.mid, MidRad(np.zeros_like(X.mid), X.radius))

    def less(self, exact: np.ndarray) -> Sum:
        """The sum less exact doubles. What that difference loses goes into the small part."""
        difference = self.large - exact
        return Sum(difference, self.small + MidRad(two_sum_error(self.large, exact, difference)))

    def plus(self, small: MidRad) -> Sum:
        """The sum with more in its small part."""
        return Sum(self.large, self.small + small)

    def enclosure(self) -> MidRad:
        """The sum, with the error that rounding it really makes."""
        total = self.large + self.small.mid
        lost = two_sum_error(self.large, -self.small.mid, total)
        return MidRad(total, abs(MidRad(lost, self.small.radius)))


def _cut(X: np.ndarray, unit: np.ndarray, bits: int) -> tuple[list[np.ndarray], np.ndarray]:
    """The slices of X from this unit of each row down, and what they leave."""
    slices = [np.empty_like(X) for _ in range(_SLICES)]
    rest = np.empty_like(X)
    for piece in pieces(X):
        left = X[piece]
        for k, whole in enumerate(slices):
            whole[piece], left = split_off(left, np.maximum(unit[piece[0]] - k * bits, _LEAST_UNIT))
        rest[piece] = left
    return slices, rest


def _raising_exponents(A: np.ndarray) -> np.ndarray:
    """For each column a power of two that leaves none of its entries above the largest of their row."""
    sizes = abs(A)
    sizes /= sizes.max(axis=1, keepdims=True, initial=1e-300)
    return np.clip(-np.frexp(sizes.max(axis=0))[1], 0, 900)


@dataclass(frozen=True)
class SlicedMatrix:
    """A diag(2^exponents) is the sum of the `slices` and the `rest`. A row of a slice has so many `bits`."""

    slices: list[np.ndarray] | list[csr_array]
    rest: MidRad | SparseEntries
    bits: int
    exponents: np.ndarray
    multiply: Callable[[np.ndarray, np.ndarray], np.ndarray]

    @staticmethod
    def dense(A: MidRad, y: np.ndarray) -> SlicedMatrix:
        """A dense matrix, for right-hand sides of the type of y."""
        exponents = _raising_exponents(A.mid)
        if exponents.max() > _UNEVEN:
            A = A.scaled(exponents)
        else:
            exponents[:] = 0
        bits = bits_for(A.shape[1], A.mid, y)
        slices, rest = _cut(A.mid, unit_of(A.mid, 1, bits), bits)
        return SlicedMatrix(slices, MidRad(rest, A.radius), bits, exponents[:, None], blas.matmul)

    @staticmethod
    def sparse(A: SparseEntries) -> SlicedMatrix:
        """A sparse matrix that has been equilibrated."""
        bits = bits_for(int(np.bincount(A.rows).max()))
        largest = abs(A.mid()).max(axis=1).toarray().reshape(-1, 1)
        slices, rest = _cut(A.data.mid, unit_of(largest, 1, bits)[A.rows, 0], bits)
        left = replace(A, data=MidRad(rest, A.data.radius))
        return SlicedMatrix(list(map(A.matrix, slices)), left, bits, np.zeros((A.shape[1], 1), int), operator.matmul)

    def step(self, x: Sum, residual: Sum, change: np.ndarray) -> tuple[Sum, Sum]:
        """Add the leading bits of a change to x, and keep its residual y − Ax in step."""
        scaled = blas.ldexp(change, -self.exponents)
        leading, _ = split_off(scaled, unit_of(scaled, 0, self.bits))
        for part in self.slices:
            residual = residual.less(self.multiply(part, leading))
        return x.less(-blas.ldexp(leading, self.exponents)), residual.plus(self.rest @ MidRad(-leading))
