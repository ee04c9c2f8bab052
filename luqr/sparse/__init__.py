"""Bounds for sparse matrices, from the theorem on Schur complements. Nothing here has the order n × n.

All work is done on a matrix that is reordered, and scaled by powers of two to entries of at most about 1.
"""
