"""The matrix C of |ΔA| ≤ εC|A|, (4.21). The bounds only ever multiply by it."""

import hashlib
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from luqr.arithmetic.dense import matmul, operator_times
from luqr.arithmetic.entries import Entries
from luqr.errors import InputError

_WRITE_OUT_UP_TO, _SPARSE_FROM = 4000, 1000


class Weights:
    """C with 0 ≤ c_ij ≤ 1, of order m: a matrix, a diagonal, one number for all entries, or an operator.

    Equal weights compare equal, so that a second ε finds the norms of the first.
    """

    def __init__(self, C: Any, m: int) -> None:
        if isinstance(C, LinearOperator) or issparse(C):
            if C.shape != (m, m):
                raise InputError(f"C has shape {C.shape}, but A has {m} rows. Give an {m} × {m} operator.")
            if m <= (_SPARSE_FROM if issparse(C) else _WRITE_OUT_UP_TO):
                C = C @ np.eye(m)
        if issparse(C):
            self.C = C.tocsr(copy=True)
            self.C.sum_duplicates()
            parts = [_in_range(self.C.data), self.C.indices, self.C.indptr]
        elif isinstance(C, LinearOperator):
            self.C, parts = C, []
            for column in (0, m // 2, m - 1):
                _in_range(C @ np.eye(1, m, column)[0])
            _in_range(C @ np.ones(m) / (m * (1 + 1e-9)))
        else:
            self.C = _in_range(C)
            if self.C.shape not in ((), (m,), (m, m)):
                raise InputError(
                    f"C has shape {self.C.shape}, but A has {m} rows. Give an {m} × {m} matrix, "
                    f"its {m} diagonal entries, or one number for all entries."
                )
            parts = [self.C]
        digest = hashlib.sha256()
        for part in parts:
            digest.update(np.ascontiguousarray(part).data)
        self._key = (self.C.shape, digest.digest()) if parts else object()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Weights) and self._key == other._key

    @property
    def provable(self) -> bool:
        """Whether the entries of C are known, so that the rounding errors of a product with it are."""
        return not isinstance(self.C, LinearOperator)

    def times(self, X: Any) -> Any:
        """C X for X ≥ 0."""
        C = self.C
        if issparse(C):
            return operator_times(C, X)
        if not isinstance(C, np.ndarray):
            product = operator_times(C, X)
            if not product.min() >= -1e-12 * product.max():
                raise InputError("The operator C has negative entries. Every c_ij must lie in [0, 1].")
            return abs(product)
        if C.ndim == 0:
            return matmul(np.ones((len(X), 1)), matmul(np.full((1, len(X)), C), X))
        return C[:, None] * X if C.ndim == 1 else matmul(C, X)


def _in_range(C: Any) -> np.ndarray:
    try:
        array: Any = np.asarray(C)
        array = Entries.of(array, array.astype(float)).rounded_up() if array.dtype.kind in "biufO" else None
    except (TypeError, ValueError):
        array = None
    if array is None:
        raise InputError("C must hold real numbers in [0, 1].")
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        raise InputError(
            f"C has the entry {array[outside].flat[0]:g}, but every c_ij must lie in [0, 1]. "
            "Take absolute values, divide C by its largest entry and multiply eps by it."
        )
    return array
