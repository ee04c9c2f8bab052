"""The bounds, one theorem a file."""
