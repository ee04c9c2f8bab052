"""Matrix files to arrays. The content decides the format, not the file name."""

from luqr.io.reader import names_in, read_file, read_matrix
from luqr.support.matrix_file import MatrixFile
from luqr.support.uncertain import are_uncertain

__all__ = ["MatrixFile", "are_uncertain", "names_in", "read_file", "read_matrix"]
