"""Products, triangles, inverses and lengths of dense matrices, in any arithmetic."""

from functools import wraps
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from luqr.arithmetic import balls, blas
from luqr.arithmetic.blas import absolute_sums, ldexp, length
from luqr.arithmetic.midrad import Envelope, MidRad
from luqr.arithmetic.upper import Upper
from luqr.errors import TooLargeError

__all__ = ["absolute_sums", "ldexp", "length"]
NORMS = ("F", "1", "inf", "M", "S")


def _product(kernel: blas.Kernel, X: Any, Y: Any) -> Any:
    if isinstance(X, Envelope):
        return X.times(Y, kernel)
    if isinstance(Y, Envelope):
        return Y.times(X, kernel, left=True)
    if isinstance(X, Upper) or isinstance(Y, Upper):
        return Upper.of(X).times(Y, kernel)
    if isinstance(X, MidRad) or isinstance(Y, MidRad):
        return MidRad.of(X).times(Y, kernel)
    return balls.product(X, Y)


def _in_any_arithmetic(kernel: blas.Kernel) -> Any:
    @wraps(kernel)
    def product(X: Any, Y: Any, *overwrite: bool) -> Any:
        if type(X) is type(Y) is np.ndarray and not (balls.is_enclosed(X) or balls.is_enclosed(Y)):
            return kernel(X, Y, *overwrite)
        return _product(kernel, X, Y)

    return product


matmul = _in_any_arithmetic(blas.matmul)
lower_times, upper_times = _in_any_arithmetic(blas.lower_times), _in_any_arithmetic(blas.upper_times)
times_lower, times_upper = _in_any_arithmetic(blas.times_lower), _in_any_arithmetic(blas.times_upper)
upper_of_product = _in_any_arithmetic(blas.upper_of_product)


def operator_times(C: Any, X: Any) -> Any:
    """C X for a sparse matrix or a LinearOperator C ≥ 0."""
    if isinstance(X, Upper):
        terms = Upper(np.asarray(C @ X.values)) * (1 + 2.0**-52 * (len(X) + 2))
        return terms + Upper(np.sign(C @ np.sign(X.values)) * (len(X) * 2.0**-1022))
    if balls.is_enclosed(X):
        raise TooLargeError("This matrix needs high precision, and that needs the entries of C. Give it as an array.")
    return np.asarray(C @ X, dtype=float)


def cut(X: Any, theta: float) -> Any:
    """The upper triangle with the share 1 − θ of the diagonal: ut for θ = 0, up for θ = ½. X may be destroyed."""
    return blas.cut(X, theta) if isinstance(X, np.ndarray) else X.cut(theta)


def upper_inverse(T: Any) -> Any:
    """T⁻¹ for upper triangular T with a nonzero diagonal."""
    if isinstance(T, MidRad):
        return T.upper_inverse()
    if not balls.is_enclosed(T):
        return blas.upper_inverse(T)
    if len(T) == 1:
        return 1 / T
    k, inverse = len(T) // 2, np.zeros_like(T)
    inverse[:k, :k], inverse[k:, k:] = upper_inverse(T[:k, :k]), upper_inverse(T[k:, k:])
    inverse[:k, k:] = -matmul(matmul(inverse[:k, :k], T[:k, k:]), inverse[k:, k:])
    return inverse


def inverse(X: np.ndarray) -> np.ndarray:
    """X⁻¹. Raises ZeroDivisionError for a singular X."""
    if balls.is_enclosed(X):
        return balls.inverse(X)
    factors, pivots, singular = blas.routine("getrf", X)(X)
    if singular:
        raise ZeroDivisionError
    return blas.routine("getri", X)(factors, pivots)[0]


def as_numbers(X: ArrayLike) -> np.ndarray:
    """An array to compute with: integers become doubles, and balls or fractions stay what they are."""
    X = np.asarray(X)
    return X if balls.is_enclosed(X) else X.astype(np.result_type(X, float), copy=False)


def is_complex(X: Any) -> bool:
    """Whether X is complex."""
    return balls.is_complex(X.mid if isinstance(X, MidRad) else X) if isinstance(X, MidRad | np.ndarray) else False


def conjugate(X: Any) -> Any:
    """The complex conjugate. A real X is returned itself."""
    if not is_complex(X):
        return X
    if isinstance(X, MidRad) or not balls.is_enclosed(X):
        return X.conj()
    return np.frompyfunc(lambda x: x.conjugate() if hasattr(x, "conjugate") else x, 1, 1)(X)


def adjoint(X: Any) -> Any:
    """The conjugate transpose."""
    return conjugate(X).T


def plus_adjoint(X: Any) -> Any:
    """X + Xᴴ. X may be destroyed."""
    return blas.plus_adjoint(X) if isinstance(X, np.ndarray) and not balls.is_enclosed(X) else X + adjoint(X)


def real_part(X: np.ndarray) -> np.ndarray:
    """Of doubles or balls."""
    return np.frompyfunc(lambda x: x.real, 1, 1)(X) if balls.is_enclosed(X) else X.real


def centre(X: Any) -> np.ndarray:
    """The nearest doubles. Integers stay integers."""
    if isinstance(X, MidRad | Upper):
        return X.mid if isinstance(X, MidRad) else X.values
    return balls.midpoints(X) if balls.is_enclosed(X) else X


def without_last_column(X: Any) -> Any:
    """X with zeros in its last column."""
    if isinstance(X, MidRad):
        return MidRad(without_last_column(X.mid), Upper(without_last_column(X.rad)))
    X = X.copy(order="K")
    X[:, -1] = 0
    return X


def column_norms(X: Any) -> np.ndarray:
    """The 2-norm of each column, roughly: enough to choose a scaling."""
    return blas.column_norms(centre(X))


def measure(X: np.ndarray, kind: str = "F") -> float:
    """The norm "F", "1", "inf", "M" (largest entry) or "S" (sum of entries) of an array of doubles."""
    return length(X) if kind == "F" else float(absolute_sums(X, kind).max(initial=0))
