"""A file that has been read, as a matrix or a vector that carries its labels."""

from dataclasses import replace

from luqr.arithmetic.arrays.entries import Entries, Labels
from luqr.inputs.arrays import MatrixLike, as_array
from luqr.inputs.foreign import index_of, is_table
from luqr.support.errors import InputError
from luqr.support.matrix_file import MatrixFile
from luqr.support.triplets import Triplets


def _labels(file: MatrixFile) -> Labels:
    return Labels(*(index_of(names) if names else None for names in (file.rows, file.columns)))


def opened(X: MatrixLike | MatrixFile) -> MatrixLike:
    """The matrix of a file; any other X as it is. A large file gives doubles with radii around its digits."""
    if not isinstance(X, MatrixFile):
        return X
    if isinstance(X.array, Triplets):
        return X.array
    labels = _labels(X)
    if X.rounded is not None:
        return replace(Entries.near(X.array, X.rounded), labels=labels)
    if not (X.rows or X.columns):
        return X.array
    import pandas as pd

    return pd.DataFrame(X.array, labels.rows, labels.columns, dtype=X.array.dtype)


def as_matrix(X: MatrixLike | MatrixFile) -> MatrixLike:
    """`opened`, for A itself. A vector that may stand for a square matrix is refused."""
    if isinstance(X, MatrixFile) and X.doubt:
        raise InputError(X.doubt)
    return opened(X)


def beside(X: MatrixLike | MatrixFile) -> MatrixLike:
    """`opened`, for a file that goes with the matrix. Its numbers must be as they were written."""
    if isinstance(X, MatrixFile) and X.rounded is not None:
        raise InputError("Only the matrix itself may be read with exact=None. Read the other files with exact=True.")
    return opened(X)


def as_vector(X: MatrixLike | MatrixFile, length: int) -> MatrixLike:
    """`beside`. A file cannot say that it holds a vector, so one line or one column of this length is one."""
    found = beside(X)
    if not isinstance(X, MatrixFile) or X.array.shape not in ((1, length), (length, 1)):
        return found
    if is_table(found):
        return found.iloc[:, 0] if len(found) == length else found.iloc[0]
    return as_array(found, "A vector").ravel()
