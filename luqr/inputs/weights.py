"""The matrix C of |ΔA| ≤ εC|A|, (4.21). The bounds only ever multiply by it."""

import numpy as np
from scipy.sparse import csr_array, issparse, sparray
from scipy.sparse.linalg import LinearOperator

from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.arithmetic.arrays.upper import roundings
from luqr.arithmetic.brackets.lanczos import seed_of
from luqr.arithmetic.dense import Array, centre, matmul, operator_times, weighted
from luqr.inputs.arrays import MatrixLike, as_array, require_numbers, types_in
from luqr.inputs.labels import aligned
from luqr.support.caching import frozen
from luqr.support.errors import InputError

_WRITE_OUT_UP_TO = 4000  # the order up to which an operator becomes a matrix
_SPARSE_FROM = 1000


def _in_range(C: MatrixLike) -> np.ndarray:
    """The entries of C, rounded up."""
    array = as_array(C, "C")
    try:
        if array.dtype.kind not in "biufO":
            raise TypeError
        flat = array.reshape(1, -1)
        require_numbers(flat, types_in(flat), "C")
        values = Entries.of(flat, flat.astype(float)).rounded_up().reshape(array.shape)
    except (TypeError, ValueError):
        raise InputError("C must hold real numbers in [0, 1].") from None
    outside = ~((values >= 0) & (values <= 1))
    if outside.any():
        raise InputError(
            f"C has the entry {values[outside].flat[0]:g}, but every c_ij must lie in [0, 1]. "
            "Take absolute values, divide C by its largest entry and multiply eps by it."
        )
    return frozen(values)


def _large_sparse(C: sparray) -> csr_array:
    """A copy in doubles. The sum of an entry that is listed twice is rounded up."""
    listed = C.tocoo()
    found = csr_array((_in_range(listed.data), listed.coords), shape=C.shape)
    _in_range(found.data)
    if found.nnz < listed.nnz:
        found.data *= 1 + roundings(listed.nnz - found.nnz)
    return found


def _large_operator(C: LinearOperator) -> LinearOperator:
    """The operator C, after the checks that are affordable: some columns, and the row sums."""
    m = C.shape[0]
    for column in (0, m // 2, m - 1):
        _in_range(C @ np.eye(1, m, column)[0])
    _in_range(C @ np.ones(m) / (m * (1 + 1e-9)))
    return C


def _checked(C: MatrixLike | LinearOperator, m: int) -> np.ndarray | csr_array | LinearOperator:
    if isinstance(C, LinearOperator) or issparse(C):
        operator: LinearOperator = C
        if operator.shape != (m, m):
            raise InputError(f"C has shape {operator.shape}, but A has {m} rows. Give an {m} × {m} operator.")
        if issparse(C):
            return _large_sparse(C) if m > _SPARSE_FROM else _in_range(C)
        return _large_operator(C) if m > _WRITE_OUT_UP_TO else _in_range(operator @ np.eye(m))
    array = _in_range(C)
    if array.shape not in ((), (m,), (m, m)):
        raise InputError(
            f"C has shape {array.shape}, but A has {m} rows. Give an {m} × {m} matrix, "
            f"its {m} diagonal entries, or one number for all entries."
        )
    return array


class Weights:
    """C with 0 ≤ c_ij ≤ 1, of order m: a matrix, a diagonal, one number for all entries, or an operator.

    Equal weights have the same `key`, so that a second ε finds the norms of the first.
    """

    def __init__(self, C: MatrixLike | LinearOperator, m: int, labels: Labels | None = None) -> None:
        rows = labels.rows if labels else None
        self.C = _checked(aligned(C, Labels(rows, rows), "C"), m)
        self.key: object
        if isinstance(self.C, np.ndarray):
            self.key = seed_of(self.C)
        elif isinstance(self.C, csr_array):
            self.key = seed_of(self.C.data, self.C.indices, self.C.indptr)
        else:
            self.key = object()

    @property
    def provable(self) -> bool:
        """Whether the entries of C are known, so that the rounding errors of a product with it are."""
        return not isinstance(self.C, LinearOperator)

    def times(self, X: Array) -> Array:
        """C X for X ≥ 0."""
        C = self.C
        if isinstance(C, csr_array):
            return operator_times(C, X)
        if not isinstance(C, np.ndarray):
            product = centre(operator_times(C, X))
            if not product.min() >= -1e-12 * product.max():
                raise InputError("The operator C has negative entries. Every c_ij must lie in [0, 1].")
            return abs(product)
        if C.ndim == 0:
            column_sums = matmul(np.full((1, len(X)), C), X)
            return matmul(np.ones((len(X), 1)), column_sums)
        return weighted(X, C[:, None]) if C.ndim == 1 else matmul(C, X)
