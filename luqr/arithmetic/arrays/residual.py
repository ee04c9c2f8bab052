"""A − XY to about twice the precision, by the splitting of Ozaki, Ogita, Oishi and Rump.

Proof: docs/proofs/rounding.md.
"""

import math

import numpy as np

from luqr.arithmetic.arrays.balls import Ball, ball, upper_end
from luqr.arithmetic.arrays.midrad import MidRad, product_error
from luqr.arithmetic.arrays.upper import TINY, U, Upper
from luqr.arithmetic.kernels import blas
from luqr.arithmetic.kernels.blas import in_pieces
from luqr.support.floating import quiet


def _column_maxima(M: np.ndarray, row_divisors: np.ndarray) -> np.ndarray:
    size = abs(M)
    size /= row_divisors[:, None]
    return size.max(axis=0)


@quiet  # any D will do, and that it scales exactly is checked
def _balanced(A: np.ndarray, X: np.ndarray, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """X D and D⁻¹Y, with powers of 2 in D that even out the terms of each entry of XY ≈ A."""
    rows = abs(A).max(axis=1, initial=1e-300)
    columns = np.maximum(_column_maxima(A, rows), 1e-300)
    left = _column_maxima(X, rows)
    right = _column_maxima(Y.T, columns)
    e = (np.frexp(right)[1] - np.frexp(left)[1]) // 2
    if np.ptp(e) <= 4:
        return X, Y
    P = blas.ldexp(X, e)
    Q = blas.ldexp(Y, -e[:, None])
    exact = np.array_equal(blas.ldexp(P, -e), X) and np.array_equal(blas.ldexp(Q, e[:, None]), Y)
    return (P, Q) if exact else (X, Y)


def split_off(X: np.ndarray, exponent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest multiples of 2^exponent, and what is left. Both are exact."""
    leading = X * np.ldexp(1.0, -exponent)
    np.rint(leading, out=leading)
    leading *= np.ldexp(1.0, exponent)
    return leading, X - leading


def unit_of(X: np.ndarray, axis: int, bits: int) -> np.ndarray:
    """The exponent in which each row or column has `bits` bits. The floor keeps two slices' product from underflow."""
    top = np.frexp(abs(X).max(axis=axis, keepdims=True))[1]
    return np.maximum(top - bits, bits - 537)


def two_sum_error(a: np.ndarray, b: np.ndarray, difference: np.ndarray) -> np.ndarray:
    """Exactly what the difference of a and b in doubles has lost (Knuth's TwoSum)."""
    back = difference - a
    return (a - (difference - back)) - (b + back)


def bits_for(k: int, *factors: np.ndarray) -> int:
    """The bits of two slices whose products can be summed k times without rounding."""
    terms = 2 * k if any(map(np.iscomplexobj, factors)) else k
    return (53 - math.ceil(math.log2(terms))) // 2


def residual(A: MidRad, X: np.ndarray, Y: np.ndarray, kernel: blas.Kernel = blas.matmul) -> MidRad:
    """An enclosure of A − XY, for exact doubles X and Y, from three slices of each."""
    k = X.shape[1]
    X, Y = _balanced(A.mid, X, Y)
    bits = bits_for(k, X, Y)
    rows = unit_of(X, 1, bits)
    columns = unit_of(Y, 0, bits)
    rest = np.zeros(A.shape, np.result_type(X, Y), order="F")
    size_of_rest = Upper(np.zeros(A.shape, order="F"))

    def add_to_rest(P: np.ndarray, Q: np.ndarray) -> None:
        nonlocal rest, size_of_rest
        if P.any() and Q.any():
            rest += kernel(P, Q)
            size_of_rest = size_of_rest.sum_in_place(Upper.of(P).times(Upper.of(Q), kernel))

    # Each slice is deleted as soon as it has served, which keeps the peak of memory low.
    X_1, X_2 = split_off(X, rows)
    Y_1, Y_2 = split_off(Y, columns)
    X_2, X_3 = split_off(X_2, rows - bits)
    add_to_rest(X_3, Y)
    del X_3
    add_to_rest(X_2, Y_2)
    Y_2, Y_3 = split_off(Y_2, columns - bits)
    add_to_rest(X_1, Y_3)
    del Y_3

    # These three products, and the sum of two of them, are exact.
    leading = kernel(X_1, Y_1)
    middle = kernel(X_1, Y_2)
    middle += kernel(X_2, Y_1)
    del X_1, X_2, Y_1, Y_2

    difference = A.mid - leading
    lost = in_pieces(two_sum_error, A.mid, leading, difference)
    del leading
    large = MidRad(difference) - MidRad(middle)
    small = MidRad(lost) - MidRad(rest, size_of_rest * product_error(k + 2, rest))
    return (large + small).widened(A.radius)


def enclosed_residual(A: MidRad, X: MidRad, Y: MidRad) -> MidRad:
    """The same for enclosures X and Y, whose radii add rad X |Y| + |X̂| rad Y."""
    found = residual(A, X.mid, Y.mid)
    if X.radius is not None:
        found = found.widened(X.radius @ abs(Y))
    if Y.radius is not None:
        found = found.widened(Upper.of(X.mid) @ Y.radius)
    return found


def norm_of_residual(A: MidRad, X: np.ndarray, Y: np.ndarray) -> Ball:
    """At least ‖A − XY‖_F. One slice of each serves, since the rounding of the rest is bounded only in norm."""
    k = X.shape[1]
    bits = bits_for(k, X, Y)
    X_1, X_2 = split_off(X, unit_of(X, 1, bits))
    Y_1, Y_2 = split_off(Y, unit_of(Y, 0, bits))
    difference = A.mid - blas.matmul(X_1, Y_1)
    rest = blas.matmul(X_1, Y_2) + blas.matmul(X_2, Y)
    sizes = Upper.of(X_1).norm() * Upper.of(Y_2).norm() + Upper.of(X_2).norm() * Upper.of(Y).norm()
    rounding = 2 * U * Upper.of(difference).norm() + product_error(k + 1, rest) * sizes + ball(TINY) * k * rest.size
    of_A = ball(0) if A.radius is None else A.radius.norm()
    return upper_end(Upper.of(difference - rest).norm() * (1 + 2 * U) + rounding + of_A)


def gram_minus_identity(Q: np.ndarray, F: MidRad) -> MidRad:
    """The upper triangle of MᴴM − I for M = Q + F with a small F. The rest means nothing.

    With a slice Q₁ of Q and D = M − Q₁ it is Q₁ᴴQ₁ − I + C + Cᴴ for C = (Q₁ + D/2)ᴴD, and the first product is exact.
    """
    Q_1, Q_2 = split_off(Q, unit_of(Q, 0, bits_for(len(Q), Q)))
    D = MidRad(Q_2) + F
    del Q_2
    C = (MidRad(Q_1) + D * 0.5).conj().T @ D
    del D
    leading = MidRad(blas.upper_of_product(Q_1.conj().T, Q_1)) - MidRad(np.eye(len(C), order="F"))
    return leading + (C + C.conj().T)
