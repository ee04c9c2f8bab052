"""A − XY to about twice the precision, by the splitting of Ozaki, Ogita, Oishi and Rump. Proof: docs/proofs.md."""

import math

import numpy as np

from luqr.arithmetic import blas
from luqr.arithmetic.midrad import MidRad, product_error
from luqr.arithmetic.pieces import in_pieces
from luqr.arithmetic.upper import Upper


@np.errstate(over="ignore")  # any D will do, and that it scales exactly is checked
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


def _bits(k: int, *factors: np.ndarray) -> int:
    """The bits of two slices whose products can be summed k times without rounding."""
    return (53 - math.ceil(math.log2(2 * k if any(map(np.iscomplexobj, factors)) else k))) // 2


def residual(A: MidRad, X: np.ndarray, Y: np.ndarray, kernel: blas.Kernel = blas.matmul) -> MidRad:
    """An enclosure of A − XY, for exact doubles X and Y, from three slices of each."""
    k, (X, Y) = X.shape[1], _balanced(A.mid, X, Y)
    bits = _bits(k, X, Y)
    rows, columns = _unit(X, 1, bits), _unit(Y, 0, bits)
    rest, size = np.zeros(A.shape, np.result_type(X, Y), order="F"), Upper(np.zeros(A.shape, order="F"))

    def add_inexact(P: np.ndarray, Q: np.ndarray) -> None:
        nonlocal rest, size
        if P.any() and Q.any():
            rest += kernel(P, Q)
            size = size.sum(Upper.of(P).times(Q, kernel))

    (X_1, X_2), (Y_1, Y_2) = _slice(X, rows), _slice(Y, columns)
    X_2, X_3 = _slice(X_2, rows - bits)
    add_inexact(X_3, Y)
    del X_3
    add_inexact(X_2, Y_2)
    Y_2, Y_3 = _slice(Y_2, columns - bits)
    add_inexact(X_1, Y_3)
    del Y_3
    leading, middle = kernel(X_1, Y_1), kernel(X_1, Y_2)  # exact, as are the next product and the sum
    middle += kernel(X_2, Y_1)
    del X_1, X_2, Y_1, Y_2
    leading, lost = in_pieces(_two_difference, A.mid, leading)
    return ((MidRad(leading) - middle) + (lost - MidRad(rest, size * product_error(k + 2, rest)))).widened(A.radius)


def gram_minus_identity(Q: np.ndarray, F: MidRad) -> MidRad:
    """The upper triangle of MᴴM − I for M = Q + F with a small F. The rest means nothing.

    With a slice Q₁ of Q and D = M − Q₁ it is Q₁ᴴQ₁ − I + C + Cᴴ for C = (Q₁ + D/2)ᴴD, and the first product is exact.
    """
    Q_1, Q_2 = _slice(Q, _unit(Q, 0, _bits(len(Q), Q)))
    D = Q_2 + F
    del Q_2
    C = (Q_1 + D * 0.5).conj().T @ D
    del D
    return (MidRad(blas.upper_of_product(Q_1.conj().T, Q_1)) - np.eye(len(C), order="F")) + (C + C.conj().T)
