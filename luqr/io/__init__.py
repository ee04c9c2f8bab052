"""Matrix files to arrays. The content decides the format, not the file name."""

from luqr.io.reader import MatrixFile, read_file, read_matrix

__all__ = ["MatrixFile", "read_file", "read_matrix"]
