"""Matrix files to arrays. The content decides the format, not the file name."""

from luqr.io.reader import names_in, read_file, read_matrix
from luqr.matrix_file import MatrixFile

__all__ = ["MatrixFile", "names_in", "read_file", "read_matrix"]
