"""A − XY to about twice the precision, by the splitting of Ozaki, Ogita, Oishi and Rump. Proof: docs/proofs.md."""

import math

import numpy as np

from luqr.arithmetic import blas
from luqr.arithmetic.midrad import MidRad, product_error
from luqr.arithmetic.pieces import in_pieces
from luqr.arithmetic.upper import Upper


def _balanced(A: np.ndarray, X: np.ndarray, Y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """X D and D⁻¹Y, with powers of 2 in D that even out the terms of each entry of XY ≈ A."""

    def maxima(M: np.ndarray, divisors: np.ndarray) -> np.ndarray:
        return np.divide(size := abs(M), divisors[:, None], out=size).max(axis=0)

    rows = abs(A).max(axis=1, initial=1e-300)
    left, right = maxima(X, rows), maxima(Y.T, np.maximum(maxima(A, rows), 1e-300))
    e = (np.frexp(right)[1] - np.frexp(left)[1]) // 2
    if np.ptp(e) <= 4:
        return X, Y
    P, Q = blas.ldexp(X, e), blas.ldexp(Y, -e[:, None])
    exact = np.array_equal(blas.ldexp(P, -e), X) and np.array_equal(blas.ldexp(Q, e[:, None]), Y)
    return (P, Q) if exact else (X, Y)


def _slice(X: np.ndarray, exponent: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest multiples of 2^exponent, and what is left. Both are exact."""

    def split(X: np.ndarray, down: np.ndarray, up: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (leading := np.rint(X * down) * up), X - leading

    return in_pieces(split, X, np.ldexp(1.0, -exponent), np.ldexp(1.0, exponent))


def _unit(X: np.ndarray, axis: int, bits: int) -> np.ndarray:
    """The exponent in which each row or column has `bits` bits. The floor keeps two slices' product from underflow."""
    return np.maximum(np.frexp(abs(X).max(axis=axis, keepdims=True))[1] - bits, bits - 537)


def _two_difference(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """a − b in doubles, and exactly what that rounded away (Knuth's TwoSum)."""
    difference = a - b
    back = difference - a
    return difference, (a - (difference - back)) - (b + back)


def residual(A: MidRad, X: np.ndarray, Y: np.ndarray, kernel: blas.Kernel = blas.matmul, fine: bool = True) -> MidRad:
    """An enclosure of A − XY, for exact doubles X and Y: from three slices of each if `fine`, else from two."""
    k = X.shape[1]
    bits = (53 - math.ceil(math.log2(2 * k if np.iscomplexobj(X) or np.iscomplexobj(Y) else k))) // 2
    X, Y = _balanced(A.mid, X, Y) if fine else (X, Y)
    rows, columns = _unit(X, 1, bits), _unit(Y, 0, bits)
    rest, size = np.zeros(A.shape, np.result_type(X, Y), order="F"), Upper(np.zeros(A.shape, order="F"))

    def add_inexact(P: np.ndarray, Q: np.ndarray) -> None:
        nonlocal rest, size
        if P.any() and Q.any():
            rest += kernel(P, Q)
            size = size.sum(Upper.of(P).times(Q, kernel))

    (X_1, X_2), (Y_1, Y_2) = _slice(X, rows), _slice(Y, columns)
    found = in_pieces(_two_difference, A.mid, kernel(X_1, Y_1))  # exact, as are the next two products and their sum
    if fine:
        X_2, X_3 = _slice(X_2, rows - bits)
        add_inexact(X_3, Y)
        add_inexact(X_2, Y_2)
        del X_3
        Y_2, Y_3 = _slice(Y_2, columns - bits)
        add_inexact(X_1, Y_3)
        del Y_3
        total = MidRad(found[0]) - (kernel(X_1, Y_2) + kernel(X_2, Y_1))
    else:
        add_inexact(X_2, Y)
        add_inexact(X_1, Y_2)
        total = MidRad(found[0])
    del X_1, X_2, Y_1, Y_2
    return (total + (found[1] - MidRad(rest, size * product_error(k + 2, rest)))).widened(A.radius)
