"""Matrix files to arrays. The content decides the format, not the file name."""

from luqr.io.reader import MatrixFile, names_in, read_file, read_matrix

__all__ = ["MatrixFile", "names_in", "read_file", "read_matrix"]
