"""The logarithm of a determinant, from too many pivots to put each in a ball."""

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, ball
from luqr.arithmetic.arrays.upper import Upper, rounded_down, roundings
from luqr.sparse.factors import SparseFactors


def _log_of_product(numbers: np.ndarray, roundings_each: int = 0) -> Ball:
    """log|Π numbers|. They are multiplied in pairs, with their exponents set aside, in one more rounding each."""
    mantissas, exponent = abs(numbers), 0
    while True:
        mantissas, exponents = np.frexp(mantissas)
        exponent += int(exponents.sum(dtype=np.int64))
        if len(mantissas) == 1:
            break
        mantissas = np.multiply.reduceat(mantissas, np.arange(0, len(mantissas), 2))
    error = ball(roundings((1 + roundings_each) * len(numbers)))
    return ball(mantissas[0], exponent).log() + error.union(-error)


def log_of_computed(factors: SparseFactors) -> Ball:
    """log|det TV|, in the scale of the given matrix."""
    scaling = factors.scaling
    exponent = int(scaling.of_rows.sum(dtype=np.int64) + scaling.of_columns.sum(dtype=np.int64))
    return _log_of_product(factors.pivots(), factors.roundings_in_sides) - exponent * ball(2).log()


def change_in_log(shares: Upper) -> Ball:
    """At least −Σ log(1 − share)."""
    return -_log_of_product(rounded_down(1 - shares.values, 1)).lower()
